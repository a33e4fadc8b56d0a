"""A notice that holds at some of a budget's points."""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Mask
from calscope.notices import Notice


@dataclass(frozen=True)
class PointNotice:
    """A warning of a budget, and the points at which it holds. It holds at one at least."""

    notice: Notice
    where: Mask
    provisional_reason: str = ""
    """The provisional reason, if the warning makes a CMC provisional."""


def at_every_point(notice: Notice, size: int, provisional_reason: str = "") -> PointNotice:
    """Attach a notice to all the points of a budget of this size."""
    return PointNotice(notice, np.ones(size, dtype=np.bool_), provisional_reason)
