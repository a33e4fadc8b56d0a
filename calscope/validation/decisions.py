"""The published decisions on conformity."""

from collections.abc import Iterator

from calscope.services.calculators.decision import attainable_tolerance, decide
from calscope.validation.figures import ComparedFigure, Example, figure

_TOLERANCE = 3


def examples() -> Iterator[Example]:
    yield Example(
        title="Probability of conformity and guard bands",
        description=(
            "MI 3682-2024, table A.1, with limits of ±3. A verdict is 1 for a pass. The "
            "document's table 3 rates an error that is exactly on the limit as a conditional "
            "fail; calscope's limits are inclusive, and give a conditional pass."
        ),
        figures=[
            _probability(error=0.0, u=0.5, published="100.00"),
            _probability(error=0.0, u=1.5, published="95.45"),
            _probability(error=2.1, u=0.5, published="96.41"),
            _probability(error=3.5, u=0.5, published="15.87"),
            _probability(error=-2.5, u=0.5, published="84.13"),
            _probability(error=4.1, u=0.5, published="1.39"),
            _guard_band_verdict(),
            _attainable_tolerance(error=2.1, recomputed="2.9224"),
            _attainable_tolerance(error=-2.5, recomputed="3.3224"),
        ],
    )


def _probability(error: float, u: float, published: str) -> ComparedFigure:
    """Compare a probability of conformity, in percent."""
    probability = decide(error, u, tolerance=_TOLERANCE).probability_of_conformity
    return figure(f"P at Δ = {error:g} and u = {u}, %", 100 * probability, published=published)


def _guard_band_verdict() -> ComparedFigure:
    passes = decide(-2.5, 0.5, tolerance=_TOLERANCE, rule="guard-band").verdict == "pass"
    return figure(
        "Guard-band verdict at Δ = -2.5",
        float(passes),
        published="1",
        recomputed="0",
        remark="The document drops the error's absolute value",
    )


def _attainable_tolerance(error: float, recomputed: str) -> ComparedFigure:
    tolerance = float(attainable_tolerance([error], [0.5], 1e-6))
    return figure(f"Attainable tolerance at Δ = {error} and 95 %", tolerance, recomputed=recomputed)
