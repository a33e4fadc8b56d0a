"""A scope's uncertainty cell, read as a statement, with what is to be said about it."""

from dataclasses import dataclass, replace
from decimal import localcontext

from calscope.analysis.scope.published import ERROR, NOTE, WARNING, Finding
from calscope.analysis.statements.restating import PRECISE, share_unit
from calscope.analysis.statements.statement import Statement
from calscope.readers.scope.grammar import (
    FULL_SCALE,
    Node,
    UnreadableCell,
    contains,
    normalised,
    parse,
    words_of,
)
from calscope.readers.scope.interpretation import PER_MILLION, CellContext, Interpretation
from calscope.readers.scope.symbols import choose_interpretation

_RESOLUTION = "R"


@dataclass(frozen=True)
class Claim:
    """What an uncertainty cell was read as."""

    statement: Statement | None
    """None if the row is to be kept as text, though nothing is wrong with it."""
    findings: list[Finding]


def read_claim(cell: str, context: CellContext) -> Claim:
    """Read an uncertainty cell for one range, or raise `UnreadableCell`."""
    text = normalised(cell, context.mark).removeprefix("U =").removeprefix("U=").strip(" ±")
    node = _only_value(text)
    for word in words_of(node):
        definitions = context.definitions.get(word, ())
        if definitions and all(d.is_resolution and d.value is None for d in definitions):
            message = f"U depends on the resolution {word}, so the row is kept as text."
            return Claim(None, [Finding("resolution", NOTE, message)])
        if word == _RESOLUTION and not definitions:
            cause = "R is not defined; it usually means the resolution"
            raise UnreadableCell("undefined-symbol", cause, "Define it in a note.")
    with localcontext(PRECISE):
        interpretation, statement = choose_interpretation(text, node, context)
    if interpretation.symbol_unit:
        statement = replace(statement, symbol=interpretation.symbol)
    return Claim(statement, _findings(node, interpretation))


def _only_value(text: str) -> Node:
    """Parse a cell that must hold one value, formula or closed interval."""
    node, *others = parse(text)
    if others:
        raise UnreadableCell("unreadable", "it has several values", "Give each a row of its own.")
    if contains(node, "compared", "up_to"):
        raise UnreadableCell("open-interval", "it is an open interval", "State the value itself.")
    return node


def _findings(node: Node, interpretation: Interpretation) -> list[Finding]:
    """Say what had to be assumed to read the cell, and which of its units are not allowed."""
    context = interpretation.context
    range_unit = context.extent.unit.symbol
    words = words_of(node)
    findings = []

    symbol = interpretation.symbol
    if symbol and symbol not in context.definitions:
        meaning = "the measured value"
        if interpretation.symbol_unit:
            meaning += f" in {range_unit}"
        message = f"No note defines {symbol}. It was read as {meaning}."
        findings.append(Finding("undefined-symbol", WARNING, message))

    for forbidden in PER_MILLION:
        if forbidden in words or forbidden == context.unit:
            better = "µmol/mol" if range_unit in PER_MILLION else share_unit(range_unit)
            message = f"A scope may not use {forbidden}. Write {better} or the like."
            findings.append(Finding("ppm", ERROR, message))

    if FULL_SCALE in words:
        message = "The full scale was taken to be the end of this row's range."
        findings.append(Finding("full-scale", WARNING, message))
    if range_unit and not words and not context.unit:
        findings.append(Finding("dimension", WARNING, "It has no unit, and was read as relative."))
    return findings
