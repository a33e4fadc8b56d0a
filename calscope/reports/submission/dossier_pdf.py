"""The pages of a submission that justify one entry."""

from collections.abc import Iterator

import numpy as np
from reportlab.platypus import Flowable, KeepTogether

from calscope.analysis.cmc.comparing import understatement
from calscope.analysis.expression import Expression
from calscope.analysis.method import Method
from calscope.analysis.rounding import exact, percent
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.statements.rows import Band
from calscope.analysis.uncertainty.model import Input
from calscope.reports.certificates.certificate_text import standard_source, valid_until
from calscope.reports.scope.cmc_plot import statement_figure
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.scope.scope_text import PROVISIONAL, definitions
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.dossier_budgets import BudgetTables, term_name
from calscope.reports.submission.dossier_device import DevicePages
from calscope.reports.submission.repeatability_text import describe_headroom
from calscope.reports.toolkit.blocks import (
    BODY,
    SMALL,
    SUBHEADING,
    WARNING,
    facts,
    figures,
    picture,
)
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_DISTRIBUTIONS = {
    "normal": N_("normal"),
    "rectangular": N_("rectangular"),
    "triangular": N_("triangular"),
    "trapezoidal": N_("trapezoidal"),
    "arcsine": N_("arcsine"),
    "t": N_("Student's t"),
}
_COVERAGES = {
    "student": N_("Student's k, from the effective degrees of freedom"),
    "kurtosis": N_("k from the kurtosis of the result"),
    "convolution": N_("by convolution of the distributions"),
    "monte-carlo": N_("by the Monte Carlo method"),
}


class DossierPages:
    def __init__(self, dossier: Dossier, language: Language, layout: str) -> None:
        self.dossier, self.language = dossier, language
        self.method, self.statement = dossier.method, dossier.entry.statement
        self.notation = language.notation(layout)
        self.curves = dossier.curves
        self._has_plot = sum(curve.x.size for curve in self.curves) > 1

    def story(self) -> Iterator[Flowable]:
        _ = self.language
        for title, blocks in (
            (
                _("Stated CMC and computed curve") if self._has_plot else _("Stated CMC"),
                self._statement,
            ),
            (_("Measurement model"), self._model),
            (_("Uncertainty budgets"), BudgetTables(self.dossier, _, self.notation).story),
            (_("Best existing device"), DevicePages(self.dossier, _, self.notation).story),
            (_("Traceability"), self._traceability),
        ):
            first, *rest = blocks()
            yield KeepTogether([text(title, SUBHEADING), first])
            yield from rest

    def _statement(self) -> Iterator[Flowable]:
        _, dossier, statement = self.language, self.dossier, self.statement
        if self._has_plot:
            yield picture(render_figure(statement_figure(statement, self.curves, _)))
        rows = [[typeset(cell) for cell in row] for row in statement.texts(self.notation)]
        yield figures(TextTable((_("Range"), _("Expanded uncertainty U")), rows, left=2))
        lines = [*definitions(statement, _)]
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
        for line in (
            *(_(PROVISIONAL[code]) for code in dossier.entry.provisional),
            *map(_.warning, dossier.warnings),
        ):
            yield text(line, WARNING)

    def _model(self) -> Iterator[Flowable]:
        _, method, entry = self.language, self.method, self.dossier.entry
        coverage = method.coverage
        how = _("fixed, k = {k}", k=_.number(coverage.k)) if coverage.k else None
        how = how or f"{_.figure(percent(coverage.probability))}; {_(_COVERAGES[coverage.method])}"
        pairs = (
            f"r({one}, {other}) = {_.number(group.matrix[i, j], 3)}"
            for group in method.groups
            for i, one in enumerate(group.names)
            for j, other in enumerate(group.names[:i])
            if group.matrix[i, j]
        )
        yield facts(
            [
                (_("Method document"), entry.document),
                (_("Remarks"), entry.remarks),
                (_("Model"), method.model.equation.text),
                (_("Constants"), "; ".join(self._constants(method))),
                (_("Correlations"), "; ".join(pairs)),
                (_("Coverage"), how + _("; with second-order terms") * (method.order == 2)),
                (_("Readings at a point"), str(method.repeats)),
                (_("Method file"), f"{method.id}, SHA-256 {self.dossier.method_sha256[:24]}…"),
            ]
        )
        headers = (_("Input"), _("Distribution"), _("Value"), _("Uncertainty as given"))
        rows = [self._input(item) for item in method.model.inputs.values()]
        if rows:
            yield figures(TextTable(headers, rows, left=4))
        yield text(
            _("'reading' is the mean indication, and 'reference' the reference value."),
            SMALL,
        )

    def _constants(self, method: Method) -> Iterator[str]:
        _, model = self.language, method.model
        changing = {**method.range_constants, **(method.bands.constants if method.bands else {})}
        for name, field in model.constants.items():
            if name in changing:
                unit = model.written_unit(name).symbol
                values = " / ".join(self._constant(value, unit) for value in changing[name])
                where = _("by range") if name in method.range_constants else _("by band")
                yield f"{name} = {values} ({where})"
            elif name == method.parameter and self.statement.parameter:
                yield f"{name}: {self.statement.parameter.label}"
            else:
                yield f"{name} = {self._field(field)}"

    def _constant(self, value: float, unit: str) -> str:
        return typeset(self.notation.span(Band(exact(value), exact(value)), unit))

    def _field(self, field: Expression | None) -> str:
        if field is None or field.literal is None:
            return field.text if field else "0"
        return self.language.quantity(field.literal.magnitude, field.literal.unit.symbol, 12)

    def _input(self, item: Input) -> list[str]:
        _, spread = self.language, self._field(item.spread)
        given = {
            "u": f"u = {spread}",
            "half_width": _("half-width {value}", value=spread),
            "U": f"U = {spread}; k = {_.number(item.divisor)}",
            "observations": _("{n} observations", n=len(item.observations)),
            "standard": _("from the certificate of {name}", name=item.standard)
            if item.standard
            else _("see Traceability"),
        }[item.spread_key]
        given += f"; ν = {_.number(item.dof)}" * bool(np.isfinite(item.dof))
        value = self._field(item.value)
        if item.standard:
            value = f"{value} + " * bool(item.value) + _("correction")
        return [term_name(item.name, _), _(_DISTRIBUTIONS[item.distribution.name]), value, given]

    def _traceability(self) -> Iterator[Flowable]:
        _ = self.language
        if not self.dossier.standards:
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
        yield figures(TextTable(headers, [*map(self._standard, self.dossier.standards)], left=6))
        if any(one.certificate.calibration for one in self.dossier.standards):
            yield text(
                _("An in-house standard is followed by those that it was calibrated against."),
                SMALL,
            )

    def _standard(self, standard: StandardInUse) -> list[str]:
        _, certificate, drift = self.language, standard.certificate, standard.drift
        table = certificate.table
        ends = (exact(float(f"{end:.6g}")) for end in (table.x[0], table.x[-1]))
        span = (
            _("one value, used throughout")
            if table.holds_everywhere
            else typeset(self.notation.span(Band(next(ends), next(ends)), standard.unit))
        )
        sizes = [_.quantity(max(drift.half_width), standard.unit, 2)] * any(drift.half_width)
        sizes += [_.figure(percent(drift.relative))] * bool(drift.relative)
        origin = {"history": _("from its history"), "stated": _("as stated"), "": _("not known")}
        size = typeset(f"≤ {', '.join(sizes) or '0'}") + ", " if drift.source else ""
        return [
            ", ".join(filter(None, dict.fromkeys((standard.id, standard.name, standard.serial)))),
            standard_source(standard, _),
            _.day(certificate.date),
            valid_until(standard, _),
            span,
            size + origin[drift.source],
        ]
