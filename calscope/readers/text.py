"""Bytes into text, in the encodings that laboratories' programs write."""

import codecs
import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from calscope.errors import CalscopeError, quote

LARGEST_FILE = 200 * 2**20

WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a ZIP archive, as XLSX and ODS files are, and those of an XLS file."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SYMBOLS = "°±µ·§©®«»‘’“”„–—…€‰\xa0"
_CYRILLIC = "А-яЁёЄєІіЇїҐґ"
_SAVE_AS_UTF8 = "Save it as UTF-8 (in Excel: CSV UTF-8)."
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class DecodedText(NamedTuple):
    text: str
    code_page: str
    """The encoding that was inferred or given for it; empty if the file is Unicode."""


def read_bytes(path: Path | str) -> bytes:
    """Read a whole file, or refuse one that is too large or cannot be read."""
    try:
        with open(path, "rb", buffering=0) as stream:  # noqa: PTH123
            if os.fstat(stream.fileno()).st_size > LARGEST_FILE:
                cause = f"the file is larger than {LARGEST_FILE // 2**20} MB"
                raise CalscopeError(cause, "Split it into several.")
            return stream.readall()
    except OSError as error:
        raise CalscopeError(
            f"the file cannot be read ({error.strerror})", "Check its name and its permissions."
        ) from error


def decode(content: bytes, encoding: str = "") -> DecodedText:
    """Turn a file's bytes into text with plain line ends.

    `encoding` applies only to a file that is not recognisably Unicode.
    """
    if content.startswith(WORKBOOK_SIGNATURES):
        raise CalscopeError("this is a workbook or an archive, not text", "Name a text file.")
    code_page = ""
    try:
        text = content.decode(_unicode_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        code_page = encoding or _infer_code_page(content, line)
        try:
            text = content.decode(code_page)
        except (UnicodeError, LookupError):
            raise CalscopeError(
                f"the text is not in the encoding {quote(code_page)}", _SAVE_AS_UTF8
            ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")  # The end-of-file mark of DOS.
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    return DecodedText(text, code_page)


def _unicode_encoding(content: bytes) -> str:
    """Choose the form of Unicode to try. In UTF-16, every other byte of a digit is zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) / 5 > 5 * min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"


def _infer_code_page(content: bytes, line: int) -> str:
    """Choose Windows-1251 or 1252, whichever gives words. `line` is where UTF-8 failed.

    A general detector guesses among dozens of code pages, and from a table's few words it
    guesses wrong. A wrong guess would change an instrument's name.
    """
    if _reads_as_cyrillic(content):
        return "cp1251"
    if _reads_as_western(content):
        return "cp1252"
    raise CalscopeError(
        "the text is not UTF-8, and its encoding cannot be told", _SAVE_AS_UTF8, f"line {line}"
    )


def _reads_as_cyrillic(content: bytes) -> bool:
    """Tell whether Windows-1251 gives words that are all Cyrillic, with capitals as usual."""
    text = content.decode("cp1251", "replace")
    stray_character = f"[^\x01-\x7f{_CYRILLIC}{_SYMBOLS}№]"
    two_alphabets_in_a_word = f"[A-Za-z]{{2}}[{_CYRILLIC}]"
    if re.search(f"{stray_character}|{two_alphabets_in_a_word}", text):
        return False
    words = re.findall(f"[{_CYRILLIC}]{{3,}}", text)
    if not words:
        return False
    ordinary_words = sum(word.islower() or word.isupper() or word.istitle() for word in words)
    return ordinary_words >= 0.7 * len(words) and not _is_mostly_utf8(content)


def _reads_as_western(content: bytes) -> bool:
    """Tell whether Windows-1252 gives Latin words with a few accents, and no part is UTF-8."""
    utf8_character = rb"[\xc2-\xc3\xce-\xd1][\x80-\xbf]|\xe2[\x80-\x9f][\x80-\xbf]"
    if re.search(utf8_character, content):
        return False
    text = content.decode("cp1252", "replace")
    stray_character = f"[^\x01-\x7fÀ-ÿŒœŠšŽž{_SYMBOLS}²³º]"
    run_of_accents = "[À-ÿ]{3}"
    run_of_signs = "[A-Za-z][°±]{2}"
    return not re.search(f"{stray_character}|{run_of_accents}|{run_of_signs}", text)


def _is_mostly_utf8(content: bytes) -> bool:
    """Tell whether at least half of the characters beyond ASCII are valid UTF-8."""
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = sum(not char.isascii() for char in text) - invalid
    return valid >= invalid


def tidy(text: str) -> str:
    """Put a cell or a name on one line, without control characters or full-width forms."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    text = _COLOUR_CODE.sub("", text)
    text = text.translate(_FULL_WIDTH_TO_ASCII).replace("\u200b", "")
    text = "".join(" " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text)
    return unicodedata.normalize("NFC", " ".join(text.split()))
