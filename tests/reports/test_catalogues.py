import re

import pytest
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po

from calscope.reports.toolkit.language import language_of
from support import ROOT, budget_of

REPORTS = ROOT / "calscope" / "reports"


@pytest.mark.parametrize("code", ["uk", "ru"])
def test_every_message_is_translated_with_its_fields_and_none_is_left_over(code):
    keywords = dict.fromkeys(("_", "N_", "self"))
    found = (extract_from_file("python", path, keywords) for path in REPORTS.rglob("*.py"))
    used = {message for messages in found for _, message, *_ in messages}
    with (REPORTS / "locale" / f"{code}.po").open("rb") as stream:
        own = {one.id: one.string for one in read_po(stream) if one.id and not one.context}
    assert set(own) == used
    for english, translated in own.items():
        assert translated
        assert set(re.findall("{.*?}", translated)) == set(re.findall("{.*?}", english))


def test_the_engines_warnings_are_translated_with_their_numbers():
    text = 'model = "x"\ncoverage = "kurtosis"\nprobability = 0.995\ninputs.x.observations = [1, 2]'
    translated = " ".join(map(language_of("uk").warning, budget_of(text).warnings(0)))
    assert "99,5 %" in translated
    assert not re.search("[a-z]{2}", translated)
    assert language_of("uk").warning("Something new.") == "Something new."
