"""The desktop's extras lean on parts of QGIS that change between versions, so each must be able to fail alone."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication

from ..algorithms.translation import labelled, tr
from ..core.runtime.log import OreKrigeError


@contextmanager
def failing_alone(title: str, message_bar: Any = None) -> Iterator[None]:
    """Let an error end only this block, and log it. Give `message_bar` if the user has just asked for the work."""
    try:
        yield
    except Exception as error:
        message = tr("'{}' does not work in QGIS {} ({}). The rest of OreKrige does. Look for a newer OreKrige.")
        message = message.format(title, Qgis.QGIS_VERSION, error)
        QgsMessageLog.logMessage(f"{message}\n{traceback.format_exc()}", "OreKrige", Qgis.MessageLevel.Warning)
        if message_bar is not None:
            message_bar.pushWarning("OreKrige", message)


@contextmanager
def telling_errors(title: str, message_bar: Any) -> Iterator[None]:
    """Guard a block like `failing_alone`, but show a fault in the user's data as its own message."""
    with failing_alone(title, message_bar):
        try:
            yield
        except OreKrigeError as error:
            message_bar.pushWarning("OreKrige", labelled(error))


@contextmanager
def busy() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()
