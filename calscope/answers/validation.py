"""The answer of `calscope validate`. The command builds it, as validation/ lies above answers/."""

from calscope.reports.toolkit.json_text import JsonModel, Number


class ValidatedFigure(JsonModel):
    """One figure of a published example."""

    example: str
    """The example's title."""
    name: str
    """What the figure is."""
    published: str
    """The figure as it is printed; empty if the source does not give it."""
    recomputed: str
    """The figure from the source's data, without calscope. Where it is given, it is the target."""
    found: Number
    """The figure that calscope computes."""
    tolerance: Number
    """By how much that may differ from the target."""
    agrees: bool
    """Whether it lies within the tolerance."""
    remark: str
    """A note on the figure; it may be empty."""


class Validation(JsonModel):
    """Evidence that this installation computes published examples correctly."""

    valid: bool
    """Whether every figure agrees."""
    installation: str
    """The date, the versions and the system, in words."""
    figures: list[ValidatedFigure]
    """Every figure of every example."""
