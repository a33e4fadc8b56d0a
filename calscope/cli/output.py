"""Printing: tables and progress for people, JSON for programs, and the exit status."""

import errno
import functools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from calscope.errors import CalscopeError, file_fault, write_fault
from calscope.flows import progress
from calscope.notices import Notice
from calscope.reports.toolkit.json_text import json_text
from calscope.runtime.whole_files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


REFUSED, NEEDS_ATTENTION = 1, 3
_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS


def reporting_refusals(command: Callable[..., None]) -> Callable[..., None]:
    """A refusal becomes a message and exit status 1, with no traceback."""

    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            return command(*args, **kwargs)
        except Exception as error:
            if _follows_interrupt(error):
                raise KeyboardInterrupt from None
            if isinstance(error, CalscopeError):
                refusal = error
            elif isinstance(error, OSError) and (
                error.filename is not None or error.errno in _NO_ROOM
            ):
                refusal = file_fault(error)
            else:
                raise
        refusal.respell_arguments(lambda name: "--" + name.replace("_", "-"))
        print(f"Error: {refusal}", file=sys.stderr)
        if kwargs.get("as_json"):
            print_json(refusal.as_json())
        raise typer.Exit(REFUSED)

    return guarded


def _follows_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C in the middle of a query makes the driver's clean-up fail with an error of its own."""
    seen = set()
    while error is not None and id(error) not in seen:
        # Inside a flow, Prefect turns SIGTERM into the second.
        if type(error).__name__ in ("KeyboardInterrupt", "TerminationSignal"):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def print_json(content: dict[str, Any]) -> None:
    print(json_text(content))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, strong: int = 0
) -> None:
    """The first `left` columns are text, the others figures; the last `strong` rows are bold.

    A figure is never cut short.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < left else "right", overflow="fold")
    listed = list(rows)
    for index, row in enumerate(listed):
        table.add_row(*row, style="bold" if index >= len(listed) - strong else "")
    width = None if sys.stdout.isatty() else 500
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def write_output(path: Path, content: bytes, *suffixes: str) -> None:
    """The suffix is checked, so that a slip such as --pdf method.toml overwrites nothing."""
    if path.suffix.casefold() not in suffixes:
        remedy = f"Give a name that ends in {' or '.join(suffixes)}."
        raise CalscopeError("this name is for another kind of file", remedy, file=str(path))
    try:
        write_whole(path, content)
    except OSError as error:
        raise write_fault(error, path) from error


def write_plot(path: Path, figure: "Figure") -> None:
    from calscope.reports.toolkit.plotting import render_figure

    kinds, suffix = (".png", ".svg", ".pdf"), path.suffix.casefold()
    write_output(path, render_figure(figure, suffix[1:]) if suffix in kinds else b"", *kinds)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}")


def print_remarks(
    title: str, remarks: Sequence[Notice], most: int | None = None, rest: str = ""
) -> None:
    """The first `most` remarks, and `rest` to say where the others are."""
    if remarks:
        print(f"{title}:")
    for remark in remarks[:most]:
        print(f"  {remark.file}: {remark.text}")
    if most is not None and len(remarks) > most:
        print(f"  … and {len(remarks) - most} more; {rest}.")


@contextmanager
def showing_progress() -> Iterator[None]:
    """A live bar on a terminal; elsewhere one line for each stage. Both go to standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    is_live = sys.stderr.isatty()
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not is_live
    ) as bar:
        told: set[str] = set()

        def show(stage: str, done: int, total: int) -> None:
            if not is_live and stage not in told:
                print(f"{stage}…", file=sys.stderr)
            told.add(stage)
            if not done:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[-1], completed=done)

        with progress.also_telling(show):
            yield
