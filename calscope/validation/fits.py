"""Published fits, and the factors of their bands."""

from collections.abc import Iterator

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.correction.factors import tolerance_factor
from calscope.example.readings import GUM_CORRECTIONS, GUM_READINGS
from calscope.services.calculators.fit import fit_function
from calscope.validation.figures import Example, Figure, figure

_T, _B = floats(GUM_READINGS), floats(GUM_CORRECTIONS) / 1000


def examples() -> Iterator[Example]:
    yield Example(
        "A thermometer's correction",
        'JCGM 100:2008, H.3, in °C, and its discussion in Levin, "Калибровка на перепутье" '
        "(Calibration at a crossroads). Levin's quartic could not be reproduced, so calscope "
        "claims no conformity with R 50.2.004.",
        [*_thermometer()],
    )
    yield Example("Straight lines with given uncertainties", "ISO/TS 28037:2010.", [*_lines()])
    factors = ((2, 1, 0.9, 0.9, "15.5124"), (10, 9, 0.95, 0.95, "3.3935"))
    yield Example(
        "Tolerance factors",
        "ISO 16269-6, annex F, which rounds them up.",
        [
            figure(
                f"n = {n}, ν = {dof}, share {share}, confidence {level}",
                published,
                tolerance_factor(floats(n**-0.5), dof, share, level),
                within=1e-4,
            )
            for n, dof, share, level, published in (*factors, (15, 14, 0.99, 0.99, "4.6212"))
        ],
    )
    x = np.arange(21.0)
    found = fit_function(x, sum(x**power for power in range(6)), degree=5)
    yield Example(
        "A polynomial of degree 5",
        "NIST's Statistical Reference Dataset Wampler1, whose coefficients are all 1.",
        [
            figure(f"Of x^{n}", "1", value, within=1e-7)
            for n, value in enumerate(found.coefficients)
        ],
    )


def _thermometer() -> Iterator[Figure]:
    line = fit_function(_T - 20, _B, at=[10], band=(1, 10))
    yield figure("Correction at 20 °C", "-0.1712", line.coefficients[0], "-0.171204")
    yield figure("Its standard error", "", line.standard_errors[0], "0.002878")
    remark = "Levin's 0.002156 comes from typing 21.251 for 21.521"
    yield figure("Slope", "0.00218", line.coefficients[1], "0.002183", remark=remark)
    yield figure("Its standard error", "", line.standard_errors[1], "0.000668")
    remark = "Levin's does not follow from the data"
    yield figure("Residual deviation", "0.0101", line.residual_sd, "0.0034976", remark=remark)
    yield figure("Correction at 30 °C", "-0.1494", line.at.value, "-0.149377")
    yield figure("Its u", "0.0041", line.at.u, "0.0041386")
    yield figure("Confidence band there", "", line.at.confidence, "0.0093622")
    remark = "Levin's rests on that deviation"
    yield figure("Simultaneous band", "0.0342", line.at.simultaneous, "0.012013", remark=remark)
    remark = "Levin's is Scheffé's, which holds for all x"
    yield figure("Its factor, 21 °C to 30 °C", "2.918", line.factor, "2.9027", remark=remark)
    yield figure("Prediction band", "", line.at.prediction, "0.012258")
    yield figure("Tolerance band", "", line.at.tolerance, "0.017314")
    yield figure("Inadequacy of the line", "4.7507e-3", line.inadequacy, "4.7511e-3")
    best = fit_function(_T, _B, select="terms", at=[])
    yield figure("Inadequacy of the best terms", "2.8516e-3", best.inadequacy, "3.354e-3")
    median = fit_function(_T, _B, least_absolute=True, at=[]).coefficients
    remark = "Levin's median algorithm gives another line"
    yield figure("Least-absolute intercept", "-0.208441", median[0], "-0.222885", remark=remark)
    yield figure("Least-absolute slope", "0.001947618", median[1], "0.00250501")


def _lines() -> Iterator[Figure]:
    y = (3.3, 5.6, 7.1, 9.3, 10.7, 12.1)
    weighted = fit_function(range(1, 7), y, u_y=0.5, inverse=[10.5], u_inverse=0.5)
    x, y = (1.2, 1.9, 2.9, 4.0, 4.7, 5.9), (3.4, 4.4, 7.2, 8.5, 10.8, 13.5)
    both = fit_function(x, y, u_x=0.2, u_y=np.repeat([0.2, 0.4], 3))
    for label, found, published in (
        ("6.3, weighted", weighted, ("1.867", "1.757", "0.465", "0.120", "-0.050", "1.665")),
        ("7.4, both variables", both, ("0.5788", "2.1597", "0.4764", "0.1355", "-0.0577", "2.743")),
    ):
        chi_squared = found.fit.weighting.chi_squared if found.fit.weighting else np.nan
        own = (
            *found.coefficients,
            *found.standard_errors,
            found.fit.covariance()[0, 1],
            chi_squared,
        )
        names = ("a", "b", "u(a)", "u(b)", "cov(a, b)", "χ²")
        for name, text, value in zip(names, published, own, strict=True):
            yield figure(f"{label}: {name}", text, value)
    yield figure("Inverse of y = 10.5: x", "4.913", weighted.inverse[0].x)
    yield figure("Inverse of y = 10.5: u(x)", "0.322", weighted.inverse[0].u)
