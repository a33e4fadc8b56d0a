"""A correction function, to and from its columns in `correction`."""

from typing import Any

from calscope.analysis.arrays import floats
from calscope.analysis.correction.declared import DeclaredFit, FormCurve, as_declared
from calscope.analysis.correction.function import CorrectionFunction, SharedUncertainty
from calscope.analysis.correction.polynomial import Basis, Fit, Weighting
from calscope.analysis.correction.structure import Ranked
from calscope.analysis.expression import parse_expression
from calscope.analysis.method import DeclaredForm
from calscope.models.results import Correction, Evaluation


def function_columns(function: CorrectionFunction) -> dict[str, Any]:
    fit = function.fit
    return {
        "estimator": fit.estimator,
        "terms": list(fit.terms),
        "centre": fit.basis.centre,
        "scale": fit.basis.scale,
        "coefficients": fit.coefficients.tolist(),
        "root": fit.root.ravel().tolist(),
        "residual_sd": fit.residual_sd,
        "dof": fit.dof,
        "low": fit.low,
        "high": fit.high,
        "weighting": _encoded_weighting(fit.weighting) if fit.weighting else None,
        "misfit": function.misfit,
        "misfit_dof": function.misfit_dof,
        "ranked_terms": [_encoded_terms(choice.terms) for choice in function.ranking],
        "ranked_inadequacy": [choice.inadequacy for choice in function.ranking],
        "form": _encoded_form(fit) if isinstance(fit, DeclaredFit) else None,
    }


def as_function(correction: Correction, evaluation: Evaluation) -> CorrectionFunction:
    """The function of a correction that has not failed."""
    row: Any = correction  # Since it has not failed, none of its columns is null.
    size = len(row.terms)
    fit = Fit(
        basis=Basis(terms=tuple(row.terms), centre=row.centre, scale=row.scale),
        coefficients=floats(row.coefficients),
        root=floats(row.root).reshape(size, size),
        residual_sd=row.residual_sd,
        dof=row.dof,
        low=row.low,
        high=row.high,
        estimator=row.estimator,
        weighting=_decoded_weighting(row.weighting) if row.weighting else None,
    )
    if row.form:
        fit = as_declared(fit, _decoded_form(row.form))
    ranking = tuple(
        Ranked(terms=_decoded_terms(terms), inadequacy=inadequacy)
        for terms, inadequacy in zip(row.ranked_terms, row.ranked_inadequacy, strict=True)
    )
    return CorrectionFunction(
        fit=fit,
        is_sensor=row.is_sensor,
        ranking=ranking,
        misfit=row.misfit,
        misfit_dof=row.misfit_dof,
        systematic=systematic_in(evaluation),
    )


def systematic_in(row: Evaluation) -> SharedUncertainty:
    return SharedUncertainty(
        x=floats(row.shared_x or ()),
        u=floats(row.shared_u or ()),
        dof=floats(row.shared_dof or ()),
    )


def _encoded_terms(terms: tuple[int, ...]) -> str:
    return ",".join(str(term) for term in terms)


def _decoded_terms(stored: str) -> tuple[int, ...]:
    return tuple(int(term) for term in stored.split(","))


def _encoded_weighting(weighting: Weighting) -> dict[str, list[float]]:
    return {
        "x": weighting.x.tolist(),
        "u": weighting.u.tolist(),
        "chi_squared": [float(weighting.chi_squared)],
        "sigma": [float(weighting.sigma)],
        "dof": [float(weighting.dof)],
    }


def _decoded_weighting(stored: dict[str, list[float]]) -> Weighting:
    return Weighting(
        x=floats(stored["x"]),
        u=floats(stored["u"]),
        chi_squared=stored["chi_squared"][0],
        sigma=stored["sigma"][0],
        dof=stored["dof"][0],
    )


def _encoded_form(fit: DeclaredFit) -> dict[str, Any]:
    form = fit.curve.form
    return {
        "model": form.expression.text,
        "coefficients": list(form.coefficients),
        "of_reference": form.is_of_reference,
        "undetermined": list(fit.curve.undetermined),
        "low": fit.curve.low,
        "high": fit.curve.high,
    }


def _decoded_form(stored: dict[str, Any]) -> FormCurve:
    form = DeclaredForm(
        expression=parse_expression(stored["model"]),
        coefficients=tuple(stored["coefficients"]),
        is_of_reference=stored["of_reference"],
    )
    return FormCurve(
        form, tuple(stored["undetermined"]), low=float(stored["low"]), high=float(stored["high"])
    )
