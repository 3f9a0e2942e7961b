"""Whether a column's name fits a role, judged by the words in it.

A name is a key word and any number of qualifiers, in any order: `MGA94_51_Easting`, `CollarAzi`, `XCOLLAR`.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

_LONGEST_NAME, _MOST_WORDS, _LONGEST_WORD, _MOST_KEY_WORDS = 200, 12, 30, 3
_SHORTEST_WITHIN_WORD = 7
"""The shortest key that is looked for inside a word. A shorter one may be there by chance, as 'east' is in 'least'."""
# Where a new word starts: at a capital after a small letter; also at the last capital of a run; at neither.
_WORD_STARTS = (r"(?<=[a-z])(?=[A-Z])", r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", r"$")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_UTM_ZONE = re.compile(r"(?<![a-z])z(\d\d?)(?!\d)(?:[ns](?![a-z\d]))?|(?<!\d)([0-5]?\d|60)[ns](?![a-z\d])")
_HEMISPHERES = ("n", "north", "s", "south")
_PROVENANCE = {"datum", "source", "ref", "reference"}
"""Words that, at the end of a name, make it a fact about a column: compare 'RL source' with 'Source RL'."""
_BRACKETED = re.compile(r"[(\[].*?[)\]]")
# Each is matched against whole words, joined by spaces. The longer ones may also end a word, as in AUPPM.
_SPELLINGS = {
    "%": r"%|\w*(pct|percent|perc)|pc|per cent",
    "ppm": r"\w*ppm|mg ?(per )?kg|[uμ]g ?g",
    "g/t": r"\w*gpt|(au|ag|pt|pd)?(g|gm|gr|grams?) ?(per )?(t|tonne)",
    "ppb": r"\w*ppb|[uμ]g ?kg",
    "oz/ton": r"(au|ag)?(opt|oz ?(per )?(t|st|ton))",
}
UNIT_ADVICE = (
    "The metal is later worked out from a grade's name alone, which is taken to be in % if it has no unit. Put the "
    "unit in the name, as in Mo_ppm, or set the unit of grade when you add up the model."
)
_PRECIOUS = {"au", "ag", "pt", "pd", "gold", "silver", "platinum", "palladium"}


@dataclass(frozen=True)
class HeaderRole:
    """What a column is for. Every text but `meaning` is a regular expression for a word in small letters."""

    meaning: str
    keys: tuple[str, ...]
    """The words that name the role, the surest first. One may be written as up to three, as in 'Hole ID'."""
    qualifiers: str = "(?!)"
    """Words that may stand beside a key, such as a datum or a unit."""
    distinctive: str = "(?!)"
    """The keys that keep their meaning beside an unknown word."""
    excluded: str = "(?!)"
    """Words that make it another quantity, as 'error' does in 'Easting error'."""
    numeric: bool = True


class HeaderMatch(NamedTuple):
    key: str
    rank: int
    """The key's position in the role's `keys`."""
    qualifiers: frozenset[str]
    """The other words of the name."""
    understood: bool
    """Whether all of the qualifiers are known to go with the role."""


def words_of(name: str, word_start: str = _WORD_STARTS[0]) -> list[str]:
    """The words of a name, in small letters and without accents.

    A UTM zone such as Z51 or 17N loses its letter, which is not an axis.
    """
    letters = unicodedata.normalize("NFKD", name[:_LONGEST_NAME])
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(word_start, " ", plain).casefold()
    return _WORD.findall(_UTM_ZONE.sub(lambda zone: f" zone {zone[1] or zone[2]} ", spaced))


@lru_cache(maxsize=10_000)
def match_header(name: str, role: HeaderRole) -> HeaderMatch | None:
    """Match a name with a role. Returns None if it has no key of the role, or has a word that the role excludes."""
    remarks = words_of(" ".join(_BRACKETED.findall(name[:_LONGEST_NAME])))
    matches = []
    for written in dict.fromkeys(tuple(words_of(name, start)) for start in _WORD_STARTS):
        if len(written) > _MOST_WORDS:
            return None
        words = [piece for word in written for piece in _separated(word, role)]
        found = _find_key(words, role)
        if found is None:
            continue
        key, rank, others = found
        others = [word for word in others if not re.fullmatch("|".join(role.keys), word)]
        unknown = [word for word in others if not re.fullmatch(role.qualifiers, word)]
        if re.fullmatch(role.distinctive, key):
            # In 'Easting zone 33 north' the last word is a hemisphere.
            hemispheres = [word for before, word in zip(words, words[1:]) if before.isdigit() and word in _HEMISPHERES]
            unknown = [word for word in unknown if word not in hemispheres]
            others = [word for word in others if word not in hemispheres]
        if any(re.fullmatch(role.excluded, word) for word in unknown) or words[-1] in _PROVENANCE.intersection(unknown):
            return None
        if role.numeric and len(unknown) < len(others):
            unknown = [word for word in unknown if not word.isdigit()]  # the year of a datum, or a zone
        matches.append(HeaderMatch(key, rank, frozenset(others), set(unknown) <= set(remarks)))
    return min(matches, key=lambda match: (not match.understood, match.rank), default=None)


def _separated(word: str, role: HeaderRole) -> list[str]:
    """Split a word such as 'xcollar' or 'nztmeasting' into its key and what is joined to it."""
    keys = "|".join(role.keys)
    if len(word) > _LONGEST_WORD or re.fullmatch(f"{keys}|{role.qualifiers}", word):
        return [word]
    joined = f"(?:{role.qualifiers})*"
    found = re.fullmatch(f"(?P<before>{joined})(?P<key>{keys})(?P<after>{joined})", word)
    # A single letter is not taken off a short key, or Mn would be metres north.
    if found and len(word) > 2:
        return [*_qualifiers_in(found["before"], role), found["key"], *_qualifiers_in(found["after"], role)]
    found = re.fullmatch(f"(?P<before>.*?)(?P<key>{role.distinctive})(?P<after>.*)", word)
    if found and len(found["key"]) >= _SHORTEST_WITHIN_WORD:
        return [piece for piece in found.group("before", "key", "after") if piece]
    return [word]


def _qualifiers_in(letters: str, role: HeaderRole) -> list[str]:
    """Split joined qualifiers, such as 'minegrid' into 'mine' and 'grid'."""
    found = re.fullmatch(f"(?P<first>{role.qualifiers})(?P<rest>(?:{role.qualifiers})+)", letters)
    if found and not re.fullmatch(role.qualifiers, letters):
        return [found["first"], *_qualifiers_in(found["rest"], role)]
    return [letters] if letters else []


def _find_key(words: list[str], role: HeaderRole) -> tuple[str, int, list[str]] | None:
    """The surest key, its rank and the other words. Among equal keys the longest counts, as in 'Z elevation'."""
    spans = [
        ("".join(words[start : start + count]), start, start + count)
        for count in range(1, _MOST_KEY_WORDS + 1)
        for start in range(len(words) - count + 1)
    ]
    spans.sort(key=lambda span: -len(span[0]))
    for rank, pattern in enumerate(role.keys):
        for key, start, end in spans:
            if re.fullmatch(pattern, key):
                return key, rank, words[:start] + words[end:]
    return None


def unit_in_name(name: str) -> str | None:
    """The unit in a name such as `Ag_ppm`, `Au (g/t)`, `ZnPct` or `CU%`. None if the name has no unit, or several."""
    words = words_of(name)
    # OPT and GT are also ordinary abbreviations. They are units only beside a precious metal.
    if not _PRECIOUS & set(words):
        words = [word for word in words if word not in ("opt", "gt")]
    text = " ".join(words)
    found = [unit for unit, spelling in _SPELLINGS.items() if re.search(rf"(?<!\S)({spelling})(?!\S)", text)]
    return found[0] if len(found) == 1 else None


def names_a_precious_metal(name: str) -> bool:
    return bool(_PRECIOUS & set(words_of(name)))


def loses_unit(name: str, unit: str) -> bool:
    """Whether a grade in `unit` would be taken for one in per cent, with no warning, for all that its name shows."""
    return unit_in_name(unit) not in (None, "%") and unit_in_name(name) is None and not names_a_precious_metal(name)
