"""The scope as JSON: the document scope.json, and the parts of it that answers share."""

import datetime
from collections.abc import Iterable
from typing import Self

from pydantic import Field

from calscope.analysis.scope.revision import Approval as ScopeApproval
from calscope.analysis.scope.revision import Entry as ScopeEntry
from calscope.analysis.scope.revision import Letterhead as ScopeLetterhead
from calscope.analysis.scope.revision import Scope
from calscope.analysis.statements.rows import Span as StatedSpan
from calscope.analysis.statements.rows import Subrange as StatedSubrange
from calscope.analysis.statements.statement import Statement as StatedCmc
from calscope.reports.toolkit.json_text import JsonModel, Number


class Span(JsonModel):
    """A band of a matrix's second parameter, in that parameter's unit."""

    low: float = Field(serialization_alias="from")
    """Its lower end."""
    to: float
    """Its upper end."""
    from_excluded: bool
    """Whether the lower end belongs to the band below."""

    @classmethod
    def of(cls, band: StatedSpan) -> Self:
        return cls(low=float(band.low), to=float(band.high), from_excluded=band.excludes_low)


class Subrange(JsonModel):
    """One printed row of a CMC."""

    low: float = Field(serialization_alias="from")
    """Its lower end, in the statement's unit."""
    to: float
    """Its upper end."""
    U_from: float
    """U at the lower end, in uncertainty_unit."""
    U_to: float
    """U at the upper end."""
    from_excluded: bool
    """Whether the lower end belongs to the row below."""
    family: str | None
    """The family of its formula, if it has one."""
    expression: str | None
    """U as a formula of x. Without one, U is linear between its ends."""
    band: Span | None
    """In a matrix, the band that it holds for."""

    @classmethod
    def of(cls, subrange: StatedSubrange) -> Self:
        formula = subrange.formula
        return cls(
            low=float(subrange.low),
            to=float(subrange.high),
            U_from=float(subrange.u_low),
            U_to=float(subrange.u_high),
            from_excluded=subrange.excludes_low,
            family=formula.family if formula else None,
            expression=formula.expression if formula else None,
            band=Span.of(subrange.band) if subrange.band else None,
        )


class Parameter(JsonModel):
    """The second parameter of a matrix."""

    label: str
    """Its name, as the scope prints it."""
    unit: str
    """The unit of the bands."""


class Statement(JsonModel):
    """A CMC as it is printed."""

    unit: str
    """The unit of the measured value."""
    uncertainty_unit: str
    """The unit of U."""
    form: str
    """How it is stated, such as single, subranges, function, matrix or graph."""
    max_excess: Number
    """The most by which it exceeds the budget's U, as a fraction of that U."""
    statement: str
    """Its rows in words."""
    expression: str | None
    """For the form function, U over the whole range as a Python expression of x."""
    parameter: Parameter | None
    """For a matrix, what its bands are of."""
    subranges: list[Subrange]
    """Its rows."""

    @classmethod
    def of(cls, statement: StatedCmc) -> Self:
        parameter = None
        if statement.parameter:
            parameter = Parameter(label=statement.parameter.label, unit=statement.parameter.unit)
        return cls(
            unit=statement.unit,
            uncertainty_unit=statement.uncertainty_unit,
            form=statement.form,
            max_excess=statement.max_excess,
            statement=str(statement),
            expression=_whole_expression(statement) if statement.form == "function" else None,
            parameter=parameter,
            subranges=[Subrange.of(subrange) for subrange in statement.subranges],
        )


def _whole_expression(statement: StatedCmc) -> str:
    """The rows' formulas as one, such as `a if x <= 10 else b`."""
    text = ""
    for subrange in statement.subranges[:-1]:
        text += f"{_row_expression(subrange)} if x <= {subrange.high:f} else "
    return text + _row_expression(statement.subranges[-1])


def _row_expression(subrange: StatedSubrange) -> str:
    if subrange.formula:
        return subrange.formula.expression
    return f"{subrange.u_low:f}"


class _EntryHeading(JsonModel):
    method: str
    """The method's id."""
    status: str
    """How the last run rated the entry."""
    detail: str
    """The reason for that status."""
    watch: bool
    """It holds, but today's estimate of the budget lies above it."""
    quantity: str
    """The measured quantity."""
    object: str
    """What is calibrated."""
    document: str
    """The document that describes the method."""
    remarks: str
    """Its conditions, as in the Remarks column."""
    probability: float
    """The coverage probability of U."""
    k: float | None
    """The coverage factor, where the method fixes it."""
    provisional: bool
    """Whether the CMC may be too good."""
    provisional_reasons: list[str]
    """The codes of the reasons for that."""


# Pydantic lists the fields of the last base class first.
class Entry(Statement, _EntryHeading):
    """One method's entry in the scope, with its CMC."""

    @classmethod
    def of_entry(cls, entry: ScopeEntry) -> Self:
        stated = Statement.of(entry.statement)
        return cls(
            method=entry.method,
            status=entry.status,
            detail=entry.detail,
            watch=entry.watch,
            quantity=entry.quantity,
            object=entry.object,
            document=entry.document,
            remarks=entry.remarks,
            probability=entry.probability,
            k=entry.k,
            provisional=bool(entry.provisional),
            provisional_reasons=list(entry.provisional),
            **dict(stated),
        )


class Approval(JsonModel):
    """The approval of a revision."""

    by: str
    """Who approved it."""
    reason: str
    """Why, for the record."""
    effective: datetime.date
    """Its first day in force."""
    at: datetime.datetime
    """When the approval was recorded."""
    until: datetime.date | None
    """The last day of the accreditation, if it has one."""
    granted: str
    """The accreditation body's reference for its decision; empty if none was given."""

    @classmethod
    def of(cls, approval: ScopeApproval) -> Self:
        return cls(
            by=approval.by,
            reason=approval.reason,
            effective=approval.effective,
            at=approval.at,
            until=approval.until,
            granted=approval.granted,
        )


class Letterhead(JsonModel):
    """The laboratory, as its documents name it."""

    name: str
    """Its name."""
    address: str
    """Its address."""
    accreditation_number: str
    """The number of its accreditation."""
    accreditation_body: str
    """Who accredits it."""

    @classmethod
    def of(cls, letterhead: ScopeLetterhead) -> Self:
        return cls(
            name=letterhead.name,
            address=letterhead.address,
            accreditation_number=letterhead.accreditation_number,
            accreditation_body=letterhead.accreditation_body,
        )


class ScopeDocument(JsonModel):
    """A whole revision of the scope: scope.json, and the answer of `calscope scope show`."""

    revision: int
    """Its number."""
    state: str
    """draft, approved or superseded."""
    as_of: datetime.date
    """The day on which it was drafted."""
    based_on: int | None
    """The revision that was the approved one then."""
    approval: Approval | None
    """Null unless it has been approved."""
    laboratory: Letterhead
    """Whose scope it is."""
    entries: list[Entry]
    """One for each method."""

    @classmethod
    def of(cls, scope: Scope, entries: Iterable[ScopeEntry]) -> Self:
        """`entries` are those to list: the offered ones, or all with today's status."""
        return cls(
            revision=scope.revision,
            state=scope.state,
            as_of=scope.as_of,
            based_on=scope.based_on,
            approval=Approval.of(scope.approval) if scope.approval else None,
            laboratory=Letterhead.of(scope.laboratory),
            entries=[Entry.of_entry(entry) for entry in entries],
        )
