"""What stands behind a CMC: the answer of `calscope scope explain` and of its route."""

import datetime
from typing import Self

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.shown_precision import ShownPrecision
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction
from calscope.answers.calculators.budget import BudgetPoint
from calscope.answers.scope.lookup import Lookup
from calscope.reports.standards.standard_json import UsedStandard
from calscope.reports.submission.dossier import Source
from calscope.reports.toolkit.json_text import JsonModel, Number
from calscope.services.scope.explain import Explanation


class DeviceRepeatability(JsonModel):
    """The best device's repeatability at one value."""

    form: str
    """The form of the fitted variance function."""
    s: Number
    """The standard deviation of a single reading."""
    dof: Number
    """Its degrees of freedom."""
    low: Number
    """The lower end of its 95 % confidence interval."""
    high: Number
    """The upper end."""
    unit: str
    """The unit of s, low and high."""

    @classmethod
    def of(cls, cell: Cell, value: float) -> Self | None:
        """None if there is no best device."""
        precision = ShownPrecision.of(cell)
        if precision is None:
            return None
        x = floats(value)
        low, high = precision.confidence_band(x)
        return cls(
            form=precision.function.form,
            s=precision.repeatability(x)[0],
            dof=precision.function.dof(x)[0],
            low=low[0],
            high=high[0],
            unit=precision.unit.symbol,
        )


class LeftOutReadings(JsonModel):
    """Readings that were too far off to count towards the CMC."""

    calibration: int
    """The calibration's number."""
    file: str
    """Its file in the workspace."""
    rows: list[int]
    """The rows in that file."""
    reason: str
    """The code of the reason."""
    detail: str
    """What was seen, in words."""

    @classmethod
    def of(cls, left_out: LeftOut, source: Source, method: Method) -> Self:
        return cls(
            calibration=source.calibration,
            file=source.file,
            rows=list(left_out.rows),
            reason=left_out.reason,
            detail=left_out.warning(method).text,
        )


class SourceFile(JsonModel):
    """A calibration that a CMC rests on."""

    calibration: int
    """Its number."""
    instrument: str
    """What was calibrated."""
    date: datetime.date
    """Its day."""
    readings: int
    """How many readings it has."""
    file: str
    """Its file in the workspace."""
    sha256: str
    """The SHA-256 of that file."""

    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(
            calibration=source.calibration,
            instrument=source.instrument,
            date=source.date,
            readings=source.readings,
            file=source.file,
            sha256=source.sha256,
        )


class ExplainedCmc(Lookup):
    """The CMC at one value, with its budget, its best device, its standards and its files."""

    row: str
    """The printed row that it was read from."""
    computed_U: Number
    """The budget's U, in uncertainty_unit."""
    excess: Number
    """By how much U exceeds computed_U, as a fraction of that."""
    budget: BudgetPoint
    """The budget at this value."""
    largest: list[str]
    """The names of its largest contributions."""
    best_device: list[str]
    """The best existing device, followed by any that are pooled with it."""
    shortfall: str | None
    """Why no instrument qualifies as the best device, if none does."""
    repeatability: DeviceRepeatability | None
    """Null if there is no best device."""
    left_out: list[LeftOutReadings]
    """The readings that do not count."""
    standards: list[UsedStandard]
    """The method's standards, each followed by those above it."""
    method_sha256: str
    """The SHA-256 of the method's file."""
    sources: list[SourceFile]
    """The calibrations of the best device and of in-house standards."""

    @classmethod
    def of_explanation(cls, explanation: Explanation) -> Self:
        cmc = Lookup.of(explanation.lookup)
        dossier = explanation.dossier
        device = explanation.cell.device
        return cls(
            **dict(cmc),
            row=explanation.printed_row,
            computed_U=explanation.computed,
            excess=explanation.excess,
            budget=BudgetPoint.of(explanation.sheet, 0, Direction.UP),
            largest=[term.name for term in explanation.largest_terms],
            best_device=list(device.instruments),
            shortfall=device.why_no_type_a or None,
            repeatability=DeviceRepeatability.of(explanation.cell, cmc.value),
            left_out=[
                LeftOutReadings.of(left_out, source, dossier.method)
                for left_out, source in dossier.left_out
            ],
            standards=[UsedStandard.of(standard) for standard in dossier.standards],
            method_sha256=dossier.method_sha256,
            sources=[SourceFile.of(source) for source in explanation.sources],
        )
