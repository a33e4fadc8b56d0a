import math
from decimal import Decimal

import numpy as np
import pytest

from calscope import CalscopeError, evaluate_budget, state_cmc
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.curve import through_points
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.cmc.rating import Comparison, rate
from calscope.analysis.statements.families import least_squares
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.panels import panels_of
from calscope.analysis.statements.rows import Band, Formula, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.toolkit.language import language_of
from support import CALIPER, CALIPER_POINTS, method_of

# Zakharov, Novoselov and Botsiura, table 3.
U = np.array([4.83, 5.65, 7.72, 9.25, 11.65, 13.71, 15.63])
X = np.array(CALIPER_POINTS)


@pytest.mark.parametrize(
    ("family", "coefficients", "r_squared"),
    [
        ("linear", [4.25100, 0.073964], 0.99378),
        ("polynomial-2", [4.63482, 0.0551287, 1.25453e-4], 0.99891),
        ("polynomial-3", [4.76209, 0.0383697, 4.26873e-4, -1.33916e-6], 0.99979),
        ("exponential", [4.94670, 0.00804306], 0.99111),
        ("quadrature", [30.5578**0.5, 0.00971008**0.5], 0.99639),
    ],
)
def test_the_calipers_least_squares_table(family, coefficients, r_squared):
    found = next(one for one in least_squares(X, U)[0] if one.family == family)
    assert found.coefficients == pytest.approx(coefficients, rel=1e-5)
    assert found.r_squared == pytest.approx(r_squared, abs=5e-6)


def test_the_papers_line_and_cubic_understate():
    errors = {one.family: one.errors for one in least_squares(X, U)[0]}
    assert (errors["linear"][0], errors["polynomial-3"].min()) == pytest.approx(
        (-0.112, -0.010), abs=6e-4
    )


@pytest.mark.parametrize(
    ("family", "function"),
    [
        ("logarithmic", lambda x: 2 + 0.3 * np.log(x)),
        ("power", lambda x: 2 * x**0.3),
        ("hyperbolic", lambda x: 2 + 0.3 / x),
        ("homographic-1", lambda x: 1 / (2 + 0.3 * x)),
        ("homographic-2", lambda x: x / (2 + 0.3 * x)),
    ],
)
def test_each_substitution_gives_back_its_own_coefficients(family, function):
    found = next(one for one in least_squares(X, function(X))[0] if one.family == family)
    assert (*found.coefficients, found.r_squared, found.max_error) == pytest.approx(
        (2, 0.3, 1, 0), abs=1e-9
    )


def test_a_family_that_cannot_apply_is_skipped_with_its_reason():
    candidates, skipped = least_squares(np.array([-1.0, 0, 2, 3]), np.array([2.0, 1, 3, 5]))
    assert "logarithm" in skipped["power"] == skipped["logarithmic"]
    assert ("1/x" in skipped["hyperbolic"], skipped["polynomial-4"]) == (True, "it needs 5 points")
    assert len(candidates) + len(skipped) == 13


def method_with(spread, more="", span='["0 V", "2 V"]', form="function"):
    text = f'range = {span}\nuncertainty_unit = "µV"\nmodel = "a"\ncoverage = "fixed"\nk = 2\n'
    text += f'constants = {{c = "0.3 µV", g = "6 µV/V", v = "1 V"}}\ninputs.a.u = "{spread}"\n'
    return method_of(f'{text}[cmc]\nform = "{form}"\n{more}')


def stated(*arguments, **keywords):
    return state_cmc(method_with(*arguments, **keywords))


def status_of(approved, method):
    basis, today = find_capability(approved), find_capability(method)
    comparison = Comparison(fresh_statement(basis), fresh_statement(today), today, basis, {})
    return rate(comparison, 0.1).status


@pytest.mark.parametrize(
    ("spread", "span", "expected"),
    [
        ("c + g * reference", '["0 V", "2 V"]', "0 V to 2 V: 12 µV/V + 0.60 µV"),
        ("c + g * reference", '["-2 V", "2 V"]', "-2 V to 2 V: 12 µV/V + 0.60 µV"),
        ("c + g * reference", '["0 mV", "200 mV"]', "0 mV to 200 mV: 12 µV/V + 0.60 µV"),
        ("1000 * g * reference", '["1 V", "2 V"]', "1 V to 2 V: 1.2 %"),
        ("c", '["0 V", "2 V"]', "0 V to 2 V: 0.60 µV"),
        ("c + g * reference", '["2 V"]', "2 V: 25 µV"),
    ],
)
def test_a_budget_that_is_a_printable_line_is_stated_as_that_line(spread, span, expected):
    assert str(stated(spread, span=span).statement) == expected


def test_the_simplest_family_within_the_excess_is_stated():
    assert str(stated("sqrt(10 * c**2 + (0.66 * g * reference)**2)").statement).endswith(
        "Q[1.9 µV, 8.0 µV/V]"
    )
    caliper = CALIPER.replace(
        "[translations.uk]", '[cmc]\nform = "function"\n{}\n[translations.uk]'
    )
    families = [
        state_cmc(method_of(caliper.replace("{}", f'max_excess = "{excess} %"'))).statement
        for excess in (15, 5)
    ]
    # By a separate linear programme, no parabola comes within 5 %.
    assert [one.subranges[0].formula.family for one in families] == ["linear", "polynomial-3"]
    # One chord overstates by 12 %.
    assert str(families[0]).startswith("0.5 mm to 150 mm: (4.8 + 0.073L) µm, where L is")


def test_quadrature_is_written_out_where_k_changes_along_the_range():
    text = CALIPER.replace(
        "[translations.uk]", '[cmc]\nform = "function"\nfamily = "quadrature"\n[translations.uk]'
    )
    assert "√(" in str(state_cmc(method_of(text)).statement)


def test_a_pinned_family_that_cannot_apply_is_refused():
    with pytest.raises(CalscopeError, match="logarithm has no value"):
        stated("c + g * reference", 'family = "logarithmic"')


@pytest.mark.parametrize(
    ("low", "high", "unit", "expected"),
    [
        ("0.001", "1000", "V", "1 mV to 1000 V"),
        ("0", "0.02", "V", "0 mV to 20 mV"),
        ("100000", "2000000", "Ω", "0.1 MΩ to 2 MΩ"),
        ("0.045", "20", "kHz", "45 Hz to 20 kHz"),
        ("0.00001", "20000", "kg", "10 mg to 20000 kg"),
        ("0.001", "50000", "°C", "0.001 °C to 50000 °C"),
        ("10000.25", "10000.25", "Hz", "10.00025 kHz"),
    ],
)
def test_each_row_gets_the_prefix_that_suits_it(low, high, unit, expected):
    assert Notation().span(Band(Decimal(low), Decimal(high)), unit) == expected


@pytest.mark.parametrize(
    ("language", "layout", "expected"),
    [
        ("en", "ukas", ("> 0.2 V to 2 V", "Q[0.42 µV, 8.0 µV/V]")),
        ("en", "a2la", ("(> 0.2 to 2) V", "Q[0.42 µV, 8.0 µV/V]")),
        ("uk", "five-column", ("понад 0,2 В до 2 В", "Q[0,42 мкВ; 8,0 мкВ/В]")),
        ("ru", "five-column", ("св. 0,2 В до 2 В", "Q[0,42 мкВ; 8,0 мкВ/В]")),
    ],
)
def test_each_language_and_layout_has_its_own_notation(language, layout, expected):
    formula = Formula("quadrature", (Decimal("0.42"), Decimal("8.0")), as_q=True)
    row = Subrange(*map(Decimal, ("0.2", 2, 0, 0)), True, formula)
    assert Statement("V", "µV", (row,), 0).texts(language_of(language).notation(layout)) == [
        expected
    ]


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


MATRIX = """range = [1, 2]\nmodel = "a"\ncoverage = "fixed"\nk = 1\nconstants = {f = 5, floor = 1}
inputs.a.u = "floor + max(0, 1 - abs(f - 33.3) / 2)"
cmc = {parameter = "f", cells = "single", digits = 3}
[[bands]]\nrange = [1, 10]\nconstants.floor = 3\n[[bands]]\nrange = [10, 100]
"""


def test_a_cell_covers_a_peak_inside_its_band_and_a_boundary_belongs_to_the_lower():
    statement = state_cmc(method_of(MATRIX)).statement
    found = [statement.at(1.5, f) for f in (0.9, 1, 10, None, 100.1)]
    assert found == [None, 3, 3, 3, None]
    assert 2 <= statement.at(1.5, 10.1) <= 2.01
    assert evaluate_budget(method_of(MATRIX)).u == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('parameter = "f"', 'parameter = "g"', "not a constant with a value"),
        ('parameter = "f", ', "", "goes together with"),
        ('cells = "single"', 'form = "single"', "go together"),
        ("[10, 100]", "[9, 100]", "overlaps"),
        ("constants.floor = 3", "constants.f = 3", "cannot change"),
    ],
)
def test_a_mistake_in_a_matrix_is_refused(old, new, words):
    with pytest.raises(CalscopeError, match=words):
        method_of(MATRIX.replace(old, new))


CURVED = "sqrt(10 * c**2 + (g * reference)**2)"


@pytest.mark.parametrize("form", ["single", "subranges", "function", "graph"])
@pytest.mark.parametrize(
    ("spread", "span", "status"),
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
def test_an_approved_statement_is_rated_against_todays_curve(form, spread, span, status):
    today = method_with(spread, span=span, form=form)
    assert status_of(method_with(CURVED, form=form), today) == status


BOTTOM, TOP = "[[ranges]]\nrange = [1, 10]\nconstants.c = {}\n", "[[ranges]]\nrange = [10, 20]\n"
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
    head += IN_BANDS * (table == "bands")
    old, new = (method_of(head + t.replace("ranges", table)) for t in (before, now))
    assert status_of(old, new) == status


@pytest.mark.parametrize(
    ("coverage", "k"), [("student", 3.31), ("kurtosis", 2), ("convolution", 2), ("monte-carlo", 2)]
)
def test_a_cell_covers_a_peak_that_comes_from_k_alone(coverage, k):
    """u is 1 all over the band: rectangular at 0, and at 0.5 normal with ν = 3 (GUM, table G.2)."""
    text = f"""range = [1, 2]\nmodel = "a + b"\ncoverage = "{coverage}"\nconstants.f = 0.5
inputs.a = {{distribution = "rectangular", half_width = "sqrt(3) * abs(cos(3.14159 * f))"}}
inputs.b = {{u = "sin(3.14159 * f)", dof = 3}}
cmc = {{parameter = "f", cells = "single"}}\n[[bands]]\nrange = [0, 0.9]"""
    assert k <= state_cmc(method_of(text)).statement.at(1.5, 0.5) <= 1.06 * k


@pytest.mark.parametrize(("language", "expected"), [("en", "2 m/s²"), ("uk", "2 м/с²")])
def test_a_document_raises_the_powers_of_a_unit(language, expected):
    statement = Statement("m/s^2", "m/s^2", (Subrange(*map(Decimal, "2222")),), 0)
    assert statement.texts(language_of(language).notation("ukas")) == [(expected, expected)]


def test_ph_is_not_picohenries():
    text = 'unit = "pH"\nrange = [1, 14]\nmodel = "a"\ncoverage = "fixed"\nk = 2\n'
    text += 'cmc.form = "function"\n'
    text += 'constants.c = "0.005 pH"\ninputs.a.u = "c + 0.00025 * reference"'
    assert state_cmc(method_of(text)).statement.texts()[0][1] == "(0.010 + 0.00050x) pH"


@pytest.mark.parametrize("family", ["linear", "polynomial-2", "exponential", "quadrature"])
def test_a_constant_is_printed_as_a_number_in_any_family(family):
    assert stated("c", f'family = "{family}"').statement.texts()[0][1] == "0.60 µV"


def test_points_too_close_for_their_limits_to_be_printed_are_refused():
    with pytest.raises(CalscopeError, match="too close together"):
        through_points(np.array([9999999.9999991, 10000000.0000009]), np.array([1e-6, 2e-6]))
    curve = through_points(np.array([1 / 3, 0.1 + 0.2 + 0.4]), np.array([1.0, 2.0]))
    assert curve.x[[0, -1]].tolist() == [0.3333333333333, 0.7]
