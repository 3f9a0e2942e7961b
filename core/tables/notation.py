"""How one number may be spelled: decimal marks, digit groups, detection limits and units."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "≤": "<", "≥": ">", "’": "'", "\u200b": None, "\ufeff": None})
_TYPOGRAPHY.update({code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)})  # East Asian full-width forms
_NUMBER = re.compile(
    r"(?P<bound>[<>]?)=?\s*(?P<sign>[-+]?)(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?:[ed](?P<exponent>[-+]?\d{1,3}))?"
    r" ?(?P<unit>%|ppm|ppb|g/t|gpt|oz/t|mg/kg|m|ft|°)?"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
_PLAIN = re.compile(r"(\d*)(?:([.,])(\d*))?")
_MISSING_WORDS = re.compile(
    r"[-—.?*/_ ]*|n\.?/?[asr]\.?|#n/?a|[il]\.?/?s\.?|nss|snr|lnr|ins|nan|null|none|missing|void|lost"
    r"|no ?(data|sample|assay|result|recovery|core)|not (sampled|assayed|analy[sz]ed|available|received)"
)


class Spelling(NamedTuple):
    """A number's value under each decimal mark that it allows. `1,234` allows both, with different values."""

    values: dict[str, float]
    bound: str
    unit: str
    grouped_under: str
    """The decimal mark under which it has thousands separators, if any."""

    @property
    def ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def tidy(text: str) -> str:
    """The text in lower case, without typography and the marks that make a spreadsheet keep a number as text."""
    text = " ".join(text.translate(_TYPOGRAPHY).lower().split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.lstrip("'")


def spelling(text: str) -> Spelling | None:
    """Read the number in a text under each decimal mark. Returns None if it is not a number."""
    match = _NUMBER.fullmatch(tidy(text))
    if match is None:
        return None
    values, grouped_under = {}, ""
    for mark in ".,":
        whole, _, decimals = match["digits"].partition(mark)
        if decimals and not decimals.isdigit():
            continue
        groups = _GROUPED.fullmatch(whole)
        if groups:
            whole, grouped_under = whole.replace(groups[1], ""), mark
        if _PLAIN.fullmatch(f"{whole}.{decimals}"):
            values[mark] = float(f"{match['sign']}{whole}.{decimals}e{match['exponent'] or 0}")
    if len(values) == 2 and values["."] == values[","] and grouped_under:
        grouped_under = ".,"
    return Spelling(values, match["bound"], match["unit"] or "", grouped_under) if values else None


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or spelling(cell) is not None


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty or says that it has no value."""
    if isinstance(cell, str):
        return _MISSING_WORDS.fullmatch(tidy(cell)) is not None
    return cell is None or cell != cell


def decimal_marks(spellings: Iterable[Spelling | None]) -> set[str]:
    """The decimal marks that the numbers prove to be in use."""
    return {next(iter(found.values)) for found in spellings if found is not None and len(found.values) == 1}
