"""The pages of a submission that justify one entry."""

from collections.abc import Iterable, Iterator

import numpy as np
from reportlab.platypus import Flowable, KeepTogether

from calscope.analysis.cmc.comparing import understatement
from calscope.analysis.expression import Expression
from calscope.analysis.rounding import brief, exact, percent
from calscope.analysis.standards.data_sheet import DataSheet
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.statements.rows import Span
from calscope.analysis.uncertainty.model import Input, without_drift
from calscope.reports.budgets.budget_lines import DISTRIBUTIONS, describe_derived, describe_term
from calscope.reports.certificates.certificate_text import standard_source, valid_until
from calscope.reports.scope.cmc_plot import statement_figure
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.scope.scope_text import PROVISIONAL, definitions
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.dossier_budgets import BudgetTables, spot_value
from calscope.reports.submission.dossier_device import DevicePages
from calscope.reports.submission.repeatability_text import describe_headroom
from calscope.reports.toolkit.blocks import (
    BODY,
    SMALL,
    SUBHEADING,
    WARNING,
    facts_table,
    figures_table,
    picture,
)
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_COVERAGES = {
    "student": N_("Student's k, from the effective degrees of freedom"),
    "kurtosis": N_("k from the kurtosis of the result"),
    "convolution": N_("by convolution of the distributions"),
    "monte-carlo": N_("by the Monte Carlo method"),
}


class DossierPages:
    """Lays out one entry's statement, model, budgets, best device and traceability."""

    def __init__(self, dossier: Dossier, language: Language, layout: str) -> None:
        self.dossier = dossier
        self.language = language
        self.notation = language.notation(layout)
        self.method = dossier.method
        self.statement = dossier.entry.statement
        self.curves = dossier.curves
        # A single spot value gives nothing to plot.
        self._has_plot = sum(curve.x.size for curve in self.curves) > 1

    def story(self) -> Iterator[Flowable]:
        _ = self.language
        first_title = _("Stated CMC and computed curve") if self._has_plot else _("Stated CMC")
        budgets = BudgetTables(self.dossier, _, self.notation)
        device = DevicePages(self.dossier, _, self.notation)
        yield from _section(first_title, self._statement())
        yield from _section(_("Measurement model"), self._model())
        yield from _section(_("Uncertainty budgets"), budgets.story())
        yield from _section(_("Best existing device"), device.story())
        yield from _section(_("Traceability"), self._traceability())

    def _statement(self) -> Iterator[Flowable]:
        _ = self.language
        dossier = self.dossier
        statement = self.statement
        if self._has_plot:
            yield picture(render_figure(statement_figure(statement, self.curves, _)))
        rows = [[typeset(span), typeset(u)] for span, u in statement.texts(self.notation)]
        yield figures_table(
            TextTable((_("Range"), _("Expanded uncertainty U")), rows, text_columns=2)
        )
        lines = list(definitions(statement, _))
        is_covered = not understatement(statement, self.curves)
        if is_covered:
            lines.append(_("As printed, the statement is nowhere below the computed U."))
        lines.append(describe_headroom(self.method, bool(dossier.with_readings), _))
        yield text(" ".join(lines).strip(), BODY)
        if not is_covered:
            on_watch = _(
                "The statement covered the computed U when it was first approved. Today's "
                "estimate lies above it in places, within the sampling noise of the Type A term."
            )
            yield text(on_watch, WARNING)
        for reason in dossier.entry.provisional:
            yield text(_(PROVISIONAL[reason]), WARNING)
        for warning in dossier.warnings:
            yield text(_.notice(warning), WARNING)

    def _model(self) -> Iterator[Flowable]:
        _ = self.language
        method = self.method
        entry = self.dossier.entry
        yield facts_table(
            [
                (_("Method document"), entry.document),
                (_("Remarks"), entry.remarks),
                (_("Model"), method.model.equation.text),
                (_("Constants"), "; ".join(self._constants())),
                (_("From the readings"), describe_derived(method)),
                (_("Correlations"), "; ".join(self._correlations())),
                (_("Coverage"), self._coverage()),
                (_("Readings at a point"), str(method.repeats)),
                (_("Method file"), f"{method.id}, SHA-256 {self.dossier.method_sha256[:24]}…"),
            ]
        )
        headers = (
            _("Input"),
            _("In the model"),
            _("Distribution"),
            _("Value"),
            _("Uncertainty as given"),
        )
        rows = [self._input_row(item) for item in method.model.inputs.values()]
        if rows:
            yield figures_table(TextTable(headers, rows, text_columns=5))
        yield text(
            _("'reading' is the mean indication, and 'reference' the reference value."),
            SMALL,
        )

    def _constants(self) -> Iterator[str]:
        _ = self.language
        method = self.method
        changing = dict(method.range_constants)
        if method.bands:
            changing.update(method.bands.constants)
        for name, expression in method.model.constants.items():
            if name in changing:
                unit = method.model.written_unit(name).symbol
                values = [spot_value(value, unit, self.notation) for value in changing[name]]
                where = _("by range") if name in method.range_constants else _("by band")
                yield f"{name} = {' / '.join(values)} ({where})"
            elif name == method.parameter and self.statement.parameter:
                yield f"{name}: {self.statement.parameter.label}"
            else:
                yield f"{name} = {self._expression(expression)}"

    def _correlations(self) -> Iterator[str]:
        for group in self.method.groups:
            for row, name in enumerate(group.names):
                for column, other in enumerate(group.names[:row]):
                    if coefficient := group.matrix[row, column]:
                        yield f"r({name}, {other}) = {self.language.number(coefficient, 3)}"

    def _coverage(self) -> str:
        _ = self.language
        coverage = self.method.coverage
        if coverage.k:
            description = _("fixed, k = {k}", k=_.number(coverage.k))
        else:
            probability = _.figure(percent(coverage.probability))
            description = f"{probability}; {_(_COVERAGES[coverage.method])}"
        if self.method.order == 2:
            description += _("; with second-order terms")
        return description

    def _expression(self, expression: Expression | None) -> str:
        """Write a plain quantity in the document's language, and a formula as it was given."""
        if expression is None:
            return "0"
        literal = expression.literal
        if literal is None:
            return expression.text
        return self.language.quantity(literal.magnitude, literal.unit.symbol, 12)

    def _input_row(self, item: Input) -> list[str]:
        _ = self.language
        if not item.standard:
            value = self._expression(item.value)
        elif item.value:
            value = f"{self._expression(item.value)} + " + _("correction")
        else:
            value = _("correction")
        uncertainty = self._uncertainty_as_given(item)
        if np.isfinite(item.dof):
            uncertainty += f"; ν = {_.number(item.dof)}"
        distribution = _(DISTRIBUTIONS[item.distribution.name])
        if data_sheet := self._data_sheet_of(item):
            uncertainty = _("Data sheet")
            distribution = _(DISTRIBUTIONS["normal" if data_sheet.k else "rectangular"])
        return [
            describe_term(self.method, item.name, _),
            without_drift(item.name),
            distribution,
            value,
            uncertainty,
        ]

    def _data_sheet_of(self, item: Input) -> DataSheet | None:
        """Give the data sheet that an input comes from. Its limit holds the input's drift too."""
        parent = self.method.model.inputs[without_drift(item.name)]
        standard = self.method.standards.get(parent.standard)
        return standard.certificate.table.data_sheet if standard else None

    def _uncertainty_as_given(self, item: Input) -> str:
        _ = self.language
        size = self._expression(item.uncertainty)
        match item.uncertainty_key:
            case "u":
                return f"u = {size}"
            case "half_width":
                return _("half-width {value}", value=size)
            case "U":
                return f"U = {size}; k = {_.number(item.divisor)}"
            case "observations":
                return _("{n} observations", n=len(item.observations))
            case "standard" if item.standard:
                return _("from the certificate of {name}", name=item.standard)
            case "standard":
                return _("see Traceability")
        raise KeyError(item.uncertainty_key)

    def _traceability(self) -> Iterator[Flowable]:
        _ = self.language
        standards = self.dossier.standards
        if not standards:
            yield text(
                _(
                    "The method names no reference standard. The uncertainty of its reference "
                    "is among the inputs above, or is neglected; no certificate is on record here."
                ),
                BODY,
            )
            return
        headers = (
            _("Standard"),
            _("Certificate"),
            _("Date"),
            _("Valid until"),
            _("Calibrated range"),
            _("Drift"),
        )
        rows = [self._standard_row(standard) for standard in standards]
        yield figures_table(TextTable(headers, rows, text_columns=6))
        if any(standard.certificate.calibration for standard in standards):
            yield text(
                _("An in-house standard is followed by those that it was calibrated against."),
                SMALL,
            )

    def _standard_row(self, standard: StandardInUse) -> list[str]:
        _ = self.language
        names = dict.fromkeys([standard.id, standard.name, standard.serial])
        return [
            ", ".join(name for name in names if name),
            standard_source(standard, _),
            _.day(standard.certificate.date),
            valid_until(standard, _),
            self._calibrated_range(standard),
            self._drift(standard),
        ]

    def _calibrated_range(self, standard: StandardInUse) -> str:
        _ = self.language
        table = standard.certificate.table
        if table.data_sheet:
            return _("as its data sheet")
        if table.holds_everywhere:
            return _("one value, used throughout")
        low = exact(float(brief(table.x[0], 6)))
        high = exact(float(brief(table.x[-1], 6)))
        return typeset(self.notation.span(Span(low, high), standard.unit))

    def _drift(self, standard: StandardInUse) -> str:
        _ = self.language
        drift = standard.drift
        if standard.certificate.table.data_sheet:
            return _("as its data sheet")
        if not standard.has_known_drift:
            return _("not known")
        if standard.pieces:
            largest = _.quantity(max(piece.drift for piece in standard.pieces), standard.unit, 2)
            return _("{limit} for a piece", limit=typeset(f"≤ {largest}"))
        sizes = []
        if any(drift.half_width):
            sizes.append(_.quantity(max(drift.half_width), standard.unit, 2))
        if drift.relative:
            sizes.append(_.figure(percent(drift.relative)))
        limit = typeset(f"≤ {', '.join(sizes) or '0'}")
        origins = {"history": _("from its history"), "stated": _("as stated")}
        return f"{limit}, {origins[drift.source]}"


def _section(title: str, blocks: Iterable[Flowable]) -> list[Flowable]:
    """Put a title before the blocks, on one page with the first of them."""
    first, *rest = blocks
    return [KeepTogether([text(title, SUBHEADING), first]), *rest]
