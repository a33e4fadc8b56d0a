"""Warnings that have no kind yet."""

from calscope.notices import STORED_TEXT, Notice


def untyped(file: str, text: str) -> Notice:  # TRANSITION
    return STORED_TEXT(text=text).about(file)
