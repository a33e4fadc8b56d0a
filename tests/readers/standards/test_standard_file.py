import pytest

from calscope.errors import CalscopeError
from calscope.readers.standards.standard_file import parse_standard
from support import BLOCKS, certificate

STANDARD = BLOCKS + certificate("2023-01-01", [(0, 0, 2), (100, 0, 2)])
STANDARD += certificate("2024-01-01", [(0, 0, 2), (100, 4, 2)])


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("k = 2", "", "certificates[1].points[1]", "U or k is missing"),
        ("at = 100", "at = 0", "certificates[1].points[2]", "given twice"),
        ("at = 100", 'at = "1 V"', "certificates[1].points[2]", "cannot be converted"),
        (
            "at = 100",
            "at = 100, value = 1",
            "certificates[1].points[2]",
            "both value and correction",
        ),
        ("at = 100", "a = 100", "certificates[1].points[2].a", "Did you mean 'at'"),
        ("2023-01-01\n", '"01/02/2023"\n', "certificates[1].date", "such as 2026-03-04"),
        ("2024-01-01\n", "2023-01-01\n", "certificates[2]", "the same date"),
        ("k = 2", "k = 2\nvalid_until = 2020-01-01", "certificates[1]", "before its date"),
        (
            'unit = "mm"',
            'unit = "mm"\nin_house.instrumnet = "A"',
            "in_house.instrumnet",
            "'instrument'",
        ),
    ],
)
def test_a_mistake_in_a_standards_file_is_refused_with_its_place(old, new, place, words):
    with pytest.raises(CalscopeError) as refusal:
        parse_standard(STANDARD.replace(old, new, 1).encode(), "blocks")
    assert refusal.value.place == place
    assert words in str(refusal.value)
