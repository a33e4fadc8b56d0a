"""The methods in use."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis import ENGINE_VERSION
from calscope.analysis.cmc.capability import check_ranges
from calscope.analysis.method import Method
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import SectionRow
from calscope.models.database import among
from calscope.models.definitions import (
    EDIT,
    NEW_DATE,
    REEVALUATION,
    ActiveMethod,
    MethodChange,
    MethodRow,
    MethodVersion,
    active_files,
)
from calscope.models.fingerprints import result_fingerprint
from calscope.models.mapping.standard_uses import stored_uses
from calscope.models.results import Evaluation
from calscope.notices import NoticeKind, Severity
from calscope.readers.methods.method_file import differ_in_date_alone, parse_method
from calscope.readers.text import read_bytes
from calscope.runtime.workspace import Workspace
from calscope.services.definitions.versions import DefinitionKind, LoadReport, load_folder
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory

METHOD_ID_SHARED = NoticeKind(
    "method-id-shared",
    "{name} is also the id of {other}. Give each method its own.",
    Severity.REFUSAL,
)


@dataclass(frozen=True)
class StandardsFailure:
    """Why a method's standards are not to be had on a day."""

    cause: str
    remedy: str

    @property
    def fingerprint_text(self) -> str:
        """What stands for it in a result's fingerprint. That is stored, so this never changes."""
        return f"{self.cause}\n{self.remedy}"


@dataclass(frozen=True)
class StoredMethod:
    """One stored version of a method's file, and, once it is set for a day, its standards."""

    name: str
    content: bytes
    version_id: int
    path: str = ""
    standards: Mapping[str, StandardInUse] = field(default_factory=dict)
    """By the ids that the model names, in whose places they stand."""
    standard_uses: tuple[str, ...] = ()
    """The fingerprints of those standards, in the same order."""
    failure: StandardsFailure | None = None

    @cached_property
    def method(self) -> Method:
        method = parse_stored_method(self.content, self.name)
        if not self.standards:
            return method
        return replace(method, standards=self.standards)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that a result depends on, besides the readings."""
        failure = self.failure.fingerprint_text if self.failure else ""
        return result_fingerprint(ENGINE_VERSION, self.version_id, self.standard_uses, failure)

    def require(self) -> Method:
        """Give the method with its standards, or refuse if they are not to be had."""
        if self.failure:
            raise CalscopeError(self.failure.cause, self.failure.remedy)
        return self.method

    def failed(self, error: CalscopeError) -> "StoredMethod":
        """Give a copy that says why its standards are not to be had."""
        return replace(self, failure=StandardsFailure(cause=error.cause, remedy=error.remedy))


parse_stored_method = lru_cache(maxsize=8192)(parse_method)
"""`parse_method` with a cache, as a run asks for the same few files many times."""


def active_methods(session: Session, ids: Collection[str] | None = None) -> dict[str, StoredMethod]:
    """Fetch the methods in use, or those of them that have these ids."""
    if ids is None:
        files = active_files(session, ActiveMethod)
    else:
        files = active_files(session, ActiveMethod, ActiveMethod.method_id.in_(ids))
    return {
        file.name: StoredMethod(
            name=file.name, content=file.content, version_id=file.version_id, path=file.path
        )
        for file in files
    }


def methods_on_disk(workspace: Workspace, *, strict: bool = False) -> list[Method]:
    """Read the methods' files as the next run will find them.

    A broken file is left out, or if `strict` is refused.
    """
    paths, _ = toml_files(workspace, workspace.methods)
    methods = {}
    for path in paths.values():
        try:
            with located(file=str(path)):
                method = parse_stored_method(read_bytes(path), path.stem)
        except CalscopeError:
            if strict:
                raise
        else:
            methods[method.id.casefold()] = method
    return list(methods.values())


def method_as_used(session: Session, version_id: int, standard_uses: Sequence[str]) -> StoredMethod:
    """Rebuild a method from the records of a result, whatever has become of the files since."""
    version = session.get_one(MethodVersion, version_id)
    stored = StoredMethod(
        name=version.method_id, content=version.file.content, version_id=version_id
    )
    if not standard_uses:
        return stored
    places = stored.method.model.standards
    standards = dict(zip(places, stored_uses(session, standard_uses), strict=True))
    return replace(stored, standards=standards, standard_uses=tuple(standard_uses))


def load_methods(lab: Laboratory, run: int) -> LoadReport:
    """Bring the stored methods into step with the files in methods/."""
    kind = DefinitionKind(
        noun="method",
        identity_table=MethodRow,
        version_table=MethodVersion,
        active_table=ActiveMethod,
        read=read_bytes,
        checked_id=_checked_id,
        id_shared=METHOD_ID_SHARED,
        record_changes=_record_changes,
    )
    return load_folder(lab, run, lab.workspace.methods, kind)


def _record_changes(session: Session, names: list[str]) -> None:
    query = select(MethodChange).where(among(MethodChange.method_id, names))
    earlier: dict[str, list[MethodChange]] = defaultdict(list)
    for change in session.scalars(query.order_by(MethodChange.id)):
        earlier[change.method_id].append(change)
    for name, stored in active_methods(session, names).items():
        session.add(
            MethodChange(
                method_id=name,
                version_id=stored.version_id,
                kind=NEW_DATE if _dates_the_last_edit(session, stored, earlier[name]) else EDIT,
                valid_from=stored.method.valid_from,
            )
        )


def _dates_the_last_edit(
    session: Session, stored: StoredMethod, earlier: Sequence[MethodChange]
) -> bool:
    """Tell whether a version only adds the `valid_from` that the last edit forgot, or corrects it.

    The days before then go back to the version before that edit. They do not if the edit has been
    certified for one of those days, or if there is no such version.
    """
    valid_from = stored.method.valid_from
    if valid_from is None or not earlier or earlier[-1].kind == REEVALUATION:
        return False
    last = earlier[-1]
    if sum(change.kind == EDIT for change in earlier) == 1:
        return False
    if not differ_in_date_alone(last.version.file.content, stored.content):
        return False
    certified = (
        select(SectionRow.certificate)
        .join(Evaluation)
        .where(Evaluation.version_id == last.version_id)
        .where(SectionRow.calibration.has(CalibrationRow.date < valid_from))
    )
    return session.scalar(certified.limit(1)) is None


def _checked_id(content: bytes, path: Path) -> str:
    """Give the id of a method's file, or refuse the file if it cannot go into a scope."""
    method = parse_stored_method(content, path.stem)
    printed_keys = {
        "quantity": method.quantity,
        "object": method.object,
        "document": method.document,
        "range": method.ranges,
    }
    for key, value in printed_keys.items():
        if not value:
            raise CalscopeError("this key is missing", "Add it: the scope prints it.", key)
    model = method.model
    # Such a method cannot be evaluated from its file alone.
    needs_more = model.is_sensor or model.standards or model.waits_for_resolution
    if not needs_more:
        check_ranges(method)
    return method.id
