"""The published decisions on conformity."""

from collections.abc import Iterator

from calscope.services.calculators.decision import attainable_tolerance, decide
from calscope.validation.figures import Example, Figure, figure

# Table A.1: the error, u and the probability of conformity in percent, for limits of ±3.
_CASES = (
    *((0.0, 0.5, "100.00"), (0.0, 1.5, "95.45"), (2.1, 0.5, "96.41")),
    *((3.5, 0.5, "15.87"), (-2.5, 0.5, "84.13"), (4.1, 0.5, "1.39")),
)


def examples() -> Iterator[Example]:
    yield Example(
        "Probability of conformity and guard bands",
        "MI 3682-2024, table A.1, with limits of ±3. A verdict is 1 for a pass. The document's "
        "table 3 rates an error that is exactly on the limit as a conditional fail; calscope's "
        "limits are inclusive, and give a conditional pass.",
        [*_figures()],
    )


def _figures() -> Iterator[Figure]:
    for error, u, published in _CASES:
        found = decide(error, u, tolerance=3).probability_of_conformity
        yield figure(f"P at Δ = {error:g} and u = {u}, %", published, 100 * found)
    passes = decide(-2.5, 0.5, tolerance=3, rule="guard-band").verdict == "pass"
    remark = "The document drops the error's absolute value"
    yield figure("Guard-band verdict at Δ = -2.5", "1", float(passes), "0", remark=remark)
    for error, least in ((2.1, "2.9224"), (-2.5, "3.3224")):
        tolerance = float(attainable_tolerance([error], [0.5], 1e-6))
        yield figure(f"Attainable tolerance at Δ = {error} and 95 %", "", tolerance, least)
