"""An entry's budgets at its ends and breakpoints, as the submission prints them."""

from collections.abc import Iterator, Sequence

from reportlab.platypus import Flowable

from calscope.analysis.cmc.budget_points import BudgetPoint, budget_points
from calscope.analysis.rounding import beside, exact, share
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.rows import Span
from calscope.reports.budgets.budget_lines import budget_table, describe_term, figure, shown_terms
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.submission.dossier import Dossier
from calscope.reports.toolkit.blocks import SMALL, figures_table
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import text

_POINTS_ACROSS = 6


def spot_value(value: float, unit: str, notation: Notation) -> str:
    """Write one value as a scope would, with the prefix that suits it."""
    return typeset(notation.span(Span(exact(value), exact(value)), unit))


class BudgetTables:
    """Lays out an entry's budgets side by side, and then the last of them in full."""

    def __init__(self, dossier: Dossier, language: Language, notation: Notation) -> None:
        self.dossier = dossier
        self.language = language
        self.notation = notation
        self.statement = dossier.entry.statement

    def story(self) -> Iterator[Flowable]:
        _ = self.language
        points = budget_points(self.statement, [cell for cell, _curve in self.dossier.cells])
        for start in range(0, len(points), _POINTS_ACROSS):
            yield figures_table(self._side_by_side(points[start : start + _POINTS_ACROSS]))
        note = _(
            "Each input's row gives its contribution, sensitivity times standard uncertainty, and "
            "its share of the variance. The points are the ends and the breakpoints."
        )
        if self.statement.parameter:
            note += " " + _("In each band, the parameter is set where U is largest.")
        yield text(note, SMALL)
        if points[-1].budget.terms:
            yield figures_table(self._in_full(points[-1]))

    def _side_by_side(self, points: Sequence[BudgetPoint]) -> TextTable:
        """Make a table with a column for each point."""
        _ = self.language
        unit = self.statement.uncertainty_unit
        headers = [_("In {unit}, at", unit=_.unit(unit)) if unit else _("At")]
        for point in points:
            value = spot_value(point.x, self.statement.unit, self.notation)
            headers.append(f">\xa0{value}" if point.is_just_above else value)

        rows = []
        if parameter := self.statement.parameter:
            values = [self._parameter_value(point) for point in points]
            rows.append([_.headed(parameter.label, parameter.unit), *values])
        names = dict.fromkeys(term.name for point in points for term in shown_terms(point.budget))
        for name in names:
            contributions = [self._contribution(point, name) for point in points]
            rows.append([describe_term(self.dossier.method, name, _), *contributions])
        rows += self._result_rows(points)
        return TextTable(headers, rows, result_rows=2)

    def _parameter_value(self, point: BudgetPoint) -> str:
        supplied = point.budget.linear.points.supplied
        return self.language.number(supplied[self.dossier.method.parameter][0], 6)

    def _contribution(self, point: BudgetPoint, name: str) -> str:
        """Write a term's contribution, with its share of the variance in brackets."""
        _ = self.language
        term = point.term(name)
        if term is None:
            return "–"
        size = _.figure(beside(point.contribution(term), point.combined_uncertainty))
        of_variance = _.figure(share(term.share[0])).replace(" ", "\xa0")
        return f"{size} ({of_variance})"

    def _result_rows(self, points: Sequence[BudgetPoint]) -> list[list[str]]:
        _ = self.language
        combined = [_("Combined u")]
        freedom = [_("Degrees of freedom")]
        coverage = [_("Coverage factor k")]
        computed = [_("Computed U")]
        stated = [_("Stated CMC")]
        for point in points:
            u = point.combined_uncertainty
            dof = point.budget.dof[0]
            combined.append(_.figure(beside(u, u)))
            freedom.append(_.number(dof, 3) if dof < 1e3 else "> 1000")
            coverage.append(_.figure(f"{point.budget.k[0]:.2f}"))
            computed.append(_.figure(figure(point.expanded_uncertainty)))
            stated.append("–" if point.stated is None else _.figure(figure(point.stated)))
        return [combined, freedom, coverage, computed, stated]

    def _in_full(self, point: BudgetPoint) -> TextTable:
        """Make the usual table of one budget."""
        _ = self.language
        value = spot_value(point.x, self.statement.unit, self.notation)
        table = budget_table(point.budget, 0, _)
        return table._replace(headers=[_("In full, at {point}", point=value), *table.headers[1:]])
