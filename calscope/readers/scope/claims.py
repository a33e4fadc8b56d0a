"""A scope's uncertainty cell. A letter may be a unit or a symbol, and the dimensions decide."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext

from lark import Token

from calscope.analysis.scope.published import ERROR, NOTE, WARNING, Finding
from calscope.analysis.statements.restating import (
    PRECISE,
    as_row,
    converted,
    form_of,
    share_unit,
    tidied,
)
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, find_unit, unit_or_scale
from calscope.errors import quote
from calscope.readers.scope.grammar import (
    FULL_SCALE,
    RELATIVE,
    Fault,
    Node,
    normalised,
    parse,
    words_of,
)
from calscope.readers.scope.notes import Definition
from calscope.readers.scope.ranges import Extent
from calscope.readers.scope.values import Evaluator, Value, intervals_in, with_dashes_as_intervals

_RESOLUTION = "R"
_SI_LETTERS = "mgsAKVNWFHJCΩ"
_LETTER = re.compile(r"[A-Za-zα-ωΔ](?:_\w+|\d)?")
_RATIO = re.compile("[%‰/]|^pp[mb]$|percent")
_PER_MILLION = ("ppm", "ppb")
# 2L is not twice the length: a term that large has a bare number for its symbol.
_LARGEST_SHARE = Decimal("0.1")
_LARGEST_BARE_SHARE = Decimal("0.001")


@dataclass(frozen=True)
class Context:
    extent: Extent
    mark: str
    definitions: Mapping[str, Sequence[Definition]] = field(default_factory=dict)
    unit: str = ""
    """From the column's header, for a cell that has none."""
    is_relative: bool = False
    """Whether a note says so."""


@dataclass(frozen=True)
class Claim:
    statement: Statement | None
    findings: list[Finding]


@dataclass(frozen=True)
class _Reading:
    """One way to take a cell's letters."""

    context: Context
    node: Node
    symbols: frozenset[int | None] = frozenset()
    """Where in the text the measured value's symbol stands."""
    number_in: Unit | None = None
    """None if the symbol is the quantity itself, with its unit."""

    def _word(self, word: Token, x: Decimal) -> Value:
        extent = self.context.extent
        if word.start_pos in self.symbols:
            own = self.number_in
            return Value(converted(x, extent.unit, own)) if own else Value.of(extent.unit, x)
        if word == RELATIVE:
            return Value(Decimal(1), is_share=True)
        if word == FULL_SCALE:
            return Value.of(extent.unit, max(abs(extent.span.low), abs(extent.span.high)))
        for known in self.context.definitions.get(word, ()):
            if known.value is not None and known.unit:
                return Value.of(known.unit, known.value)
        unit = unit_or_scale(word) if word == extent.unit.symbol else find_unit(word)
        # To Pint a count is 1, and so "2 counts" would be twice the value.
        if unit is None or (unit.is_ratio and not _RATIO.search(word) and unit != extent.unit):
            raise Fault("unreadable", f"{quote(word)} is neither a known unit nor a symbol")
        is_share = unit.is_ratio and (self.context.is_relative or not extent.unit.is_ratio)
        per = find_unit(word.partition("/")[2])
        if is_share and per and per.dimension not in ((), extent.unit.dimension):
            raise Fault("dimension", f"{quote(word)} is no share of {quote(extent.unit.symbol)}")
        return replace(Value.of(unit), is_share=is_share)

    def value(self, x: Decimal, end: int = 1) -> Value:
        whole = Value.of(self.context.extent.unit, abs(x))
        found = Evaluator(lambda word: self._word(word, x), end, whole)(self.node)
        if found.is_plain and self.context.unit:
            found = found.times(self._word(Token("WORD", self.context.unit, -1), x))
        return found

    def statement(self) -> Statement:
        unit, span = self.context.extent.unit, self.context.extent.span
        inside = span.low + (span.high - span.low) * Decimal("0.618")
        sample = self.value(inside)
        is_relative = sample.is_share or (sample.is_plain and bool(unit.symbol))
        if sample.is_plain and unit.symbol and sample.number >= _LARGEST_BARE_SHARE:
            raise Fault("dimension", "it has no unit", "Add it.")
        shown = self._unit_of_u(is_relative)
        target = replace(Value.of(shown), is_share=is_relative)

        def u(x: Decimal, end: int = 1) -> Decimal:
            found = self.value(x, end)
            return replace(found, is_share=found.is_share or is_relative).number_in(target)

        is_quantity = self.symbols and not self.number_in and not is_relative
        far = max(span.low, span.high, key=abs)
        if (
            is_quantity
            and u(far) - u(far / 2)
            > Value.of(unit, abs(far) / 2).number_in(target) * _LARGEST_SHARE
        ):
            raise Fault("dimension", "a term of it has no unit", "Add it.")
        if intervals_in(self.node):
            ends = tidied(u(span.low, 0)), tidied(u(span.high))
            part: Subrange | None = Subrange(span.low, span.high, *ends, span.excludes_low)
        else:
            part = as_row(u, span, as_q=any(self.node.find_data("quadrature")))
        if part is None:
            raise Fault("unreadable", "its formula is of no family that calscope can store")
        lengths = (len(u.normalize().as_tuple().digits) for u in (part.u_low, part.u_high))
        digits = 2 if part.formula else min(max(2, *lengths), 4)
        form = form_of([part])
        return Statement(unit.symbol, shown.symbol, (part,), 0.0, digits, form, is_relative)

    def _unit_of_u(self, is_relative: bool) -> Unit:
        """The last that the cell names, of those that serve."""
        own = self.context.extent.unit
        words = [w for w in words_of(self.node) if w.start_pos not in self.symbols]
        named = [find_unit(word) for word in (self.context.unit, *words) if word != RELATIVE]
        for unit in reversed([unit for unit in named if unit and unit.symbol]):
            is_like = Value.of(unit).dimension == Value.of(own).dimension
            if unit.symbol not in _PER_MILLION and (
                unit.is_ratio if is_relative else is_like and unit.is_ratio == own.is_ratio
            ):
                return unit
        return unit_or_scale(share_unit(own.symbol)) if is_relative else own


def read_claim(cell: str, context: Context) -> Claim:
    text = normalised(cell, context.mark).removeprefix("U =").removeprefix("U=").strip(" ±")
    node, *others = parse(text)
    if others:
        raise Fault("unreadable", "it has several values", "Give each a row of its own.")
    intervals = intervals_in(node)
    if any(node.find_data("compared")) or any(one.data == "up_to" for one in intervals):
        raise Fault("open-interval", "it is an open interval", "State the value itself.")
    words, found = words_of(node), list[Finding]()
    for word in words:
        known = context.definitions.get(word, ())
        if known and all(one.is_resolution and one.value is None for one in known):
            note = f"U depends on the resolution {word}, so the row is kept as text."
            return Claim(None, [Finding("resolution", NOTE, note)])
        if word == _RESOLUTION and not known:
            cause = "R is not defined; it usually means the resolution"
            raise Fault("undefined-symbol", cause, "Define it in a note.")
    with localcontext(PRECISE):
        reading, statement, name = _chosen(text, node, context)
    if name:
        statement = replace(statement, symbol=name if reading.number_in else "")
        if name not in context.definitions:
            how = f" in {context.extent.unit.symbol}" * bool(reading.number_in)
            note = f"No note defines {name}. It was read as the measured value{how}."
            found.append(Finding("undefined-symbol", WARNING, note))
    own = context.extent.unit.symbol
    for per in sorted({*words, context.unit} & {*_PER_MILLION}):
        remedy = f"Write {'µmol/mol' if own in _PER_MILLION else share_unit(own)} or the like."
        found.append(Finding("ppm", ERROR, f"A scope may not use {per}. {remedy}"))
    if FULL_SCALE in words:
        note = "The full scale was taken to be the end of this row's range."
        found.append(Finding("full-scale", WARNING, note))
    if not words and not context.unit and context.extent.unit.symbol:
        found.append(Finding("dimension", WARNING, "It has no unit, and was read as relative."))
    return Claim(statement, found)


def _chosen(text: str, node: Node, context: Context) -> tuple[_Reading, Statement, str]:
    """Units go before symbols. Where a defined symbol is also a unit that fits, it is refused."""
    fits, faults = list[tuple[_Reading, Statement, str]](), list[Fault]()
    for name, reading in _readings(text, node, context):
        if fits and (fits[0][2] or name not in context.definitions):
            break
        try:
            fits.append((reading, reading.statement(), name))
        except Fault as fault:
            faults.append(fault)
        except ArithmeticError:
            faults.append(Fault("unreadable", "it has no value somewhere in its range"))
    if not fits:
        raise faults[-1] if faults[0].code == "unreadable" else faults[0]
    reading, _, name = fits[-1]
    if len(fits) > 1 and any(node.find_pred(lambda one: one.data in ("add", "quadrature"))):
        raise Fault("unreadable", f"{name} could be the unit or the symbol", "Rename the symbol.")
    has_unit = any(one.unit for one in context.definitions.get(name, ()))
    if len(fits) == 1 and reading.number_in and context.extent.has_two_units and not has_unit:
        cause = f"the range has two units, and no note says in which {name} is"
        raise Fault("undefined-symbol", cause, "Define it in a note.")
    return fits[0]


def _readings(text: str, node: Node, context: Context) -> Iterator[tuple[str, _Reading]]:
    words, own = words_of(node), context.extent.unit
    letters: dict[str, set[int | None]] = {}
    for word in (word for word in words if _may_be_symbol(word, text, context, len(words))):
        letters.setdefault(str(word), set()).add(word.start_pos)
    yield "", _Reading(context, with_dashes_as_intervals(parse(text)[0]))
    sure = [name for name in letters if find_unit(name) is None]
    if len(sure) > 1:
        cause = f"it has several symbols, {' and '.join(sure)}, and only one can be the value"
        raise Fault("undefined-symbol", cause, "Give the others' values in a note.")
    nodes = [node]
    if last := re.fullmatch(r"([^()]+[+][^()]*\w) (\S+)", text):  # 4.9 + 0.075L µm
        nodes += parse(f"({last[1]}) {last[2]}") if find_unit(last[2]) else []
    for name in sure or letters:
        known = context.definitions.get(name, ())
        units = {one.unit for one in known if one.unit}
        alike = {unit for unit in units if unit.dimension == own.dimension}
        if units and (not alike or (len(alike) > 1 and own not in alike)):
            continue
        unit = next(iter(alike)) if len(alike) == 1 else own
        ways = [unit] if context.is_relative else [None, unit]
        for shift, one in enumerate(nodes):
            places = frozenset((place or 0) + shift for place in letters[name])
            for way in reversed(ways) if any(d.is_number for d in known) else ways:
                yield name, _Reading(context, one, places, way)


def _may_be_symbol(word: Token, text: str, context: Context, words: int) -> bool:
    before, after = text[: word.start_pos], text[word.end_pos :]
    known = context.definitions.get(word, ())
    if before.rstrip().endswith((")", "]")) and not after:
        return False
    if known:
        return all(one.value is None for one in known)
    if not _LETTER.fullmatch(word):
        return False
    is_factor = not before.endswith(" ") or before.endswith("* ") or re.search(r"[)\]] ?\S", after)
    return word not in _SI_LETTERS or (bool(is_factor) and (words > 1 or bool(context.unit)))
