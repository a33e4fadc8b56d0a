"""The pages of a submission on an entry's best existing device, and the readings behind it."""

from collections.abc import Iterator

from reportlab.platypus import Flowable

from calscope.analysis.arrays import Array
from calscope.analysis.best_device.left_out import DAY, SCATTER, SLIP
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.cmc.shown_precision import ShownPrecision, ShownUnit
from calscope.analysis.statements.notation import Notation
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.repeatability_plot import PANELS_IN_A_FIGURE, repeatability_figure
from calscope.reports.submission.repeatability_text import FORMS, cell_title
from calscope.reports.toolkit.blocks import SMALL, figures_table, picture
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_MOST_INSTRUMENTS_NAMED = 3
_MOST_LISTED = 40
_WHY_LEFT_OUT = {
    SLIP: N_("A reading lies far from its repeats; the calibration does not count"),
    SCATTER: N_("The point scatters far more than other instruments do; this one is not pooled"),
    DAY: N_("The result lies far from the other days; it does not count between days"),
}


class DevicePages:
    """Lays out the best device of each cell, its plots, and the files that count or do not."""

    def __init__(self, dossier: Dossier, language: Language, notation: Notation) -> None:
        self.dossier = dossier
        self.language = language
        self.notation = notation

    def story(self) -> Iterator[Flowable]:
        yield from self._devices()
        cells = self.dossier.with_varying_readings
        for start in range(0, len(cells), PANELS_IN_A_FIGURE):
            figure = repeatability_figure(cells[start : start + PANELS_IN_A_FIGURE], self.language)
            yield picture(render_figure(figure))
        yield from self._sources()
        yield from self._left_out()

    def _devices(self) -> Iterator[Flowable]:
        _ = self.language
        unit = ShownUnit.of(self.dossier.method).symbol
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
        yield figures_table(TextTable(headers, rows, text_columns=3))
        most_instruments = max(len(cell.device.instruments) for cell, _curve in self.dossier.cells)
        if most_instruments == 0:
            return
        note = _(
            "The best device has the least mean U among those calibrated recently over the range."
        )
        if most_instruments > 1:
            note += " " + _(
                "It is named first. The others scatter no differently, and are pooled with it."
            )
        yield text(note, SMALL)

    def _row(self, cell: Cell, curve: Curve) -> list[str]:
        _ = self.language
        title = typeset(cell_title(cell, self.notation))
        precision = ShownPrecision.of(cell)
        if cell.device.why_no_type_a:
            return [title, _("none qualifies"), "–", "–", "–", "–", "–"]
        names = ", ".join(cell.device.instruments[:_MOST_INSTRUMENTS_NAMED])
        if len(cell.device.instruments) > _MOST_INSTRUMENTS_NAMED:
            names += ", …"
        if precision is None:
            return [title, names, _("as the method states it"), "–", "–", "–", "–"]
        return [
            title,
            names,
            _(FORMS[precision.function.form]),
            self._least_to_largest(precision.repeatability(curve.x)),
            self._least_to_largest(precision.whole_dof(curve.x), digits=6),
            self._least_to_largest(precision.between_operators()),
            self._least_to_largest(precision.between_days(curve.x)),
        ]

    def _least_to_largest(self, values: Array | None, digits: int = 2) -> str:
        if values is None:
            return "–"
        least = self.language.number(values.min(), digits)
        largest = self.language.number(values.max(), digits)
        return least if least == largest else f"{least} … {largest}"

    def _sources(self) -> Iterator[Flowable]:
        _ = self.language
        sources = sorted(self.dossier.sources.values(), key=lambda source: source.calibration)
        if not sources:
            return
        headers = (
            _("Calibration"),
            _("Instrument"),
            _("Date"),
            _("File"),
            "SHA-256",
            _("Readings"),
        )
        rows = [
            [
                str(source.calibration),
                source.instrument,
                _.day(source.date),
                source.file,
                source.sha256[:12],
                str(source.readings),
            ]
            for source in sources[:_MOST_LISTED]
        ]
        yield figures_table(TextTable(headers, rows, text_columns=5))
        if unlisted := len(sources) - len(rows):
            yield text(_("More calibrations, not listed: {n}.", n=unlisted), SMALL)

    def _left_out(self) -> Iterator[Flowable]:
        _ = self.language
        rows = [
            [
                source.file,
                _.quantity(point.x, self.dossier.entry.statement.unit, 8),
                ", ".join(str(row) for row in point.rows),
                _(_WHY_LEFT_OUT[point.reason]),
            ]
            for point, source in self.dossier.left_out
        ]
        if rows:
            headers = (_("File left out"), _("Measured value"), _("Rows"), _("Reason"))
            yield figures_table(TextTable(headers, rows, text_columns=4))
