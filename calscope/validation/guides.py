"""The worked uncertainty budgets of the GUM, its Monte Carlo supplement, and EA-4/02."""

from collections.abc import Iterator

from calscope.analysis.uncertainty.budget import Budget
from calscope.validation.figures import ComparedFigure, Example, figure
from calscope.validation.packaged_methods import CONVOLUTION, MONTE_CARLO, budget_of, method_text

_SECOND_ORDER = "order = 2"
_SHORTEST_INTERVAL = MONTE_CARLO + 'interval = "shortest"\n'


def examples() -> Iterator[Example]:
    yield _end_gauge()
    yield _resistance()
    yield _sum_of_rectangles()
    yield _mass()
    yield _comparison_loss()
    yield _weight()
    yield _gauge_block()
    yield _vernier_caliper()


def _budget(name: str, settings: str = "") -> Budget:
    return budget_of(method_text("validation", name, settings))


def _end_gauge() -> Example:
    first = _budget("gum-h1")
    second = _budget("gum-h1", _SECOND_ORDER)
    return Example(
        title="An end gauge",
        description="JCGM 100:2008, H.1, in nm, at 99 %.",
        figures=[
            figure("value", first.value, published="50000838"),
            figure("u", first.u, published="32"),
            figure("ν", first.dof, published="16.7", within=0.1),
            figure("k", first.k, published="2.92"),
            figure("U", first.U, published="93", within=1),
            figure("Second order: u", second.u, published="34"),
        ],
    )


def _resistance() -> Example:
    paired = _budget("gum-h2")
    text_before_correlations = method_text("validation", "gum-h2").partition("[[correlations]]")[0]
    unpaired = budget_of(text_before_correlations)
    return Example(
        title="A resistance from paired observations",
        description=(
            "JCGM 100:2008, H.2, in Ω. The correlations are estimated from the five observations."
        ),
        figures=[
            figure("value", paired.value, published="127.732"),
            figure("u", paired.u, published="0.071"),
            figure("Without the correlations: u", unpaired.u, published="0.195"),
        ],
    )


def _sum_of_rectangles() -> Example:
    first = _budget("jcgm101-sum")
    simulated = _budget("jcgm101-sum", MONTE_CARLO)
    convolved = _budget("jcgm101-sum", CONVOLUTION)
    return Example(
        title="A sum of four rectangular inputs",
        description="JCGM 101:2008, 9.2.3, at 95 %.",
        figures=[
            figure("First order: u", first.u, published="2.00"),
            figure("First order: interval from", first.low, published="-3.92"),
            figure("First order: interval to", first.high, published="3.92"),
            figure("Monte Carlo: u", simulated.u, published="2.00", within=0.01),
            figure("Monte Carlo: interval to", simulated.high, published="3.88", within=0.02),
            figure("Convolution: U", convolved.U, published="3.88"),
        ],
    )


def _mass() -> Example:
    first = _budget("jcgm101-mass")
    second = _budget("jcgm101-mass", _SECOND_ORDER)
    simulated = _budget("jcgm101-mass", _SHORTEST_INTERVAL)
    return Example(
        title="A mass",
        description="JCGM 101:2008, 9.3, in mg, at 95 %.",
        figures=[
            figure("First order: value", first.value, published="1.2340"),
            figure("First order: u", first.u, published="0.0539"),
            figure("First order: interval from", first.low, published="1.1285"),
            figure("First order: interval to", first.high, published="1.3395"),
            figure("Second order: u", second.u, published="0.0750"),
            figure("Second order: interval from", second.low, published="1.0870", within=1e-4),
            figure("Second order: interval to", second.high, published="1.3810", within=1e-4),
            figure("Monte Carlo: value", simulated.value, published="1.2341", within=3e-4),
            figure("Monte Carlo: u", simulated.u, published="0.0754", within=3e-4),
            figure("Shortest: interval from", simulated.low, published="1.0834", within=5e-3),
            figure("Shortest: interval to", simulated.high, published="1.3825", within=5e-3),
        ],
    )


def _comparison_loss() -> Example:
    first = _budget("jcgm101-loss")
    second = _budget("jcgm101-loss", _SECOND_ORDER)
    return Example(
        title="Comparison loss",
        description="JCGM 101:2008, 9.4, at x₁ = 0, with the shortest interval at 95 %.",
        figures=[
            figure("First order: u", first.u, published="0.000000"),
            figure("Second order: u", second.u, published="0.000050"),
            *_simulated_loss(r=0, published_u="0.000050", published_high="0.000150"),
            *_simulated_loss(r=0.9, published_u="0.000067", published_high="0.000185"),
        ],
    )


def _simulated_loss(r: float, published_u: str, published_high: str) -> list[ComparedFigure]:
    """Compare the loss by Monte Carlo, with the correlation coefficient r between its inputs."""
    correlation = f'correlations = [{{ between = ["X1", "X2"], r = {r} }}]'
    budget = _budget("jcgm101-loss", _SHORTEST_INTERVAL + correlation)
    label = f"Monte Carlo, r = {r}"
    return [
        figure(f"{label}: value", budget.value, published="0.000050", within=1e-6),
        figure(f"{label}: u", budget.u, published=published_u, within=1e-6),
        figure(f"{label}: interval from", budget.low, published="0.000000", within=2e-6),
        figure(f"{label}: interval to", budget.high, published=published_high, within=2e-6),
    ]


def _weight() -> Example:
    budget = _budget("ea-s2")
    remark = "The guide rounds the contributions first"
    return Example(
        title="A 10 kg weight",
        description="EA-4/02 M:2022, S2, in mg.",
        figures=[
            figure("value", budget.value, published="25"),
            figure("u", budget.u, published="29.2", recomputed="29.26", remark=remark),
            figure("U", budget.U, published="58", recomputed="58.5", remark=remark),
        ],
    )


def _gauge_block() -> Example:
    budget = _budget("ea-s4")
    return Example(
        title="A 50 mm gauge block",
        description="EA-4/02 M:2022, S4, in nm, with its second-order term.",
        figures=[
            figure("value", budget.value, published="49999926"),
            figure("u", budget.u, published="34.3"),
            figure("U", budget.U, published="69"),
        ],
    )


def _vernier_caliper() -> Example:
    budget = _budget("ea-s10")
    return Example(
        title="A vernier caliper",
        description=(
            "EA-4/02 M:2022, S10, in mm, at 95 %. The guide takes a trapezoid; calscope convolves."
        ),
        figures=[
            figure("value", budget.value, published="0.10"),
            figure("u", budget.u, published="0.032"),
            figure("k", budget.k, published="1.83"),
            figure("U", budget.U, published="0.06"),
        ],
    )
