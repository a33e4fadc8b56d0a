"""The limit on failed logins, for each name and for each address."""

import threading
import time
from dataclasses import dataclass

from calscope.readers.text import tidy

LOCKOUT_MINUTES = 15
"""For so long a failed login counts."""
_MOST_PER_NAME = 5
_MOST_PER_ADDRESS = 20


@dataclass(frozen=True)
class _FailedLogin:
    time: float
    name: str
    address: str


class Attempts:
    """The recent failed logins of one site."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._failed: list[_FailedLogin] = []

    def admit(self, name: str, address: str) -> bool:
        """Say whether a login may be tried.

        If so, it counts as failed until it is forgiven, so that many at once cannot slip through.
        """
        now = time.monotonic()
        name = tidy(name).casefold()
        with self._lock:
            self._failed = [
                login for login in self._failed if now - login.time < 60 * LOCKOUT_MINUTES
            ]
            of_name = sum(login.name == name for login in self._failed)
            of_address = sum(login.address == address for login in self._failed)
            if of_name >= _MOST_PER_NAME or of_address >= _MOST_PER_ADDRESS:
                return False
            self._failed.append(_FailedLogin(time=now, name=name, address=address))
            return True

    def forgive(self, name: str) -> None:
        """Forget a name's failed logins, once one has succeeded."""
        name = tidy(name).casefold()
        with self._lock:
            self._failed = [login for login in self._failed if login.name != name]
