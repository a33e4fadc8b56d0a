"""The notation of scopes: one grammar for ranges and uncertainties, ours and other people's."""

import re
from collections.abc import Callable
from functools import cache

from lark import Lark, LarkError, Token, Tree, UnexpectedInput

from calscope.analysis import unit_spellings
from calscope.errors import CalscopeError, quote

Node = Tree[Token]
RELATIVE = "rel"
"""The word that 'of reading' and its like become."""
FULL_SCALE = "fullscale"
"""The word that 'of full scale' and its like become."""
_LONGEST_CELL = 200

_NAME = r"(?:[^\W\d]\w*|[%°‰′″][^\W\d]*)"
_POWER = r"(?:\^-?\d(?![\d.]))?"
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

_FROM_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
# No letter stands before or after. A digit may.
_EDGE = r"(?<![^\W\d])"
_END = r"(?![^\W\d])"
# Each pattern, in this order, with what replaces it.
_SPELLINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    # Signs
    (r"[−–—‐‑]", "-"),
    (r"\+ ?/ ?-", "±"),
    (r"<=", "≤"),
    (r">=", "≥"),
    (r"[·⋅∙•×]|(?<=\d) ?[xх] ?(?=10)| [xх] (?=[\d(]|[A-Z]\b|rdg|reading)", "*"),
    (r"\*\*", "^"),
    (r"(?<=\*) ?10 ?-(?=\d)", "10^-"),  # A spreadsheet has lost the superscript.
    (r"\|(\w+)\|", r"abs(\1)"),
    # Units and shares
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
    # The words of ranges
    (rf"(?i){_EDGE}(?:включ\w*|incl\w*){_END}\.?", ""),
    (rf"(?i){_EDGE}(?:(?:from|от|від|von) )?(?:св\.|(?:свыше|понад|over|above|über){_END})", ">"),
    (rf"(?i){_EDGE}(?:less than|better than|below|под|менее|менше){_END}", "<"),
    (rf"(?i){_EDGE}(?:не более|не більше|max\.?){_END}", "≤"),
    (rf"(?i){_EDGE}(?:from|от|від|von){_END}", ""),
    (rf"(?i){_EDGE}(?:(?:up )?to(?: and)?|through|bis(?: zu)?|до){_END}|\.{{2,}}|÷|~", "…"),
    (r"… ?including", "…"),
    # Spaces between groups of digits, before and after the point
    (r"(?<![\d.])([1-9]\d{0,2})((?: \d{3})+)(?!\d)", lambda number: number[0].replace(" ", "")),
    (r"\.\d{3}(?: \d{3})*(?: \d{1,3})(?!\d)", lambda number: number[0].replace(" ", "")),
]
_LOST_POINT = re.compile(r"(?<![\d.])0 ?(\d+)(?![\d.])")
# By mark, a number such as 1,250 in which that mark may stand between thousands.
_THOUSANDS = {mark: rf"(?<![\d.,])[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?!\d| \d)" for mark in ".,"}


class UnreadableCell(CalscopeError):
    """Why a cell cannot be read, with the code of its finding."""

    def __init__(self, code: str, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.code = code


def proven_mark(text: str) -> str:
    """Give the decimal mark that the text proves, or nothing. 1,250 proves none.

    The point goes first, because a comma between digits may also separate two items.
    """
    for mark in ".,":
        without_thousands = re.sub(_THOUSANDS[mark], "", text)
        if re.search(rf"\d[{mark}]\d", without_thousands):
            return mark
    return ""


def normalised(text: str, mark: str) -> str:
    """Rewrite a cell in the grammar's few signs, whatever language and typography it had.

    `mark` is the file's decimal mark, and is empty if the file has none or both.
    """
    if len(text) > _LONGEST_CELL:
        raise UnreadableCell("unreadable", f"it is longer than {_LONGEST_CELL} characters")
    text = _with_decimal_points(unit_spellings.symbol(text), mark)
    text = re.sub(
        "[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_FROM_SUPERSCRIPTS), text
    )
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    _refuse_lost_point(text)
    return " ".join(text.split())


def _with_decimal_points(text: str, file_mark: str) -> str:
    """Write decimal points, and no thousands marks. The cell's own mark goes before the file's."""
    mark = proven_mark(text) or file_mark
    with_thousands = _THOUSANDS["." if mark == "," else ","]
    if ambiguous := re.search(with_thousands, text):
        # In Q[1,250], the comma may as well separate the two terms.
        if not mark or re.search(r"Q ?[\[(]", text):
            cause = f"{quote(ambiguous[0])} could have a decimal mark or a thousands mark"
            raise UnreadableCell("unreadable", cause, "Give the decimal mark with --decimal.")
        text = re.sub(with_thousands, lambda number: re.sub("[.,]", "", number[0]), text)
    if mark == ",":
        return re.sub(r"(?<=\d),(?=\d)", ".", text)
    return text


def _refuse_lost_point(text: str) -> None:
    """Refuse 052 and 0 052. The digits of an exponent or of a name may start with a zero."""
    without_exponents_and_names = re.sub(r"(?<=\d)[eE][+-]?\d+|[^\W\d]\d+", "", text)
    if lost := _LOST_POINT.search(without_exponents_and_names):
        cause = f"{quote(lost[0])} seems to have lost its decimal point"
        raise UnreadableCell("typo", cause, f"If 0.{lost[1]} is meant, write that.")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="items", parser="lalr")


def parse(text: str) -> list[Node]:
    """Parse the items of a normalised cell, which commas or semicolons separate."""
    try:
        items = _parser().parse(text).children
    except LarkError as error:
        position = error.pos_in_stream if isinstance(error, UnexpectedInput) else 0
        cause = f"its notation is not understood at {quote(text[position:], 20)}"
        raise UnreadableCell("unreadable", cause) from None
    return [item for item in items if isinstance(item, Tree)]


def contains(node: Node, *kinds: str) -> bool:
    """Say whether a parsed cell has a node of any of these kinds, by their names in the grammar."""
    return any(subtree.data in kinds for subtree in node.iter_subtrees())


def words_of(node: Node) -> list[Token]:
    """List the units and symbols of a parsed cell, in the order of its text."""
    words = node.scan_values(lambda value: isinstance(value, Token) and value.type == "WORD")
    return sorted(words, key=lambda word: word.start_pos or 0)
