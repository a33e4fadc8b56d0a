"""A certificate's correction function: its formula, its coefficients and its table."""

from collections.abc import Iterator, Sequence

from calscope.analysis.conformity.certificate import FunctionTable, Section
from calscope.analysis.conformity.printed_figures import RowUnit, printed_function_rows
from calscope.analysis.conformity.visit import side_by_side
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.method import Method
from calscope.reports.budgets.budget_lines import figure
from calscope.reports.certificates.certificate_text import (
    decimal_text,
    marked,
    marks,
    notes_on_marks,
)
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable


def functions_to_print(sections: Sequence[Section]) -> list[tuple[Section, FunctionTable]]:
    """Give the sections' functions. One as found is of no use beside results as left."""
    last_ones = [table.sections[-1] for table in side_by_side(sections)]
    return [(section, section.function) for section in last_ones if section.function]


def reading_heading(method: Method, _: Language) -> str:
    return _.headed(_("Reading"), method.model.reading_unit.symbol)


def _function_heading(method: Method, _: Language) -> str:
    name = _("Reference value") if method.model.is_sensor else _("Correction")
    return _.headed(name, method.model.unit.symbol)


def function_formula(table: FunctionTable, method: Method, _: Language) -> str:
    """State the correction function, and the values for which it holds."""
    fit = table.function.fit
    x = reading_heading(method, _)
    y = _function_heading(method, _)
    low = _.quantity(fit.low, method.model.reading_unit.symbol, 7)
    high = _.quantity(fit.high, method.model.reading_unit.symbol, 7)
    if isinstance(fit, DeclaredFit) and fit.is_of_reference:
        x = _function_heading(method, _)
        y = reading_heading(method, _)
        low = _.quantity(fit.curve.low, method.unit.symbol, 5)
        high = _.quantity(fit.curve.high, method.unit.symbol, 5)
    sentence = N_("{y} = {formula}, where x = {x}. It holds from {low} to {high}.")
    # With a decimal comma, a semicolon parts a function's arguments.
    formula = fit.formula() if _.mark == "." else fit.formula().replace(",", ";")
    return _(sentence, y=y, formula=_.figure(formula), x=x, low=low, high=high)


def coefficient_table(table: FunctionTable, _: Language) -> TextTable | None:
    """List the coefficients of a declared form, with their correlations."""
    fit = table.function.fit
    if not isinstance(fit, DeclaredFit):
        return None
    names = fit.curve.names
    u, correlations = table.function.coefficient_uncertainties()
    headers = [_("Coefficient"), _("Value"), _("Standard uncertainty")]
    headers += [f"r({name})" for name in names]
    rows = []
    for index, (name, value) in enumerate(zip(names, fit.printed_coefficients(), strict=True)):
        cells = [figure(float(value), 15), figure(u[index], 2)]
        cells += [f"{r:.3f}" for r in correlations[index]]
        rows.append([name, *[_.figure(cell) for cell in cells]])
    for name in fit.curve.undetermined:
        rows.append([name, "0", _("not determined"), *["–"] * len(names)])
    return TextTable(headers, rows)


def function_rows(table: FunctionTable, section: Section, _: Language) -> TextTable:
    """Tabulate the correction function, and the U of a reading that it has corrected."""
    method = section.method
    unit = RowUnit(symbol=method.unit.symbol)
    headers = [reading_heading(method, _), _function_heading(method, _), _.headed("U", unit.symbol)]
    rows = [
        [
            _.figure(row.reading),
            decimal_text(row.value, _),
            marked(row.uncertainty, unit, section, _),
        ]
        for row in printed_function_rows(table)
    ]
    return TextTable(headers, rows, text_columns=0)


def function_notes(table: FunctionTable, section: Section, _: Language) -> Iterator[str]:
    """Give the sentences under the correction function's table."""
    yield _(
        "U belongs to one reading that is corrected by this function, at 95.45 %. It leaves out "
        "the instrument's later drift and its conditions of use."
    )
    if table.function.misfit:
        yield _(
            "The points lie farther from the function than their repeats explain. U includes this."
        )
    if isinstance(table.function.fit, DeclaredFit):
        yield _(
            "The coefficients' uncertainties, and their correlation coefficients r, are those of "
            "the fit alone. U includes the reference too."
        )
    yield from notes_on_marks("".join(marks(each, section) for each in table.uncertainties), _)
