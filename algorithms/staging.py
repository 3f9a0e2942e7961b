"""Outputs are written aside and moved into place only when the whole run has succeeded."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path

from ..core.errors import OreKrigeError


class Staging:
    """A context that publishes the staged files on a clean exit, and otherwise discards them."""

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}

    def path_for(self, destination: str | Path) -> Path:
        """Where to write `destination` for now. Files written beside it, such as a shapefile's parts, move with it."""
        destination = Path(destination).absolute()
        if destination.is_dir():
            raise OreKrigeError(f"The output '{destination}' is a folder. Give a file name.")
        if destination.parent not in self._folders:
            try:
                destination.parent.mkdir(parents=True, exist_ok=True)
                # On the destination's own disk the final move is a rename.
                self._folders[destination.parent] = Path(tempfile.mkdtemp(prefix=".orekrige-", dir=destination.parent))
            except OSError as error:
                raise OreKrigeError(
                    f"Cannot write in '{destination.parent}': {error.strerror}. Choose another folder."
                ) from error
        return self._folders[destination.parent] / destination.name

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        for destination, folder in self._folders.items():
            if error_type is None:
                _publish(folder, destination)
            shutil.rmtree(folder, ignore_errors=True)


def _publish(folder: Path, destination: Path) -> None:
    for staged in list(folder.iterdir()):
        try:
            os.replace(staged, destination / staged.name)
        except OSError as error:
            raise OreKrigeError(
                f"Cannot replace '{destination / staged.name}': {error.strerror}. Close it in any program that has "
                f"it open. The finished result is kept in '{folder}'."
            ) from error
