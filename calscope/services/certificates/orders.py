"""Puts the specifications and the orders on record, and finds those of a calibration."""

from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.conformity.specification import Order, Specification
from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import ORDER, SPECIFICATION, Agreement
from calscope.models.database import CERTIFICATE_LOCK, LOCK_SPACE
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice, refusal
from calscope.readers.certificates.order import parse_order
from calscope.readers.certificates.specification import parse_specification
from calscope.readers.text import read_bytes
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass
class Agreements:
    """Those whose files are in the workspace now."""

    rows: list[Agreement] = field(default_factory=list)
    refused: list[Notice] = field(default_factory=list)

    def order_for(self, calibration: CalibrationRow) -> tuple[Agreement, Order] | None:
        key = ORDER, calibration.instrument, calibration.date
        rows = [row for row in self.rows if (row.kind, row.name, row.date) == key]
        own = [row for row in rows if row.method.casefold() == calibration.method_id.casefold()]
        row = self._only(own or [row for row in rows if not row.method], "orders/")
        return (row, parse_order(row.file.content)) if row else None

    def near_misses(self, calibration: CalibrationRow) -> list[str]:
        """For a calibration without an order: the instrument's order that is nearest in date."""
        name = calibration.instrument.casefold()
        rows = [row for row in self.rows if (row.kind, row.name.casefold()) == (ORDER, name)]
        rows.sort(key=lambda row: abs((row.date or calibration.date) - calibration.date))
        own = f"{calibration.instrument}, {calibration.date}, {calibration.method_id}"
        return [
            f"No order is for this calibration ({own}). {row.path} is for "
            f"{', '.join(filter(None, (row.name, str(row.date), row.method)))}."
            for row in rows[:1]
        ]

    def specification(self, name: str) -> tuple[Agreement, Specification]:
        rows = [row for row in self.rows if row.kind == SPECIFICATION]
        row = self._only(
            [r for r in rows if r.name.casefold() == name.casefold()], "specifications/"
        )
        if row is None:
            known = suggest(name, (row.name for row in rows))
            remedy = f"{known} Specifications are the files in specifications/.".strip()
            raise CalscopeError(f"there is no specification {quote(name)}", remedy)
        return row, parse_specification(row.file.content, PurePosixPath(row.path).stem)

    def _only(self, rows: list[Agreement], folder: str) -> Agreement | None:
        """Another customer's broken file is no obstacle, unless it may be the one."""
        if len(rows) > 1:
            cause = f"it is the same {rows[0].kind} as {rows[1].path}"
            raise CalscopeError(cause, "Keep one of the two.", file=rows[0].path)
        broken = [remark for remark in self.refused if remark.file.startswith(folder)]
        if broken and not rows:
            raise CalscopeError(broken[0].text.removesuffix("."), file=broken[0].file)
        return rows[0] if rows else None


def record_agreements(session: Session, workspace: Workspace) -> Agreements:
    """It holds the certificates' lock until the transaction ends."""
    session.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, CERTIFICATE_LOCK)))
    known = {(row.path, row.sha256): row for row in session.scalars(select(Agreement))}
    found, events = Agreements(), []
    for kind, folder in ((SPECIFICATION, workspace.specifications), (ORDER, workspace.orders)):
        paths, refused = toml_files(workspace, folder) if folder.exists() else ({}, [])
        found.refused += refused
        for name, path in paths.items():
            try:
                content = read_bytes(path)
                row = known.get((name, sha256_of(content)))
                if row is None:
                    row = _new(kind, content, path)
                    row.path, row.sha256 = name, sha256_of(content)
                    store_files(session, [content])
                    session.add(row)
                    events.append(audit.Event(f"{kind} recorded", row.name, name))
                found.rows.append(row)
            except CalscopeError as error:
                found.refused.append(refusal(error, name))
    audit.record(session, system_user(), events)
    return found


def _new(kind: str, content: bytes, path: Path) -> Agreement:
    if kind == SPECIFICATION:
        return Agreement(kind=kind, name=parse_specification(content, path.stem).id, method="")
    order = parse_order(content)
    return Agreement(kind=kind, name=order.instrument, date=order.date, method=order.method)


def load_agreements(lab: Laboratory) -> list[Notice]:
    """For a run: the refusals."""
    with lab.transaction() as session:
        return record_agreements(session, lab.workspace).refused
