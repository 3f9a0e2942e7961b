"""Saving the viewer's picture."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...algorithms.sections.sheet import Sheet, png_bytes, write_pdf
from ...algorithms.translation import tr
from ...core.runtime.log import OreKrigeError


def ask_for_path(parent: QWidget) -> Path | None:
    kinds = {tr("PNG image (*.png)"): ".png", tr("PDF file (*.pdf)"): ".pdf"}
    name, kind = QFileDialog.getSaveFileName(parent, tr("Save the Section"), "", ";;".join(kinds))
    if name and Path(name).suffix.lower() not in kinds.values():
        name += kinds.get(kind, ".png")
        # The dialog asked about replacing only the name as it was typed.
        if Path(name).exists():
            raise OreKrigeError(tr("'{}' exists. To replace it, choose it by its whole name.").format(name))
    return Path(name) if name else None


def save_sheet(sheet: Sheet, path: Path) -> None:
    """Save a sheet as PDF or PNG, as the ending of the path says."""
    try:
        if path.suffix.lower() == ".pdf":
            write_pdf(path, [sheet], sheet.picture.scene.blocks.title)
        else:
            path.write_bytes(png_bytes(sheet))
    except OSError as error:
        raise OreKrigeError(tr("Cannot write '{}': {}. Choose another file.").format(path, error.strerror)) from error
