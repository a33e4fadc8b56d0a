"""The published approximations of a caliper's CMC."""

from collections.abc import Iterator

from calscope.analysis.arrays import floats
from calscope.analysis.statements.families import least_squares
from calscope.example.readings import GAUGE_BLOCKS
from calscope.validation.figures import ComparedFigure, Example, figure

# The paper's expanded uncertainties at the gauge blocks, in µm.
_U = (4.83, 5.65, 7.72, 9.25, 11.65, 13.71, 15.63)
_PUBLISHED_COEFFICIENTS = {
    "linear": ("4.251", "0.0740"),
    "polynomial-2": ("4.6348", "0.05513", "1.25e-4"),
    "polynomial-3": ("4.7621", "0.03837", "4.27e-4", "-1.34e-6"),
    "exponential": ("4.9467", "0.008"),
}
_PUBLISHED_R_SQUARED = {
    "linear": "0.9938",
    "polynomial-2": "0.9989",
    "polynomial-3": "0.9998",
    "exponential": "0.9911",
}


def examples() -> Iterator[Example]:
    yield Example(
        title="The caliper's least-squares functions",
        description=(
            "Zakharov, Novoselov and Botsiura, table 5, with U in µm and the length in mm. They "
            "lie below the budget, so calscope lists them and states a function that covers it."
        ),
        figures=list(_functions()),
    )


def _functions() -> Iterator[ComparedFigure]:
    fits = {fit.family: fit for fit in least_squares(floats(GAUGE_BLOCKS), floats(_U))[0]}
    for family, coefficients in _PUBLISHED_COEFFICIENTS.items():
        fit = fits[family]
        for number, published in enumerate(coefficients):
            yield figure(f"{family}: A{number}", fit.coefficients[number], published=published)
        yield figure(f"{family}: R²", fit.r_squared, published=_PUBLISHED_R_SQUARED[family])

    floor, slope = fits["quadrature"].coefficients
    yield figure("quadrature: A0²", floor**2, published="30.5578")
    yield figure(
        "quadrature: A1²",
        slope**2,
        published="0.00971545",
        recomputed="0.00971008",
        remark="It does not follow from the paper's U",
    )
    yield figure("quadrature: R²", fits["quadrature"].r_squared, published="0.9964")
    error_percent = 100 * fits["linear"].errors[0]
    yield figure("The line's error at 0.5 mm, %", error_percent, recomputed="-11.2")
