"""A calibration's stored results as a table, for the terminal and the site."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from calscope.analysis.calibrations.labels import STATE
from calscope.analysis.derived.definition import DeclaredResult
from calscope.analysis.rounding import Direction, brief, plain, round_result
from calscope.reports.calibrations.fit_text import Labels
from calscope.reports.toolkit.text_table import TextTable, headed


class PointFigures(Protocol):
    """What the table shows of one point. Reports do not know the database's rows."""

    @property
    def reference(self) -> float: ...
    @property
    def reading(self) -> float: ...
    @property
    def readings(self) -> int: ...
    @property
    def value(self) -> float: ...
    @property
    def expanded(self) -> float: ...
    @property
    def k(self) -> float: ...
    @property
    def results(self) -> Mapping[str, float | None] | None: ...


class ResultFigures(Protocol):
    """What the table and the labels need of a calibration's results."""

    @property
    def unit(self) -> str: ...
    @property
    def reading_unit(self) -> str: ...
    @property
    def is_sensor(self) -> bool: ...
    @property
    def points(self) -> Sequence[PointFigures]: ...
    @property
    def directions(self) -> Sequence[str]: ...
    @property
    def labels(self) -> Sequence[Mapping[str, str]]: ...
    @property
    def declared(self) -> Sequence[DeclaredResult]: ...


def function_labels(results: ResultFigures) -> Labels:
    """Name the axes of the correction function. A sensor's gives the reference itself."""
    return Labels(
        x="Reading",
        x_unit=results.reading_unit,
        y="Reference" if results.is_sensor else "Correction",
        y_unit=results.unit,
    )


def results_table(results: ResultFigures, rounding: Direction) -> TextTable:
    """Give each point a row, with its result and U rounded as they are reported."""
    has_directions = any(results.directions)
    headers = [
        headed("Reference", results.unit),
        headed("Mean reading", results.reading_unit),
        "n",
        headed("Result", results.unit),
        headed("U", results.unit),
        "k",
    ]
    if has_directions:
        headers.append("Direction")
    names = list(
        dict.fromkeys(name for labels in results.labels for name in labels if name != STATE)
    )
    headers += [name.capitalize() for name in names]
    headers += [headed(each.wording.label, each.unit.symbol) for each in results.declared]
    rows = []
    for point, direction, labels in zip(
        results.points, results.directions, results.labels, strict=True
    ):
        value, expanded = round_result(point.value, point.expanded, rounding)
        row = [
            brief(point.reference, 10),
            brief(point.reading, 10),
            str(point.readings),
            plain(value),
            plain(expanded),
            brief(point.k, 3),
        ]
        if has_directions:
            row.append(direction)
        row += [labels.get(name, "") for name in names]
        for declared in results.declared:
            figure = (point.results or {}).get(declared.name)
            row.append(brief(math.nan if figure is None else figure, 7))
        rows.append(row)
    return TextTable(headers, rows, text_columns=0)
