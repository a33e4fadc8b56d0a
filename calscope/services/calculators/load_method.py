"""A method file with its standards, for the calculators and the Python API."""

from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path

from calscope.analysis.method import Method
from calscope.analysis.standards.choice import StandardLabel, ids_and_serials, standards_by_place
from calscope.analysis.standards.history import Standard
from calscope.analysis.standards.in_use import StandardInUse
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.method_file import read_method
from calscope.readers.readings.lone_file import standards_named_in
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
    return load_method_for(None, path, standards, as_of)


def load_method_for(
    readings_file: Path | None, path: Location, standards: Location | None, as_of: date | None
) -> Method:
    """Load a method as `load_method` does, but with any standards that a readings file names."""
    method = read_method(Path(path))
    if not method.model.standards:
        return method
    with located(file=str(path)):
        folder = Path(standards) if standards else _nearest_standards_folder(Path(path))
        if folder is None or not folder.is_dir():
            raise CalscopeError(
                "the method uses reference standards, and no folder of them is found",
                "Put standards/ beside its folder, or name it with `standards`.",
                arguments=["standards"],
            )
        day = as_of or date.today()
        in_file = _named_in_file(readings_file, method, folder) if readings_file else {}
        in_use = {
            place: _standard_on(folder, in_file.get(place, place), day)
            for place in method.model.standards
        }
    return replace(method, standards=in_use)


def _named_in_file(readings_file: Path, method: Method, folder: Path) -> dict[str, str]:
    standards, _errors = _standards_in(folder)
    labels = {each.id.casefold(): StandardLabel.of(each) for each in standards.values()}
    names = standards_named_in(readings_file, method, ids_and_serials(labels))
    if not names:
        return {}
    with located(file=str(readings_file)):
        return standards_by_place(names, method.model.standards, labels)


def _nearest_standards_folder(method_path: Path) -> Path | None:
    for parent in method_path.resolve().parents:
        if (parent / "standards").is_dir():
            return parent / "standards"
    return None


def _standard_on(folder: Path, key: str, day: date) -> StandardInUse:
    """Give a standard as it stands on that day. Its `key` is its id in lower case."""
    standard = _find_standard(folder, key)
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
        return stored.on(key, day).standard


def _standards_in(folder: Path) -> tuple[dict[Path, Standard], dict[Path, CalscopeError]]:
    """Load a folder's standards, and give the errors of the files that are broken."""
    standards: dict[Path, Standard] = {}
    errors: dict[Path, CalscopeError] = {}
    for path in sorted(folder.rglob("[!.~]*.[tT][oO][mM][lL]")):
        try:
            standards[path] = load_standard(path)
        except CalscopeError as error:
            errors[path] = error
    return standards, errors


def _find_standard(folder: Path, key: str) -> Standard:
    """Find a standard among a folder's files.

    Another standard's broken file is no obstacle, unless it may be this one.
    """
    standards, errors = _standards_in(folder)
    paths = [path for path, standard in standards.items() if standard.id.casefold() == key]
    if len(paths) == 1:
        return standards[paths[0]]
    if paths:
        cause = f"{paths[0]} and {paths[1]} have the same id"
        raise CalscopeError(cause, "Give each standard its own.")
    if errors:
        # A broken file that is named as the standard is the likeliest to be it.
        suspects = [path for path in errors if path.stem.casefold() == key] or list(errors)
        raise errors[suspects[0]]
    known = suggest(key, (standard.id for standard in standards.values()))
    raise CalscopeError(f"there is no standard {quote(key)} in {folder}", known)
