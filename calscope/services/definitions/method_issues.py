"""The issues of each method: which version of its file serves the calibrations of which days.

An edit without `valid_from` corrects the method for all days. One with a new `valid_from` is a new
issue, and leaves the days before it to the version that served them.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.models.database import among
from calscope.models.definitions import NEW_DATE, REEVALUATION, MethodChange
from calscope.services.definitions.methods import StoredMethod, active_methods


@dataclass(frozen=True, kw_only=True)
class MethodIssue:
    """A version of a method, which serves until the next issue starts."""

    starts: date
    valid_from: date | None
    """As its file states it. A reevaluation can make it start earlier."""
    method: StoredMethod


class MethodIssues:
    """The issues of the methods that are in use, as one transaction sees them."""

    def __init__(self, session: Session, ids: Collection[str] | None = None) -> None:
        self.active = active_methods(session, ids)
        """Each method as its file has it now."""
        dated = select(MethodChange.method_id).where(MethodChange.valid_from.is_not(None))
        query = select(MethodChange).order_by(MethodChange.id)
        query = query.where(
            among(MethodChange.method_id, self.active), MethodChange.method_id.in_(dated)
        )
        changes: dict[str, list[MethodChange]] = defaultdict(list)
        for change in session.scalars(query):
            changes[change.method_id].append(change)
        self._dated = {name: _issues(changes[name], self.active[name].path) for name in changes}

    def of(self, name: str) -> list[MethodIssue]:
        """List a method's issues, the oldest first."""
        if name in self._dated:
            return self._dated[name]
        return [MethodIssue(starts=date.min, valid_from=None, method=self.active[name])]

    def on(self, name: str, day: date) -> StoredMethod | None:
        """Give the version that serves that day, or None if the first issue is later."""
        if name not in self._dated:
            return self.active[name]
        for issue in reversed(self._dated[name]):
            if issue.starts <= day:
                return issue.method
        return None

    def nearest_to(self, name: str, day: date) -> StoredMethod:
        """Give the version that serves that day, or else the first."""
        return self.on(name, day) or self.of(name)[0].method

    def all_on(self, day: date) -> dict[str, StoredMethod]:
        return {name: self.nearest_to(name, day) for name in self.active}

    def last_day_of_earlier_issue(self, names: Collection[str], day: date) -> date | None:
        """Give the latest day before `day` on which one of these methods had another issue."""
        starts = [issue.starts for name in names for issue in self.of(name)[1:]]
        passed = [start for start in starts if start <= day]
        return max(passed) - timedelta(days=1) if passed else None


def _issues(changes: Sequence[MethodChange], path: str) -> list[MethodIssue]:
    issues: list[MethodIssue] = []
    for change in _without_redated(changes):
        starts = change.valid_from or date.min
        valid_from = change.valid_from
        if change.kind == REEVALUATION:
            starts = min(starts, issues[-1].starts)
            valid_from = issues[-1].valid_from
        elif issues and issues[-1].valid_from == valid_from:
            # It corrects the newest issue, for all the days that this serves.
            starts = issues[-1].starts
        method = StoredMethod(
            name=change.method_id,
            content=change.version.file.content,
            version_id=change.version_id,
            path=path,
        )
        issues = [issue for issue in issues if issue.starts < starts]
        issues.append(MethodIssue(starts=starts, valid_from=valid_from, method=method))
    return issues


def _without_redated(changes: Sequence[MethodChange]) -> list[MethodChange]:
    """Leave out each change that the next one only gave another date."""
    standing: list[MethodChange] = []
    for change in changes:
        if change.kind == NEW_DATE:
            standing.pop()
        standing.append(change)
    return standing
