"""The database's tables and their queries, one module for each subject."""

from calscope.models import (
    accounts,
    audit,
    calibrations,
    capabilities,
    certificates,
    definitions,
    files,
    results,
    runs,
    scope,
    settlements,
    standard_uses,
)
from calscope.models.base import Base

__all__ = [
    "Base",
    "accounts",
    "audit",
    "calibrations",
    "capabilities",
    "certificates",
    "definitions",
    "files",
    "results",
    "runs",
    "scope",
    "settlements",
    "standard_uses",
]
