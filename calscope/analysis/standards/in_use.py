"""A reference standard as it stands on one day: a certificate, and the drift that may follow it."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats, ratio
from calscope.analysis.standards.data_sheet import DataSheet
from calscope.analysis.standards.pieces import Piece

# A standard is seldom read exactly at a certified point, so this share of the span (or of a lone
# point) beyond it is not called outside.
SLACK = 0.01
EXAMPLE_NUMBER = "EXAMPLE"

# The indices of the first and of the last point, each with that of its neighbour.
_ENDS = ((0, 1), (-1, -2))


@dataclass(frozen=True)
class CorrectionTable:
    """A certificate's corrections and their standard uncertainties, at ascending points.

    Between the points all is linear, so the uncertainties count as fully correlated.
    """

    x: tuple[float, ...]
    correction: tuple[float, ...]
    """What is added to the standard's reading or nominal value."""
    u: tuple[float, ...]
    dof: tuple[float, ...]
    kinks: tuple[float, ...]
    """The values at which the uncertainty may bend, so that a CMC must not step over them."""
    relative_u: float = 0.0
    """A share of the value, which is added to `u`."""
    holds_everywhere: bool = False
    """The certificate names no point, so its one x means nothing."""
    pieces: tuple[Piece, ...] = ()
    """If the standard is a set, its pieces. The points then only list them."""
    data_sheet: DataSheet | None = None
    """If the standard is used by its data sheet, that. The points then mean nothing."""

    @classmethod
    def of_pieces(cls, pieces: Iterable[Piece]) -> "CorrectionTable":
        ascending = tuple(sorted(pieces, key=lambda piece: (piece.nominal, piece.id)))
        return cls(
            x=tuple(piece.nominal for piece in ascending),
            correction=tuple(piece.correction for piece in ascending),
            u=tuple(piece.u for piece in ascending),
            dof=tuple(piece.dof for piece in ascending),
            kinks=(),
            pieces=ascending,
        )

    @classmethod
    def of_data_sheet(cls, data_sheet: DataSheet) -> "CorrectionTable":
        return cls(
            x=(0.0,),
            correction=(0.0,),
            u=(0.0,),
            dof=(math.inf,),
            kinks=(),
            holds_everywhere=True,
            data_sheet=data_sheet,
        )

    @property
    def slack(self) -> float:
        """How far beyond its first and its last point the table still holds."""
        span = self.x[-1] - self.x[0]
        if span == 0:
            return SLACK * abs(self.x[0])
        return SLACK * span

    def is_outside(self, x: Array) -> Mask:
        reach = self.slack * (1 + 1e-9)
        is_beyond = (x < self.x[0] - reach) | (x > self.x[-1] + reach)
        return is_beyond & (not self.holds_everywhere)

    def correction_at(self, x: Array) -> Array:
        """Interpolate the correction. It keeps its slope through the slack, and is held beyond."""
        correction = floats(np.interp(x, self.x, self.correction))
        if len(self.x) < 2:
            return correction
        for end, inner in _ENDS:
            step = self.x[end] - self.x[inner]
            steps_beyond = np.clip((x - self.x[end]) / step, 0, self.slack / abs(step))
            correction += steps_beyond * (self.correction[end] - self.correction[inner])
        return correction


def interpolate_uncertainty(x: Array, known_x: Array, u: Array) -> Array:
    """Interpolate an uncertainty linearly, as fully correlated.

    Beyond its first and its last point it may only grow.
    """
    u_at_x = floats(np.interp(x, known_x, u))
    if known_x.size < 2:
        return u_at_x
    for end, inner in _ENDS:
        steps_beyond = (x - known_x[end]) / (known_x[end] - known_x[inner])
        u_at_x += np.maximum(steps_beyond, 0) * max(u[end] - u[inner], 0)
    return u_at_x


def interpolate_dof(x: Array, known_x: Array, dof: Array) -> Array:
    """Interpolate degrees of freedom by their reciprocals, as they may be infinite."""
    return ratio(1, np.interp(x, known_x, 1 / dof), np.inf)


@dataclass(frozen=True)
class Certificate:
    """One calibration of a standard, by a supplier or by the laboratory itself."""

    number: str
    issuer: str
    date: datetime.date
    valid_until: datetime.date
    table: CorrectionTable
    is_adjusted: bool = False
    """The standard was adjusted or repaired for it, so its change is no drift."""
    calibration: int | None = None
    """The id of the laboratory's own calibration, if it is in-house."""
    above: tuple[str, ...] = ()
    """The fingerprints of the standards that that calibration used."""
    ancestors: tuple[str, ...] = ()
    """The ids of all the standards above it, in lower case."""
    provisional_reasons: tuple[str, ...] = ()
    """The provisional reasons that those standards gave that calibration."""
    response: tuple[float, ...] | None = field(default=(), repr=False, compare=False)
    """A sensor's reading at each x, in which its drift shows.

    It is empty for any other standard, and None if the certificate states no result.
    """
    applies_from: datetime.date | None = field(default=None, compare=False)
    """A day before its date, from which the laboratory takes the standard to have been so."""
    k: float | None = field(default=None, compare=False)
    """The coverage factor of its U, if it has only one. A budget shows it as the divisor."""

    @property
    def is_example(self) -> bool:
        """Whether it is the one that came with a procedure of the library."""
        return self.number == EXAMPLE_NUMBER

    @property
    def first_day(self) -> datetime.date:
        return self.applies_from or self.date


@dataclass(frozen=True)
class Drift:
    """How far a standard may have moved, as the half-width of a rectangular distribution.

    At each value it is the larger of `half_width`, interpolated in `x`, and the share `relative`.
    """

    x: tuple[float, ...] = (0.0,)
    half_width: tuple[float, ...] = (0.0,)
    relative: float = 0.0
    source: str = ""
    """It is "history", "stated", or empty if no drift is known."""
    of_pieces: tuple[tuple[str, float], ...] = ()
    """For a set, each piece's id with the half-width that its history shows."""


@dataclass(frozen=True)
class CertifiedValues:
    """What a standard gives at some values, all in its unit."""

    x: Array
    correction: Array
    u: Array
    dof: Array
    drift: Array
    mpe: Array | None = None
    """The maximum permissible error of the pieces, or the limit of a data sheet."""


@dataclass(frozen=True)
class StandardInUse:
    """A reference standard on one day, with the certificate that holds then."""

    id: str
    name: str
    serial: str
    unit: str
    certificate: Certificate
    drift: Drift
    is_expired: bool

    @property
    def kinks(self) -> Array:
        """The values at which its uncertainty may bend. A share of the value bends at zero."""
        table = self.certificate.table
        kinks = list(table.kinks)
        if table.relative_u or self.drift.relative:
            kinks.append(0.0)
        return floats(kinks)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """Its pieces, each with the largest drift that its file or its history gives it."""
        of_history = dict(self.drift.of_pieces)
        return tuple(
            replace(
                piece,
                drift=max(
                    piece.drift,
                    of_history.get(piece.id, 0.0),
                    self.drift.half_width[0],
                    self.drift.relative * piece.nominal,
                ),
            )
            for piece in self.certificate.table.pieces
        )

    @property
    def has_known_drift(self) -> bool:
        """Whether its budgets count a drift. A data sheet's limit holds one."""
        table = self.certificate.table
        if self.drift.source or table.data_sheet:
            return True
        return bool(table.pieces) and all(piece.drift for piece in table.pieces)

    def at(self, x: Array) -> CertifiedValues:
        """Give its correction, its uncertainty and its drift at each x."""
        table = self.certificate.table
        tabulated_u = interpolate_uncertainty(x, floats(table.x), floats(table.u))
        tabulated_drift = interpolate_uncertainty(
            x, floats(self.drift.x), floats(self.drift.half_width)
        )
        return CertifiedValues(
            x=x,
            correction=table.correction_at(x),
            u=tabulated_u + table.relative_u * np.abs(x),
            dof=interpolate_dof(x, floats(table.x), floats(table.dof)),
            drift=np.maximum(tabulated_drift, self.drift.relative * np.abs(x)),
        )
