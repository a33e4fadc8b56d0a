"""A reference standard with all its certificates, and which of them holds on a day."""

import calendar
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.standards.in_use import Certificate, CorrectionTable, Drift, StandardInUse
from calscope.analysis.standards.pieces import Piece
from calscope.analysis.units import Unit
from calscope.errors import CalscopeError, quote

# The drift is judged from so many of the latest changes between certificates.
_CHANGES_KEPT = 5
# Two certificates a week apart differ by their own uncertainties, and not by a week's drift.
_MOST_SCALING = 3.0
# A sensor's sensitivity is taken at so many evenly spaced values.
_SENSITIVITY_POINTS = 33


@dataclass(frozen=True)
class InHouse:
    """Which of the laboratory's own calibrations serve as a standard's certificates."""

    instrument: str
    method: str
    is_measure: bool
    """It is a material measure, such as a weight, which has a value and gives no reading."""


@dataclass(frozen=True, kw_only=True)
class Recalibration:
    """What a standard's next certificate found, at the value where the allowance was tightest.

    All three figures are in the standard's unit.
    """

    used: StandardInUse
    later: Certificate
    at: float
    change: float
    """The later correction less the one that was used."""
    allowance: float
    """The drift that the budgets counted, with the expanded uncertainty of the change."""

    @property
    def is_out_of_tolerance(self) -> bool:
        return abs(self.change) > self.allowance


@dataclass(frozen=True)
class Standard:
    """A reference standard with all its certificates."""

    id: str
    name: str
    serial: str
    unit: Unit
    interval_months: int
    certificates: tuple[Certificate, ...]
    stated_drift: Drift | None = None
    in_house: InHouse | None = None
    accuracy_class: float | None = None

    def period_of(self, day: date) -> tuple[tuple[bool, bool], ...]:
        """Say of each certificate whether it is issued by that day, and whether it has expired.

        `on` gives the same for all days that have the same period, so it can be cached by this.
        """
        return tuple(
            (certificate.first_day <= day, certificate.valid_until < day)
            for certificate in self.certificates
        )

    def on(self, day: date) -> StandardInUse:
        """Give the standard as it stands on that day, with its newest certificate by then.

        Later certificates play no part, so a new one changes no earlier result.
        """
        by_date = sorted(self.certificates, key=_in_time)
        issued = [certificate for certificate in by_date if certificate.first_day <= day]
        if not issued:
            raise self._no_certificate(day, by_date)
        newest = issued[-1]
        if newest.calibration and len(issued) > 1 and _in_time(issued[-2]) == _in_time(newest):
            raise CalscopeError(
                f"the standard {quote(self.id)} has two certificates of one day: "
                f"{issued[-2].number} and {newest.number}",
                "Label them as found and as left, or withdraw the one that does not describe it.",
            )
        return StandardInUse(
            id=self.id,
            name=self.name,
            serial=self.serial,
            unit=self.unit.symbol,
            certificate=newest,
            drift=_drift(issued[-_CHANGES_KEPT - 1 :], self.stated_drift or Drift()),
            is_expired=day > newest.valid_until,
        )

    def is_the_item_of(self, used: StandardInUse) -> bool:
        """Tell whether this is the item that a result used: by its serial, or that certificate."""
        numbers = [certificate.number for certificate in self.certificates]
        return self.serial == used.serial or used.certificate.number in numbers

    def certificate_after(self, used: StandardInUse) -> Certificate | None:
        later = [each for each in self.certificates if each.date > used.certificate.date]
        return min(later, key=_in_time, default=None)

    def recalibration_after(self, used: StandardInUse) -> Recalibration | None:
        """Compare the certificate that was used with the next.

        It is None if there is none, or if that does not show the standard as it was found.
        """
        later = self.certificate_after(used)
        if later is None or later.is_adjusted or later.response != ():
            return None
        if used.unit != self.unit.symbol:
            return None
        earlier = used.certificate
        if earlier.table.pieces or later.table.pieces:
            return _recalibration_of_pieces(used, later)
        x = _within_both(_certified_values([earlier, later]), earlier.table, later.table)
        if x is None:
            return None
        before = used.at(x)
        after = replace(used, certificate=later).at(x)
        change = after.correction - before.correction
        allowance = before.drift + 2 * np.hypot(before.u, after.u)
        worst = np.argmax(np.abs(change) - allowance)
        return Recalibration(
            used=used,
            later=later,
            at=float(x[worst]),
            change=float(change[worst]),
            allowance=float(allowance[worst]),
        )

    def _no_certificate(self, day: date, by_date: list[Certificate]) -> CalscopeError:
        cause = f"the standard {quote(self.id)} has no certificate on {day}"
        if by_date:
            cause += f"; its first is of {by_date[0].date}"
        if self.in_house:
            remedy = f"It needs a calibration of {self.in_house.instrument} by then."
        else:
            remedy = "Add the certificate that was valid then to its file in standards/."
        return CalscopeError(cause, remedy)


def _in_time(certificate: Certificate) -> tuple[date, bool]:
    """On one day, the values as found come before those after an adjustment."""
    return certificate.date, certificate.is_adjusted


def _same_pieces(older: Sequence[Piece], newer: Sequence[Piece]) -> list[tuple[Piece, Piece]]:
    by_id = {(piece.id, piece.nominal): piece for piece in newer}
    keys = [(piece.id, piece.nominal) for piece in older]
    return [(piece, by_id[key]) for piece, key in zip(older, keys, strict=True) if key in by_id]


def _recalibration_of_pieces(used: StandardInUse, later: Certificate) -> Recalibration | None:
    recalibrations = [
        Recalibration(
            used=used,
            later=later,
            at=before.nominal,
            change=after.correction - before.correction,
            allowance=before.drift + 2 * math.hypot(before.u, after.u),
        )
        for before, after in _same_pieces(used.pieces, later.table.pieces)
    ]
    return max(recalibrations, key=lambda each: abs(each.change) - each.allowance, default=None)


def months_after(day: date, months: int) -> date:
    """Give the same day of a later month, or that month's last day if it is shorter."""
    year, month_from_zero = divmod(12 * day.year + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    month = month_from_zero + 1
    _, days_in_month = calendar.monthrange(year, month)
    return date(year, month, min(day.day, days_in_month))


def _drift(certificates: list[Certificate], stated: Drift) -> Drift:
    """Take the largest change between successive certificates as the drift.

    A change over a shorter time than the newest certificate's term is scaled up to that term.
    The drift is never less than the stated one.
    """
    newest = certificates[-1]
    term_days = (newest.valid_until - newest.date).days
    scaled_pairs = []
    for older, newer in pairwise(certificates):
        days_between = (newer.date - older.date).days
        if days_between > 0 and not newer.is_adjusted:
            scaling = min(max(term_days / days_between, 1), _MOST_SCALING)
            scaled_pairs.append((older, newer, scaling))
    if newest.table.pieces:
        return _drift_of_pieces(scaled_pairs, stated)

    x = _certified_values(certificates)
    changes = []
    for older, newer, scaling in scaled_pairs:
        change = _change(x, older, newer)
        if change is not None:
            changes.append(change * scaling)
    if not changes:
        return stated
    largest = np.maximum(np.max(changes, axis=0), stated.half_width[0])
    return Drift(
        x=tuple(x.tolist()),
        half_width=tuple(largest.tolist()),
        relative=stated.relative,
        source="history",
    )


def _drift_of_pieces(
    scaled_pairs: list[tuple[Certificate, Certificate, float]], stated: Drift
) -> Drift:
    largest: dict[str, float] = {}
    for older, newer, scaling in scaled_pairs:
        if older.response is None or newer.response is None:
            continue
        for before, after in _same_pieces(older.table.pieces, newer.table.pieces):
            change = abs(after.correction - before.correction) * scaling
            largest[after.id] = max(change, largest.get(after.id, 0.0))
    if not largest:
        return stated
    return replace(stated, source="history", of_pieces=tuple(sorted(largest.items())))


def _certified_values(certificates: list[Certificate]) -> Array:
    """List the points of all the certificates in ascending order, or 0 if none names a point."""
    values: list[float] = []
    for certificate in certificates:
        if not certificate.table.holds_everywhere:
            values.extend(certificate.table.x)
    return np.unique(values or [0.0])


def _change(x: Array, older: Certificate, newer: Certificate) -> Array | None:
    """Give the size of the change from one certificate to the next, at each x.

    They are compared only where both hold; beyond that, the change is as at the nearest such
    value. It is None if they cannot be compared.
    """
    if older.response is None or newer.response is None:
        return None
    is_sensor = bool(older.response)
    if is_sensor != bool(newer.response):
        return None
    shared_x = _within_both(x, older.table, newer.table)
    if shared_x is None:
        return None
    if is_sensor:
        newer_readings = np.interp(shared_x, newer.table.x, newer.response)
        older_readings = np.interp(shared_x, older.table.x, older.response)
        sensitivity = _sensitivity(shared_x, newer.table.x, newer.response)
        return np.abs(ratio(newer_readings - older_readings, sensitivity))
    difference = newer.table.correction_at(shared_x) - older.table.correction_at(shared_x)
    return floats(np.abs(difference))


def _within_both(x: Array, older: CorrectionTable, newer: CorrectionTable) -> Array | None:
    """Move each x to the nearest value at which both tables hold. It is None if there is none."""
    bounded = [table for table in (older, newer) if not table.holds_everywhere]
    low = max((table.x[0] for table in bounded), default=-np.inf)
    high = min((table.x[-1] for table in bounded), default=np.inf)
    if low > high + sum(table.slack for table in bounded):
        return None
    return np.clip(x, min(low, high), max(low, high))


def _sensitivity(x: Array, known_x: tuple[float, ...], readings: tuple[float, ...]) -> Array:
    """Give the slope of a sensor's readings at each x."""
    grid = np.linspace(known_x[0], known_x[-1], _SENSITIVITY_POINTS)
    slopes = np.gradient(np.interp(grid, known_x, readings), grid)
    return floats(np.interp(x, grid, slopes))
