"""An entry's budgets at its ends and breakpoints, as the submission prints them."""

from collections.abc import Iterator, Sequence

import numpy as np
from reportlab.platypus import Flowable

from calscope.analysis.arrays import floats
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.rounding import beside, exact, share
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.rows import Band
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.model import READING, drift_of
from calscope.analysis.uncertainty.propagation import DAYS, OPERATORS
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.submission.dossier import Dossier
from calscope.reports.toolkit.blocks import SMALL, figures
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_POINTS_ACROSS = 6
_MOST_POINTS = 24


def term_name(name: str, _: Language) -> str:
    parent = name.partition(" ")[0]
    if name == drift_of(parent):
        return _("{name}, drift", name=parent)
    type_a = {
        READING: _("repeatability"),
        OPERATORS: _("between operators"),
        DAYS: _("between days"),
    }
    return type_a.get(name, name)


class BudgetTables:
    def __init__(self, dossier: Dossier, language: Language, notation: Notation) -> None:
        self.dossier, self.language, self.notation = dossier, language, notation
        self.method, self.statement = dossier.method, dossier.entry.statement

    def story(self) -> Iterator[Flowable]:
        _, unit = self.language, self.statement.uncertainty_unit
        columns = [
            (cell, x, cell.budget_at(x))
            for cell, _curve in self.dossier.cells
            for x in self._corners(cell)
        ]
        for start in range(0, len(columns), _POINTS_ACROSS):
            yield figures(self._table(columns[start : start + _POINTS_ACROSS], unit))
        note = _(
            "Each input's row gives its contribution, sensitivity times standard uncertainty, and "
            "its share of the variance. The points are the ends and the breakpoints."
        )
        if self.statement.parameter:
            note += " " + _("In each band, the parameter is set where U is largest.")
        yield text(note, SMALL)
        x, budget = columns[-1][1:]
        if budget.terms:
            yield figures(self._in_full(budget, self._point(x)))

    def _is_above(self, cell: Cell, x: float) -> bool:
        """Whether it stands for the values just above a boundary that the range below owns."""
        below = self.method.ranges[: cell.number]
        return bool(below) and exact(x) == cell.range.low == below[-1].high

    def _point(self, x: float) -> str:
        return typeset(self.notation.span(Band(exact(x), exact(x)), self.statement.unit))

    def _in_full(self, budget: Budget, point: str) -> TextTable:
        _ = self.language
        rows = [
            [
                *(
                    READING if term.name == READING else term_name(term.name, _),
                    _.unit(term.unit.symbol),
                    _.number(term.value[0], 7),
                ),
                *(
                    _.number(f[0], 3)
                    for f in (term.u, term.dof, term.sensitivity, term.contribution)
                ),
            ]
            for term in budget.terms
        ]
        headers = (_("In full, at {point}", point=point), _("Unit"), _("Value"), "u", "ν")
        last = _.headed(_("Contribution"), budget.unit.symbol)
        return TextTable((*headers, _("Sensitivity"), last), rows, left=2)

    def _corners(self, cell: Cell) -> list[float]:
        rows = (part for part in self.statement.subranges if _in_band(part.band, cell))
        ends = {
            end
            for part in rows
            for end in (part.low, part.high)
            if cell.range.low <= end <= cell.range.high
        }
        corners = sorted(map(float, ends | {cell.range.low, cell.range.high}))
        return [
            corners[n]
            for n in np.unique(np.linspace(0, len(corners) - 1, _MOST_POINTS).round().astype(int))
        ]

    def _table(self, columns: Sequence[tuple[Cell, float, Budget]], unit: str) -> TextTable:
        _, statement = self.language, self.statement

        def stated(cell: Cell, x: float, value: float, u: float) -> str:
            return _.figure(beside(*cell.as_stated(floats([value, u]), floats(x))))

        def printed(cell: Cell, x: float) -> str:
            own = [
                p
                for p in statement.subranges
                if _in_band(p.band, cell) and p.low <= exact(x) <= p.high
            ]
            if not own:  # An imported entry may be narrower than its method.
                return "–"
            part = own[-1] if exact(x) == cell.range.low != cell.range.high else own[0]
            return _.number(float(part.at(exact(x))))

        rows = []
        if statement.parameter:
            values = (b.linear.points.supplied[self.method.parameter][0] for *_rest, b in columns)
            rows.append(
                [
                    _.headed(statement.parameter.label, statement.parameter.unit),
                    *(_.number(v, 6) for v in values),
                ]
            )
        names = dict.fromkeys(term.name for *_rest, budget in columns for term in budget.terms)
        for name in names:
            cells = []
            for cell, x, budget in columns:
                term = next((term for term in budget.terms if term.name == name), None)
                part = term and _.figure(share(term.share[0])).replace(" ", "\xa0")
                cells.append(
                    f"{stated(cell, x, abs(term.contribution[0]), budget.u[0])} ({part})"
                    if term
                    else "–"
                )
            rows.append([term_name(name, _), *cells])
        rows += [
            [_("Combined u"), *(stated(cell, x, b.u[0], b.u[0]) for cell, x, b in columns)],
            [
                _("Degrees of freedom"),
                *(_.number(b.dof[0], 3) if b.dof[0] < 1e3 else "> 1000" for *_rest, b in columns),
            ],
            [_("Coverage factor k"), *(_.figure(f"{b.k[0]:.2f}") for *_rest, b in columns)],
            [
                _("Computed U"),
                *(_.number(cell.as_stated(b.U, floats(x))[0]) for cell, x, b in columns),
            ],
            [_("Stated CMC"), *(printed(cell, x) for cell, x, _budget in columns)],
        ]
        points = (">\xa0" * self._is_above(cell, x) + self._point(x) for cell, x, _b in columns)
        return TextTable(
            (_("In {unit}, at", unit=_.unit(unit)) if unit else _("At"), *points),
            rows,
            strong=2,
        )


def _in_band(band: Band | None, cell: Cell) -> bool:
    return (
        band is None
        or cell.band is None
        or (band.low, band.high) == (cell.band.low, cell.band.high)
    )
