"""The [correction] table of a method file."""

from calscope.analysis.expression import (
    NAME,
    canonical_name,
    parse_expression,
    require_plain_functions,
)
from calscope.analysis.method import CorrectionRules, DeclaredForm
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.schema import CorrectionTable


def read_correction(table: CorrectionTable, *, is_sensor: bool) -> CorrectionRules:
    keys = table.keys_for_the_terms
    if len(keys) > 1:
        raise CalscopeError(f"it has both {keys[0]} and {keys[1]}", "Keep one.", place="correction")
    is_wanted = (table.model or "").strip().casefold() != "none"
    has_form = table.model is not None and is_wanted
    if not has_form and (table.coefficients or table.x):
        remedy = 'Write the function as model = "…", or leave them out.'
        raise CalscopeError("coefficients and x belong to a model", remedy, place="correction")
    terms = None
    if table.degree is not None:
        terms = tuple(range(table.degree + 1))
    elif table.terms is not None:
        terms = tuple(sorted(set(table.terms)))
    with located(place="correction.model"):
        return CorrectionRules(
            terms=terms,
            select=table.select or "",
            least_absolute=table.estimator == "least-absolute",
            form=_declared_form(table, is_sensor=is_sensor) if has_form else None,
            is_wanted=is_wanted,
        )


def _declared_form(table: CorrectionTable, *, is_sensor: bool) -> DeclaredForm:
    expression = parse_expression(table.model or "")
    require_plain_functions(expression)
    coefficients = tuple(canonical_name(name) for name in table.coefficients)
    if not coefficients:
        raise CalscopeError("it has no coefficients", 'List them, as in coefficients = ["A", "B"].')
    for name in expression.names:
        if name != "x" and name not in coefficients:
            remedy = f"{suggest(name, coefficients)} It holds only x, its coefficients and numbers."
            raise CalscopeError(f"{quote(name)} is not among its coefficients", remedy)
    for name in coefficients:
        is_usable = NAME.fullmatch(name) and name != "x" and coefficients.count(name) == 1
        if not is_usable or name not in expression.names:
            remedy = "List each name of the model once, but for x."
            raise CalscopeError(f"{quote(name)} cannot be one of its coefficients", remedy)
    if table.estimator == "least-absolute":
        raise CalscopeError("it is fitted by least squares", "Leave out the estimator.")
    if table.x == "reference" and not is_sensor:
        remedy = "Leave out x: the function gives the correction of a reading."
        raise CalscopeError("only a sensor's function can be one of the reference", remedy)
    return DeclaredForm(
        expression=expression,
        coefficients=coefficients,
        is_of_reference=is_sensor and table.x != "reading",
    )
