"""Which letter of an uncertainty cell is the measured value's symbol. The dimensions decide."""

import re
from collections.abc import Iterator, Sequence

from lark import Token

from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, find_unit
from calscope.readers.scope.grammar import Node, UnreadableCell, contains, parse, words_of
from calscope.readers.scope.interpretation import CellContext, Interpretation
from calscope.readers.scope.notes import Definition
from calscope.readers.scope.values import with_dashes_as_intervals

_SI_LETTERS = "mgsAKVNWFHJCΩ"
_LETTER = re.compile(r"[A-Za-zα-ωΔ](?:_\w+|\d)?")
# As in 4.9 + 0.075L µm, where the last word may be the unit of the whole sum.
_SUM_AND_WORD = re.compile(r"(?P<sum>[^()]+[+][^()]*\w) (?P<word>\S+)")


def choose_interpretation(
    text: str, node: Node, context: CellContext
) -> tuple[Interpretation, Statement]:
    """Find the first interpretation that gives a statement. Units go before symbols.

    Where a defined symbol is also a unit that fits, the cell is refused.
    """
    fitting: list[Interpretation] = []
    statements: list[Statement] = []
    failures: list[UnreadableCell] = []
    for interpretation in _interpretations(text, node, context):
        # After one that fits, only a defined symbol is still tried, and only against the units.
        if fitting and (fitting[0].symbol or interpretation.symbol not in context.definitions):
            break
        try:
            statements.append(interpretation.statement())
        except UnreadableCell as failure:
            failures.append(failure)
        except ArithmeticError:
            failures.append(UnreadableCell("unreadable", "it has no value somewhere in its range"))
        else:
            fitting.append(interpretation)
    if not fitting:
        # If a word was no unit, what went wrong with it as a symbol says more.
        raise failures[-1] if failures[0].code == "unreadable" else failures[0]

    if len(fitting) == 1:
        _check_unit_of_symbol(fitting[0])
    elif contains(node, "add", "quadrature"):
        cause = f"{fitting[-1].symbol} could be the unit or the symbol"
        raise UnreadableCell("unreadable", cause, "Rename the symbol.")
    return fitting[0], statements[0]


def _check_unit_of_symbol(interpretation: Interpretation) -> None:
    """Refuse a symbol that is a bare number in a range such as 1 mm to 1 m, with no note."""
    context = interpretation.context
    definitions = context.definitions.get(interpretation.symbol, ())
    has_unit = any(definition.unit for definition in definitions)
    if interpretation.symbol_unit and context.extent.has_two_units and not has_unit:
        cause = f"the range has two units, and no note says in which {interpretation.symbol} is"
        raise UnreadableCell("undefined-symbol", cause, "Define it in a note.")


def _interpretations(text: str, node: Node, context: CellContext) -> Iterator[Interpretation]:
    """Give the ways to take a cell, the likeliest first."""
    # The text is parsed again, because turning its dashes into intervals changes the tree.
    yield Interpretation(context, with_dashes_as_intervals(parse(text)[0]))

    places_of = _possible_symbols(text, node, context)
    not_units = [letter for letter in places_of if find_unit(letter) is None]
    if len(not_units) > 1:
        cause = f"it has several symbols, {' and '.join(not_units)}, and only one can be the value"
        raise UnreadableCell("undefined-symbol", cause, "Give the others' values in a note.")

    nodes = [node]
    match = _SUM_AND_WORD.fullmatch(text)
    if match and find_unit(match["word"]):
        nodes += parse(f"({match['sum']}) {match['word']}")

    for symbol in not_units or places_of:
        symbol_units = _units_to_try(context.definitions.get(symbol, ()), context)
        # The bracket of the second node has moved each word one place to the right.
        for shift, variant in enumerate(nodes):
            for symbol_unit in symbol_units:
                yield Interpretation(
                    context=context,
                    node=variant,
                    symbol=symbol,
                    symbol_places=frozenset(place + shift for place in places_of[symbol]),
                    symbol_unit=symbol_unit,
                )


def _units_to_try(definitions: Sequence[Definition], context: CellContext) -> list[Unit | None]:
    """List the units in which a symbol may be a bare number. None is for the quantity itself.

    The list is empty if the notes give it only units of another kind, or several that differ.
    """
    range_unit = context.extent.unit
    defined = {definition.unit for definition in definitions if definition.unit}
    alike = [unit for unit in defined if unit.dimension == range_unit.dimension]
    if len(alike) == 1:
        unit = alike[0]
    elif not defined or range_unit in alike:
        unit = range_unit
    else:
        return []
    if context.is_relative:
        return [unit]
    if any(definition.is_number for definition in definitions):
        return [unit, None]
    return [None, unit]


def _possible_symbols(text: str, node: Node, context: CellContext) -> dict[str, set[int]]:
    """Give each word that may be a symbol, with the places in the text where it may be one."""
    words = words_of(node)
    places_of: dict[str, set[int]] = {}
    for word in words:
        if _may_be_symbol(word, text, context, word_count=len(words)):
            places_of.setdefault(str(word), set()).add(word.start_pos or 0)
    return places_of


def _may_be_symbol(word: Token, text: str, context: CellContext, word_count: int) -> bool:
    before = text[: word.start_pos]
    after = text[word.end_pos :]
    if before.rstrip().endswith((")", "]")) and not after:
        return False  # It is the unit of a whole bracket.
    definitions = context.definitions.get(word, ())
    if definitions:
        return all(definition.value is None for definition in definitions)
    if not _LETTER.fullmatch(word):
        return False
    if word not in _SI_LETTERS:
        return True
    # The letter of an SI unit must stand as a factor does, and leave U some other unit.
    is_factor = (
        not before.endswith(" ")
        or before.endswith("* ")
        or re.search(r"[)\]] ?\S", after) is not None
    )
    return is_factor and (word_count > 1 or bool(context.unit))
