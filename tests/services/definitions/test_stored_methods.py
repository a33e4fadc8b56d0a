import pytest

from calscope.analysis import ENGINE_VERSION
from calscope.errors import CalscopeError
from calscope.models.fingerprints import result_fingerprint
from calscope.services.definitions.methods import StoredMethod

STORED = StoredMethod(name="gauge", content=b"", version_id=7)
FAILED = STORED.failed(CalscopeError("there is no standard 'blocks'", "Add it."))


def test_a_method_whose_standards_failed_is_refused_with_the_cause_and_the_remedy():
    with pytest.raises(CalscopeError) as refusal:
        FAILED.require()
    assert refusal.value.cause == "there is no standard 'blocks'"
    assert refusal.value.remedy == "Add it."


@pytest.mark.parametrize(
    ("stored", "text"), [(STORED, ""), (FAILED, "there is no standard 'blocks'\nAdd it.")]
)
def test_a_failure_goes_into_the_fingerprint_as_stored_results_have_it(stored, text):
    assert stored.fingerprint == result_fingerprint(ENGINE_VERSION, 7, (), text)
