"""Checking what a script gives to a public function, as Processing checks what a dialog gives."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any, TypeVar

from .log import Log, OreKrigeError, Relay

_Kind = TypeVar("_Kind")


class _WarningLog(Log):
    def warn(self, message: str) -> None:
        super().warn(message)
        warnings.warn(message, stacklevel=2)


def script_log(log: Log | None) -> Log:
    """The log of one call. It tells the caller's log, or else gives Python's own warnings, so that none is lost."""
    return _WarningLog() if log is None else Relay(log)


def listed(given: Any, kind: type[_Kind], name: str) -> list[_Kind]:
    """A list, from several values of one kind or from a single one."""
    values: list[Any] = [given] if isinstance(given, (kind, str)) or not isinstance(given, Iterable) else list(given)
    if wrong := [value for value in values if not isinstance(value, kind)]:
        raise OreKrigeError(f"`{name}` needs values of the type {kind.__name__}, not {type(wrong[0]).__name__}.")
    return values


def check_numbers(least: float = -math.inf, **given: Any) -> None:
    """Refuse any argument that is neither None nor one finite number of at least `least`."""
    for name, value in given.items():
        if value is not None and not (isinstance(value, Real) and math.isfinite(value) and float(value) >= least):
            raise OreKrigeError(f"`{name}` must be one number{f' of at least {least:g}' * (least > -math.inf)}.")
