"""All that stands behind one entry of the scope, as plain values."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.method import Method
from calscope.analysis.scope.revision import Entry
from calscope.analysis.standards.in_use import StandardInUse
from calscope.notices import Notice


@dataclass(frozen=True)
class Source:
    """A calibration that an entry rests on, and the file that its readings came from."""

    calibration: int
    instrument: str
    date: datetime.date
    readings: int
    file: str
    sha256: str


@dataclass(frozen=True)
class Dossier:
    """An entry with its method, its curves, its standards and its readings' files."""

    entry: Entry
    method: Method
    method_sha256: str
    cells: list[tuple[Cell, Curve]]
    standards: list[StandardInUse]
    """The method's own, each followed by those above it."""
    sources: dict[int, Source]
    """By the calibration's number."""
    warnings: list[Notice]
    left_out: list[tuple[LeftOut, Source]]

    @property
    def curves(self) -> list[Curve]:
        return [curve for _, curve in self.cells]

    @property
    def with_readings(self) -> list[Cell]:
        """The cells that have a best device."""
        return [cell for cell, _ in self.cells if not cell.device.why_no_type_a]

    @property
    def with_varying_readings(self) -> list[Cell]:
        """The cells whose readings do not all agree, so that there is something to plot."""
        return [
            cell
            for cell in self.with_readings
            if cell.device.point_variances is not None
            and cell.device.point_variances.variance.any()
        ]


def calibrations_behind(device: Device, standards: Sequence[StandardInUse]) -> list[int]:
    """List the calibrations that a budget rests on: the device's, then the in-house standards'."""
    numbers = list(device.calibrations)
    if device.between_operators:
        numbers += device.between_operators.calibrations
    if device.between_days:
        numbers += device.between_days.calibrations
    for standard in standards:
        if standard.certificate.calibration:
            numbers.append(standard.certificate.calibration)
    return list(dict.fromkeys(numbers))
