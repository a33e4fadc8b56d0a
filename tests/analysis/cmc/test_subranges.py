"""Statements in the form of subranges, read back from their printed text."""

import itertools
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calscope.analysis.cmc.curve import trace
from calscope.analysis.cmc.forms import EXCESS_FROM_DIGITS
from calscope.analysis.cmc.subranges import fewest_subranges
from calscope.analysis.method import CmcRules, Range
from calscope.analysis.statements.statement import Statement
from calscope.errors import CalscopeError
from calscope.services.calculators.cmc import state_cmc
from support import CALIPER, method_of


def as_printed(statement):
    """Rows of from, to, U from, U to, read back from the text alone."""
    rows = []
    for row in str(statement).split("; "):
        x, u = ([float(n) for n in re.findall(r"-?[\d.]+", part)] for part in row.split(": "))
        rows.append((x[0], x[-1], u[0], u[-1]))
    return rows


def interpolate(rows, x):
    return np.interp(x, [rows[0][0], *(r[1] for r in rows)], [rows[0][2], *(r[3] for r in rows)])


def state(function, low, high, excess=0.05, digits=2, kinks=()):
    curve = trace(function, Range(Decimal(str(low)), Decimal(str(high))), kinks)
    subranges, reached = fewest_subranges(curve, excess, digits)
    return Statement(
        unit="",
        uncertainty_unit="",
        subranges=subranges,
        max_excess=reached,
        digits=digits,
    )


def caliper_curve(length):
    """In µm, by the paper's formulas 6 to 12."""
    resolution = 10 / np.sqrt(12)
    bending = 1000 * 10 * 40**2 * length / (2e5 * 843.75) / np.sqrt(3)
    u = np.hypot(resolution, bending)
    kurtosis = -1.2 * (resolution**4 + bending**4) / u**4
    return (0.12 * kurtosis**3 + 0.1 * kurtosis + 2) * u


@pytest.mark.parametrize(("excess", "digits", "most"), [(0.05, 2, 2), (0.03, 2, 3), (0.01, 3, 4)])
def test_the_caliper_needs_few_subranges(excess, digits, most):
    method = replace(method_of(CALIPER), cmc=CmcRules(max_excess=excess, digits=digits))
    rows = as_printed(state_cmc(method).statement)
    x = np.linspace(0.5, 150, 100_001)
    above = interpolate(rows, x) / caliper_curve(x) - 1
    assert 2 <= len(rows) <= most
    assert 0 <= above.min() <= above.max() <= excess


RANGES = [(0, 1), (0.5, 150), (-40, 125), (-10, 10), (0.001, 1000), (999.5, 1001), (-300, -2.25)]
shares = st.floats(0, 1).map(lambda share: round(share, 6))


@st.composite
def curves(draw):
    """Sums in quadrature of a constant, a slope, a root, a wave and a broken line."""
    low, high = draw(st.sampled_from(RANGES))
    scale = 10 ** draw(st.floats(-7, 4))
    floor = 0.01 + draw(shares)
    slope = 5 * draw(shares)
    root = draw(shares)
    wave = draw(shares)
    cycles = 12 * draw(shares)
    knots = sorted(draw(st.dictionaries(shares, shares, min_size=1, max_size=5)).items())
    kinks = [low + (high - low) * at for at, _ in knots]

    def function(x):
        share = np.abs(x) / max(abs(low), abs(high))
        broken = np.interp(x, kinks, [height for _, height in knots])
        waves = wave * np.sin(cycles * (x - low) / (high - low))
        return scale * np.sqrt(
            floor**2 + (slope * share) ** 2 + root * share + waves**2 + broken**2
        )

    return function, low, high, kinks


@pytest.mark.slow
@settings(max_examples=120)
@given(curves(), st.sampled_from([0.02, 0.05, 0.1, 0.3]), st.sampled_from([1, 2, 2, 3]))
def test_printed_subranges_never_understate_and_always_meet(curve, excess, digits):
    function, low, high, kinks = curve
    statement = state(function, low, high, excess, digits, kinks)
    rows = as_printed(statement)

    assert (rows[0][0], rows[-1][1]) == (low, high)
    for row, following in itertools.pairwise(rows):
        assert row[0] < row[1] == following[0]
        assert row[3] == following[2]
    assert all(float(f"{u:.{digits}g}") == u for row in rows for u in row[2:])

    small = np.geomspace(1e-9, 1, 2000) * max(abs(low), abs(high))
    x = np.concatenate([np.linspace(low, high, 40_009), small, -small, kinks, [r[0] for r in rows]])
    x = x[(x >= low) & (x <= high)]
    above = interpolate(rows, x) / function(x) - 1
    assert above.min() >= -1e-11
    assert above.max() == pytest.approx(statement.max_excess, abs=2e-3 * (1 + statement.max_excess))


@pytest.mark.parametrize("seed", range(12))
def test_no_statement_has_fewer_pieces(seed):
    """Against a plain search that tries every line between two-digit breakpoints."""
    random = np.random.default_rng(seed)
    a, b, c = random.uniform([2, 0.02, 0], [3, 0.08, 0.6])

    def function(x):
        return np.hypot(a, b * x) + c * np.sin(x / 15)

    x = np.linspace(10, 99, 891)
    floor = function(x) * 1.0002
    roof = function(x) * 1.0498
    nodes = [
        (i, u)
        for i in range(0, 891, 10)
        for u in np.arange(10, 100) / 10
        if floor[i] <= u <= roof[i]
    ]
    frontier = [node for node in nodes if node[0] == 0]
    pieces = 0
    while all(i != 890 for i, _ in frontier):
        assert frontier
        nodes = [node for node in nodes if node not in frontier]
        lines = (
            (i, j, v, np.linspace(u, v, j - i + 1)) for i, u in frontier for j, v in nodes if j > i
        )
        frontier = {
            (j, v)
            for i, j, v, line in lines
            if np.all((floor[i : j + 1] <= line) & (line <= roof[i : j + 1]))
        }
        pieces += 1
    statement = state(function, 10, 99)
    assert len(statement.subranges) <= pieces
    assert statement.max_excess <= 0.05


def test_a_printable_constant_is_not_raised():
    assert str(state(lambda x: np.full(x.shape, 0.1 + 0.2), 0, 10)) == "0 to 10: 0.30"


def test_where_the_digits_forbid_the_excess_the_least_one_is_stated_and_reported():
    cmc = state_cmc(
        method_of('model = "x"\nrange = [0, 1]\ncoverage = "fixed"\nk = 1\ninputs.x.u = 1.01')
    )
    assert str(cmc.statement) == "0 to 1: 1.1"
    assert cmc.statement.max_excess == pytest.approx(1.1 / 1.01 - 1)
    assert "up to 8.9 %" in cmc.warnings[0]
    assert type(cmc.warnings[0]) is str
    assert cmc.notices[0].kind == EXCESS_FROM_DIGITS


FIXED = 'model = "x"\ncoverage = "fixed"\nk = 2\n'


def test_a_spike_between_grid_points_is_covered():
    text = (
        FIXED + 'range = [0, 100]\ninputs.x.u = "1 + max(0, 1 - 1000 * abs(reference - 33.3333))"'
    )
    assert state_cmc(method_of(text)).statement.at(33.3333) >= 4


def test_a_step_costs_excess_only_beside_itself():
    text = (
        FIXED + 'range = [0, 100]\ninputs.x.u = "1 + min(19, max(0, 1e6 * (reference - 50.0123)))"'
    )
    statement = state_cmc(method_of(text)).statement
    assert [float(statement.at(x)) for x in (10, 49, 50.013, 90)] == pytest.approx(
        [2, 2, 40, 40], rel=0.051
    )
    assert statement.at(50.013) >= 40


def test_an_uncertainty_in_proportion_from_zero_is_one_line():
    text = FIXED + 'range = [0, 100]\ninputs.x.u = "0.01 * reference"'
    assert str(state_cmc(method_of(text)).statement) == "0 to 100: 0 to 2.0"


@pytest.mark.parametrize(
    ("u", "cause"),
    [
        ('"1 / (reference - 33.3333)"', "division by zero at 33.3333"),
        ('"log(reference)"', "no finite value at 0"),
        ("0", "no uncertainty at all"),
    ],
)
def test_a_curve_that_cannot_be_stated_is_refused(u, cause):
    with pytest.raises(CalscopeError, match=cause):
        state_cmc(method_of(f"{FIXED}range = [0, 100]\ninputs.x.u = {u}"))


VOLTMETER = f"""{FIXED}unit = "V"
uncertainty_unit = "{{}}"
inputs.x.u = "floor"
[[ranges]]
range = ["2 V", "20 V"]
constants.floor = "0.05 mV"
[[ranges]]
range = ["100 mV", "2 V"]
constants.floor = "5 µV"
"""


def test_the_boundary_between_ranges_belongs_to_the_lower():
    statement = state_cmc(method_of(VOLTMETER.format("µV"))).statement
    assert str(statement) == "0.1 V to 2 V: 10 µV; > 2 V to 20 V: 100 µV"
    assert [statement.at(x) for x in (0.09, 0.1, 2, 2.001, 20.001)] == [None, 10, 10, 100, None]


def test_a_relative_statement_covers_the_relative_uncertainty():
    statement = state_cmc(method_of(VOLTMETER.format("µV/V"))).statement
    assert statement.is_relative
    for x in np.geomspace(0.1, 20, 500):
        assert 1 - 1e-9 <= float(statement.at(x)) / ((10 if x <= 2 else 100) / x) <= 1.06
