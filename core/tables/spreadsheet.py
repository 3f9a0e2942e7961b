"""Keeping users' text as text in files that spreadsheets open."""

import re

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|-+")


def as_inert_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would run it as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text.strip())
    return f"'{text}" if is_formula else text


def as_written_text(text: str) -> str:
    """The text without the apostrophe that `as_inert_text` has put before it."""
    return text[1:] if text.startswith("'") and text == as_inert_text(text[1:]) else text
