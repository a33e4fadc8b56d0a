"""The PDF of 5000 rows against that of 500. All are of one quantity, so they are one table."""

from datetime import date
from decimal import Decimal
from functools import partial

from timing import machine, race

from calscope.analysis.scope.revision import Entry, Letterhead, Scope
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_pdf import scope_pdf
from calscope.runtime.pool import collect_garbage_rarely

ROWS = tuple(
    Subrange(
        low=Decimal(n),
        high=Decimal(n + 1),
        u_low=Decimal(f"{n + 1}.0"),
        u_high=Decimal(f"{n + 2}.0"),
    )
    for n in range(5)
)


def scope(rows: int) -> Scope:
    statement = Statement("mm", "µm", ROWS, 0.04)
    entries = tuple(
        Entry(
            method=f"m{n}",
            quantity="Length",
            object=f"Simulated gauges of type {n}",
            document=f"P-{n}",
            statement=statement,
        )
        for n in range(rows // len(ROWS))
    )
    return Scope(
        revision=1,
        state="draft",
        as_of=date(2026, 6, 1),
        laboratory=Letterhead("A simulated laboratory"),
        entries=entries,
    )


if __name__ == "__main__":
    print(machine("calscope", "reportlab"))
    collect_garbage_rarely()  # As a run does.
    timings = race({rows: partial(scope_pdf, scope(rows)) for rows in (500, 5000)}, rounds=5)
    short, _ = timings[500]
    long, _ = timings[5000]
    print(f"  5000 rows {long:.2f} s, 500 rows {short:.2f} s, ratio {long / short:.1f}, aim 12")
