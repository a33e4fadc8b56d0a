"""The CMC at one value. This module imports no numerics, so that a lookup answers quickly."""

from typing import Self

from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.scope.lookup import Lookup as ScopeLookup


class Lookup(JsonModel):
    """The CMC at one value, read from the printed scope."""

    method: str
    """The method's id."""
    value: float
    """The value that was asked for, in unit."""
    unit: str
    """The entry's unit."""
    parameter: float | None
    """The value of a matrix's second parameter, if one was given."""
    in_scope: bool
    """Whether the entry covers the value."""
    U: float | None
    """The CMC, in uncertainty_unit; null outside the scope."""
    uncertainty_unit: str
    """The unit of U."""
    provisional: bool
    """Whether the CMC may be too good."""
    status: str
    """How the last run rated the entry."""
    watch: bool
    """It holds, but today's estimate of the budget lies above it."""
    revision: int
    """The revision that it was read from."""
    state: str
    """That revision's state: draft, approved or superseded."""
    expired: bool
    """Whether the accreditation under that revision has ended."""

    @classmethod
    def of(cls, lookup: ScopeLookup) -> Self:
        entry = lookup.entry
        return cls(
            method=entry.method,
            value=lookup.value,
            unit=entry.statement.unit,
            parameter=lookup.parameter,
            in_scope=lookup.U is not None,
            U=None if lookup.U is None else float(lookup.U),
            uncertainty_unit=entry.statement.uncertainty_unit,
            provisional=bool(entry.provisional),
            status=entry.status,
            watch=entry.watch,
            revision=lookup.scope.revision,
            state=lookup.scope.state,
            expired=lookup.has_expired,
        )


class Check(Lookup):
    """Whether a certificate may state an expanded uncertainty under the accreditation."""

    acceptable: bool
    """An approved scope covers the value, and the given U is not below its CMC."""

    @classmethod
    def of_check(cls, lookup: ScopeLookup, *, is_acceptable: bool) -> Self:
        cmc = Lookup.of(lookup)
        return cls(
            **dict(cmc),
            acceptable=is_acceptable,
        )
