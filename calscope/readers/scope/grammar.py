"""The notation of scopes: one grammar for ranges and uncertainties, ours and other people's."""

import re
from functools import cache

from lark import Lark, LarkError, Token, Tree

from calscope.analysis import unit_spellings
from calscope.errors import CalscopeError, quote

Node = Tree[Token]
RELATIVE, FULL_SCALE = "rel", "fullscale"
"""The words that 'of reading' and 'of full scale' become."""
LONGEST_CELL = 200

_NAME, _POWER = r"(?:[^\W\d]\w*|[%°‰′″][^\W\d]*)", r"(?:\^-?\d(?![\d.]))?"
_GRAMMAR = rf"""
items: span (_SEPARATOR span)*
?span: limit | limit _TO limit -> interval | _TO limit -> up_to
?limit: sum | COMPARISON sum -> compared
?sum: signed | sum "+" term -> add | sum "-" term -> subtract
?signed: term | "+" term | "-" term -> negative | "±" term -> either_sign
?term: chain | term "*" chain -> times | term "*" "-" chain -> times_negative
     | term "/" chain -> over
?chain: power | literal | chain power -> times
?literal: number | number "^" exponent -> raised
?power: atom | atom "^" exponent -> raised
?exponent: number | "-" number -> negative | "(" sum ")"
number: NUMBER
?atom: WORD -> word | "(" span ")" | "[" span "]" | FUNCTION "(" sum ")" -> call
     | "√" (number | atom) -> root
     | _Q "[" sum _SEPARATOR sum "]" -> quadrature | _Q "(" sum _SEPARATOR sum ")" -> quadrature
FUNCTION.2: /(ln|exp|sqrt|abs)(?=\()/
_Q.2: /Q(?= ?[\[(])/
WORD: /{_NAME}({_POWER}\/{_NAME}{_POWER})*/
NUMBER: /([0-9]+(\.[0-9]+)?|\.[0-9]+)([eE][+-]?[0-9]{{1,2}})?/
COMPARISON: /[<>≤≥]/
_TO: "…"
_SEPARATOR: /[,;]/
%ignore " "
"""

_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_EDGE, _END = r"(?<![^\W\d])", r"(?![^\W\d])"
_SPELLINGS = [
    (r"[−–—‐‑]", "-"),
    (r"\+ ?/ ?-", "±"),
    (r"<=", "≤"),
    (r">=", "≥"),
    (r"[·⋅∙•×]|(?<=\d) ?[xх] ?(?=10)| [xх] (?=[\d(]|[A-Z]\b|rdg|reading)", "*"),
    (r"\*\*", "^"),
    (r"(?<=\*) ?10 ?-(?=\d)", "10^-"),  # A spreadsheet has lost the superscript.
    (r"\|(\w+)\|", r"abs(\1)"),
    (r"% RH", "%RH"),
    (r"(?i)parts? per million|млн\^-1", "ppm"),
    (r"(?i)parts? per billion", "ppb"),
    (r"(?i)parts? (?:in|per) 10(?:\^|E)?([3-9]|1[0-8])\b", rf"*10^-\1 {RELATIVE}"),
    (
        rf"(?i){_EDGE}(?:of (?:the )?)?(?:f\.? ?s\.?|full[ -]scale|range|rng){_END}"
        r"|v\. ?E\.|(?:от|від) (?:диапазона|діапазону|ВПИ|ВГВ)",
        f" {FULL_SCALE} ",
    ),
    (
        rf"(?i){_EDGE}(?:of (?:the )?)?(?:rdg|reading|setting|output|(?:measured |indicated )?value"
        rf"|indication|relative|rel){_END}\.?|v\. ?Mw?\.|vom Messwert|отн\.|відн\."
        r"|(?:от|від) (?:измеренного |виміряного )?(?:значения|значення|показания|показу)",
        f" {RELATIVE} ",
    ),
    (rf"(?i){_EDGE}(?:включ\w*|incl\w*){_END}\.?", ""),
    (rf"(?i){_EDGE}(?:(?:from|от|від|von) )?(?:св\.|(?:свыше|понад|over|above|über){_END})", ">"),
    (rf"(?i){_EDGE}(?:less than|better than|below|под|менее|менше){_END}", "<"),
    (rf"(?i){_EDGE}(?:не более|не більше|max\.?){_END}", "≤"),
    (rf"(?i){_EDGE}(?:from|от|від|von){_END}", ""),
    (rf"(?i){_EDGE}(?:(?:up )?to(?: and)?|through|bis(?: zu)?|до){_END}|\.{{2,}}|÷|~", "…"),
    (r"… ?including", "…"),
    (r"(?<![\d.])([1-9]\d{0,2})((?: \d{3})+)(?!\d)", lambda n: n[0].replace(" ", "")),
    (r"\.\d{3}(?: \d{3})*(?: \d{1,3})(?!\d)", lambda n: n[0].replace(" ", "")),
]
_LOST_POINT = re.compile(r"(?<![\d.])0 ?(\d+)(?![\d.])")
_THOUSANDS = {mark: rf"(?<![\d.,])[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?!\d| \d)" for mark in ".,"}


class Fault(CalscopeError):
    """Why a cell cannot be read, with the code of its finding."""

    def __init__(self, code: str, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.code = code


def marks_in(text: str) -> set[str]:
    """The decimal marks that the text proves. 1,250 proves none."""
    found = {m for m in ".," if re.search(rf"\d[{m}]\d", re.sub(_THOUSANDS[m], "", text))}
    return {"."} if "." in found else found


def _with_points(text: str, mark: str) -> str:
    """The cell's own mark goes before the file's, which is empty if the file has none or both."""
    own = next(iter(marks_in(text)), mark)
    if doubt := re.search(_THOUSANDS[","] if own != "," else _THOUSANDS["."], text):
        if not own or re.search(r"Q ?[\[(]", text):
            cause = f"{quote(doubt[0])} could have a decimal mark or a thousands mark"
            raise Fault("unreadable", cause, "Give the decimal mark with --decimal.")
        text = re.sub(doubt.re, lambda number: re.sub("[.,]", "", number[0]), text)
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if own == "," else text


def normalised(text: str, mark: str) -> str:
    """In the grammar's few signs, whatever language and typography it had."""
    if len(text) > LONGEST_CELL:
        raise Fault("unreadable", f"it is longer than {LONGEST_CELL} characters")
    text = _with_points(unit_spellings.symbol(text), mark)
    text = re.sub("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_RAISED), text)
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    if lost := _LOST_POINT.search(re.sub(r"(?<=\d)[eE][+-]?\d+|[^\W\d]\d+", "", text)):
        cause = f"{quote(lost[0])} seems to have lost its decimal point"
        raise Fault("typo", cause, f"If 0.{lost[1]} is meant, write that.")
    return " ".join(text.split())


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="items", parser="lalr")


def parse(text: str) -> list[Node]:
    """The items of a normalised cell, which commas or semicolons separate."""
    try:
        items = _parser().parse(text).children
    except LarkError as error:
        rest = text[getattr(error, "pos_in_stream", None) or 0 :]
        raise Fault("unreadable", f"its notation is not understood at {quote(rest, 20)}") from None
    return [item for item in items if isinstance(item, Tree)]


def words_of(node: Node) -> list[Token]:
    found = node.scan_values(lambda value: isinstance(value, Token) and value.type == "WORD")
    return sorted(found, key=lambda word: word.start_pos or 0)
