"""The methods in use."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from sqlalchemy.orm import Session

from calscope.analysis import ENGINE_VERSION
from calscope.analysis.cmc.capability import check_ranges
from calscope.analysis.method import Method
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.errors import CalscopeError, located
from calscope.models.definitions import ActiveMethod, MethodRow, MethodVersion, active_files
from calscope.models.fingerprints import result_fingerprint
from calscope.models.mapping.standard_uses import stored_uses
from calscope.readers.methods.method_file import parse_method
from calscope.readers.text import read_bytes
from calscope.runtime.workspace import Workspace
from calscope.services.definitions.versions import Kind, LoadReport, load_folder
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory

_PRINTED_KEYS = ("quantity", "object", "document")


@dataclass(frozen=True)
class StoredMethod:
    name: str
    content: bytes
    version_id: int
    path: str = ""
    standards: Mapping[str, StandardInUse] = field(default_factory=dict)
    standard_uses: tuple[str, ...] = ()
    """Its standards and their fingerprints, once it is set for a day."""
    failure: str = ""
    """Why its standards are not to be had on that day."""

    @cached_property
    def method(self) -> Method:
        method = parse_stored(self.content, self.name)
        return replace(method, standards=self.standards) if self.standards else method

    @cached_property
    def fingerprint(self) -> str:
        """Of all that a result depends on, besides the readings."""
        return result_fingerprint(ENGINE_VERSION, self.version_id, self.standard_uses, self.failure)

    def require(self) -> Method:
        if self.failure:
            cause, _, remedy = self.failure.partition("\n")
            raise CalscopeError(cause, remedy)
        return self.method

    def failed(self, error: CalscopeError) -> "StoredMethod":
        return replace(self, failure=f"{error.cause}\n{error.remedy}")


parse_stored = lru_cache(maxsize=8192)(parse_method)


def active_methods(session: Session, ids: Collection[str] | None = None) -> dict[str, StoredMethod]:
    chosen = [] if ids is None else [ActiveMethod.method_id.in_(ids)]
    return {
        row.name: StoredMethod(row.name, row.content, row.version_id, row.path)
        for row in active_files(session, ActiveMethod, *chosen)
    }


def methods_on_disk(workspace: Workspace, *, strict: bool = False) -> list[Method]:
    """As the next run will find them. A broken file is left out, or if `strict` refused."""
    found = {}
    for path in toml_files(workspace, workspace.methods)[0].values():
        with suppress(*[CalscopeError] * (not strict)), located(file=str(path)):
            method = parse_stored(read_bytes(path), path.stem)
            found[method.id.casefold()] = method
    return list(found.values())


def method_as_used(session: Session, version_id: int, standard_uses: Sequence[str]) -> StoredMethod:
    """From the records of a result, whatever has become of the files since."""
    version = session.get_one(MethodVersion, version_id)
    standards = {use.id.casefold(): use for use in stored_uses(session, standard_uses)}
    name, content = version.method_id, version.file.content
    return StoredMethod(name, content, version_id, "", standards, tuple(standard_uses))


def load_methods(lab: Laboratory, run: int) -> LoadReport:
    kind = Kind("method", MethodRow, MethodVersion, ActiveMethod, _checked_id)
    return load_folder(lab, run, lab.workspace.methods, kind)


def _checked_id(content: bytes, path: Path) -> str:
    method = parse_stored(content, path.stem)
    for key in (*_PRINTED_KEYS, "ranges"):
        if not getattr(method, key):
            remedy = "Add it: the scope prints it."
            raise CalscopeError("this key is missing", remedy, key.replace("ranges", "range"))
    model = method.model
    waits_for_resolution = RESOLUTION in model.used and RESOLUTION not in model.constants
    if not (model.is_sensor or model.standards or waits_for_resolution):
        check_ranges(method)
    return method.id
