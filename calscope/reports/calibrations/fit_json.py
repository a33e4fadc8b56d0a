"""A fit as JSON."""

import math
from typing import Any

from calscope.analysis.correction.assessment import Assessment
from calscope.reports.calibrations import fit_text


def fit_json(found: Assessment, labels: fit_text.Labels) -> dict[str, Any]:
    own, test, loop, shapes = found.fit, found.lack_of_fit, found.hysteresis, found.residuals
    columns = {key: values.tolist() for key, values in vars(found.at).items()}
    columns["convolved"] = [
        None if math.isnan(low) else [low, high] for low, high in found.convolved
    ]
    return {
        "n": found.sample.x.size,
        "estimator": own.estimator,
        "terms": own.terms,
        "coefficients": found.coefficients.tolist(),
        "standard_errors": found.standard_errors.tolist(),
        "covariance": own.covariance().tolist(),
        "formula": own.formula(),
        "residual_sd": own.residual_sd,
        "dof": own.dof,
        "chi_squared": own.weighting and own.weighting.chi_squared,
        "inadequacy": found.inadequacy,
        "ranking": [one._asdict() for one in found.ranking],
        "range": [own.low, own.high],
        "band": found.levels.interval(own),
        "simultaneous_factor": found.factor,
        "at": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        "inverse": [
            {key: getattr(one, key) for key in ("y", "u_y", "x", "u", "U", "extrapolated")}
            for one in found.inverse
        ],
        "lack_of_fit": test and {"F": test.f, "p": test.p, "significant": test.is_significant},
        "hysteresis": loop and {"largest": loop.largest[0], "x": loop.largest[1], "p": loop.p},
        "residuals": shapes
        and {
            "shape": shapes.shapes[0].name,
            "clear": shapes.is_clear,
            "log_likelihoods": {shape.name: shape.log_likelihood for shape in shapes.shapes},
        },
        "warnings": [*fit_text.warnings(found, labels)],
    }
