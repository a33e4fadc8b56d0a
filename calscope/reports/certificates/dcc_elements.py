"""The recurring elements of PTB's Digital Calibration Certificate, and of its D-SI quantities."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from lxml.builder import ElementMaker

from calscope.analysis.conformity.printed_figures import in_another_unit
from calscope.analysis.dsi import in_base_units, to_dsi
from calscope.analysis.rounding import plain
from calscope.analysis.units import Unit

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
DCC: Any = ElementMaker(namespace=NAMESPACES["dcc"], nsmap=NAMESPACES)
SI: Any = ElementMaker(namespace=NAMESPACES["si"], nsmap=NAMESPACES)

Element = Any
"""An element of lxml's, or None for one that is left out."""


@dataclass(frozen=True, kw_only=True)
class ExpandedUncertainties:
    """The expanded uncertainty of each value in a list."""

    U: Sequence[Decimal]
    k: Sequence[Decimal]
    probability: Sequence[Decimal]


def _legal(text: str) -> str:
    """Take out the few characters that XML cannot hold."""
    return re.sub("[\x00-\x1f\ufffe\uffff]", " ", text).strip()


def _listed(numbers: Iterable[Decimal]) -> str:
    return " ".join(plain(number) for number in numbers)


def _present(children: Iterable[Element]) -> list[Element]:
    return [child for child in children if child is not None]


def real_list(
    values: Sequence[Decimal],
    unit: Unit,
    uncertainties: ExpandedUncertainties | None = None,
    *,
    is_level: bool,
) -> Element:
    """Make a D-SI list of values. Without `is_level` they are differences, such as errors.

    A unit outside the SI goes second in a hybrid, after the same values in SI base units.
    """
    # An error of 0.1 °C is 0.1 K, and a program must not take it for 273.25 K.
    is_celsius_difference = unit.zero != 0 and unit.scale == 1 and not is_level
    dsi_name = "\\kelvin" if is_celsius_difference else to_dsi(unit)
    if dsi_name:
        return _list_in_unit(dsi_name, values, uncertainties)
    zero = unit.zero if is_level else 0.0
    in_si = _list_in_unit(in_base_units(unit), values, uncertainties, scale=unit.scale, zero=zero)
    as_printed = _list_in_unit("|" + unit.symbol.replace(" ", "·"), values, uncertainties)
    return SI.hybrid(in_si, as_printed)


def _list_in_unit(
    unit_name: str,
    values: Sequence[Decimal],
    uncertainties: ExpandedUncertainties | None,
    *,
    scale: float = 1.0,
    zero: float = 0.0,
) -> Element:
    """Make the list in one unit, into which `scale` and `zero` convert the values."""
    converted = in_another_unit(values, scale=scale, zero=zero)
    element = SI.realListXMLList(SI.valueXMLList(_listed(converted)), SI.unitXMLList(unit_name))
    if uncertainties:
        expanded = SI.expandedMUXMLList(
            SI.valueExpandedMUXMLList(
                _listed(in_another_unit(uncertainties.U, scale=scale, zero=0))
            ),
            SI.coverageFactorXMLList(_listed(uncertainties.k)),
            SI.coverageProbabilityXMLList(_listed(uncertainties.probability)),
        )
        element.append(SI.measurementUncertaintyUnivariateXMLList(expanded))
    return element


@dataclass(frozen=True)
class Texts:
    """A maker of the elements that hold text in the certificate's language."""

    language: str

    def of(self, tag: str, *paragraphs: str) -> Element:
        """Make an element that holds those paragraphs. It may have one text for each language."""
        return DCC(tag, DCC.content(_legal(" ".join(paragraphs)), lang=self.language))

    def named(self, tag: str, name: str, *children: Element, ref_type: str = "") -> Element:
        """Make an element that starts with its name. `ref_type` tells programs what it holds."""
        attributes = {"refType": ref_type} if ref_type else {}
        return DCC(tag, self.of("name", name), *_present(children), **attributes)

    def contact(self, tag: str, name: str, address: str) -> Element:
        return self.named(tag, name or "–", DCC.location(self.of("further", address or "–")))


def word_list(words: Iterable[str]) -> Element:
    """Make a list of texts. Spaces part its items, so within one they become underscores."""
    return DCC.charsXMLList(" ".join("_".join(_legal(word).split()) or "-" for word in words))


def optional(tag: str, value: object) -> Element:
    """Make an element that holds a value as text; None if the value is empty."""
    return DCC(tag, _legal(str(value))) if value else None


def group(tag: str, *children: Element) -> Element:
    """Make an element of its children; None if it would be empty, which the schema forbids."""
    present = _present(children)
    return DCC(tag, *present) if present else None
