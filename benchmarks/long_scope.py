"""The PDF of 5000 rows against that of 500. All are of one quantity, so they are one table."""

from datetime import date
from decimal import Decimal
from functools import partial

from timing import machine, race

from calscope.analysis.scope.revision import Entry, Letterhead, Scope
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_pdf import scope_pdf
from calscope.runtime.pool import collect_rarely

ROWS = tuple(Subrange(*map(Decimal, (n, n + 1, f"{n + 1}.0", f"{n + 2}.0"))) for n in range(5))


def scope(rows: int) -> Scope:
    statement = Statement("mm", "µm", ROWS, 0.04)
    entries = (
        Entry(f"m{n}", "Length", f"Simulated gauges of type {n}", f"P-{n}", statement)
        for n in range(rows // len(ROWS))
    )
    return Scope(1, "draft", date(2026, 6, 1), Letterhead("A simulated laboratory"), (*entries,))


if __name__ == "__main__":
    print(machine("calscope", "reportlab"))
    collect_rarely()  # As a run does.
    found = race({rows: partial(scope_pdf, scope(rows)) for rows in (500, 5000)}, rounds=5)
    (short, _), (long, _) = found.values()
    print(f"  5000 rows {long:.2f} s, 500 rows {short:.2f} s, ratio {long / short:.1f}, aim 12")
