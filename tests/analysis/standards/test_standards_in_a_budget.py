from dataclasses import replace
from datetime import date

import pytest

from calscope import CalscopeError, evaluate_budget, state_cmc
from calscope.readers.standards.standard_file import parse_standard
from support import BLOCKS, TRACED_GAUGE, certificate, method_of

TODAY = date(2026, 6, 1)


def method_with(standard, text=TRACED_GAUGE, day=TODAY):
    return replace(
        method_of(text), standards={"blocks": parse_standard(standard.encode(), "x").on(day)}
    )


def terms_at(x, standard, text=TRACED_GAUGE, day=TODAY):
    budget = evaluate_budget(method_with(standard, text, day), x)
    return budget, *budget.terms


THREE_POINTS = BLOCKS + certificate("2026-01-01", [(0, 0, 2), (50, 1, 6), (100, -3, 4)])


def test_between_certified_points_all_is_linear():
    budget, certified, _ = terms_at([0, 25, 50, 75], THREE_POINTS)
    assert 1000 * certified.value == pytest.approx([0, 0.5, 1, -1])
    # In quadrature, 25 mm would get 1.6.
    assert 1000 * certified.u == pytest.approx([1, 2, 3, 2.5])
    assert budget.value == pytest.approx(-certified.value)


def test_a_standard_with_no_known_drift_is_warned_of():
    budget, *_ = terms_at([0, 25, 50, 75], THREE_POINTS)
    assert "No drift is known" in budget.warnings(0)[0]


@pytest.mark.parametrize(
    "result",
    ['correction = "2 µm"', "error = -0.002", 'value = "5.0002 cm"', 'correction = "0.004 %"'],
)
@pytest.mark.parametrize("expanded", ['"1 µm"', '"0.002 %"'])
def test_a_certificate_may_state_its_result_in_any_usual_way(result, expanded):
    head = BLOCKS + '[[certificates]]\nnumber = 1\nissuer = "N"\ndate = "2026-01-01"\nk = 2\n'
    _, certified, _ = terms_at([50], f"{head}at = 50\n{result}\nU = {expanded}")
    assert (certified.value[0], certified.u[0]) == pytest.approx((0.002, 0.0005))


def test_a_certificate_without_points_holds_everywhere():
    standard = 'unit = "mm"\ndrift = "0.003 %"\n[[certificates]]\nnumber = 1\nissuer = "N"\n'
    budget, certified, drift = terms_at(
        [10, 100], standard + 'date = 2026-01-01\nU = "0.01 %"\nk = 2'
    )
    assert certified.u == pytest.approx([0.0005, 0.005])
    assert drift.u * 3**0.5 == pytest.approx([0.0003, 0.003])
    assert budget.point_notices == ()


HISTORY = BLOCKS + certificate("2023-01-01", [(0, 0, 2), (100, 0, 2)])
HISTORY += certificate("2024-01-01", [(0, 0, 2), (100, 4, 2)])
HISTORY += certificate("2026-01-01", [(0, 1, 4), (100, 5, 4)])


@pytest.mark.parametrize(
    ("day", "correction", "u", "drift"),
    [
        (date(2023, 12, 31), 0, 1, [0, 0]),
        (date(2024, 1, 1), 4, 1, [0, 4 * 366 / 365]),
        (date(2025, 1, 2), 4, 1, [0, 4 * 366 / 365]),
        (date(2026, 1, 1), 5, 2, [1, 4]),
    ],
)
def test_the_day_picks_the_certificate_and_the_history_before_it(day, correction, u, drift):
    _, certified, drifted = terms_at([0, 100], HISTORY, day=day)
    assert (1000 * certified.value[1], 1000 * certified.u[1]) == pytest.approx((correction, u))
    assert 1000 * drifted.u * 3**0.5 == pytest.approx(drift)


@pytest.mark.parametrize(
    ("day", "is_expired"),
    [
        (date(2023, 12, 31), False),
        (date(2024, 1, 1), False),
        (date(2025, 1, 2), True),
        (date(2026, 1, 1), False),
    ],
)
def test_an_expired_certificate_is_warned_of_until_the_next_one(day, is_expired):
    budget, *_ = terms_at([0, 100], HISTORY, day=day)
    assert ("expired on 2025-01-01" in "".join(budget.warnings(0))) == is_expired


def test_before_its_first_certificate_a_standard_is_refused():
    with pytest.raises(CalscopeError, match="no certificate on 2022-01-01; its first is of 2023"):
        method_with(HISTORY, day=date(2022, 1, 1))


@pytest.mark.parametrize(
    ("stated", "later", "extra", "expected"),
    [
        ("", "2025-07-02", "", 2 * 365 / 182),
        ("", "2025-01-08", "", 6),
        ("", "2026-01-01", "adjusted = true", 0),
        ('drift = "3 µm"\n', "2026-01-01", "", 3),
        ('drift = "1 µm"\n', "2026-01-01", "", 2),
    ],
)
def test_drift_is_the_largest_change_in_a_term(stated, later, extra, expected):
    standard = stated + BLOCKS + certificate("2025-01-01", [(0, 0, 2), (100, 0, 2)])
    *_, drift = terms_at([100], standard + certificate(later, [(0, 0, 2), (100, 2, 2)]) + extra)
    assert 1000 * drift.u * 3**0.5 == pytest.approx(expected)


FROM_20_TO_60 = "drift = 0\n" + BLOCKS + certificate("2026-01-01", [(20, 0, 2), (60, 4, 4)])


def test_outside_its_range_its_uncertainty_only_grows():
    _, certified, _ = terms_at([0, 60.3, 100], FROM_20_TO_60)
    assert 1000 * certified.u == pytest.approx([1, 2.0075, 3])


def test_a_use_outside_its_range_is_warned_of():
    budget, *_ = terms_at([0, 60.3, 100], FROM_20_TO_60)
    assert [bool(budget.warnings(n)) for n in range(3)] == [True, False, True]
    assert "outside its calibrated range, 20 mm to 60 mm" in budget.warnings(0)[0]


def test_a_cmc_does_not_step_over_one_poor_point_of_a_certificate():
    points = [(0, 0, 2), (33.31, 0, 2), (33.33, 0, 20), (33.35, 0, 2), (100, 0, 2)]
    assert (
        state_cmc(method_with(BLOCKS + certificate("2026-01-01", points))).statement.at(33.33) >= 20
    )


@pytest.mark.parametrize("coverage", ["student", "convolution", "monte-carlo"])
def test_a_certificates_degrees_of_freedom_count_under_every_coverage(coverage):
    text = TRACED_GAUGE.replace('"fixed"\nk = 2', f'"{coverage}"')
    standard = BLOCKS + certificate("2026-01-01", [(0, 0, 2), (100, 0, 2)]) + "dof = 4"
    assert pytest.approx(2.87e-3, rel=0.01) == terms_at([50], standard, text)[0].U  # GUM table G.2


def test_an_input_with_a_value_is_that_value_corrected_in_the_certificates_own_unit():
    text = 'unit = "K"\nmodel = "t"\ninputs.t = {value = "303.15 K", standard = "Blocks"}'
    standard = 'unit = "°C"\n[[certificates]]\nnumber = 1\nissuer = "N"\ndate = 2026-01-01\nk = 2\n'
    standard += (
        'points = [{at = 20, error = 0.1, U = "20 mK"}, {at = "104 °F", error = 0.3, U = 0.06}]'
    )
    budget, *_ = terms_at([], standard, text)
    assert (budget.value[0], budget.u[0]) == pytest.approx((302.95, 0.02))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(reference + d)", "reference + d", "does not add it to reference"),
        ("reading - (reference + d)", "reading - d", "does not add it to reference"),
        (
            '(reference + d)"',
            '(reference + d + e)"\ninputs.e.standard = "blocks"',
            "add up in full",
        ),
        ('standard = "blocks"', 'standard = "blocks"\nu = 1', "both u and standard"),
        ('standard = "blocks"', 'standard = "blocks"\ndof = 1', "follows from the standard"),
        ('standard = "blocks"', 'standard = "other"', "'other' is not known"),
    ],
)
def test_a_model_that_misuses_a_standard_is_refused(old, new, words):
    with pytest.raises(CalscopeError, match=words):
        terms_at([100], HISTORY, TRACED_GAUGE.replace(old, new))


def test_a_reference_that_is_already_the_certified_value_is_called_out():
    budget, *_ = terms_at([100, 100.005], HISTORY)
    assert ["twice" in "".join(budget.warnings(n)) for n in range(2)] == [False, True]
