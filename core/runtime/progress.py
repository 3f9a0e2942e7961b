"""How a long job tells how far it has come."""

from __future__ import annotations

from typing import Callable

Progress = Callable[[float], None]
"""Takes the fraction that is done."""


def unseen(done: float) -> None:
    """The progress of work that nobody watches."""
