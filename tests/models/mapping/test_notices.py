import json
from datetime import date
from types import SimpleNamespace

import pytest

from calscope.analysis.calibrations.evaluation import ONE_READING_KINDS
from calscope.models.mapping.notices import notice_columns, notices_in
from calscope.notices import Figure, NoticeKind, Severity
from calscope.reports.toolkit.language import language_of

INNER = NoticeKind("inner", "{count} of {name}", Severity.NOTE)
OUTER = NoticeKind("outer", "{size} on {day}: {reason}.")


def from_release_0_1(sentence):
    (notice,) = notices_in(SimpleNamespace(warnings=[sentence], notices=None))
    return notice


def test_a_notice_comes_back_from_its_columns_as_it_was():
    reason = INNER(count=3, name='"Ω" {x}')
    notice = OUTER(size=Figure("1.50", "mm"), day=date(2026, 3, 4), reason=reason).at("row 2")
    columns = json.loads(json.dumps(notice_columns([notice])))
    assert columns["warnings"] == ['row 2: 1.50 mm on 2026-03-04: 3 of "Ω" {x}.']
    (stored,) = notices_in(SimpleNamespace(**columns))
    assert stored == notice
    assert stored.text == notice.text
    assert stored.parameters["reason"].severity == Severity.NOTE


@pytest.mark.parametrize(
    "sentence",
    [
        "Row 7 is skipped: '{x}' is not a reading.",
        "The certificate of the standard 'a' expired on 2026-01-31.",
        "The certificate of the standard 'a expired on b' expired on 2026-01-31.",
        "The standard 'a' is used outside its calibrated range, 0° to 90°.",
    ],
)
def test_a_warning_of_the_first_release_shows_as_it_was_stored(sentence):
    assert from_release_0_1(sentence).text == sentence


@pytest.mark.parametrize(
    ("sentence", "words"),
    [
        ("The certificate of the standard 'a' expired on 2026-01-31.", "'a' минув 31.01.2026."),
        (
            "The standard 'a' is used outside its calibrated range, 0.5 mm to 10 mm.",
            "від 0,5 мм до 10 мм.",
        ),
        (
            "The kurtosis method does not apply, as the coverage probability is 99.5 %; "
            "U is exact, by convolution.",
            "бо ймовірність охоплення становить 99,5 %;",
        ),
    ],
)
def test_a_warning_of_the_first_release_is_still_translated(sentence, words):
    assert words in language_of("uk").notice(from_release_0_1(sentence))


def test_one_reading_of_the_first_release_is_known_by_its_kind():
    notice = from_release_0_1("There is one reading only, so there is no Type A term.")
    assert notice.kind in ONE_READING_KINDS
