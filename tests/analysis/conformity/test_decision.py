"""MI 3682-2024's tables, and what must hold for any decision."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calscope import CalscopeError, decide
from calscope.analysis.conformity.decision import GUARD_BAND_TOO_WIDE
from calscope.analysis.conformity.rules import RULES, VERDICTS
from support import calscope, calscope_json, method_of

# Table 1: the probability of conformity in percent, and z.
Z_TABLE = """99.9 3.09 99.73 2.78 99 2.32 98 2.05 97 1.88 96 1.75 95.45 1.69 95 1.64 94 1.56 93 1.48
92 1.41 91 1.34 90 1.28 89 1.23 88 1.17 87 1.13 86 1.08 85 1.04 84 0.99 83 0.95 82 0.92 81 0.88
80 0.84 79 0.81 78 0.77 77 0.74 76 0.71 75 0.67 74 0.64 73 0.61 72 0.58 71 0.55 70 0.52"""


@pytest.mark.parametrize(
    ("error", "u", "probability", "verdicts"),
    [
        (0, 0.5, 1.0, "pass pass pass pass"),
        (0, 1.5, 0.9545, "pass pass pass pass"),
        (2.1, 0.5, 0.9641, "pass fail conditional-pass pass"),
        (3.5, 0.5, 0.1587, "fail fail conditional-fail fail"),
        (-2.5, 0.5, 0.8413, "pass fail conditional-pass fail"),
        (4.1, 0.5, 0.0139, "fail fail fail fail"),
        (3, 0.5, 0.5, "pass fail conditional-pass fail"),
    ],
)
def test_the_table_of_annex_a(error, u, probability, verdicts):
    for rule, verdict in zip(RULES, verdicts.split(), strict=True):
        decision = calscope_json(
            "decide", "--error", error, "--u", u, "--tolerance", 3, "--rule", rule
        )
        assert decision["verdict"] == verdict
        assert decision["probability_of_conformity"] == pytest.approx(probability, abs=5e-5)


def test_the_table_of_z_against_probability():
    figures = [float(figure) for figure in Z_TABLE.split()]
    assert len(figures) == 66
    for percent, z in zip(figures[::2], figures[1::2], strict=True):
        decision = decide(0, 1, upper=0, rule="probability", probability=percent / 100)
        assert -decision.acceptance_limits[1] == pytest.approx(z, abs=0.01)


def test_one_limit_alone():
    decision = calscope_json(
        "decide", "--error", 9, "--u", 0.5, "--upper", 10, "--rule", "guard-band"
    )
    assert decision["probability_of_conformity"] == pytest.approx(0.97725, abs=5e-6)
    assert (decision["verdict"], decision["acceptance_limits"]) == ("pass", [None, 9])
    assert decision["test_uncertainty_ratio"] is None


def test_a_relative_tolerance_about_a_negative_nominal():
    decision = decide(value="-10500 mV", u="0.1 V", nominal="-10 V", tolerance="10 %")
    assert (decision.limits, decision.unit, decision.verdict) == ((-11000, -9000), "mV", "pass")
    assert decide(value=-10.5, u=0.1, nominal=-10, tolerance="10 %").limits == (-11, -9)


def test_relative_limits_on_an_error_are_shares_of_the_nominals_size():
    decision = decide("0.5 V", 0.1, nominal=-10, lower="-1 %", upper="2 % + 0.1 V")
    assert decision.limits == pytest.approx((-0.1, 0.3))


def test_a_relative_tolerance_needs_the_nominal():
    with pytest.raises(CalscopeError, match="needs the nominal"):
        decide("0.5 V", 0.1, tolerance="10 %")


def test_the_command_names_its_own_option_for_the_nominal():
    options = "--error", "0.5 V", "--u", 0.1, "--tolerance", "10 %", "--rule", "simple"
    assert "Give that with --nominal." in calscope("decide", *options, status=1).stderr


def test_an_error_in_percent_needs_no_nominal():
    assert decide("0.4 %", "0.1 %", tolerance="0.5 %").test_uncertainty_ratio == 2.5


def test_a_guard_band_wider_than_the_tolerance_passes_nothing_and_says_why():
    options = "decide", "--error", 0, "--u", 2, "--tolerance", 3, "--rule", "guard-band"
    assert "wider than the tolerance" in calscope(*options).stdout
    decision = calscope_json(*options)
    assert (decision["verdict"], decision["acceptance_limits"]) == ("fail", None)


def test_a_probability_that_no_result_reaches_is_pointed_out():
    options = "decide", "--error", 0, "--u", 2, "--tolerance", 3, "--rule", "probability"
    assert "no result reaches 95 %" in calscope_json(*options)["warnings"][0]


def test_a_decisions_warnings_are_its_notices_as_plain_text():
    decision = decide(0, 2, tolerance=3, rule="guard-band")
    (notice,) = decision.notices
    (warning,) = decision.warnings
    assert notice.kind == GUARD_BAND_TOO_WIDE
    assert type(warning) is str
    assert warning == notice.text


def test_limits_are_inclusive_where_floating_point_lands_just_beyond():
    assert decide(0.1 + 0.2, 0, tolerance=0.3).verdict == "pass"
    assert decide(0.2, 0.05, tolerance=0.3, rule="guard-band").verdict == "pass"
    assert decide(0.8, 0.05, tolerance=0.7, rule="non-binary").verdict == "conditional-fail"
    assert decide(0.3000000001, 0, tolerance=0.3).verdict == "fail"


@pytest.mark.parametrize(("name", "r"), [("6-sigma", 3), ("3-sigma", 1.5), ("iso-14253", 0.83)])
def test_the_presets(name, r):
    assert decide(0, 0.5, tolerance=4, rule="guard-band", r=name).guard_band == r


def test_a_budgets_own_distribution_is_not_a_normal_one():
    flat = method_of('model = "x"\n[inputs.x]\ndistribution = "rectangular"\nhalf_width = 1')
    decision = decide(2.5, tolerance=3, method=flat, rule="probability", probability=0.9)
    assert decision.probability_of_conformity == pytest.approx(0.75, abs=0.002)
    assert decision.acceptance_limits == pytest.approx((-2.2, 2.2), abs=0.003)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lower": 2, "upper": 1}, "above the upper"),
        ({"tolerance": -1}, "negative"),
        ({"tolerance": 1, "r": 2}, "no guard band"),
        ({"tolerance": 1, "rule": "guard-band", "probability": 0.9}, "does not use"),
        ({"tolerance": "1 V"}, "cannot be converted"),
        ({}, "limits are missing"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(CalscopeError, match=words):
        decide("0 mm", 0.1, **options)


sizes = st.integers(0, 600).map(lambda n: n / 100)


@given(sizes, sizes, sizes, sizes, sizes, sizes, st.sampled_from(RULES))
def test_verdicts_are_symmetric_and_never_improve(error, more, u, tolerance, r, wider, rule):
    def rank(error, r):
        band = {"r": r} if rule in ("guard-band", "non-binary") else {}
        return VERDICTS.index(decide(error, u / 4, tolerance=tolerance, rule=rule, **band).verdict)

    assert rank(error, r) == rank(-error, r) <= rank(error + more, r)
    # A wider band also widens the non-binary rule's conditional fail, which is still no pass.
    assert min(rank(error, r), 2) <= min(rank(error, r + wider), 2)


@given(sizes, sizes, sizes, st.sampled_from(RULES))
def test_exactly_the_results_inside_the_acceptance_limits_pass(error, u, tolerance, rule):
    decision = decide(error, u / 4, lower=-1, upper=tolerance, rule=rule)
    low, high = decision.acceptance_limits or (math.inf, -math.inf)
    assert (decision.verdict == "pass") == (low - 1e-9 <= error <= high + 1e-9)


def test_the_plot(tmp_path):
    options = "--error", 2.1, "--u", 0.5, "--tolerance", 3, "--rule", "non-binary"
    calscope("decide", *options, "--plot", tmp_path / "a.svg")
    assert "Conforms: 96.40 %" in (tmp_path / "a.svg").read_text(encoding="utf-8")
