"""What a reference standard gives today, as a table."""

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.rounding import brief, percent
from calscope.analysis.standards.in_use import StandardInUse
from calscope.reports.toolkit.text_table import TextTable, headed

_MOST_POINTS = 30
_EVENLY_SPACED_POINTS = 11


def standard_table(standard: StandardInUse) -> TextTable:
    """List its correction, u and drift at the certificate's points.

    A certificate with very many points is shown at a few evenly spaced ones.
    """
    headers = [headed(name, standard.unit) for name in ("Value", "Correction", "u", "Drift, ±")]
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
                brief(certified.x[index], 10),
                brief(certified.correction[index], 6),
                brief(certified.u[index], 3),
                brief(certified.drift[index], 3),
            ]
        )
    return TextTable(headers, rows, text_columns=0)


def _row_for_any_value(standard: StandardInUse) -> list[str]:
    table = standard.certificate.table
    drift = standard.drift
    return [
        "any",
        brief(table.correction[0], 8),
        _with_share(table.u[0], table.relative_u, "+"),
        _with_share(max(drift.half_width), drift.relative, "or"),
    ]


def _with_share(fixed: float, share: float, conjunction: str) -> str:
    """A fixed amount and a share of the value, without whichever is zero."""
    if not share:
        return brief(fixed, 3)
    relative = f"{percent(share, 3)} of the value"
    if not fixed:
        return relative
    return f"{brief(fixed, 3)} {conjunction} {relative}"
