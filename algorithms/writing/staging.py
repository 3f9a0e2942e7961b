"""Outputs are written aside and moved into place only when the whole run has succeeded."""

from __future__ import annotations

import os
import shutil
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Callable
from uuid import uuid4

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QLockFile

from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ..translation import tr
from .loaded_layers import Restyle, layers_on, place_of, while_closed
from .publishing import PRIVATE, REPLACED, Publication, PublishingError, files_of, staged_files
from .table_updates import TableUpdate

_PROBE_BYTES = 65_536
"""The bytes to add when testing for a full disk: no less than the unit in which a disk gives out space."""
_ABANDONED_SECONDS = 24 * 3600


def make_staging_folder(parent: Path) -> Path:
    """Make a hidden folder. With `mkdtemp`, Windows would keep its files closed to other users even after a move."""
    folder = parent / f".orekrige-{uuid4().hex[:8]}"
    folder.mkdir(parents=True)
    return folder


def unwritable(folder: Path, error: OSError) -> OreKrigeError:
    return OreKrigeError(tr("Cannot write in '{}': {}. Choose another folder.").format(folder, error.strerror))


def clear_abandoned_folders(parent: Path, log: Log) -> None:
    """Remove the staging folders of runs that were killed. One that may hold the only copy of a file is kept."""
    for folder in parent.glob(".orekrige-" + "[0-9a-f]" * 8):
        with suppress(OSError):
            lock = _lock_of(folder)
            if (folder / PRIVATE / "lock").exists():
                # Qt takes over a lock only if its process was on this computer and has ended.
                if not lock.tryLock(0):
                    continue
                lock.unlock()
            elif not (folder / REPLACED).exists() and time.time() - _last_change(folder) < _ABANDONED_SECONDS:
                continue
            if not (folder / REPLACED).exists():
                shutil.rmtree(folder)
            elif any((folder / REPLACED).iterdir()):
                message = tr(
                    "An earlier run was stopped while it replaced files in '{}'. The old files are in '{}'. Take what "
                    "you need from there, and then delete that folder."
                )
                log.remark(message.format(parent, folder / REPLACED))


def _lock_of(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / PRIVATE / "lock"))
    lock.setStaleLockTime(0)  # a run may take any time
    return lock


def _last_change(folder: Path) -> float:
    return max(path.lstat().st_mtime for path in [folder, *folder.rglob("*")])


class Staging:
    """A context that publishes the staged outputs on a clean exit, and otherwise discards them.

    The steps of a ready model enter their model's staging again. Only the outermost exit publishes.
    """

    def __init__(self, project: QgsProject) -> None:
        """Start with nothing staged. Layers of `project` will show the files that replace theirs."""
        self._project, self._depth = project, 0
        self._folders: dict[Path, Path] = {}
        self._locks: list[QLockFile] = []
        self._reserved: Counter[int] = Counter()
        self._closers = ExitStack()
        self._finishers: list[Callable[[], None]] = []
        self._database_writers: list[Callable[[], None]] = []
        self._tables: dict[Path, dict[str, Path]] = {}
        self._removed: list[Path] = []
        self._restyles: dict[str, Restyle] = {}
        self.final_locations: dict[str, str] = {}
        """The final place of each staged file that a step of a ready model has handed on."""

    @property
    def is_in_step(self) -> bool:
        """Whether the run is a step of a ready model."""
        return self._depth > 1

    def on_exit(self, close: Callable[[], None]) -> None:
        """Close a writer before its file is moved or removed."""
        self._closers.callback(close)

    def on_success(self, finish: Callable[[], None]) -> None:
        """Put off a step until the writers are closed. It may still add staged files."""
        self._finishers.append(finish)

    def on_published(self, write: Callable[[], None]) -> None:
        """Put off a write that cannot be undone until the files are in place. If it fails, they are taken back."""
        self._database_writers.append(write)

    def on_reopened(self, destination: str, restyle: Restyle) -> None:
        """Style the layers that already show `destination`, once they show the new file."""
        self._restyles[place_of(destination)] = restyle

    def path_for(self, destination: str | Path) -> Path:
        """Where to write `destination` for now. Files written beside it, such as a shapefile's, move with it."""
        destination = Path(destination)
        parent = destination.absolute().parent.resolve()
        if parent not in self._folders:
            try:
                # On the destination's own disk the final move is a rename.
                self._folders[parent] = make_staging_folder(parent)
                (self._folders[parent] / PRIVATE).mkdir()
            except OSError as error:
                raise unwritable(parent, error) from error
            self._locks.append(_lock_of(self._folders[parent]))
            self._locks[-1].tryLock(0)
        return self._folders[parent] / destination.name

    def path_for_table(self, file: Path, table: str) -> Path:
        """A GeoPackage to write for now. Its one table will become `table` in `file`."""
        staged = self.path_for(file).parent / PRIVATE / f"{uuid4().hex[:8]}.gpkg"
        self._tables.setdefault(Path(os.path.realpath(file)), {})[table] = staged
        return staged

    def remove(self, file: Path) -> None:
        """Delete a file of an earlier run when the new ones arrive."""
        self._removed.append(self.path_for(file))

    def result(self, final: str, staged: Path | None) -> str:
        """Where the caller finds an output. The next step of a ready model must read the file that is still staged."""
        if staged is None or not self.is_in_step:
            return final
        self.final_locations[str(staged)] = final
        return str(staged)

    def reserve(self, staged: Path, size: int, what: str) -> None:
        """Refuse at once an output of `size` bytes that, with the others, will not fit on its disk."""
        disk = staged.parent.stat().st_dev
        self._reserved[disk] += size
        free = shutil.disk_usage(staged.parent).free
        if self._reserved[disk] > free:
            raise OreKrigeError(
                f"{what} needs {self._reserved[disk] / 1e9:,.1f} GB, and the disk of '{staged.parent.parent}' has "
                f"{free / 1e9:,.1f} GB free. Use larger cells, a smaller extent or another disk."
            )

    def __enter__(self) -> Staging:
        self._depth += 1
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        finishers, self._finishers = self._finishers, []
        try:
            self._closers.close()
            # What was reserved has been written, so the disk's free space now allows for it.
            self._reserved.clear()
            if error_type is None:
                for finish in finishers:
                    finish()
                if not self.is_in_step:
                    self._publish()
        except PublishingError:
            self._folders.clear()  # so that they are kept
            raise
        finally:
            self._depth -= 1
            if not self._depth:
                for lock in self._locks:
                    lock.unlock()
                for folder in self._folders.values():
                    shutil.rmtree(folder, ignore_errors=True)

    def _publish(self) -> None:
        with ExitStack() as stack:
            commits = self._copy_tables(stack)
            self._check_whole()
            checkpoint()
            publication = Publication(self._folders, self._removed)
            layers = layers_on((path for file in publication.files for path in files_of(file)), self._project)
            if not self._database_writers and not commits:
                while_closed(layers, publication.move_in, self._restyles)
                return
            while_closed(layers, publication.move_in)
            try:
                for write in (*self._database_writers, *commits):
                    write()
            except BaseException:
                while_closed(layers, publication.take_back)
                raise
        layers += [layer for layer in layers_on(self._restyles, self._project) if layer not in layers]
        while_closed(layers, lambda: None, self._restyles)

    def _copy_tables(self, stack: ExitStack) -> list[Callable[[], None]]:
        """Put each table in its file. Returns the commits that are still to be made, in files that the user has."""
        commits = []
        for file, tables in self._tables.items():
            staged_file = self.path_for(file)
            is_new = staged_file.exists() or not file.exists() or not file.stat().st_size
            update = stack.enter_context(closing(TableUpdate(staged_file if is_new else file, file)))
            for table, staged in tables.items():
                _check_can_grow(staged, file)
                update.put(staged, table)
            if is_new:
                update.commit()
            else:
                commits.append(update.commit)
        return commits

    def _check_whole(self) -> None:
        for parent, folder in self._folders.items():
            for staged in filter(Path.is_file, staged_files(folder)):
                _check_can_grow(staged, parent / staged.name)


def _check_can_grow(staged: Path, destination: Path) -> None:
    """Refuse a file that cannot grow: it may be cut short, since some of GDAL's writers hide a full disk."""
    size = staged.stat().st_size
    try:
        with staged.open("ab") as file:
            file.write(bytes(_PROBE_BYTES))
        os.truncate(staged, size)
    except OSError as error:
        message = tr("Cannot finish '{}': {}. Free some disk space or choose another folder.")
        raise OreKrigeError(message.format(destination, error.strerror)) from error
