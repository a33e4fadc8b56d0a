"""Statements in the form of a function or a graph."""

import math

import numpy as np
import pytest

from calscope import CalscopeError, state_cmc
from calscope.analysis.statements.panels import panels_of
from cmc_cases import method_with
from support import CALIPER, method_of


def stated(*arguments, **keywords):
    return state_cmc(method_with(*arguments, **keywords))


@pytest.mark.parametrize(
    ("u", "span", "expected"),
    [
        ("c + g * reference", '["0 V", "2 V"]', "0 V to 2 V: 12 µV/V + 0.60 µV"),
        ("c + g * reference", '["-2 V", "2 V"]', "-2 V to 2 V: 12 µV/V + 0.60 µV"),
        ("c + g * reference", '["0 mV", "200 mV"]', "0 mV to 200 mV: 12 µV/V + 0.60 µV"),
        ("1000 * g * reference", '["1 V", "2 V"]', "1 V to 2 V: 1.2 %"),
        ("c", '["0 V", "2 V"]', "0 V to 2 V: 0.60 µV"),
        ("c + g * reference", '["2 V"]', "2 V: 25 µV"),
    ],
)
def test_a_budget_that_is_a_printable_line_is_stated_as_that_line(u, span, expected):
    assert str(stated(u, span=span).statement) == expected


def test_a_budget_that_is_a_quadrature_is_stated_as_one():
    assert str(stated("sqrt(10 * c**2 + (0.66 * g * reference)**2)").statement).endswith(
        "Q[1.9 µV, 8.0 µV/V]"
    )


def test_the_simplest_family_within_the_excess_is_stated():
    caliper = CALIPER.replace(
        "[translations.uk]", '[cmc]\nform = "function"\n{}\n[translations.uk]'
    )
    statements = [
        state_cmc(method_of(caliper.replace("{}", f'max_excess = "{excess} %"'))).statement
        for excess in (15, 5)
    ]
    # By a separate linear programme, no parabola comes within 5 %.
    assert [statement.subranges[0].formula.family for statement in statements] == [
        "linear",
        "polynomial-3",
    ]
    # One chord overstates by 12 %.
    assert str(statements[0]).startswith("0.5 mm to 150 mm: (4.8 + 0.073L) µm, where L is")


def test_quadrature_is_written_out_where_k_changes_along_the_range():
    text = CALIPER.replace(
        "[translations.uk]", '[cmc]\nform = "function"\nfamily = "quadrature"\n[translations.uk]'
    )
    assert "√(" in str(state_cmc(method_of(text)).statement)


def test_a_pinned_family_that_cannot_apply_is_refused():
    with pytest.raises(CalscopeError, match="logarithm has no value"):
        stated("c + g * reference", 'family = "logarithmic"')


@pytest.mark.parametrize("span", ['["0 V", "2 V"]', '["0.001 V", "1000 V"]', '["-5 V", "2 V"]'])
def test_a_graph_can_be_read_to_two_digits_everywhere(span):
    statement = stated("c + g * reference", span=span, form="graph").statement
    panels = panels_of(statement)
    assert [p.x[-1] for p in panels[:-1]] == [p.x[0] for p in panels[1:]]
    assert (panels[0].x[0], panels[-1].x[-1]) == (
        float(statement.subranges[0].low),
        float(statement.subranges[-1].high),
    )
    for panel in panels:
        second_digit = 10 ** (math.floor(math.log10(min(panel.U)) + 1e-9) - 1)
        assert 110 / (np.ptp(panel.U) / second_digit) >= 0.6
        x = np.linspace(panel.x[0], panel.x[-1], 99)
        assert np.all(np.interp(x, panel.x, panel.U) >= (0.6 + 12 * np.abs(x)) * (1 - 1e-9))


@pytest.mark.parametrize("family", ["linear", "polynomial-2", "exponential", "quadrature"])
def test_a_constant_is_printed_as_a_number_in_any_family(family):
    assert stated("c", f'family = "{family}"').statement.texts()[0][1] == "0.60 µV"
