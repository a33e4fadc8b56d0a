"""The revisions of the scope of accreditation, their approvals, and each night's ratings."""

from datetime import date

from sqlalchemy import CheckConstraint, ForeignKey, Index, UniqueConstraint, func, select, text
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from calscope.analysis.scope.revision import (
    APPROVED,
    DRAFT,
    STATUSES,
    SUPERSEDED,
)
from calscope.models.base import Base, Id, Now, one_of
from calscope.models.capabilities import CapabilityRow, StatementRow
from calscope.models.definitions import MethodRow
from calscope.models.files import StoredFile
from calscope.models.runs import Run


class Revision(Base):
    """A revision of the scope.

    Only `state` ever changes: to approved by an approval, and to superseded by a later approval or
    draft. A draft that was submitted can still be approved when it is superseded.
    """

    __tablename__ = "scope_revision"
    __table_args__ = (
        one_of("state", DRAFT, APPROVED, SUPERSEDED),
        CheckConstraint("number > 0", name="counted_from_one"),
        Index(
            "scope_revision_one_in_each_state",
            "state",
            unique=True,
            postgresql_where=text("state <> 'superseded'"),
        ),
    )

    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    state: Mapped[str]
    as_of: Mapped[date]
    created_at: Mapped[Now]
    run_id: Mapped[int | None] = mapped_column(ForeignKey(Run.id))
    based_on: Mapped[int | None] = mapped_column(ForeignKey("scope_revision.number"))
    name: Mapped[str]
    address: Mapped[str]
    accreditation_number: Mapped[str]
    accreditation_body: Mapped[str]
    translations: Mapped[dict[str, dict[str, str]]]
    source: Mapped[str | None] = mapped_column(ForeignKey(StoredFile.sha256))
    """The file that it was imported from, if no run drafted it."""

    entries: Mapped[list["EntryRow"]] = relationship(order_by="EntryRow.position")
    approval: Mapped["ApprovalRow | None"] = relationship(lazy="joined")
    submissions: Mapped[list["SubmissionRow"]] = relationship(
        order_by="SubmissionRow.id", lazy="selectin"
    )

    @property
    def submitted(self) -> date | None:
        """The day on which it was last submitted."""
        return self.submissions[-1].day if self.submissions else None

    @property
    def can_be_granted(self) -> bool:
        """Whether it was submitted, and has not been put in force."""
        return bool(self.submissions) and self.approval is None

    @property
    def printed_state(self) -> str:
        """The state that its documents bear. One that can still be granted stays a draft."""
        return DRAFT if self.can_be_granted else self.state

    @property
    def standing(self) -> str:
        """Its state, as people are told it."""
        return "submitted" if self.can_be_granted else self.state


class SubmissionRow(Base):
    """The making of a package for the accreditation body. Its files are in `publication`."""

    __tablename__ = "submission"

    id: Mapped[Id]
    revision: Mapped[int] = mapped_column(ForeignKey(Revision.number))
    day: Mapped[date]
    sender: Mapped[str]
    folder: Mapped[str]


class EntryRow(Base):
    __tablename__ = "scope_entry"
    __table_args__ = (
        UniqueConstraint("revision", "method_id"),
        one_of("status", *STATUSES),
        CheckConstraint("probability > 0 AND probability < 1", name="probability_is_real"),
    )

    revision: Mapped[int] = mapped_column(ForeignKey(Revision.number), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    method_id: Mapped[str] = mapped_column(ForeignKey(MethodRow.id))
    statement_id: Mapped[int] = mapped_column(ForeignKey(StatementRow.id), index=True)
    capability_id: Mapped[int | None] = mapped_column(ForeignKey(CapabilityRow.id))
    """The curves of the night when it was drafted; the statement may be older than they."""
    status: Mapped[str]
    detail: Mapped[str]
    """Against the approved revision, when it was drafted."""
    quantity: Mapped[str]
    object: Mapped[str]
    document: Mapped[str]
    remarks: Mapped[str]
    translations: Mapped[dict[str, dict[str, str]]]
    probability: Mapped[float]
    k: Mapped[float | None]
    provisional: Mapped[list[str]]
    watch: Mapped[bool] = mapped_column(server_default="false")
    basis_id: Mapped[int | None] = mapped_column(ForeignKey(CapabilityRow.id))
    """Earlier curves that bear the statement out, if that night's did not or lacked evidence."""

    statement: Mapped[StatementRow] = relationship(lazy="joined")

    @property
    def supported_by(self) -> int | None:
        """The curves that the statement covers; None if it was imported, and has none."""
        return self.basis_id or self.capability_id


class ApprovalRow(Base):
    __tablename__ = "approval"
    __table_args__ = (
        CheckConstraint("approver <> ''", name="approver_named"),
        CheckConstraint("effective <= until", name="dates_in_order"),
    )

    revision: Mapped[int] = mapped_column(ForeignKey(Revision.number), primary_key=True)
    approver: Mapped[str]
    reason: Mapped[str]
    effective: Mapped[date]
    at: Mapped[Now]
    digest: Mapped[str]
    """Of the wording that was approved."""
    until: Mapped[date | None]
    """The last day of the accreditation, if it has one."""
    granted: Mapped[str] = mapped_column(server_default="")
    """The accreditation body's reference for its decision."""


class RatingRow(Base):
    """An entry's status against an approved revision. A run adds one only when that changes."""

    __tablename__ = "rating"
    __table_args__ = (one_of("status", *STATUSES), Index(None, "revision", "method_id", "id"))

    id: Mapped[Id]
    revision: Mapped[int] = mapped_column(ForeignKey(Revision.number))
    method_id: Mapped[str] = mapped_column(ForeignKey(MethodRow.id))
    status: Mapped[str]
    detail: Mapped[str]
    run_id: Mapped[int | None] = mapped_column(ForeignKey(Run.id))
    capability_id: Mapped[int | None] = mapped_column(ForeignKey(CapabilityRow.id))
    """Of an imported entry: the curves that it was held against."""
    watch: Mapped[bool] = mapped_column(server_default="false")


class Publication(Base):
    """A document of a revision in one of its states, exactly as it was first made."""

    __tablename__ = "publication"

    revision: Mapped[int] = mapped_column(ForeignKey(Revision.number), primary_key=True)
    state: Mapped[str] = mapped_column(primary_key=True)
    document: Mapped[str] = mapped_column(primary_key=True)
    language: Mapped[str] = mapped_column(primary_key=True)
    layout: Mapped[str] = mapped_column(primary_key=True)
    path: Mapped[str]
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))

    file: Mapped[StoredFile] = relationship()


def newest_revision(session: Session) -> Revision | None:
    """The draft, or else the approved revision. A draft that a later run dropped is neither."""
    query = select(Revision).where(Revision.state != SUPERSEDED)
    return session.scalar(query.order_by(Revision.number.desc()).limit(1))


def approved_revision(session: Session) -> Revision | None:
    return session.scalar(select(Revision).where(Revision.state == APPROVED))


def awaiting_grant(session: Session) -> list[Revision]:
    """The revisions that were submitted, and are later than any that was approved."""
    last_approved = select(func.coalesce(func.max(ApprovalRow.revision), 0)).scalar_subquery()
    query = select(Revision).where(Revision.submissions.any(), Revision.number > last_approved)
    return list(session.scalars(query.order_by(Revision.number)))


def revision_in_force(session: Session, day: date | None = None) -> Revision | None:
    """The approved revision, or else the draft.

    On a given day it is the last one approved by then, or None if its accreditation had ended.
    """
    if day is None:
        return approved_revision(session) or newest_revision(session)
    revision = last_approved_by(session, day)
    if revision and revision.approval and (revision.approval.until or date.max) < day:
        return None
    return revision


def first_day_approved(session: Session) -> date | None:
    return session.scalar(select(func.min(ApprovalRow.effective)))


def last_approved_by(session: Session, day: date) -> Revision | None:
    query = select(Revision).join(ApprovalRow).where(ApprovalRow.effective <= day)
    return session.scalar(query.order_by(Revision.number.desc()).limit(1))


def latest_ratings(session: Session, revision: int) -> dict[str, RatingRow]:
    row = RatingRow
    newest = select(func.max(row.id)).filter_by(revision=revision).group_by(row.method_id)
    query = select(row).where(row.id.in_(newest)).order_by(row.id)
    return {row.method_id: row for row in session.scalars(query)}
