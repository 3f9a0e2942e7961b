"""Moving finished files into place, all or none."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.runtime.log import OreKrigeError
from ..reading.point_record import RECORD_ENDING
from ..translation import tr

PRIVATE, REPLACED = ".private", ".replaced"
"""Two subfolders of a staging folder: for what is not moved into place, and for old files while new ones arrive."""

# What GDAL and QGIS keep beside a file. Left over from the file being replaced, it would misdescribe the new one.
_APPENDED_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal", RECORD_ENDING)
_SHAPEFILE_SUFFIXES = (".shp", ".shx", ".dbf", ".cpg", ".prj", ".qpj", ".qix", ".sbn", ".sbx")
_OTHER_SUFFIXES = {
    ".shp": _SHAPEFILE_SUFFIXES,
    ".csv": (".csvt",),
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".gml": (".xsd", ".gfs"),
}
# On Windows a virus scanner, or a map that is being drawn, holds a file for a moment.
_RETRY_PAUSES = (0.1, 0.3, 0.6)


class PublishingError(OreKrigeError):
    """The staged files are the only copy of a finished run, and must be kept."""


def files_of(file: Path) -> list[Path]:
    """The file, and all that belongs to it and is replaced with it. They need not exist."""
    appended = (file.with_name(file.name + ending) for ending in _APPENDED_ENDINGS)
    return list(dict.fromkeys([file, *appended, *map(file.with_suffix, _OTHER_SUFFIXES.get(file.suffix.lower(), ()))]))


def staged_files(folder: Path) -> list[Path]:
    """The files in a staging folder that will move to its destination."""
    return sorted(path for path in folder.iterdir() if path.name not in (PRIVATE, REPLACED))


def move(source: Path, destination: Path) -> None:
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            return os.replace(source, destination)
        time.sleep(pause)
    return os.replace(source, destination)


class Publication:
    """The move of a run's files into place. Old ones go aside first, so even a power cut never mixes two runs."""

    def __init__(self, folders: Mapping[Path, Path], removed: Sequence[Path]) -> None:
        """Plan the moves. `folders` has the staging folder of each destination folder.

        `removed` has the staged paths of files that must go even if no new one takes their place.
        """
        self._folders = folders
        self._staged = {
            parent / staged.name: staged
            for parent, folder in folders.items()
            for staged in (*staged_files(folder), *(path for path in removed if path.parent == folder))
        }
        self.files = list(self._staged)
        self._named_folders = ", ".join(f"'{folder}'" for folder in folders.values())
        self._moved: list[tuple[Path, Path]] = []

    def move_in(self) -> None:
        try:
            for source, destination in self._moves():
                move(source, destination)
                self._moved.append((source, destination))
        except OSError as error:
            self.take_back()
            raise PublishingError(
                tr(
                    "Cannot replace '{}': {}. Close it in any program that has it open. No output was changed. The "
                    "finished results are kept in {}."
                ).format(Path(error.filename or "").name, error.strerror, self._named_folders)
            ) from error
        except BaseException:
            self.take_back()
            raise

    def take_back(self) -> None:
        try:
            while self._moved:
                source, destination = self._moved.pop()
                move(destination, source)
        except OSError as error:
            raise PublishingError(
                tr(
                    "The outputs could be neither replaced nor put back: {}. Do not use them as they are. The rest of "
                    "the new files are in {}, and the old ones are there too, under '.replaced'."
                ).format(error.strerror, self._named_folders)
            ) from error

    def _moves(self) -> list[tuple[Path, Path]]:
        leaving, arriving = {}, []
        for folder in self._folders.values():
            (folder / REPLACED).mkdir()
        for final, staged in self._staged.items():
            aside = staged.parent / REPLACED
            leaving.update({path: aside / path.name for path in files_of(final) if _is_file_or_link(path)})
            if staged.exists():
                arriving.append((staged, final))
                # Colleagues keep the access that they had. Some shared disks do not let it be set.
                with suppress(OSError):
                    shutil.copymode(final, staged)
        return [*leaving.items(), *arriving]


def _is_file_or_link(path: Path) -> bool:
    return path.is_file() or path.is_symlink()
