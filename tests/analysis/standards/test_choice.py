"""Each standard that a readings file names takes the place of one that the method names."""

import pytest

from calscope.analysis.standards.choice import StandardLabel, standards_by_place
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError

LABELS = {
    name: StandardLabel(id=name, serial=serial, unit=parse_unit(unit))
    for name, serial, unit in [
        ("a", "17", "mm"),
        ("b", "17", "mm"),
        ("c", "L-3", "in"),
        ("t1", "", "°C"),
        ("t2", "", "K"),
    ]
}


@pytest.mark.parametrize(
    ("names", "places", "used"),
    [
        (["B"], ["a", "t1"], {"a": "b"}),
        (["t2", "l-3"], ["a", "t1"], {"a": "c", "t1": "t2"}),
        (["c", "a"], ["a", "b"], {"a": "a", "b": "c"}),
        (["b", "t1"], ["a"], {"a": "b"}),
    ],
)
def test_a_standard_stands_for_the_one_of_its_quantity(names, places, used):
    assert standards_by_place(names, places, LABELS) == used


@pytest.mark.parametrize(
    ("names", "places", "words"),
    [
        (["c"], ["a", "b"], "could stand for 'a' or 'b'"),
        (["b", "c"], ["a"], "names both 'b' and 'c'"),
        (["t1"], ["a"], "measures another quantity"),
        (["17"], ["a"], "have the serial '17'"),
    ],
)
def test_what_could_mean_two_things_is_refused(names, places, words):
    with pytest.raises(CalscopeError, match=words):
        standards_by_place(names, places, LABELS)
