"""The published approximations of a caliper's CMC."""

from collections.abc import Iterator

from calscope.analysis.arrays import floats
from calscope.analysis.statements.families import least_squares
from calscope.example.readings import GAUGE_BLOCKS
from calscope.validation.figures import Example, Figure, figure

_U = (4.83, 5.65, 7.72, 9.25, 11.65, 13.71, 15.63)
_PUBLISHED = {
    "linear": ("4.251", "0.0740", "0.9938"),
    "polynomial-2": ("4.6348", "0.05513", "1.25e-4", "0.9989"),
    "polynomial-3": ("4.7621", "0.03837", "4.27e-4", "-1.34e-6", "0.9998"),
    "exponential": ("4.9467", "0.008", "0.9911"),
}


def examples() -> Iterator[Example]:
    yield Example(
        "The caliper's least-squares functions",
        "Zakharov, Novoselov and Botsiura, table 5, with U in µm and the length in mm. They lie "
        "below the budget, so calscope lists them and states a function that covers it.",
        [*_functions()],
    )


def _functions() -> Iterator[Figure]:
    fits = {one.family: one for one in least_squares(floats(GAUGE_BLOCKS), floats(_U))[0]}
    for family, (*coefficients, r_squared) in _PUBLISHED.items():
        for number, text in enumerate(coefficients):
            yield figure(f"{family}: A{number}", text, fits[family].coefficients[number])
        yield figure(f"{family}: R²", r_squared, fits[family].r_squared)
    floor, slope = fits["quadrature"].coefficients
    yield figure("quadrature: A0²", "30.5578", floor**2)
    remark = "It does not follow from the paper's U"
    yield figure("quadrature: A1²", "0.00971545", slope**2, "0.00971008", remark=remark)
    yield figure("quadrature: R²", "0.9964", fits["quadrature"].r_squared)
    yield figure("The line's error at 0.5 mm, %", "", 100 * fits["linear"].errors[0], "-11.2")
