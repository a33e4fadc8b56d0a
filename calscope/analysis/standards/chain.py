"""The order in which methods depend on each other through in-house standards."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise


@dataclass(frozen=True)
class Chain:
    """The laboratory's own part of the traceability chain, as an order of its methods."""

    levels: list[list[str]]
    """The methods, level by level. Each needs only the results of earlier levels."""
    circles: dict[str, str]
    """For each standard that rests on itself, the circle in words."""


def order_methods(uses: Mapping[str, Collection[str]], calibrated_by: Mapping[str, str]) -> Chain:
    """Put each method after those that calibrate its standards.

    `uses` gives each method's standards, and `calibrated_by` each in-house standard's method. The
    standards of a circle are named and then left out, so that the other methods keep an order.
    """
    circles: dict[str, str] = {}
    while True:
        needs = _needs(uses, calibrated_by, left_out=circles)
        sorter = TopologicalSorter(needs)
        try:
            sorter.prepare()
            break
        except CycleError as error:
            # The error lists each method before the one that needs it.
            methods = list(reversed(error.args[1]))
            circles.update(_describe_circle(methods, needs))
    levels = []
    while ready := sorter.get_ready():
        levels.append(sorted(ready))
        sorter.done(*ready)
    return Chain(levels=levels, circles=circles)


def _needs(
    uses: Mapping[str, Collection[str]], calibrated_by: Mapping[str, str], left_out: Collection[str]
) -> dict[str, dict[str, str]]:
    """For each method, give the methods that it needs, each with the standard that links them."""
    needs: dict[str, dict[str, str]] = {}
    for method, standards in uses.items():
        needs[method] = {}
        for standard in sorted(standards):
            if calibrated_by.get(standard) in uses and standard not in left_out:
                needs[method][calibrated_by[standard]] = standard
    return needs


def _describe_circle(methods: list[str], needs: dict[str, dict[str, str]]) -> dict[str, str]:
    """Give the circle in words for each of its standards. `methods` ends as it begins."""
    standards = []
    steps = []
    for method, needed_method in pairwise(methods):
        standard = needs[method][needed_method]
        standards.append(standard)
        steps.append(f"method {method} → standard {standard}")
    steps.append(f"method {methods[0]}")
    return dict.fromkeys(standards, " → ".join(steps))
