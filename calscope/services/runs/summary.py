"""What a run did, for whoever started it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from calscope.notices import Notice
from calscope.services.calibrations.ingest import IngestReport
from calscope.services.definitions.versions import LoadReport
from calscope.services.scope.draft import DraftReport


@dataclass(frozen=True)
class RunSummary:
    as_of: date
    methods: LoadReport
    standards: LoadReport
    ingest: IngestReport
    evaluated: int
    """The number of calibrations whose budgets were evaluated."""
    fitted: int
    """The number of correction functions that were fitted."""
    moved: int
    """The number of earlier calibrations whose results have moved."""
    draft: DraftReport
    pdf: Path | None
    refused: list[Notice]
    warnings: list[Notice]

    @property
    def outcome(self) -> str:
        """The line that the list of runs shows for this one."""
        counts = {
            "New files": self.ingest.files,
            "Budgets": self.evaluated,
            "Moved": self.moved,
            "Refused": len(self.refused),
            "Not achieved": len(self.draft.not_achieved),
            "Warnings": len(self.warnings),
        }
        parts = [f"{name}: {count}." for name, count in counts.items() if count]
        if self.draft.is_new:
            parts.append(f"Drafted revision {self.draft.revision}.")
        return " ".join(parts) if parts else "Nothing new."
