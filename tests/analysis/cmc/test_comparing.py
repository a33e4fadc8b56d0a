"""The rating of a statement in each form against today's curves, with no readings."""

import pytest

from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.cmc.rating import Comparison, rate
from cmc_cases import method_with
from support import method_of


def status_of(approved, method):
    basis = find_capability(approved)
    today = find_capability(method)
    comparison = Comparison(
        approved=fresh_statement(basis),
        fresh=fresh_statement(today),
        today=today,
        basis=basis,
        files={},
    )
    return rate(comparison, 0.1).status


CURVED = "sqrt(10 * c**2 + (g * reference)**2)"


@pytest.mark.parametrize("form", ["single", "subranges", "function", "graph"])
@pytest.mark.parametrize(
    ("u", "span", "status"),
    [
        (CURVED, '["0 V", "2 V"]', "holds"),
        (f"0.97 * {CURVED}", '["0 V", "2 V"]', "holds"),
        (f"0.8 * {CURVED}", '["0 V", "2 V"]', "can-tighten"),
        (f"1.07 * {CURVED}", '["0 V", "2 V"]', "not-achieved"),
        (
            f"0.5 * {CURVED} + 50 * c * max(0, 1 - 1e4 * abs(reference / v - 0.777))",
            '["0 V", "2 V"]',
            "not-achieved",
        ),
        (CURVED, '["0 V", "1.9 V"]', "not-achieved"),
    ],
)
def test_an_approved_statement_is_rated_against_todays_curve(form, u, span, status):
    today = method_with(u, span=span, form=form)
    assert status_of(method_with(CURVED, form=form), today) == status


BOTTOM = "[[ranges]]\nrange = [1, 10]\nconstants.c = {}\n"
TOP = "[[ranges]]\nrange = [10, 20]\n"
IN_BANDS = 'range = [1, 2]\ncmc.parameter = "f"\n'


@pytest.mark.parametrize(
    ("before", "now", "status"),
    [
        (TOP, BOTTOM.format(10) + TOP, "not-achieved"),
        (TOP, BOTTOM.format(1) + TOP, "holds"),
        (BOTTOM.format(10) + TOP, BOTTOM.format(10) + TOP, "holds"),
        (BOTTOM.format(0.1) + TOP, BOTTOM.format(0.1) + TOP, "holds"),
        (TOP.replace("10, 20", "10"), TOP, "holds"),
        (TOP.replace("10, 20", "10"), BOTTOM.format(10) + TOP, "not-achieved"),
    ],
)
@pytest.mark.parametrize("table", ["ranges", "bands"])
def test_a_boundary_is_rated_against_the_curve_that_owns_it_today(before, now, status, table):
    head = 'model = "a"\nconstants = {c = 1, f = 10}\ninputs.a.u = "c + 0 * f"\n'
    if table == "bands":
        head += IN_BANDS
    old = method_of(head + before.replace("ranges", table))
    new = method_of(head + now.replace("ranges", table))
    assert status_of(old, new) == status
