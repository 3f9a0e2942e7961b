"""What a run tells its user: its choices and warnings, how far it has come, and the error that stops it.

The core does not know what its caller calls a setting. So a message names the Python argument between backticks, as in
"Lower `min_samples`.", or the argument with one of its choices, as in "`transform=none`". A script shows that as it is.
A choice always follows the word "set". A value that the user could type follows the setting, as in "`lag`=25".
Any other caller passes the message through `relabel`. Plain text crosses threads and clusters unharmed.
"""

from __future__ import annotations

import re
from typing import Callable, Optional

Progress = Callable[[float], None]
"""A function that is told the share of the work that is done."""
Labeller = Callable[[str, Optional[str]], str]
"""A function that gives the caller's words for a setting and, if there is one, its choice."""

_SETTING = re.compile(r"`([A-Za-z][A-Za-z_]*)(?:=([^`]+))?`")

TRIVIAL_STAKE = 0.005
"""A doubt about less than this share of the metal is only a note."""
_UNMEASURED_STAKE = 0.05
"""The rank of a warning whose effect on the metal is not known: that of the usual tolerance of a resource model."""


class _Weighed(str):
    stake: float


def with_stake(message: str, stake: float) -> str:
    """The same text, which also carries the share of the metal that it puts in doubt."""
    weighed = _Weighed(message)
    weighed.stake = stake
    return weighed


def stake_of(warning: str) -> float:
    """The share of the metal that a warning puts in doubt, by which warnings are ranked."""
    return warning.stake if isinstance(warning, _Weighed) else _UNMEASURED_STAKE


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
            self.warn(with_stake(message, abs(stake)))

    def extend(self, other: Log) -> None:
        """Repeat in this log the notes and warnings of another."""
        for note in other.notes:
            self.info(note)
        for warning in other.warnings:
            self.warn(warning)


def unseen(done: float) -> None:
    """The progress of work that nobody watches."""


def relabel(message: str, label: Labeller) -> str:
    return _SETTING.sub(lambda found: label(found[1], found[2]), message)


class OreKrigeError(ValueError):
    """Input that cannot be used. The message names the cause and the cure."""
