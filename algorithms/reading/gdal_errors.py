"""GDAL's failures, which it may return or raise, and its warnings, which it only prints."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Callable

from osgeo import gdal
from qgis.core import Qgis, QgsMessageLog

from ...core.runtime.log import Log
from ..translation import tr

_MOST_TOLD = 10
_HARMLESS = re.compile(
    "Failed to compute (statistics|min/max)|dfMax should be"  # QGIS stretches the colours of an empty or flat band
    "|Normalized/laundered field name"  # `finish_file` tells of these together
    "|SELECT DISTINCT"  # QGIS then finds a field's values in a slower way
    "|does not support creation option"  # QGIS's own default options
)


def none_on_failure(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call GDAL with the same result whether or not a plugin has turned its exceptions on.

    `gdal.GetLastErrorMsg` then has the cause.
    """
    try:
        return function(*arguments, **keywords)
    except RuntimeError:
        return None


class GdalMessages:
    """A context that takes GDAL's warnings and errors on this thread into a run's log."""

    def __init__(self, log: Log) -> None:
        self._log, self._left_out = log, 0
        self._kinds: set[str] = set()
        self._waiting: list[str] = []

    def __enter__(self) -> GdalMessages:
        self._token = _listener.set(self)
        gdal.PushErrorHandler(_pass_on)
        return self

    def __exit__(self, *_: object) -> None:
        gdal.PopErrorHandler()
        _listener.reset(self._token)
        self.tell()
        if self._left_out:
            self._log.warn(tr("GDAL gave {:,} more warnings like those above.").format(self._left_out))

    def hear(self, message: str) -> None:
        """Keep a message for later. Showing it now, from inside GDAL, could make QGIS call GDAL again."""
        kind = re.sub(r"\d+", "", message)
        if kind in self._kinds or len(self._kinds) >= _MOST_TOLD:
            self._left_out += 1
        else:
            self._kinds.add(kind)
            self._waiting.append(message)

    def tell(self) -> None:
        """Log what has been heard since the last time."""
        while self._waiting:
            self._log.warn(tr("GDAL, which reads and writes the files, warns: {}").format(self._waiting.pop(0)))


_listener: ContextVar[GdalMessages | None] = ContextVar("gdal_listener", default=None)


def _pass_on(level: int, _: int, message: str) -> None:
    if level < gdal.CE_Warning or _HARMLESS.search(message):
        return
    if (listener := _listener.get()) is not None:
        listener.hear(message.replace("`", "'"))
    else:
        QgsMessageLog.logMessage(message, "OreKrige", Qgis.MessageLevel.Warning)


@contextmanager
def noting_failures() -> Iterator[list[str]]:
    """Gather GDAL's errors on this thread, and pass its warnings on. A failure to close a file shows only here."""
    failures: list[str] = []

    def note(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)
        else:
            _pass_on(level, number, message)

    gdal.PushErrorHandler(note)
    try:
        yield failures
    finally:
        gdal.PopErrorHandler()
