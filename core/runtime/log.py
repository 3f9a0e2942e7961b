"""What a run tells its user: its choices and warnings, how far it has come, and the error that stops it.

The core does not know what its caller calls a setting. So a message names the Python argument between backticks, as in
"Lower `min_samples`.", or the argument with one of its choices, as in "`transform=none`". A script shows that as it is.
A choice always follows the word "set". A value that the user could type follows the setting, as in "`lag`=25".
Any other caller passes the message through `relabel`. Plain text crosses threads and clusters unharmed.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Callable, Optional

Progress = Callable[[float], None]
"""A function that is told the share of the work that is done."""
Labeller = Callable[[str, Optional[str]], str]
"""A function that gives the caller's words for a setting and, if there is one, its choice."""

_SETTING = re.compile(r"`([A-Za-z][A-Za-z_]*)(?:=([^`]+))?`")
_NAME = re.compile(r"(?<!\w)'[^']*'")
_PARTICULARS = re.compile(rf"{_NAME.pattern}|\d\S*|s\b|\W")
"""What differs between warnings of one kind: names, numbers and plurals."""
_MOST_NAMED = 5

TRIVIAL_STAKE = 0.005
"""A doubt about less than this share of the metal is only a note."""
SERIOUS_STAKE = 0.05
"""The usual tolerance of a resource model. A warning whose effect on the metal is not known has this rank."""
WARNINGS_KEY = "WARNINGS"
"""The provenance key under which a block model keeps the warnings of its run."""


class _Weighed(str):
    stake = SERIOUS_STAKE
    lasts = True
    """Whether it is about the run's block model, and so still holds when that model is used."""


def with_stake(message: str, stake: float) -> str:
    """The same text, which also carries the share of the metal that it puts in doubt."""
    weighed = _Weighed(message)
    weighed.stake = abs(float(stake)) if math.isfinite(stake) else SERIOUS_STAKE
    return weighed


def stake_of(warning: str) -> float:
    """The share of the metal that a warning puts in doubt, by which warnings are ranked."""
    return warning.stake if isinstance(warning, _Weighed) else SERIOUS_STAKE


def reworded(warning: str, text: str) -> str:
    """Another text for a warning, with the same stake."""
    weighed = _Weighed(text)
    vars(weighed).update(getattr(warning, "__dict__", {}))
    return weighed


def ranked(warnings: Iterable[str]) -> list[str]:
    """Each warning once, with the worst first."""
    return list(dict.fromkeys(sorted(warnings, key=stake_of, reverse=True)))


class Log:
    """Keeps what a computation chose (`notes`) and what the user should doubt (`warnings`)."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        self.notes.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def weigh(self, message: str, stake: float) -> None:
        """Warn of something that puts a share `stake` of the metal in doubt. If that is trivial, only note it."""
        if abs(stake) < TRIVIAL_STAKE:
            self.info(message)
        else:
            self.warn(with_stake(message, stake))

    def remark(self, message: str) -> None:
        """Warn of something that changes no figure, such as a chart that is missing."""
        self.warn(with_stake(message, 0))

    def extend(self, other: Log) -> None:
        """Repeat in this log the notes and warnings of another."""
        for note in other.notes:
            self.info(note)
        for warning in other.warnings:
            self.warn(warning)

    @contextmanager
    def gathered(self, total: Callable[[list[float]], float] = sum, many: int = 4) -> Iterator[Log]:
        """A log for a loop, as over solids. `many` warnings of one kind become one, with the `total` of the stakes."""
        gathering = _Gathering(self)
        yield gathering
        for warnings in gathering.kinds.values():
            worst, *others = distinct = ranked(warnings)
            stake = total(list(map(stake_of, distinct))) if isinstance(worst, _Weighed) else SERIOUS_STAKE
            if len(distinct) < many or stake < TRIVIAL_STAKE:
                for warning in warnings:
                    self.weigh(warning, stake_of(warning))
                continue
            self.weigh(f"{worst} {_likewise(others)}", stake)
            for other in others:
                self.info(other)

    def as_provenance(self) -> dict[str, str]:
        """The warnings that the run's block model keeps. `recorded_warnings` reads them."""
        kept = [one for one in ranked(self.warnings) if stake_of(one) and getattr(one, "lasts", True)]
        return {WARNINGS_KEY: json.dumps([{"text": one, "stake": stake_of(one)} for one in kept])} if kept else {}


class Relay(Log):
    """The log of one part of a run, which passes everything on to the run's log.

    Without `lasts` its warnings are about a by-product, such as a table of tonnes, and no block model keeps them.
    """

    def __init__(self, log: Log, *, lasts: bool = True) -> None:
        super().__init__()
        self._log, self._lasts = log, lasts

    def info(self, message: str) -> None:
        super().info(message)
        self._log.info(message)

    def warn(self, message: str) -> None:
        if not self._lasts:
            message = reworded(message, message)
            vars(message)["lasts"] = False
        super().warn(message)
        self._log.warn(message)


class _Gathering(Relay):
    def __init__(self, log: Log) -> None:
        super().__init__(log)
        self.kinds: dict[str, list[str]] = {}

    def warn(self, message: str) -> None:
        self.kinds.setdefault(_PARTICULARS.sub("", message), []).append(message)

    def weigh(self, message: str, stake: float) -> None:
        # Many trivial doubts may add up to a serious one.
        self.warn(with_stake(message, stake))


def _likewise(warnings: list[str]) -> str:
    names = [name for warning in warnings for name in _NAME.findall(warning)[:1]]
    listed = ", ".join(names[:_MOST_NAMED]) + "…" * (len(names) > _MOST_NAMED)
    return f"The log has {len(warnings):,} more like this ({listed})."


def recorded_warnings(provenance: Mapping[str, str]) -> list[str]:
    """The warnings that a block model has kept. An older model has none, and a damaged record is ignored."""
    try:
        return [with_stake(str(one["text"]), one["stake"]) for one in json.loads(provenance[WARNINGS_KEY])]
    except (KeyError, TypeError, ValueError):
        return []


def unseen(done: float) -> None:
    """The progress of work that nobody watches."""


def relabel(message: str, label: Labeller) -> str:
    return _SETTING.sub(lambda found: label(found[1], found[2]), message)


class OreKrigeError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""
