"""The findings that no row of a published scope shows alone: overlaps, gaps and jumps."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.scope.published import (
    ERROR,
    NOTE,
    WARNING,
    Finding,
    PublishedRow,
    Subject,
    spans_cross,
)
from calscope.analysis.statements.restating import conversion_factor, converted_span
from calscope.analysis.statements.rows import Span
from calscope.analysis.units import Unit, unit_or_scale

# From one range to the next U grows about tenfold; a slip of the prefix makes it a thousandfold.
_SUSPICIOUS_STEP = 200
# Limits that differ by no more than this share leave no gap, as 329.999 mV and 330 mV do not.
_NO_GAP = Decimal("0.0005")


@dataclass(frozen=True)
class _PlacedRow:
    """A row with its limits in the units of its group's first row."""

    span: Span
    band: Span | None
    row: PublishedRow


def compare_neighbours(rows: Sequence[PublishedRow]) -> None:
    """Add to each row the findings that come from holding it against the others."""
    for group in _groups_of(rows):
        placed_rows = _in_common_units(group)
        placed_rows.sort(key=lambda placed: (placed.span.low, placed.span.high))
        _mark_overlaps(placed_rows)
        _mark_joints(placed_rows, unit_or_scale(group[0].unit))


def _groups_of(rows: Sequence[PublishedRow]) -> list[list[PublishedRow]]:
    """Group the readable rows that may be of one entry: by subject and kinds of quantity."""
    groups: dict[object, list[PublishedRow]] = {}
    for row in rows:
        if row.statement is None:
            continue
        parameter = row.statement.parameter
        range_measures = unit_or_scale(row.unit).measures
        band_measures = unit_or_scale(parameter.unit).measures if parameter else None
        groups.setdefault((row.subject, range_measures, band_measures), []).append(row)
    return list(groups.values())


def _in_common_units(group: Sequence[PublishedRow]) -> list[_PlacedRow]:
    first = group[0].statement
    assert first is not None
    placed_rows = []
    for row in group:
        assert row.statement is not None
        parameter = row.statement.parameter
        band = row.subrange.band
        if band and parameter and first.parameter:
            band = converted_span(
                band, unit_or_scale(parameter.unit), unit_or_scale(first.parameter.unit)
            )
        span = converted_span(row.subrange.span, unit_or_scale(row.unit), unit_or_scale(first.unit))
        placed_rows.append(_PlacedRow(span=span, band=band, row=row))
    return placed_rows


def _mark_overlaps(in_order: Sequence[_PlacedRow]) -> None:
    """Mark each row that overlaps an earlier one.

    It is only a warning for rows that name no subject, as they may be about different things.
    """
    still_open: list[_PlacedRow] = []
    for placed in in_order:
        still_open = [earlier for earlier in still_open if earlier.span.high >= placed.span.low]
        for earlier in still_open:
            if spans_cross(earlier.span, placed.span) and spans_cross(earlier.band, placed.band):
                severity = WARNING if placed.row.subject == Subject() else ERROR
                message = f"It overlaps row {earlier.row.row}, so some values have two CMCs."
                placed.row.findings.append(Finding("overlap", severity, message))
                break
        still_open.append(placed)


def _mark_joints(in_order: Sequence[_PlacedRow], unit: Unit) -> None:
    """In each band, hold each range against the one that reaches farthest before it."""
    farthest_in_band: dict[tuple[Decimal, Decimal] | None, _PlacedRow] = {}
    for placed in in_order:
        if placed.span.low >= placed.span.high:
            continue  # A spot value has no neighbours.
        band = (placed.band.low, placed.band.high) if placed.band else None
        before = farthest_in_band.get(band)
        if before is not None:
            finding = _finding_at_joint(before, placed, unit)
            if finding is not None:
                placed.row.findings.append(finding)
        if before is None or placed.span.high > before.span.high:
            farthest_in_band[band] = placed


def _finding_at_joint(before: _PlacedRow, after: _PlacedRow, unit: Unit) -> Finding | None:
    def shown(value: Decimal) -> str:
        return with_unit(brief(float(value), 8), unit.symbol)

    end = before.span.high
    start = after.span.low
    if start - end > _NO_GAP * max(abs(start), abs(end)):
        message = f"After row {before.row.row}, no row covers {shown(end)} to {shown(start)}."
        return Finding("gap", WARNING, message)
    if start < end:
        return None

    u_before = _u_in_unit(before.row, before.row.subrange.high, unit)
    u_after = _u_in_unit(after.row, after.row.subrange.low, unit)
    step = (
        f"At {shown(start)}, U is {shown(u_before)} by row {before.row.row} "
        f"and {shown(u_after)} by this one"
    )
    if max(u_before, u_after) > _SUSPICIOUS_STEP * min(u_before, u_after) > 0:
        return Finding("typo", WARNING, f"{step}. Check the prefixes.")
    both_hold_the_limit = start == end and not after.span.excludes_low
    if u_before == u_after or not both_hold_the_limit:
        return None
    remedy = "Mark with > the row that the limit does not belong to."
    if before.row.subrange.is_interpolated or after.row.subrange.is_interpolated:
        return Finding("jump", WARNING, f"{step}, though they are to be interpolated. {remedy}")
    return Finding("shared-limit", NOTE, f"{step}. {remedy}")


def _u_in_unit(row: PublishedRow, x: Decimal, unit: Unit) -> Decimal:
    return row.u_at(x) * conversion_factor(unit_or_scale(row.unit), unit)
