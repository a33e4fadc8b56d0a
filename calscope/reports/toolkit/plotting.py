"""The look of all plots. They use no global state, so a server's threads can draw at once."""

import io
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from calscope.reports.toolkit.colours import ACCENT, INK, RULE
from calscope.reports.toolkit.language import Language

SIZE = 8  # points, of the type in a plot
_WIDTH = 6.85  # inches, as the text of a page
# The metadata that keep the date out of each kind of file.
_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def new_figure(height: float) -> Figure:
    """Make a figure as wide as the text of a page, and `height` inches high."""
    return Figure((_WIDTH, height), layout="constrained")


def literal(text: str) -> str:
    """Escape a user's text, in which Matplotlib would read $…$ as a formula."""
    return text.replace("$", r"\$")


def label_axes(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Give axes their labels, their title and the common look."""
    axes.set_xlabel(literal(x), fontsize=SIZE, color=INK)
    axes.set_ylabel(literal(y), fontsize=SIZE, color=INK)
    axes.set_title(literal(title), fontsize=SIZE + 1, color=ACCENT, fontweight="bold", loc="left")
    axes.tick_params(which="both", labelsize=SIZE - 0.5, color=RULE, labelcolor=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(SIZE - 0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(RULE)


def localise(axes: Axes, language: Language) -> None:
    """Write the numbers on both axes as that language does."""

    def tick_label(value: float, _position: int) -> str:
        return language.number(value, 9).replace("-", "−")

    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(tick_label))
        axis.set_minor_formatter(NullFormatter())


def render_figure(figure: Figure, kind: str = "png") -> bytes:
    """Draw a figure as a png, svg or pdf file, with no date in it."""
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=220, metadata=dict(_UNDATED[kind]))
    return stream.getvalue()
