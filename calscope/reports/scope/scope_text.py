"""The scope's headers and notes, worded once for the PDF and the spreadsheets."""

from collections.abc import Iterator, Sequence

from calscope.analysis.provisional import EXPIRED, NO_DEVICE, ONE_CALIBRATION, OUTSIDE
from calscope.analysis.rounding import percent
from calscope.analysis.scope.revision import APPROVED, DRAFT, SUPERSEDED, Entry, Scope
from calscope.analysis.statements.statement import Statement
from calscope.reports.toolkit.language import N_, Language

HEADERS = {
    "five-column": (
        N_("No."),
        N_("Object of calibration"),
        N_("Range"),
        N_("Expanded uncertainty U"),
        N_("Method document"),
    ),
    "ukas": (N_("Instrument or gauge"), N_("Range"), N_("Expanded uncertainty U"), N_("Remarks")),
    "a2la": (N_("Parameter or equipment"), N_("Range"), N_("CMC (±)"), N_("Comments")),
}
"""The headers of the columns, by layout."""
STATES = {DRAFT: N_("DRAFT"), APPROVED: N_("APPROVED"), SUPERSEDED: N_("SUPERSEDED")}
PROVISIONAL = {
    NO_DEVICE: N_(
        "Provisional. No instrument yet qualifies as the best existing device, so U lacks "
        "the repeatability term and may be too small."
    ),
    ONE_CALIBRATION: N_(
        "Provisional. U rests on one calibration, and all the others give a much larger one."
    ),
    EXPIRED: N_("Provisional. The certificate of a reference standard has expired."),
    OUTSIDE: N_("Provisional. A reference standard is not calibrated over the whole range."),
}
"""The note for each provisional reason."""


def edition(scope: Scope, _: Language) -> str:
    """Name the revision and its date, as every page does."""
    return _("Revision {number} of {day}", number=scope.revision, day=_.day(scope.as_of))


def grant(scope: Scope, _: Language) -> list[str]:
    """Say under which decision the revision is granted, and until when, as far as that is known."""
    sentences = []
    if scope.approval and scope.approval.granted:
        sentences.append(
            _(
                "Decision of the accreditation body: {reference}.",
                reference=scope.approval.granted.removesuffix("."),
            )
        )
    if scope.until:
        sentences.append(_("The accreditation is valid until {day}.", day=_.day(scope.until)))
    return sentences


def general_notes(entries: Sequence[Entry], _: Language) -> list[str]:
    """Give the notes that hold for the whole scope."""
    notes = [
        _(
            "U is the calibration and measurement capability (CMC): the least expanded uncertainty "
            "that the laboratory can deliver in routine calibration of the best existing device. "
            "The uncertainty on a certificate may be larger."
        ),
        _(
            "U has a coverage probability of approximately 95 %, unless an entry's note says "
            "otherwise. All values are rounded up, and a single value holds throughout its row."
        ),
    ]
    if any(row.is_interpolated for entry in entries for row in entry.statement.subranges):
        notes.append(
            _(
                "Where a row gives two values of U, they belong to the two ends of its range. "
                "Between the ends, interpolate linearly: U = U₁ + (U₂ − U₁)·(x − x₁)/(x₂ − x₁)."
            )
        )
    return notes


def notes_to(entry: Entry, _: Language) -> Iterator[str]:
    """Give one entry's notes: its provisional reasons, its coverage and its definitions."""
    for reason in entry.provisional:
        yield _(PROVISIONAL[reason])
    if entry.k is not None:
        text = N_("U is the standard uncertainty times a fixed coverage factor, k = {k}.")
        yield _(text, k=_.number(entry.k))
    elif not 0.95 <= entry.probability <= 0.9545:
        yield _("U has a coverage probability of {p}.", p=_.figure(percent(entry.probability)))
    yield from definitions(entry.statement, _)


def definitions(statement: Statement, _: Language) -> Iterator[str]:
    """Say all that a reader needs to know to evaluate a statement."""
    units = statement.units
    rows = statement.subranges
    if statement.is_relative:
        yield _("U is relative to the measured value; interpolate the relative values.")
    if any(row.excludes_low or (row.band and row.band.excludes_low) for row in rows):
        yield _("A limit marked > belongs to the range before it.")
    if any(units.needs_symbol(row) for row in rows):
        if statement.unit:
            text = N_("{symbol} is the numerical value of the measured quantity in {unit}.")
            yield _(text, symbol=units.name, unit=_.unit(statement.unit))
        else:
            yield _("{symbol} is the measured value.", symbol=units.name)
    if any(units.as_shares(row) for row in rows):
        yield _(
            "A term in %, or in a ratio of units, is that share of the measured value's magnitude."
        )
    if any(row.formula and row.formula.as_q for row in rows):
        yield _("Q[a, b] stands for √(a² + b²).")
