"""A `~` in a path that no shell has expanded, as in lab.toml or a variable."""

from pathlib import Path

from calscope.errors import CalscopeError


def expand_home(path: Path) -> Path:
    """Put the home folder in place of a leading `~`, or refuse if none is known."""
    try:
        return path.expanduser()
    except RuntimeError as error:
        raise CalscopeError(
            f"no home folder is known for {path.parts[0]}", "Give the full path.", file=str(path)
        ) from error
