"""The names of wireframes, which must stay apart when they become the categories of samples and blocks."""

from __future__ import annotations

from collections.abc import Sequence

from ...runtime.log import Log
from ...tables.numbers import read_labels


def distinct_names(names: Sequence[str], default: str, log: Log) -> list[str]:
    """The names, with a number after each that would be read as an earlier one or as no name.

    As categories, '1' and '1.0' are the same, and 'NA' is missing. An empty name becomes `default`, unless another
    wireframe has that name.
    """
    distinct, taken, changes = list(names), {""}, []
    for position in sorted(range(len(names)), key=lambda position: not names[position]):
        name, number = names[position] or default, 1
        while _as_category(candidate := name if number == 1 else f"{name} ({number})") in taken:
            number += 1
        distinct[position] = candidate
        taken.add(_as_category(candidate))
        if number > 1:
            changes.append(f"'{name}' is named '{candidate}'")
    if changes:
        log.warn(
            f"{len(changes):,} wireframes have a name that is read as another's, or as a missing value. To keep them "
            f"apart, {', '.join(changes[:10])}{', and so on' if len(changes) > 10 else ''}."
        )
    return distinct


def _as_category(name: str) -> str:
    return "".join(read_labels([name])[1])
