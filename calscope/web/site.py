"""What all requests to one site share."""

from contextlib import suppress

from calscope.errors import CalscopeError
from calscope.flows.service import Runs
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.services.workspace.laboratory import Laboratory
from calscope.web.attempts import Attempts


class Site:
    """The laboratory that a site shows, its settings, and what it keeps between requests."""

    def __init__(self, lab: Laboratory, runs: Runs, is_public: bool, host: str) -> None:
        self.lab = lab
        self.runs = runs
        self.host = host
        self.attempts = Attempts()
        self._is_public = is_public
        self.settings = load_lab(lab.workspace.lab_file)

    def reread_settings(self) -> LabFile:
        """Read lab.toml again. While it is broken, its last good version serves."""
        with suppress(CalscopeError):
            self.settings = load_lab(self.lab.workspace.lab_file)
        return self.settings

    @property
    def is_public(self) -> bool:
        """Other machines can reach it: it listens beyond loopback, or lab.toml names its hosts."""
        return self._is_public or bool(self.settings.site.hosts)
