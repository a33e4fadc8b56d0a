"""What a reference standard gives today, as a table."""

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.rounding import brief, exact, percent, with_unit
from calscope.analysis.standards.data_sheet import DataSheet
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.statements.prefixes import suited_unit
from calscope.analysis.units import convert, parse_unit
from calscope.reports.budgets.budget_lines import figure
from calscope.reports.toolkit.text_table import TextTable, headed

_MOST_POINTS = 30
_EVENLY_SPACED_POINTS = 11


def standard_table(standard: StandardInUse) -> TextTable:
    """List its correction, u and drift at the certificate's points.

    A certificate with very many points is shown at a few evenly spaced ones.
    """
    headers = [headed(name, standard.unit) for name in ("Value", "Correction", "u", "Drift, ±")]
    if data_sheet := standard.certificate.table.data_sheet:
        return _limits_table(data_sheet)
    if standard.pieces:
        rows = [
            [
                piece.id,
                figure(piece.nominal, 10),
                figure(piece.correction, 6),
                figure(piece.u, 3),
                figure(piece.drift, 3),
            ]
            for piece in standard.pieces
        ]
        return TextTable(["Piece", *headers], rows)
    if standard.certificate.table.holds_everywhere:
        return TextTable(headers, [_row_for_any_value(standard)], text_columns=0)
    x = floats(standard.certificate.table.x)
    if x.size > _MOST_POINTS:
        x = np.linspace(x[0], x[-1], _EVENLY_SPACED_POINTS)
    certified = standard.at(x)
    rows = []
    for index in range(x.size):
        rows.append(
            [
                figure(certified.x[index], 10),
                figure(certified.correction[index], 6),
                figure(certified.u[index], 3),
                figure(certified.drift[index], 3),
            ]
        )
    return TextTable(headers, rows, text_columns=0)


def _limits_table(data_sheet: DataSheet) -> TextTable:
    rows = []
    for row in data_sheet.rows:
        band = " to ".join(_quantity(end, row.band_unit) for end in row.band or ())
        span = " to ".join(_quantity(end, row.unit) for end in (row.low, row.high))
        floor = _quantity(row.floor, row.unit)
        rows.append([row.function, span, band, f"{percent(row.share, 6)} + {floor}"])
    limit = f"Limit, at k = {brief(data_sheet.k)}" if data_sheet.k else "Limit"
    return TextTable(["Function", "Range", "Band", limit], rows, text_columns=4)


def _quantity(value: float, unit: str) -> str:
    """Write a value with the prefix that suits it."""
    suited = suited_unit(exact(value), unit)
    return with_unit(figure(convert(value, parse_unit(unit), parse_unit(suited)), 8), suited)


def _row_for_any_value(standard: StandardInUse) -> list[str]:
    table = standard.certificate.table
    drift = standard.drift
    return [
        "any",
        figure(table.correction[0], 8),
        _with_share(table.u[0], table.relative_u, "+"),
        _with_share(max(drift.half_width), drift.relative, "or"),
    ]


def _with_share(fixed: float, share: float, conjunction: str) -> str:
    """A fixed amount and a share of the value, without whichever is zero."""
    if not share:
        return figure(fixed, 3)
    relative = f"{percent(share, 3)} of the value"
    if not fixed:
        return relative
    return f"{figure(fixed, 3)} {conjunction} {relative}"
