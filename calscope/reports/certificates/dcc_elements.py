"""The recurring elements of PTB's Digital Calibration Certificate, and of its D-SI quantities."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from lxml.builder import ElementMaker

from calscope.analysis.dsi import in_base_units, to_dsi
from calscope.analysis.rounding import exact, plain
from calscope.analysis.units import Unit

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
DCC: Any = ElementMaker(namespace=NAMESPACES["dcc"], nsmap=NAMESPACES)
SI: Any = ElementMaker(namespace=NAMESPACES["si"], nsmap=NAMESPACES)
Element = Any


def legal(text: str) -> str:
    """Without the few characters that XML cannot hold."""
    return re.sub("[\x00-\x1f\ufffe\uffff]", " ", text).strip()


def _listed(numbers: Iterable[Decimal]) -> str:
    return " ".join(map(plain, numbers))


@dataclass(frozen=True)
class Expanded:
    U: Sequence[Decimal]
    k: Sequence[Decimal]
    probability: Sequence[Decimal]


def real_list(
    values: Sequence[Decimal], unit: Unit, expanded: Expanded | None = None, *, is_level: bool
) -> Element:
    """A unit outside the SI goes second in a hybrid, after the same values in SI base units."""

    def in_unit(name: str, scale: float = 1.0, zero: float = 0.0) -> Element:
        def converted(numbers: Sequence[Decimal], shift: float) -> str:
            if (scale, shift) == (1, 0):
                return _listed(numbers)
            return _listed(exact(float(number) * scale + shift) for number in numbers)

        own = SI.realListXMLList(SI.valueXMLList(converted(values, zero)), SI.unitXMLList(name))
        if expanded:
            inner = SI.expandedMUXMLList(
                SI.valueExpandedMUXMLList(converted(expanded.U, 0)),
                SI.coverageFactorXMLList(_listed(expanded.k)),
                SI.coverageProbabilityXMLList(_listed(expanded.probability)),
            )
            own.append(SI.measurementUncertaintyUnivariateXMLList(inner))
        return own

    # An error of 0.1 °C is 0.1 K, and a program must not take it for 273.25 K.
    name = "\\kelvin" if unit.zero and unit.scale == 1 and not is_level else to_dsi(unit)
    if name:
        return in_unit(name)
    in_si = in_unit(in_base_units(unit), unit.scale, unit.zero * is_level)
    return SI.hybrid(in_si, in_unit("|" + unit.symbol.replace(" ", "·")))


@dataclass(frozen=True)
class Texts:
    """Elements that hold text in the certificate's language."""

    language: str

    def of(self, tag: str, *texts: str) -> Element:
        return DCC(tag, *(DCC.content(legal(text), lang=self.language) for text in texts))

    def named(self, tag: str, name: str, *children: Element, kind: str = "") -> Element:
        attributes = {"refType": kind} if kind else {}
        present = (child for child in children if child is not None)
        return DCC(tag, self.of("name", name), *present, **attributes)

    def contact(self, tag: str, name: str, address: str) -> Element:
        return self.named(tag, name or "–", DCC.location(self.of("further", address or "–")))


def optional(tag: str, value: object) -> Element:
    return DCC(tag, legal(str(value))) if value else None


def group(tag: str, *children: Element) -> Element:
    """None if it would be empty, which the schema forbids."""
    present = [child for child in children if child is not None]
    return DCC(tag, *present) if present else None
