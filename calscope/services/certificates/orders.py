"""Puts the specifications and the orders on record, and finds those of a calibration."""

from dataclasses import dataclass, field, replace
from datetime import date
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
from calscope.models.settlements import instrument_aliases
from calscope.notices import Notice, NoticeKind, Parameter, refusal
from calscope.readers.certificates.order import parse_order
from calscope.readers.certificates.specification import parse_specification
from calscope.readers.text import read_bytes
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory, system_user

NEAREST_ORDER = NoticeKind(
    "nearest-order",
    "No order is for this calibration ({instrument}, {day}, {method}). "
    "{path} is for {order_instrument}, {order_day}.",
)
NEAREST_ORDER_WITH_METHOD = NoticeKind(
    "nearest-order-with-method",
    "No order is for this calibration ({instrument}, {day}, {method}). "
    "{path} is for {order_instrument}, {order_day}, {order_method}.",
)


@dataclass
class Agreements:
    """The orders and specifications whose files are in the workspace now."""

    rows: list[Agreement] = field(default_factory=list)
    refused: list[Notice] = field(default_factory=list)
    """A refusal for each file that could not be read."""
    aliases: dict[str, str] = field(default_factory=dict)
    """The present names of the instruments that have been renamed."""

    def order_for(self, calibration: CalibrationRow) -> Agreement | None:
        """Find a calibration's order. One that names its method beats one that names none."""
        of_that_day = [
            row
            for row in self._of_kind(ORDER)
            if self.aliases.get(row.name, row.name) == calibration.instrument
            and row.date == calibration.date
        ]
        method = calibration.method_id.casefold()
        matches = [row for row in of_that_day if row.method.casefold() == method]
        if not matches:
            matches = [row for row in of_that_day if not row.method]
        return self._only_one(matches, folder="orders/")

    def near_miss(self, calibration: CalibrationRow) -> Notice | None:
        """For a calibration without an order, point out its instrument's nearest one in date."""
        instrument = calibration.instrument.casefold()
        orders = [row for row in self._of_kind(ORDER) if row.name.casefold() == instrument]
        if not orders:
            return None
        nearest = min(orders, key=lambda row: abs(_day_of(row) - calibration.date))
        parameters: dict[str, Parameter] = {
            "instrument": calibration.instrument,
            "day": calibration.date,
            "method": calibration.method_id,
            "path": nearest.path,
            "order_instrument": nearest.name,
            "order_day": _day_of(nearest),
        }
        if nearest.method:
            return NEAREST_ORDER_WITH_METHOD(**parameters, order_method=nearest.method)
        return NEAREST_ORDER(**parameters)

    def specification_named(self, name: str) -> Agreement:
        specifications = self._of_kind(SPECIFICATION)
        matches = [row for row in specifications if row.name.casefold() == name.casefold()]
        match = self._only_one(matches, folder="specifications/")
        if match is None:
            suggestion = suggest(name, [row.name for row in specifications])
            remedy = f"{suggestion} Specifications are the files in specifications/.".strip()
            raise CalscopeError(f"there is no specification {quote(name)}", remedy)
        return match

    def _of_kind(self, kind: str) -> list[Agreement]:
        return [row for row in self.rows if row.kind == kind]

    def _only_one(self, matches: list[Agreement], folder: str) -> Agreement | None:
        """Give the one match, or None if there is certainly none.

        Another customer's broken file is no obstacle. But where nothing matches, a broken file in
        the folder may be the one, and is refused.
        """
        if len(matches) > 1:
            cause = f"it is the same {matches[0].kind} as {matches[1].path}"
            raise CalscopeError(cause, "Keep one of the two.", file=matches[0].path)
        if matches:
            return matches[0]
        for notice in self.refused:
            if notice.file.startswith(folder):
                # The error's own message puts the full stop back.
                raise CalscopeError(notice.text.removesuffix("."), file=notice.file)
        return None


def _day_of(order: Agreement) -> date:
    assert order.date is not None, "only a specification has no date"
    return order.date


def order_of(calibration: CalibrationRow, row: Agreement | None) -> Order:
    """Read a calibration's order from the copy of its file that is on record, or give a blank one.

    The readings file may name the customer.
    """
    order = Order(instrument=calibration.instrument, date=calibration.date)
    if row is not None:
        order = replace(parse_order(row.file.content), instrument=calibration.instrument)
    return replace(order, customer=order.customer or calibration.customer)


def specification_in(row: Agreement) -> Specification:
    """Read a specification from the copy of its file that is on record."""
    return parse_specification(row.file.content, PurePosixPath(row.path).stem)


def record_agreements(session: Session, workspace: Workspace) -> Agreements:
    """Read the workspace's specifications and orders, and store each version that is new.

    It holds the certificates' lock until the transaction ends.
    """
    session.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, CERTIFICATE_LOCK)))
    on_record = {(row.path, row.sha256): row for row in session.scalars(select(Agreement))}
    agreements = Agreements(aliases=instrument_aliases(session))
    events = []
    folders = {SPECIFICATION: workspace.specifications, ORDER: workspace.orders}
    for kind, folder in folders.items():
        if not folder.exists():
            continue
        paths, refused = toml_files(workspace, folder)
        agreements.refused += refused
        for name, path in paths.items():
            try:
                content = read_bytes(path)
                row = on_record.get((name, sha256_of(content)))
                if row is None:
                    row = _new_row(kind, content, name=name, path=path)
                    store_files(session, [content])
                    session.add(row)
                    events.append(audit.Event(f"{kind} recorded", row.name, name))
                agreements.rows.append(row)
            except CalscopeError as error:
                agreements.refused.append(refusal(error, name))
    audit.record(session, system_user(), events)
    return agreements


def _new_row(kind: str, content: bytes, *, name: str, path: Path) -> Agreement:
    """Make the row for a file, which has that `name` in the workspace."""
    row = Agreement(kind=kind, path=name, sha256=sha256_of(content))
    if kind == SPECIFICATION:
        row.name = parse_specification(content, path.stem).id
        row.method = ""
    else:
        order = parse_order(content)
        row.name = order.instrument
        row.date = order.date
        row.method = order.method
    return row


def load_agreements(lab: Laboratory) -> list[Notice]:
    """Put the specifications and the orders on record for a run, and give the refusals."""
    with lab.transaction() as session:
        return record_agreements(session, lab.workspace).refused
