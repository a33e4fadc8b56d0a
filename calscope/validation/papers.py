"""The uncertainty budgets of the source papers."""

from collections.abc import Iterator
from dataclasses import dataclass

from calscope.analysis.uncertainty.budget import Budget
from calscope.example.readings import GAUGE_BLOCKS, OPERATORS
from calscope.validation.figures import ComparedFigure, Example, figure
from calscope.validation.packaged_methods import CONVOLUTION, MONTE_CARLO, budget_of, method_text


def examples() -> Iterator[Example]:
    yield Example(
        title="A digital ohmmeter at 1 mΩ",
        description=(
            'Zakharov, Semenikhin, Zakharov and Shevchenko, "Features of measurement uncertainty '
            'evaluation during calibration of digital ohmmeters". The values are in mΩ.'
        ),
        figures=[*_ohmmeter_first_order(), *_ohmmeter_second_order(), *_ohmmeter_coverage()],
    )
    yield Example(
        title="A 50 mm gauge block, read by three operators",
        description=(
            'Kuzmenko, "Evaluation of uncertainty of measurements of linear dimensions when '
            'measuring details of precision mechanics in testing laboratories", table 1. The '
            "values are in mm. The paper claims 95 % for k = 2; Student's U shows how far three "
            "readings fall short."
        ),
        figures=list(_operators()),
    )
    yield Example(
        title="A caliper from 0.5 mm to 150 mm",
        description=(
            'Zakharov, Novoselov and Botsiura, "Expression of calibration and measurement '
            'capabilities of accredited calibration laboratories in a measurement range". U is in '
            "µm. The exact U is that of the trapezoid which the two rectangular terms make."
        ),
        figures=list(_caliper()),
    )


def _ohmmeter(settings: str = "", exact_coil: bool = False) -> Budget:
    text = method_text("example", "ohmmeter", settings)
    if exact_coil:
        text = text.replace('"1e-4 mΩ"', "0")
    return budget_of(text, at=[0.9998], readings=[0.999])


def _ohmmeter_first_order() -> Iterator[ComparedFigure]:
    budget = _ohmmeter()
    terms = {term.name: term for term in budget.terms}
    yield figure("Error Δ", budget.value, published="-0.0008", recomputed="-8.000e-4")
    yield figure(
        "u of the resolution",
        terms["d_res"].u,
        published="2.89e-4",
        remark="The text gives the resolution as 0.0001, but computes with 0.001",
    )
    yield figure(
        "u of the coil",
        terms["R20"].u,
        published="5e-6",
        recomputed="5.00e-5",
        remark="Its table 2 has 5e-5",
    )
    yield figure("Sensitivity to t, per °C", terms["t"].sensitivity, published="-4.6e-6")
    yield figure("u", budget.u, published="2.933e-4", recomputed="2.93249e-4")
    yield figure(
        "Kurtosis",
        budget.kurtosis,
        published="-1.127",
        recomputed="-1.12687",
        remark="Its equation 16 wrongly gives the normal term a kurtosis",
    )
    yield figure("k", budget.k, published="1.716", recomputed="1.71560")
    yield figure("U", budget.U, published="5.03e-4", recomputed="5.03097e-4")


def _ohmmeter_second_order() -> Iterator[ComparedFigure]:
    second_order = _ohmmeter().second_order
    yield figure(
        "Second-order shift", second_order.shift, published="5.2e-7", recomputed="5.199e-7"
    )
    yield figure(
        "Second-order variance of t",
        _ohmmeter(exact_coil=True).second_order.variance,
        published="4.16e-13",
        recomputed="2.162e-13",
        remark="A misprint",
    )
    yield figure(
        "Second-order variance in all",
        second_order.variance,
        recomputed="2.136e-13",
        remark="With the mixed terms of GUM 5.1.2",
    )
    yield figure(
        "Limit u/3",
        second_order.shift_limit,
        published="0.98e-5",
        recomputed="9.775e-5",
        remark="A misprint",
    )
    yield figure(
        "Limit u²/9",
        second_order.variance_limit,
        published="0.953e-11",
        recomputed="9.555e-9",
        remark="A misprint",
    )


def _ohmmeter_coverage() -> Iterator[ComparedFigure]:
    yield from _ohmmeter_at(0.99, published="5.475e-4")
    yield from _ohmmeter_at(
        0.9545, published="4.97e-4", recomputed="4.958e-4", remark="The paper interpolates"
    )
    yield from _ohmmeter_at(0.95, published="4.915e-4", recomputed="4.916e-4")
    yield from _ohmmeter_at(0.90, published="4.555e-4")


def _ohmmeter_at(
    probability: float, published: str, recomputed: str = "", remark: str = ""
) -> Iterator[ComparedFigure]:
    """Compare U at one coverage probability, by Monte Carlo and by convolution."""
    setting = f"probability = {probability}\n"
    yield figure(
        f"U at {probability}, Monte Carlo",
        _ohmmeter(setting + MONTE_CARLO).U,
        published=published,
        recomputed=recomputed,
        within=8e-7,
        remark=remark,
    )
    yield figure(
        f"U at {probability}, convolution",
        _ohmmeter(setting + CONVOLUTION).U,
        published=published,
        recomputed=recomputed,
        within=1e-7,
    )


@dataclass(frozen=True)
class _OperatorResults:
    """What one operator's readings should give, in mm."""

    published_mean: str
    published_U: str
    recomputed_U: str
    student_U: str
    remark: str
    recomputed_mean: str = ""
    """It is given only where the published mean is wrong. The remark is then on that too."""


_OPERATOR_RESULTS = (
    _OperatorResults(
        published_mean="50.0000",
        published_U="0.00609",
        recomputed_U="0.00611",
        student_U="0.01383",
        remark="The paper rounds u first",
    ),
    _OperatorResults(
        published_mean="49.9966",
        recomputed_mean="49.99997",
        published_U="0.00542",
        recomputed_U="0.00259",
        student_U="0.00288",
        remark="It does not follow from the data",
    ),
    _OperatorResults(
        published_mean="50.0027",
        published_U="0.00544",
        recomputed_U="0.00545",
        student_U="0.01232",
        remark="The paper rounds u first",
    ),
)


def _operators() -> Iterator[ComparedFigure]:
    with_k_2 = method_text("example", "video-system")
    with_student = with_k_2.replace('coverage = "fixed"\nk = 2\n', "")
    with_student = with_student.replace('range = ["50 mm"]', "")
    for index, expected in enumerate(_OPERATOR_RESULTS):
        name = f"Operator {index + 1}"
        readings = [float(text) for text in OPERATORS[index]]
        budget = budget_of(with_k_2, at=[50], readings=readings)
        yield figure(
            f"{name}: mean",
            budget.value + 50,
            published=expected.published_mean,
            recomputed=expected.recomputed_mean,
            remark=expected.remark if expected.recomputed_mean else "",
        )
        yield figure(
            f"{name}: U, k = 2",
            budget.U,
            published=expected.published_U,
            recomputed=expected.recomputed_U,
            remark=expected.remark,
        )
        student = budget_of(with_student, at=[50], readings=readings)
        yield figure(f"{name}: U, Student", student.U, recomputed=expected.student_U)


def _caliper() -> Iterator[ComparedFigure]:
    published = ("4.83", "5.65", "7.72", "9.25", "11.65", "13.71", "15.63")
    by_kurtosis = budget_of(method_text("example", "caliper"), at=GAUGE_BLOCKS)
    for x, text, expanded in zip(GAUGE_BLOCKS, published, by_kurtosis.U, strict=True):
        yield figure(f"U at {x:g} mm, kurtosis", 1000 * expanded, published=text)

    exact = ("4.7725", "5.6576", "7.7676", "9.2955", "11.6724", "13.7149", "15.6247")
    by_convolution = budget_of(method_text("example", "caliper", CONVOLUTION), at=GAUGE_BLOCKS)
    for x, text, expanded in zip(GAUGE_BLOCKS, exact, by_convolution.U, strict=True):
        yield figure(f"U at {x:g} mm, convolution", 1000 * expanded, recomputed=text)
