"""A method file with its standards, for the calculators and the Python API."""

from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path

from calscope.analysis.method import Method
from calscope.analysis.standards.history import Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.method_file import read_method
from calscope.readers.standards.standard_file import load_standard
from calscope.runtime.workspace import Workspace

Location = str | PathLike[str]


def load_method(
    path: Location, standards: Location | None = None, as_of: date | None = None
) -> Method:
    """Read a method file, or raise `CalscopeError` with the key and the cause.

    Its standards are taken as of that day, by default today, from the folder `standards`, by
    default the nearest one of that name above the file.
    """
    method = read_method(Path(path))
    if not method.model.standards:
        return method
    with located(file=str(path)):
        folders = (parent / "standards" for parent in Path(path).resolve().parents)
        folder = Path(standards) if standards else next(filter(Path.is_dir, folders), None)
        if folder is None or not folder.is_dir():
            raise CalscopeError(
                "the method uses reference standards, and no folder of them is found",
                "Put standards/ beside its folder, or name it with --standards.",
            )
        day = as_of or date.today()
        found = {key: _in_use(folder, key, day) for key in method.model.standards}
    return replace(method, standards=found)


def _in_use(folder: Path, key: str, day: date) -> StandardInUse:
    standard = _find(folder, key)
    if standard.in_house is None:
        return standard.on(day)
    # Its readings and their function are in the database.
    from calscope.services.definitions.standards import Standards
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(Workspace.at(folder.parent)) as lab, lab.transaction() as session:
        stored = Standards(session)
        if stored.files.get(key) != standard:
            cause = f"the in-house standard {quote(standard.id)} is new or has changed"
            raise CalscopeError(cause, "Run 'calscope run' first.")
        return stored.on(key, day)[0]


def _find(folder: Path, key: str) -> Standard:
    """Another standard's broken file is no obstacle, unless it may be this one."""
    found: dict[Path, Standard] = {}
    refusals = []
    for path in sorted(folder.rglob("[!.~]*.[tT][oO][mM][lL]")):
        try:
            found[path] = load_standard(path)
        except CalscopeError as error:
            refusals.append((path.stem.casefold() != key, error))
    paths = [path for path, standard in found.items() if standard.id.casefold() == key]
    if len(paths) > 1:
        cause = f"{paths[0]} and {paths[1]} have the same id"
        raise CalscopeError(cause, "Give each standard its own.")
    if not paths and refusals:
        raise min(refusals, key=lambda pair: pair[0])[1]
    if not paths:
        known = suggest(key, (standard.id for standard in found.values()))
        raise CalscopeError(f"there is no standard {quote(key)} in {folder}", known)
    return found[paths[0]]
