"""The answers about a scope that a laboratory has published already: check and import."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import Field

from calscope.analysis.scope.adoption import Adopted
from calscope.analysis.scope.published import PublishedRow
from calscope.analysis.scope.revision import APPROVED, CARRIED
from calscope.notices import texts_of
from calscope.readers.scope.scope_file import PublishedScope
from calscope.reports.toolkit.json_text import JsonModel, Number

if TYPE_CHECKING:
    from calscope.services.scope.importing import ImportPlan


class RowFinding(JsonModel):
    """Something in a row that breaks the rules of a scope, or may."""

    code: str
    """The rule."""
    severity: str
    """error or warning."""
    message: str
    """What was seen, in words."""


class RowBand(JsonModel):
    """The band of a second parameter that a row holds for."""

    low: Number = Field(serialization_alias="from")
    """Its lower end."""
    to: Number
    """Its upper end."""
    unit: str
    """The unit of both."""

    @classmethod
    def of(cls, row: PublishedRow) -> Self | None:
        """None if the row has no band."""
        if row.statement is None or row.statement.parameter is None or row.subrange.band is None:
            return None
        return cls(
            low=float(row.subrange.band.low),
            to=float(row.subrange.band.high),
            unit=row.statement.parameter.unit,
        )


class CheckedRow(JsonModel):
    """One row of a published scope, and how it was read."""

    row: int
    """Its number in the file."""
    sheet: str | None
    """Its sheet, in a workbook."""
    method: str
    """The method's id, if the file gives one."""
    quantity: str
    """The measured quantity."""
    object: str
    """What is calibrated."""
    document: str
    """The document that describes the method."""
    remarks: str
    """Its conditions, as in the Remarks column."""
    range: str
    """Its range, as it is written."""
    uncertainty: str
    """Its CMC, as it is written."""
    readable: bool
    """False if it is kept as text."""
    unit: str | None
    """The unit of its range; null if that was not understood."""
    low: Number = Field(serialization_alias="from")
    """The lower end of its range."""
    to: Number
    """The upper end."""
    from_excluded: bool | None
    """Whether the lower end belongs to the row below."""
    U_from: Number
    """U at the lower end, in unit."""
    U_to: Number
    """U at the upper end, in unit."""
    band: RowBand | None
    """In a matrix, the band that it holds for."""
    findings: list[RowFinding]
    """What breaks the rules, or may."""

    @classmethod
    def of(cls, row: PublishedRow) -> Self:
        span = row.span
        is_readable = row.statement is not None
        return cls(
            row=row.row,
            sheet=row.sheet or None,
            method=row.subject.method,
            quantity=row.subject.quantity,
            object=row.subject.object,
            document=row.subject.document,
            remarks=row.subject.remarks,
            range=row.range,
            uncertainty=row.uncertainty,
            readable=is_readable,
            unit=row.unit if span else None,
            low=float(span.low) if span else None,
            to=float(span.high) if span else None,
            from_excluded=span.excludes_low if span else None,
            U_from=float(row.u_at(span.low)) if is_readable and span else None,
            U_to=float(row.u_at(span.high)) if is_readable and span else None,
            band=RowBand.of(row),
            findings=[
                RowFinding(
                    code=finding.code,
                    severity=finding.severity,
                    message=finding.message,
                )
                for finding in row.findings
            ],
        )


class CheckedScope(JsonModel):
    """A published scope, and what in it breaks the rules."""

    errors: int
    """The number of errors."""
    warnings: int
    """The number of warnings."""
    notes: list[str]
    """How the file was understood."""
    rows: list[CheckedRow]
    """Its rows."""

    @classmethod
    def of(cls, scope: PublishedScope) -> Self:
        return cls(
            errors=scope.count("error"),
            warnings=scope.count("warning"),
            notes=texts_of(scope.notes),
            rows=[CheckedRow.of(row) for row in scope.rows],
        )


class ImportedEntry(JsonModel):
    """An entry that was made from rows of a published scope."""

    method: str
    """Its id."""
    linked: bool
    """Whether the workspace has a method for it."""
    form: str
    """How its CMC is stated."""
    rows: list[int]
    """The rows of the file that it was made from."""

    @classmethod
    def of(cls, adopted: Adopted) -> Self:
        return cls(
            method=adopted.entry.method,
            linked=adopted.entry.status != CARRIED,
            form=adopted.entry.statement.form,
            rows=list(dict.fromkeys(row.row for row in adopted.rows)),
        )


class _ImportOutcome(JsonModel):
    revision: int | None
    """The new revision; null after a dry run."""
    state: str | None
    """approved; null after a dry run."""
    pdf: Path | None
    """The published scope."""
    leaving: list[str]
    """The approved entries that the file does not hold."""
    entries: list[ImportedEntry]
    """The entries that the file gives."""


# Pydantic lists the fields of the last base class first.
class ImportedScope(CheckedScope, _ImportOutcome):
    """A published scope that was made the approved revision."""

    @classmethod
    def of_import(
        cls, plan: "ImportPlan", revision: int | None, leaving: list[str], pdf: Path | None
    ) -> Self:
        checked = CheckedScope.of(plan.published)
        return cls(
            revision=revision,
            state=None if revision is None else APPROVED,
            pdf=pdf,
            leaving=leaving,
            entries=[ImportedEntry.of(adopted) for adopted in plan.entries],
            errors=checked.errors,
            warnings=checked.warnings,
            notes=checked.notes,
            rows=checked.rows,
        )
