import re

import pytest
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po

from calscope.notices import Figure, NoticeKind
from calscope.reports.toolkit.language import language_of
from support import ROOT, budget_of, declared_notices

REPORTS = ROOT / "calscope" / "reports"
each_language = pytest.mark.parametrize("code", ["uk", "ru"])


def entries_of(code):
    with (REPORTS / "locale" / f"{code}.po").open("rb") as stream:
        return [entry for entry in read_po(stream) if entry.id]


@each_language
def test_every_message_is_translated_and_none_is_left_over(code):
    keywords = dict.fromkeys(("_", "N_", "self"))
    used = {
        message
        for path in REPORTS.rglob("*.py")
        for _, message, *_ in extract_from_file("python", path, keywords)
    }
    assert {entry.id for entry in entries_of(code) if not entry.context} == used


@each_language
def test_a_translation_has_the_fields_of_its_english(code):
    for entry in entries_of(code):
        assert entry.string
        assert set(re.findall("{.*?}", entry.string)) == set(re.findall("{.*?}", entry.id))


@each_language
def test_a_notice_that_is_reworded_does_not_lose_its_translation_unseen(code):
    declared = {(kind.code, kind.template) for kind in declared_notices()}
    translated = {(entry.context, entry.id) for entry in entries_of(code) if entry.context}
    assert translated
    assert translated <= declared


def test_the_engines_warnings_are_translated_with_their_numbers():
    text = 'model = "x"\ncoverage = "kurtosis"\nprobability = 0.995\ninputs.x.observations = [1, 2]'
    translated = " ".join(language_of("uk").notice(notice) for notice in budget_of(text).notices(0))
    assert "99,5 %" in translated
    assert not re.search("[a-z]{2}", translated)


def test_a_notice_that_the_catalogue_lacks_stays_wholly_in_english():
    notice = NoticeKind("new", "Something new at {x}.")(x=Figure("1.5", "mm"))
    assert language_of("uk").notice(notice) == "Something new at 1.5 mm."
