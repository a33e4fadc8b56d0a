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


@dataclass(frozen=True)
class Source:
    calibration: int
    instrument: str
    date: datetime.date
    readings: int
    file: str
    sha256: str


@dataclass(frozen=True)
class Dossier:
    entry: Entry
    method: Method
    method_sha256: str
    cells: list[tuple[Cell, Curve]]
    standards: list[StandardInUse]
    """The method's own, each followed by those above it."""
    sources: dict[int, Source]
    warnings: list[str]
    left_out: list[tuple[LeftOut, Source]]

    @property
    def curves(self) -> list[Curve]:
        return [curve for _, curve in self.cells]

    @property
    def with_readings(self) -> list[Cell]:
        """The cells that have a best device."""
        return [cell for cell, _ in self.cells if cell.device.repeatability is not None]

    @property
    def with_scatter(self) -> list[Cell]:
        """Those whose readings do not all agree, so that there is something to plot."""
        return [
            cell
            for cell in self.with_readings
            if cell.device.scatter is not None and cell.device.scatter.variance.any()
        ]


def calibrations_behind(device: Device, standards: Sequence[StandardInUse]) -> list[int]:
    operators = device.reproducibility.calibrations if device.reproducibility else ()
    days = device.between_days.calibrations if device.between_days else ()
    own = (standard.certificate.calibration for standard in standards)
    return list(dict.fromkeys([*device.calibrations, *operators, *days, *filter(None, own)]))
