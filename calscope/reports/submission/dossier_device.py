"""The pages of a submission on an entry's best existing device, and the readings behind it."""

from collections.abc import Iterator

import numpy as np
from reportlab.platypus import Flowable

from calscope.analysis.arrays import Array
from calscope.analysis.best_device.left_out import DAY, SCATTER, SLIP
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.statements.notation import Notation
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.repeatability_plot import PANELS_IN_A_FIGURE, repeatability_figure
from calscope.reports.submission.repeatability_text import FORMS, ShownUnit, cell_title
from calscope.reports.toolkit.blocks import SMALL, figures, picture
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_MOST_LISTED = 40
_WHY_LEFT_OUT = {
    SLIP: N_("A reading lies far from its repeats; the calibration does not count"),
    SCATTER: N_("The point scatters far more than other instruments do; this one is not pooled"),
    DAY: N_("The result lies far from the other days; it does not count between days"),
}


class DevicePages:
    def __init__(self, dossier: Dossier, language: Language, notation: Notation) -> None:
        self.dossier, self.language, self.notation = dossier, language, notation
        self.statement = dossier.entry.statement
        self.unit = ShownUnit.of(dossier.method)

    def story(self) -> Iterator[Flowable]:
        yield from self._devices()
        cells = self.dossier.with_scatter
        for start in range(0, len(cells), PANELS_IN_A_FIGURE):
            figure = repeatability_figure(cells[start : start + PANELS_IN_A_FIGURE], self.language)
            yield picture(render_figure(figure))
        yield from self._sources()
        yield from self._left_out()

    def _devices(self) -> Iterator[Flowable]:
        _, unit = self.language, self.unit.symbol
        headers = (
            _("Range"),
            _("Instruments"),
            _("Variance function"),
            _.headed(_("Repeatability s"), unit),
            "ν",
            _.headed(_("Between operators"), unit),
            _.headed(_("Between days"), unit),
        )
        rows = [self._row(cell, curve) for cell, curve in self.dossier.cells]
        yield figures(TextTable(headers, rows, left=3))
        most = max(len(cell.device.instruments) for cell, _curve in self.dossier.cells)
        notes = (
            _(
                "The best device has the least mean U among those calibrated recently "
                "over the range."
            ),
            _("It is named first. The others scatter no differently, and are pooled with it."),
        )
        if most:
            yield text(" ".join(notes[:most]), SMALL)

    def _row(self, cell: Cell, curve: Curve) -> list[str]:
        _, device, function = self.language, cell.device, cell.device.repeatability
        title = typeset(cell_title(cell, self.notation))
        if function is None:
            return [title, _("none qualifies"), "–", "–", "–", "–", "–"]
        names = ", ".join(device.instruments[:3])
        if len(device.instruments) > 3:
            names += ", …"
        deviation = function.deviation(curve.x)
        operators = days = "–"
        if device.reproducibility:
            operators = self._spread(self.unit.factor * device.reproducibility.deviation)
        if device.between_days:
            days = self._spread(
                self.unit.factor * device.between_days.deviation(curve.x, deviation)
            )
        return [
            title,
            names,
            _(FORMS[function.form]),
            self._spread(self.unit.factor * deviation),
            self._spread(np.round(function.dof(curve.x)), digits=6),
            operators,
            days,
        ]

    def _spread(self, values: Array, digits: int = 2) -> str:
        ends = (self.language.number(value, digits) for value in (values.min(), values.max()))
        return " … ".join(dict.fromkeys(ends))

    def _sources(self) -> Iterator[Flowable]:
        _ = self.language
        sources = sorted(self.dossier.sources.values(), key=lambda one: one.calibration)
        listed = [
            [
                str(s.calibration),
                s.instrument,
                _.day(s.date),
                s.file,
                s.sha256[:12],
                str(s.readings),
            ]
            for s in sources[:_MOST_LISTED]
        ]
        if listed:
            heads = (
                _("Calibration"),
                _("Instrument"),
                _("Date"),
                _("File"),
                "SHA-256",
                _("Readings"),
            )
            yield figures(TextTable(heads, listed, left=5))
        if len(sources) > _MOST_LISTED:
            yield text(
                _("More calibrations, not listed: {n}.", n=len(sources) - _MOST_LISTED), SMALL
            )

    def _left_out(self) -> Iterator[Flowable]:
        _ = self.language
        rows = [
            [
                source.file,
                _.quantity(point.x, self.statement.unit, 8),
                ", ".join(map(str, point.rows)),
                _(_WHY_LEFT_OUT[point.reason]),
            ]
            for point, source in self.dossier.left_out
        ]
        if rows:
            headers = (_("File left out"), _("Measured value"), _("Rows"), _("Reason"))
            yield figures(TextTable(headers, rows, left=4))
