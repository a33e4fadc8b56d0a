"""Checks each revision against its approval, and each entry against its curves."""

from functools import partial

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.comparing import understatement
from calscope.analysis.scope.revision import SUPERSEDED, WITHDRAWN
from calscope.models.capabilities import CapabilityRow
from calscope.models.fingerprints import capability_fingerprint, wording_digest
from calscope.models.mapping.capabilities import stored_capability
from calscope.models.mapping.scope import scope_of
from calscope.models.mapping.statements import statement_of
from calscope.models.scope import EntryRow, Revision
from calscope.notices import Notice, NoticeKind, Severity
from calscope.services.definitions.methods import method_as_used
from calscope.services.review.verification import Verification
from calscope.services.scope.cmc import capability_as_used, evidence_of

WORDING_CHANGED = NoticeKind("approved-wording-changed", "It is not as it was approved.")
BELOW_ITS_CURVE = NoticeKind(
    "statement-below-its-curve", "Its statement lies below its own curve. {where}"
)
CURVE_DIFFERS = NoticeKind(
    "stored-curve-differs", "Its stored curve differs from a fresh computation."
)
EARLIER_CURVES = NoticeKind(
    "curves-of-earlier-release", "Curves of an earlier release were not recomputed.", Severity.NOTE
)

_RELATIVE_TOLERANCE = 1e-4


def verify_scope(session: Session, verification: Verification) -> None:
    """Check the draft, and every revision that has ever been approved.

    Curves are computed again only for the draft and the approved revision, and each only once.
    """
    recomputed: set[int] = set()
    for revision in session.scalars(select(Revision).order_by(Revision.number)).all():
        approval = revision.approval
        if revision.state == SUPERSEDED and approval is None:
            continue
        subject = f"revision {revision.number}"
        is_changed = approval is not None and wording_digest(scope_of(revision)) != approval.digest
        verification.count("revisions", subject, WORDING_CHANGED() if is_changed else None)
        for entry in revision.entries:
            if entry.status == WITHDRAWN or entry.capability_id is None:
                continue
            recompute = revision.state != SUPERSEDED and entry.capability_id not in recomputed
            if recompute:
                recomputed.add(entry.capability_id)
            test = partial(_entry_problem, session, entry, verification, recompute=recompute)
            verification.check("entries", f"{subject}, {entry.method_id}", test)


def _entry_problem(
    session: Session, entry: EntryRow, verification: Verification, *, recompute: bool
) -> Notice | None:
    row = session.get_one(CapabilityRow, entry.capability_id)
    stored = method_as_used(session, row.version_id, row.standard_uses)
    curves = stored_capability(stored.method, row).curves
    supporting = curves
    if entry.basis_id is not None:
        basis = session.get_one(CapabilityRow, entry.basis_id)
        supporting = capability_as_used(session, basis).curves
    if where := understatement(statement_of(entry.statement), supporting):
        return BELOW_ITS_CURVE(where=where)
    if not recompute:
        return None
    if capability_fingerprint(stored.fingerprint, row.calibration_ids) != row.fingerprint:
        verification.note(EARLIER_CURVES())
        return None
    evidence = evidence_of(session, stored.method, row.calibration_ids)
    for old, new in zip(curves, find_capability(stored.method, evidence).curves, strict=True):
        if not np.allclose(np.interp(new.x, old.x, old.U), new.U, rtol=_RELATIVE_TOLERANCE, atol=0):
            return CURVE_DIFFERS()
    return None
