"""Correction functions, between their values and their rows."""

from typing import Any

from calscope.analysis.arrays import floats
from calscope.analysis.correction.function import CorrectionFunction, Systematic
from calscope.analysis.correction.polynomial import Basis, Fit, Weighting
from calscope.analysis.correction.structure import Ranked
from calscope.models.results import Correction, Evaluation


def systematic_in(row: Evaluation) -> Systematic:
    return Systematic(*(floats(v or ()) for v in (row.shared_x, row.shared_u, row.shared_dof)))


def function_columns(function: CorrectionFunction) -> dict[str, Any]:
    fit = function.fit
    return {
        "estimator": fit.estimator,
        "terms": list(fit.terms),
        "centre": fit.basis.centre,
        "scale": fit.basis.scale,
        "coefficients": fit.coefficients.tolist(),
        "root": fit.root.ravel().tolist(),
        **{key: getattr(fit, key) for key in ("residual_sd", "dof", "low", "high")},
        "weighting": fit.weighting
        and {key: floats(v).tolist() for key, v in vars(fit.weighting).items()},
        "misfit": function.misfit,
        "misfit_dof": function.misfit_dof,
        "ranked_terms": [",".join(map(str, one.terms)) for one in function.ranking],
        "ranked_inadequacy": [one.inadequacy for one in function.ranking],
    }


def as_function(correction: Correction, budget: Evaluation) -> CorrectionFunction:
    """Of a correction that has not failed, so that none of its columns is null."""
    row: Any = correction
    size = len(row.terms)
    fit = Fit(
        Basis(tuple(row.terms), row.centre, row.scale),
        floats(row.coefficients),
        floats(row.root).reshape(size, size),
        *(row.residual_sd, row.dof, row.low, row.high),
        estimator=row.estimator,
        weighting=row.weighting and _weighting(row.weighting),
    )
    pairs = zip(row.ranked_terms, row.ranked_inadequacy, strict=True)
    ranking = tuple(Ranked(tuple(map(int, terms.split(","))), score) for terms, score in pairs)
    return CorrectionFunction(
        fit, row.is_sensor, ranking, row.misfit, row.misfit_dof, systematic_in(budget)
    )


def _weighting(stored: dict[str, list[float]]) -> Weighting:
    figures = (stored[key][0] for key in ("chi_squared", "sigma", "dof"))
    return Weighting(floats(stored["x"]), floats(stored["u"]), *figures)
