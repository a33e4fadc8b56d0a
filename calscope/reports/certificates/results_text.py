"""A certificate's tables of results, with as found beside as left, and the limits beside both."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from calscope.analysis.calibrations import borrowing
from calscope.analysis.calibrations.labels import STATE
from calscope.analysis.conformity.certificate import Section
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    RowUnit,
    printed,
    printed_result,
    printed_value,
    unit_of_result,
    unit_of_values,
)
from calscope.analysis.conformity.specification import RELATIVE_ERROR
from calscope.analysis.conformity.visit import SideBySide
from calscope.analysis.derived.definition import RESULT, DeclaredResult
from calscope.analysis.rounding import exact
from calscope.analysis.uncertainty.model import READING, REFERENCE
from calscope.reports.certificates import certificate_text, finding_text
from calscope.reports.certificates.certificate_text import decimal_text
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

_BORROWED_FROM = {
    borrowing.OTHER_POINTS: N_(
        "At No. {numbers}, U includes the repeatability of the instrument at its other points."
    ),
    borrowing.SAME_INSTRUMENT: N_(
        "At No. {numbers}, U includes the repeatability of the instrument in other calibrations."
    ),
    borrowing.OTHER_INSTRUMENTS: N_(
        "At No. {numbers}, U includes the repeatability of other instruments that were calibrated "
        "by this method."
    ),
}
_NOTHING = "–"

_Cell = Callable[[Section, int], str]
"""Words one cell, from a section and the index of its point."""


class _Column(NamedTuple):
    header: str
    cells: list[str]


def _as_table(columns: list[_Column], text_columns: int) -> TextTable:
    rows = list(zip(*[column.cells for column in columns], strict=True))
    return TextTable([column.header for column in columns], rows, text_columns=text_columns)


class ResultsText:
    """Words the results of one section, or of two side by side."""

    def __init__(self, side_by_side: SideBySide, language: Language) -> None:
        self.side_by_side = side_by_side
        self.sections = side_by_side.sections
        self.language = language
        self.first = self.sections[0]
        self.method = self.first.method
        self.is_pair = len(self.sections) > 1
        self.points = [side_by_side.point_in(row)[1] for row in range(len(side_by_side.rows))]
        """One of each row."""
        self.value_units = [unit_of_values(point, self.method).symbol for point in self.points]
        self.has_one_unit = len(set(self.value_units)) == 1

    def heading(self, *, is_alone: bool) -> str:
        """Name the quantity unless it is the certificate's only one, and any labels of all rows."""
        _ = self.language
        pieces = [] if is_alone else [certificate_text.method_words(self.method, _).quantity]
        if self.first.state and not self.is_pair:
            pieces.append(_(certificate_text.STATES[self.first.state]))
        varying = certificate_text.varying_labels(self.points)
        for name, text in self.points[0].labels.items():
            if name not in (
                *varying,
                STATE,
                *self.method.points.where,
                *self.method.columns.labels,
            ):
                pieces.append(f"{certificate_text.label_name(name, _)}: {text}")
        return ". ".join(pieces)

    def table(self) -> TextTable:
        _ = self.language
        columns = self._names_of_rows()
        text_columns = len(columns)
        if self.method.bands:
            label = certificate_text.method_words(self.method, _).parameter
            cells = [decimal_text(exact(point.parameter or 0), _) for point in self.points]
            columns.append(_Column(_.headed(label, self.method.bands.unit.symbol), cells))
        if not self.has_one_unit:
            columns.append(_Column(_("Unit"), [_.unit(symbol) for symbol in self.value_units]))
        reference = self._headed(certificate_text.column_name(REFERENCE, self.first, _))
        columns += self._shared_or_each(reference, self._reference)
        for position in range(len(self.sections)):
            columns += self._columns_of(position)
        if not self.is_pair:
            columns += self._coverage()
        else:
            columns += [each for each in self._coverage() if not _is_uniform(each)]
        if self._is_judged:
            columns += self._shared_or_each(self._header_of_limits(), self._limits)
            if not self.is_pair:
                columns += self._verdicts(0, self._verdict)
        return _as_table(columns, text_columns)

    def _names_of_rows(self) -> list[_Column]:
        _ = self.language
        numbers = [
            f"{number}\xa0{certificate_text.ARROWS[point.direction]}".strip()
            for number, point in enumerate(self.points, start=1)
        ]
        columns = [_Column(_("No."), numbers)]
        for name in certificate_text.varying_labels(self.points):
            cells = [point.labels.get(name, _NOTHING) for point in self.points]
            columns.append(_Column(certificate_text.label_name(name, _), cells))
        return columns

    def _column(self, position: int, header: str, cell: _Cell) -> _Column:
        """Make the column of one section. Beside another, its header names its state."""
        _ = self.language
        section = self.sections[position]
        if self.is_pair:
            header = f"{_(certificate_text.STATES[section.state])}: {header}"
        indices = [row[position] for row in self.side_by_side.rows]
        return _Column(header, [_NOTHING if i is None else cell(section, i) for i in indices])

    def _shared_or_each(self, header: str, cell: _Cell) -> list[_Column]:
        """Make one column if the sections agree in it, and else one for each."""
        columns = [self._column(position, header, cell) for position in range(len(self.sections))]
        rows = zip(*[column.cells for column in columns], strict=True)
        texts = [set(row) - {_NOTHING} or {_NOTHING} for row in rows]
        if all(len(of_row) == 1 for of_row in texts):
            return [_Column(header, [of_row.pop() for of_row in texts])]
        return columns

    def _headed(self, name: str) -> str:
        return self.language.headed(name, self.value_units[0]) if self.has_one_unit else name

    def _headed_as_result(self, name: str) -> str:
        unit = self.method.result_unit
        return self.language.headed(name, unit.symbol) if unit else self._headed(name)

    def _columns_of(self, position: int) -> list[_Column]:
        _ = self.language
        section = self.sections[position]
        model = self.method.model
        columns = []
        if name := certificate_text.column_name(READING, section, _):
            header = (
                _.headed(name, model.reading_unit.symbol) if model.is_sensor else self._headed(name)
            )
            columns.append(self._column(position, header, self._reading))
        result = self._headed_as_result(certificate_text.column_name(RESULT, section, _))
        columns.append(self._column(position, result, self._result))
        columns.append(self._column(position, self._headed_as_result("U"), self._uncertainty))
        if self.is_pair and self._is_judged:
            columns += self._verdicts(position, self._verdict)
        return columns

    def _reference(self, section: Section, index: int) -> str:
        unit = unit_of_values(section.results.points[index], self.method)
        return decimal_text(unit.of(printed(index, section.results).reference), self.language)

    def _reading(self, section: Section, index: int) -> str:
        reading = printed(index, section.results).reading
        if not self.method.model.is_sensor:
            reading = unit_of_values(section.results.points[index], self.method).of(reading)
        return decimal_text(reading, self.language)

    def _result_unit(self, section: Section, index: int) -> RowUnit:
        return unit_of_result(section.results.points[index], self.method)

    def _result(self, section: Section, index: int) -> str:
        value = section.results.points[index].value
        return decimal_text(self._result_unit(section, index).of(value), self.language)

    def _uncertainty(self, section: Section, index: int) -> str:
        uncertainty = section.results.points[index].uncertainty
        unit = self._result_unit(section, index)
        return certificate_text.marked(uncertainty, unit, section, self.language)

    def _coverage(self) -> list[_Column]:
        _ = self.language

        def k(section: Section, index: int) -> str:
            return decimal_text(printed(index, section.results).k, _)

        def probability(section: Section, index: int) -> str:
            return decimal_text(printed(index, section.results).percentage, _)

        def count(section: Section, index: int) -> str:
            return str(section.results.points[index].readings)

        return [
            *self._shared_or_each("k", k),
            *self._shared_or_each(_.headed("p", "%"), probability),
            *self._shared_or_each("n", count),
        ]

    @property
    def _is_judged(self) -> bool:
        return any(_on_the_result(section) for section in self.sections)

    def _header_of_limits(self) -> str:
        """Limits of the relative error have their percent sign in each cell."""
        _ = self.language
        are_all_relative = all(
            finding.requirement.characteristic == RELATIVE_ERROR
            for section in self.sections
            for finding in _on_the_result(section)
        )
        return _("Limits") if are_all_relative else self._headed_as_result(_("Limits"))

    def _limits(self, section: Section, index: int) -> str:
        return finding_text.limits_beside(_on_the_result(section), index, section, self.language)

    def _verdict(self, section: Section, index: int) -> str:
        return finding_text.verdict_beside(_on_the_result(section), index, self.language)

    def _verdicts(self, position: int, cell: _Cell) -> list[_Column]:
        conformity = self.sections[position].conformity
        _ = self.language
        return (
            [self._column(position, _("Verdict"), cell)] if conformity and conformity.rule else []
        )

    def further_tables(self) -> Iterator[TextTable]:
        """Tabulate the method's own results: those at each point, and those of the whole."""
        declared = {
            each.result.name: each for section in self.sections for each in section.results.declared
        }
        at_points = [each.result for each in declared.values() if not each.is_one_value]
        of_whole = [each.result for each in declared.values() if each.is_one_value]
        if at_points:
            yield self._results_at_points(at_points)
        if of_whole:
            yield self._results_of_whole(of_whole)

    def _results_at_points(self, results: list[DeclaredResult]) -> TextTable:
        _ = self.language
        numbers = self._names_of_rows()[0]
        names = [
            certificate_text.point_label(point, section, _)
            for section, point in map(self.side_by_side.point_in, range(len(self.points)))
        ]
        columns = [numbers, _Column(_("Point"), names)]
        for result in results:
            cells = _DeclaredCells(result, _)
            header = _.headed(result.wording.label_in(_.code), result.unit.symbol)
            is_judged = any(cells.findings(section) for section in self.sections)
            for position in range(len(self.sections)):
                columns.append(self._column(position, header, cells.value))
                if is_judged and self.is_pair:
                    columns += self._verdicts(position, cells.verdict)
            if is_judged:
                columns += self._shared_or_each(
                    _.headed(_("Limits"), result.unit.symbol), cells.limits
                )
                if not self.is_pair:
                    columns += self._verdicts(0, cells.verdict)
        has_labels = bool(certificate_text.varying_labels(self.points))
        return _as_table(columns, text_columns=2 if has_labels else 1)

    def _results_of_whole(self, results: list[DeclaredResult]) -> TextTable:
        _ = self.language
        all_cells = [_DeclaredCells(result, _) for result in results]
        names = [_.headed(each.wording.label_in(_.code), each.unit.symbol) for each in results]
        columns = [_Column(_("Characteristic"), names)]
        is_judged = any(cells.findings(each) for cells in all_cells for each in self.sections)
        for section in self.sections:
            state = _(certificate_text.STATES[section.state]) if self.is_pair else ""
            values = [cells.value(section, None) for cells in all_cells]
            columns.append(_Column(state or _("Value"), values))
            if is_judged and section is self.sections[-1]:
                limits = [cells.limits(section, None) for cells in all_cells]
                columns.append(_Column(_("Limits"), limits))
            if is_judged and section.conformity and section.conformity.rule:
                verdicts = [cells.verdict(section, None) for cells in all_cells]
                columns.append(_Column(f"{state}: {_('Verdict')}".removeprefix(": "), verdicts))
        return _as_table(columns, text_columns=1)

    def own_notes(self) -> list[str]:
        """Give the sentences that belong under these tables."""
        _ = self.language
        notes = [
            each
            for section in self.sections
            for each in certificate_text.notes_on_columns(section, _)
        ]
        if self.is_pair and (uniform := [each for each in self._coverage() if _is_uniform(each)]):
            figures = [f"{column.header} = {column.cells[0]}" for column in uniform]
            notes.append(_("At every point: {figures}.", figures="; ".join(figures)))
        for position, section in enumerate(self.sections):
            numbers_by_source: dict[str, list[str]] = {}
            for borrowed in section.terms.borrowed:
                number = self.side_by_side.number_of(position, borrowed.point)
                numbers_by_source.setdefault(borrowed.source, []).append(str(number))
            for source, numbers in numbers_by_source.items():
                notes.append(_(_BORROWED_FROM[source], numbers=", ".join(numbers)))
        return list(dict.fromkeys(notes))


class _DeclaredCells:
    """Words a declared result. An index of None stands for the whole calibration."""

    def __init__(self, result: DeclaredResult, language: Language) -> None:
        self.name = result.name.casefold()
        self.language = language

    def findings(self, section: Section) -> list[Finding]:
        findings = section.conformity.findings if section.conformity else []
        return [
            each
            for each in findings
            if each.declared and each.requirement.characteristic == self.name
        ]

    def value(self, section: Section, index: int | None) -> str:
        judged = [finding for finding in self.findings(section) if index in finding.decisions]
        if judged:
            return decimal_text(printed_value(judged[0], index, section.results), self.language)
        declared = section.results.declared_as(self.name)
        value = printed_result(declared, index or 0, section.results) if declared else None
        return _NOTHING if value is None else decimal_text(value, self.language)

    def limits(self, section: Section, index: int | None) -> str:
        return finding_text.limits_beside(self.findings(section), index, section, self.language)

    def verdict(self, section: Section, index: int | None) -> str:
        return finding_text.verdict_beside(self.findings(section), index, self.language)


def _on_the_result(section: Section) -> list[Finding]:
    """List the findings on the model's own result."""
    findings = section.conformity.findings if section.conformity else []
    return [finding for finding in findings if finding.has_uncertainty and finding.decisions]


def _is_uniform(column: _Column) -> bool:
    return len(set(column.cells)) == 1
