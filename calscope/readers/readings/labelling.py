"""A block's readings, given their labels and the cells of the columns that the method names."""

from collections.abc import Mapping

from calscope.analysis.calibrations.labels import CHANNEL, DIRECTION, LABELS, STATE
from calscope.analysis.derived.definition import SERIES
from calscope.analysis.method import FileHints, Method
from calscope.readers.readings.block_cells import Cells
from calscope.readers.readings.body import fill_down
from calscope.readers.readings.headers import direction_of
from calscope.readers.readings.labels import label_columns, label_texts
from calscope.readers.readings.layout import Column, headed_columns
from calscope.readers.readings.named_columns import named_columns, number_cells
from calscope.readers.readings.reading import Reading


class BlockLabels:
    """All that labels the rows of one block, and what is left over."""

    def __init__(
        self,
        cells: Cells,
        hints: FileHints,
        method: Method | None,
        decimal_mark: str,
        labels_above: Mapping[str, str],
    ) -> None:
        layout = cells.layout
        self.cells = cells
        self.hints = hints
        self.method = method
        self.labels_above = labels_above
        self.columns: dict[str, Column] = {}
        """By label, or by the name that the method has for it."""
        self.unknown_columns: list[Column] = []
        self._labels: dict[str, list[str]] = {}
        self._named: dict[str, list[str]] = {}
        if not hints.has_labels:
            return
        if layout.unused or layout.columns.keys() & LABELS:
            self.columns = label_columns(layout, cells.rows, hints.columns)
        for label, column in self.columns.items():
            self._labels[label] = label_texts(label, column, cells.rows)
        if method and (method.columns.numbers or method.columns.texts):
            self._read_named(method, decimal_mark)
        unknown = set(layout.unused) - {column.position for column in self.columns.values()}
        if unknown:
            headed = headed_columns(layout.header)
            self.unknown_columns = [column for column in headed if column.position in unknown]

    def _read_named(self, method: Method, decimal_mark: str) -> None:
        cells = self.cells
        for name, column in named_columns(cells.layout, method, method.hints.columns).items():
            self.columns[name] = column
            if name in method.columns.numbers:
                self._named[name] = number_cells(
                    column, cells.layout, cells.rows, decimal_mark, cells.by_role["unit"]
                )
                continue
            texts = cells.under(column.position)
            if texts[0] and name not in method.stack_columns:
                texts = fill_down(texts, is_label=True)
            self._named[name] = texts
            if name in method.points.by or name in method.points.where:
                self._labels[name] = [_with_unit(text, column) for text in texts]

    def applied_to(self, readings: list[Reading]) -> list[Reading]:
        if not self.hints.has_labels:
            return readings
        of_series = self._labels_of_series()
        method = self.method
        has_rules = method is not None and (
            method.columns.has_series or method.points.by or method.derives_reading
        )
        if not (self._labels or self._named or self.labels_above or any(of_series) or has_rules):
            return readings
        positions = {row.number: position for position, row in enumerate(self.cells.rows)}
        numbers = _numbers_within_groups(of_series)
        return [
            self._labelled(
                reading, positions[reading.row], of_series[reading.series], numbers[reading.series]
            )
            for reading in readings
        ]

    def _labels_of_series(self) -> list[dict[str, str]]:
        of_series = []
        for pair in self.cells.layout.pairs:
            labels = {STATE: pair.header.state, CHANNEL: pair.header.channel}
            of_series.append(
                {
                    label: text
                    for label, text in labels.items()
                    if text and self.hints.columns.get(label) != ()
                }
            )
        return of_series

    def _labelled(
        self, reading: Reading, position: int, of_series: dict[str, str], series: int
    ) -> Reading:
        labels = dict(self.labels_above)
        labels.update(
            {name: texts[position] for name, texts in self._labels.items() if texts[position]}
        )
        labels.update(of_series)
        columns = {name: texts[position] for name, texts in self._named.items()}
        method = self.method
        if method is None:
            return reading._replace(labels=labels)
        if method.columns.has_series:
            columns[SERIES] = str(series)
        for name in method.points.by:
            text = columns.get(name) or _role_as_text(reading, name)
            if text and name not in labels and name != DIRECTION:
                labels[name] = text
        if method.columns.in_reading:
            # The direction of the column that stands in for the reading is not the row's.
            reading = reading._replace(direction=self._direction_of_row(position))
        return reading._replace(labels=labels, columns=columns)

    def _direction_of_row(self, position: int) -> str:
        return direction_of(self.cells.by_role[DIRECTION][position])


def _with_unit(text: str, column: Column) -> str:
    return f"{text} {column.header.unit}".strip() if text[-1:].isdigit() else text


def _role_as_text(reading: Reading, name: str) -> str:
    if name in reading.supplied:
        return f"{reading.supplied[name].normalize():f}"
    return reading.operator if name == "operator" else ""


def _numbers_within_groups(of_series: list[dict[str, str]]) -> list[int]:
    """Number the series from 1, and anew for each state and channel."""
    return [of_series[: index + 1].count(labels) for index, labels in enumerate(of_series)]
