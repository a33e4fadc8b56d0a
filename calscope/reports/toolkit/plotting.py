"""The look of all plots. They use no global state, so a server's threads can draw at once."""

import io
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from calscope.reports.toolkit.colours import ACCENT, INK, RULE
from calscope.reports.toolkit.language import Language

SIZE = 8
_WIDTH = 6.85  # inches, as the text of a page


def new_figure(height: float) -> Figure:
    return Figure((_WIDTH, height), layout="constrained")


def literal(text: str) -> str:
    """Matplotlib would read a user's $…$ as a formula."""
    return text.replace("$", r"\$")


def dress(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    axes.set_xlabel(literal(x), fontsize=SIZE, color=INK)
    axes.set_ylabel(literal(y), fontsize=SIZE, color=INK)
    axes.set_title(literal(title), fontsize=SIZE + 1, color=ACCENT, fontweight="bold", loc="left")
    axes.tick_params(which="both", labelsize=SIZE - 0.5, color=RULE, labelcolor=INK)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(SIZE - 0.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(RULE)


def localise(axes: Axes, _: Language) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(
            FuncFormatter(lambda value, at: _.number(value, 9).replace("-", "−"))
        )
        axis.set_minor_formatter(NullFormatter())


def render_figure(figure: Figure, kind: str = "png") -> bytes:
    """As png, svg or pdf, with no date in it."""
    stream = io.BytesIO()
    undated = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[kind]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=220, metadata=undated)
    return stream.getvalue()
