"""Who makes a decision that goes on record, and why."""

from dataclasses import dataclass

from calscope.errors import CalscopeError
from calscope.readers.text import tidy
from calscope.services.workspace.laboratory import system_user

_LONGEST_NAME = 200
_LONGEST_REASON = 2000


@dataclass(frozen=True)
class Signature:
    by: str
    reason: str
    is_logged_in: bool = False
    """Whether the name is that of a site account. If not, the record adds the system's account."""

    @property
    def note(self) -> str:
        """The reason, as the audit log has it."""
        if self.is_logged_in:
            return self.reason
        return f"{self.reason} (entered by the account {system_user()})".strip()


def signature_of(by: str, reason: str, *, is_logged_in: bool = False) -> Signature:
    """Tidy a name and a reason, and refuse those that cannot be recorded."""
    by = tidy(by)
    reason = tidy(reason)
    if not by or len(by) > _LONGEST_NAME or len(reason) > _LONGEST_REASON:
        raise CalscopeError("the name is empty, or it or the reason is too long", "Correct it.")
    return Signature(by=by, reason=reason, is_logged_in=is_logged_in)


def reasoned(by: str, reason: str, *, is_logged_in: bool = False) -> Signature:
    """Sign a decision that needs a reason. Without a name, it is the system account's."""
    if not tidy(reason):
        raise CalscopeError("the reason is empty", "Say why; the record keeps it.")
    return signature_of(by or system_user(), reason, is_logged_in=is_logged_in)
