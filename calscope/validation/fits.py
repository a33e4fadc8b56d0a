"""Published fits, and the factors of their bands."""

from collections.abc import Iterator

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.correction.factors import tolerance_factor
from calscope.example.readings import GUM_CORRECTIONS, GUM_READINGS
from calscope.services.calculators.fit import fit_function
from calscope.validation.figures import ComparedFigure, Example, figure

# The GUM's t and b, in °C.
_READINGS = floats(GUM_READINGS)
_CORRECTIONS = floats(GUM_CORRECTIONS) / 1000
# The lines a + bx of ISO/TS 28037, by their clauses.
_PUBLISHED_LINES = {
    "6.3, weighted": {
        "a": "1.867",
        "b": "1.757",
        "u(a)": "0.465",
        "u(b)": "0.120",
        "cov(a, b)": "-0.050",
        "χ²": "1.665",
    },
    "7.4, both variables": {
        "a": "0.5788",
        "b": "2.1597",
        "u(a)": "0.4764",
        "u(b)": "0.1355",
        "cov(a, b)": "-0.0577",
        "χ²": "2.743",
    },
}


def examples() -> Iterator[Example]:
    yield Example(
        title="A thermometer's correction",
        description=(
            'JCGM 100:2008, H.3, in °C, and its discussion in Levin, "Калибровка на перепутье" '
            "(Calibration at a crossroads). Levin's quartic could not be reproduced, so calscope "
            "claims no conformity with R 50.2.004."
        ),
        figures=[*_thermometer_line(), *_thermometer_alternatives()],
    )
    yield Example(
        title="Straight lines with given uncertainties",
        description="ISO/TS 28037:2010.",
        figures=list(_straight_lines()),
    )
    yield Example(
        title="Tolerance factors",
        description="ISO 16269-6, annex F, which rounds them up.",
        figures=[
            _tolerance_factor(n=2, share=0.9, confidence=0.9, published="15.5124"),
            _tolerance_factor(n=10, share=0.95, confidence=0.95, published="3.3935"),
            _tolerance_factor(n=15, share=0.99, confidence=0.99, published="4.6212"),
        ],
    )
    yield Example(
        title="A polynomial of degree 5",
        description="NIST's Statistical Reference Dataset Wampler1, whose coefficients are all 1.",
        figures=list(_wampler_1()),
    )


def _thermometer_line() -> Iterator[ComparedFigure]:
    line = fit_function(_READINGS - 20, _CORRECTIONS, at=[10], band=(1, 10))
    yield figure(
        "Correction at 20 °C", line.coefficients[0], published="-0.1712", recomputed="-0.171204"
    )
    yield figure("Its standard error", line.standard_errors[0], recomputed="0.002878")
    yield figure(
        "Slope",
        line.coefficients[1],
        published="0.00218",
        recomputed="0.002183",
        remark="Levin's 0.002156 comes from typing 21.251 for 21.521",
    )
    yield figure("Its standard error", line.standard_errors[1], recomputed="0.000668")
    yield figure(
        "Residual deviation",
        line.residual_sd,
        published="0.0101",
        recomputed="0.0034976",
        remark="Levin's does not follow from the data",
    )
    yield figure("Correction at 30 °C", line.at.value, published="-0.1494", recomputed="-0.149377")
    yield figure("Its u", line.at.u, published="0.0041", recomputed="0.0041386")
    yield figure("Confidence band there", line.at.confidence, recomputed="0.0093622")
    yield figure(
        "Simultaneous band",
        line.at.simultaneous,
        published="0.0342",
        recomputed="0.012013",
        remark="Levin's rests on that deviation",
    )
    yield figure(
        "Its factor, 21 °C to 30 °C",
        line.factor,
        published="2.918",
        recomputed="2.9027",
        remark="Levin's is Scheffé's, which holds for all x",
    )
    yield figure("Prediction band", line.at.prediction, recomputed="0.012258")
    yield figure("Tolerance band", line.at.tolerance, recomputed="0.017314")
    yield figure(
        "Inadequacy of the line", line.inadequacy, published="4.7507e-3", recomputed="4.7511e-3"
    )


def _thermometer_alternatives() -> Iterator[ComparedFigure]:
    """Compare the other functions that Levin fits to the same readings."""
    best_terms = fit_function(_READINGS, _CORRECTIONS, select="terms", at=[])
    yield figure(
        "Inadequacy of the best terms",
        best_terms.inadequacy,
        published="2.8516e-3",
        recomputed="3.354e-3",
    )
    median_line = fit_function(_READINGS, _CORRECTIONS, least_absolute=True, at=[])
    yield figure(
        "Least-absolute intercept",
        median_line.coefficients[0],
        published="-0.208441",
        recomputed="-0.222885",
        remark="Levin's median algorithm gives another line",
    )
    yield figure(
        "Least-absolute slope",
        median_line.coefficients[1],
        published="0.001947618",
        recomputed="0.00250501",
    )


def _straight_lines() -> Iterator[ComparedFigure]:
    weighted = fit_function(
        range(1, 7), (3.3, 5.6, 7.1, 9.3, 10.7, 12.1), u_y=0.5, inverse=[10.5], u_inverse=0.5
    )
    both_variables = fit_function(
        (1.2, 1.9, 2.9, 4.0, 4.7, 5.9),
        (3.4, 4.4, 7.2, 8.5, 10.8, 13.5),
        u_x=0.2,
        u_y=np.repeat([0.2, 0.4], 3),
    )
    lines = {"6.3, weighted": weighted, "7.4, both variables": both_variables}
    for clause, line in lines.items():
        computed = {
            "a": line.coefficients[0],
            "b": line.coefficients[1],
            "u(a)": line.standard_errors[0],
            "u(b)": line.standard_errors[1],
            "cov(a, b)": line.fit.covariance()[0, 1],
            "χ²": line.fit.weighting.chi_squared if line.fit.weighting else np.nan,
        }
        for name, published in _PUBLISHED_LINES[clause].items():
            yield figure(f"{clause}: {name}", computed[name], published=published)
    yield figure("Inverse of y = 10.5: x", weighted.inverse[0].x, published="4.913")
    yield figure("Inverse of y = 10.5: u(x)", weighted.inverse[0].u, published="0.322")


def _tolerance_factor(n: int, share: float, confidence: float, published: str) -> ComparedFigure:
    """Compare the two-sided factor for the mean and the standard deviation of n readings."""
    dof = n - 1
    return figure(
        f"n = {n}, ν = {dof}, share {share}, confidence {confidence}",
        tolerance_factor(floats(n**-0.5), dof, share, confidence),
        published=published,
        within=1e-4,
    )


def _wampler_1() -> Iterator[ComparedFigure]:
    x = np.arange(21.0)
    y = sum(x**power for power in range(6))
    polynomial = fit_function(x, y, degree=5)
    for power, coefficient in enumerate(polynomial.coefficients):
        yield figure(f"Of x^{power}", coefficient, published="1", within=1e-7)
