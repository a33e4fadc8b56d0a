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
from calscope.notices import Notice, texts_of
from calscope.reports.toolkit.text_table import TextTable
from calscope.runtime.whole_files import write_whole
from calscope.services.runs import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from calscope.reports.toolkit.json_text import JsonModel


REFUSED = 1
"""The exit status when the work was not done."""
NEEDS_ATTENTION = 3
"""The exit status when it was done, and a person should look at the result."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def reporting_refusals(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that a refusal becomes a message and exit status 1, not a traceback."""

    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            return command(*args, **kwargs)
        except Exception as error:
            if _follows_interrupt(error):
                raise KeyboardInterrupt from None
            refusal = _as_refusal(error)
            if refusal is None:
                raise
        refusal.respell_arguments(lambda name: "--" + name.replace("_", "-"))
        print(f"Error: {refusal}", file=sys.stderr)
        if kwargs.get("as_json"):
            from calscope.answers.refusals import Refusal

            print_json(Refusal.of(refusal))
        raise typer.Exit(REFUSED)

    return guarded


def _as_refusal(error: Exception) -> CalscopeError | None:
    """None for an error that is a bug."""
    if isinstance(error, CalscopeError):
        return error
    if isinstance(error, OSError) and (error.filename is not None or error.errno in _NO_ROOM):
        return file_fault(error)
    return None


def _follows_interrupt(error: BaseException | None) -> bool:
    """Whether an error is only a consequence of Ctrl-C.

    In the middle of a query, that makes the driver's clean-up fail with an error of its own.
    """
    seen = set()
    while error is not None and id(error) not in seen:
        # Inside a flow, Prefect turns SIGTERM into the second.
        if type(error).__name__ in ("KeyboardInterrupt", "TerminationSignal"):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


def print_json(answer: "JsonModel") -> None:
    from calscope.reports.toolkit.json_text import json_text

    print(json_text(answer))


def print_lines(lines: Iterable[object]) -> None:
    for line in lines:
        print(line)


def print_table(content: TextTable) -> None:
    """Print a table. A cell that does not fit is folded, so that no figure is cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(content.headers):
        is_text = index < content.text_columns
        table.add_column(header, justify="left" if is_text else "right", overflow="fold")
    first_strong_row = len(content.rows) - content.result_rows
    for index, row in enumerate(content.rows):
        table.add_row(*row, style="bold" if index >= first_strong_row else "")
    width = None if sys.stdout.isatty() else 500
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def write_output(path: Path, content: bytes, *suffixes: str) -> None:
    """Write a file that the user named, if its name has one of these suffixes.

    So a slip such as --pdf method.toml overwrites nothing.
    """
    if path.suffix.casefold() not in suffixes:
        remedy = f"Give a name that ends in {' or '.join(suffixes)}."
        raise CalscopeError("this name is for another kind of file", remedy, file=str(path))
    try:
        write_whole(path, content)
    except OSError as error:
        raise write_fault(error, path) from error


def write_plot(path: Path, figure: "Figure") -> None:
    """Write a figure in the format that the name's suffix gives."""
    from calscope.reports.toolkit.plotting import render_figure

    suffix = path.suffix.casefold()
    content = b""
    if suffix in _PLOT_SUFFIXES:
        content = render_figure(figure, suffix.removeprefix("."))
    write_output(path, content, *_PLOT_SUFFIXES)


def counted(number: int, noun: str, plural: str = "") -> str:
    """Give a number with its noun, such as "1 file" or "2 files"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number} {plural or noun + 's'}"


def print_warnings(warnings: Iterable[Notice]) -> None:
    """Print each warning once."""
    for text in dict.fromkeys(texts_of(warnings)):
        print(f"Warning: {text}")


def print_list(title: str, lines: Sequence[str], most: int | None = None, rest: str = "") -> None:
    """Print the first `most` lines under a title, if there are any. `rest` says where all are."""
    if lines:
        print(f"{title}:")
    for line in lines[:most]:
        print(f"  {line}")
    if most is not None and len(lines) > most:
        print(f"  … and {len(lines) - most} more; {rest}.")


def print_notices(
    title: str, notices: Sequence[Notice], most: int | None = None, rest: str = ""
) -> None:
    """Print notices about files as `print_list` does, each after its file's name."""
    print_list(title, [f"{notice.file}: {notice.text}" for notice in notices], most, rest)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress on standard error: a live bar on a terminal, or else a line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    is_live = sys.stderr.isatty()
    with Progress(
        SpinnerColumn(),
        TextColumn("{task.description}"),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not is_live,
    ) as bar:
        announced: set[str] = set()

        def show(stage: str, done: int, total: int) -> None:
            if not is_live and stage not in announced:
                print(f"{stage}…", file=sys.stderr)
            announced.add(stage)
            if not done:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[-1], completed=done)

        with progress.also_telling(show):
            yield
