"""Instruments whose names differ only in case or spacing, and giving an instrument another name."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.likeness import plain_name
from calscope.analysis.calibrations.record import LONGEST_INSTRUMENT_NAME
from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CURRENT, SUPERSEDED, CalibrationRow
from calscope.models.files import InboxFile
from calscope.models.mapping.calibrations import (
    NewCalibration,
    add_calibrations,
    stored_calibration,
)
from calscope.models.mapping.notices import notices_in
from calscope.models.runs import Run, exclude_runs
from calscope.models.settlements import INSTRUMENTS, InstrumentAlias, settle, settled_subjects
from calscope.notices import Notice, NoticeKind
from calscope.readers.text import tidy
from calscope.services.calibrations.twins import open_twins
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.signature import Signature

NAMES_ALIKE = NoticeKind(
    "instrument-names-alike",
    "The instruments {later} and {earlier} differ only in case or spacing, and count as two. "
    "If they are one: calscope rename {later} {earlier} --reason … "
    "If they are two: calscope settle instruments {later} {earlier} --reason …",
)


@dataclass(frozen=True, kw_only=True)
class AlikeNames:
    earlier: str
    later: str
    path: str
    """A file that has the later name."""

    @property
    def warning(self) -> Notice:
        earlier = quote(self.earlier, LONGEST_INSTRUMENT_NAME)
        later = quote(self.later, LONGEST_INSTRUMENT_NAME)
        return NAMES_ALIKE(earlier=earlier, later=later).about(self.path)


def alike_names(session: Session) -> list[AlikeNames]:
    """List the pairs of names that differ only in case or spacing, and are not settled."""
    query = (
        select(CalibrationRow.instrument, func.min(CalibrationRow.path))
        .where(CalibrationRow.state == CURRENT)
        .group_by(CalibrationRow.instrument)
        .order_by(func.min(CalibrationRow.id))
    )
    paths = dict(session.connection().execute(query).all())
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in paths:
        spellings[plain_name(name)].append(name)
    settled = settled_subjects(session, INSTRUMENTS)
    pairs = []
    for names in spellings.values():
        for earlier, later in combinations(names, 2):
            if tuple(sorted([earlier, later])) not in settled:
                pairs.append(AlikeNames(earlier=earlier, later=later, path=paths[later]))
    return pairs


def settle_names(lab: Laboratory, first: str, second: str, signature: Signature) -> None:
    """Record that two names which are alike are those of two instruments."""
    names = sorted([first, second])
    with lab.transaction() as session:
        if not any(sorted([pair.earlier, pair.later]) == names for pair in alike_names(session)):
            raise CalscopeError(
                f"the names {quote(first)} and {quote(second)} are not pointed out as alike",
                "'calscope status' lists what is to be settled.",
            )
        event = audit.Event("instruments settled as distinct", " and ".join(names), signature.note)
        settle(session, INSTRUMENTS, names, signature.by, event)


def rename_instrument(lab: Laboratory, name: str, new_name: str, signature: Signature) -> list[int]:
    """Give an instrument another name, in its calibrations and in the files that still come.

    No record is rewritten: a new version supersedes each calibration. Their numbers are returned.
    """
    new_name = tidy(new_name)
    with lab.transaction() as session:
        exclude_runs(session)
        rows = _calibrations_to_rename(session, name, new_name)
        last_id = session.scalars(select(func.max(CalibrationRow.id))).one()
        versions = []
        for number, row in enumerate(rows, start=last_id + 1):
            versions.append(
                NewCalibration(
                    id=number,
                    record=stored_calibration(session, row.id).record.of_instrument(new_name),
                    path=row.path,
                    sha256=row.sha256,
                    warnings=notices_in(row),
                    supersedes=row.id,
                    reader_version=row.reader_version,
                )
            )
            row.state = SUPERSEDED
            held = func.array_replace(InboxFile.calibration_ids, row.id, number)
            holds_it = InboxFile.calibration_ids.contains([row.id])
            session.connection().execute(
                update(InboxFile).where(holds_it).values(calibration_ids=held)
            )
        add_calibrations(session, session.scalars(select(func.max(Run.id))).one(), versions)

        session.execute(delete(InstrumentAlias).filter_by(name=new_name))
        session.execute(
            update(InstrumentAlias).filter_by(instrument=name).values(instrument=new_name)
        )
        session.add(InstrumentAlias(name=name, instrument=new_name))
        event = audit.Event("instrument renamed", f"{name} to {new_name}", signature.note)
        audit.record(session, signature.by, [event])
    return [version.id for version in versions]


def _calibrations_to_rename(session: Session, name: str, new_name: str) -> list[CalibrationRow]:
    """Find an instrument's calibrations in use, or refuse a renaming that could not be undone."""
    in_use = select(CalibrationRow).filter_by(state=CURRENT).order_by(CalibrationRow.id)
    rows = list(session.scalars(in_use.filter_by(instrument=name)))
    if not rows:
        known = session.scalars(select(CalibrationRow.instrument).filter_by(state=CURRENT))
        raise CalscopeError(f"there is no calibration of {quote(name)}", suggest(name, set(known)))
    if not new_name or new_name == name or len(new_name) > LONGEST_INSTRUMENT_NAME:
        raise CalscopeError("the new name is empty, too long, or the same", "Correct it.")

    alias = session.get(InstrumentAlias, new_name)
    if alias and alias.instrument != name:
        cause = f"{quote(new_name)} is another name of {quote(alias.instrument)}"
        raise CalscopeError(cause, "Give the name that the instrument goes by.")
    others = session.scalars(in_use.filter_by(instrument=new_name)).all()
    if others and plain_name(name) != plain_name(new_name):
        raise CalscopeError(
            f"{quote(new_name)} is another instrument, with calibrations of its own",
            "If a file names the wrong one, correct the file and withdraw its old calibration.",
        )
    for pair in open_twins(session):
        if name in (pair.first.instrument, pair.second.instrument):
            raise CalscopeError(
                f"the calibrations {pair.first.id} and {pair.second.id} seem to be one",
                "Settle that first; 'calscope status' says how.",
            )
    copies = {(other.method_id, other.date, other.digest): other.id for other in others}
    for row in rows:
        if copy := copies.get((row.method_id, row.date, row.digest)):
            raise CalscopeError(
                f"the calibrations {row.id} and {copy} have the same day and readings",
                "Withdraw one of them first.",
            )
    return rows
