"""Points into a GeoPackage in bulk, several times faster than a feature at a time.

A GeoPackage is a SQLite database (OGC GeoPackage Encoding Standard). QGIS creates the file with its empty table. This
adds the rows, and then brings up to date what GDAL would: the spatial index, the extent and the count.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...core.runtime.groups import compact_labels

_MOST_VALUES = 999
"""The most values that older versions of SQLite take in one statement."""
_INDEXED_AT_ONCE = 100_000
_WKB_TYPES = {2: 1, 3: 1001}
_ENTRY = np.dtype([("id", ">i8"), ("box", ">f4", (2, 2))])
_ROOT = 1


def can_fill(field_names: Sequence[str]) -> bool:
    """Whether each field is an ordinary column, and this build of SQLite lets an index be written directly."""
    columns = ["fid", "geom", *map(str.lower, field_names)]
    if len(set(columns)) < len(columns) or len(columns) > _MOST_VALUES:
        return False
    try:
        with closing(sqlite3.connect(":memory:")) as trial:
            trial.executescript("CREATE VIRTUAL TABLE trial USING rtree(id, low, high); DELETE FROM trial_node")
    except sqlite3.Error:
        return False
    return True


class GeoPackagePoints:
    """Fills the one empty table of a file that nothing else has open. Raises `sqlite3.Error` if the disk is full."""

    def __init__(self, path: Path) -> None:
        self._path, self._count = path, 0
        self._database: Any = None
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)

    def add(self, points: np.ndarray, columns: Sequence[Sequence[Any]]) -> None:
        """Add finite points, a row for each, with the cells of each field. None stands for NULL."""
        if len(points) == 0:
            return
        if self._database is None:
            self._open()
        numbers, plan = np.arange(len(points)) + self._count + 1, points[:, :2]
        _insert(self._database, self._table, [numbers.tolist(), _geometries(points, self._crs_number), *columns])
        self._index.add(numbers, plan)
        self._low, self._high = np.minimum(self._low, plan.min(axis=0)), np.maximum(self._high, plan.max(axis=0))
        self._count += len(points)

    def finish(self) -> None:
        if self._database is None:
            return
        with closing(self._database) as database:
            self._index.finish()
            extent = [*self._low.tolist(), *self._high.tolist()]
            database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", extent)
            database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [self._count])
            for _, definition in self._triggers:
                database.execute(definition)
            database.execute("COMMIT")

    def abandon(self) -> None:
        if self._database is not None:
            self._database.close()
            self._database = None

    def _open(self) -> None:
        self._database = database = sqlite3.connect(self._path, isolation_level=None)
        database.executescript("PRAGMA journal_mode = MEMORY; BEGIN")
        self._table, geometry, self._crs_number = database.execute(
            "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
        ).fetchone()
        # The triggers keep the index and the count right in later edits, a row at a time.
        self._triggers = database.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [self._table]
        ).fetchall()
        for name, _ in self._triggers:
            database.execute(_naming("DROP TRIGGER {}", name))
        self._index = _SpatialIndex(database, f"rtree_{self._table}_{geometry}")


class _SpatialIndex:
    """Builds SQLite's R-tree from the leaves up. Inserting points one by one takes longer than all the other writing.

    The tree is three tables, which SQLite's `rtree.c` describes: the nodes, each point's leaf and each node's parent. A
    node holds the tree's depth (if it is the root), the number of its entries, and their ids and bounding boxes.
    """

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database, self._name, self._last_node = database, name, _ROOT
        size = database.execute(_naming("SELECT length(data) FROM {}", f"{name}_node")).fetchone()[0]
        database.execute(_naming("DELETE FROM {}", f"{name}_node"))
        self._capacity = (size - 4) // _ENTRY.itemsize
        formats = [">u2", ">u2", (_ENTRY, (self._capacity,))]
        self._node = np.dtype({"names": ["depth", "count", "entries"], "formats": formats, "itemsize": size})
        self._waiting: list[np.ndarray] = []
        self._leaves: list[np.ndarray] = []

    def add(self, numbers: np.ndarray, points: np.ndarray) -> None:
        entries, rounded = np.empty(len(points), _ENTRY), points.astype(np.float32)
        entries["id"] = numbers
        # A box has single precision, and must still hold its point.
        entries["box"][..., 0] = np.where(rounded > points, np.nextafter(rounded, np.float32(-np.inf)), rounded)
        entries["box"][..., 1] = np.where(rounded < points, np.nextafter(rounded, np.float32(np.inf)), rounded)
        self._waiting.append(entries)
        if sum(map(len, self._waiting)) >= _INDEXED_AT_ONCE:
            self._write_leaves()

    def finish(self) -> None:
        if self._leaves and self._waiting:
            self._write_leaves()
        entries, level = np.concatenate(self._leaves or self._waiting), 1 if self._leaves else 0
        while len(entries) > self._capacity:
            entries, level = self._write_level(entries, level), level + 1
        self._write_nodes(entries, np.zeros(len(entries), dtype=int), np.array([_ROOT]), level)

    def _write_leaves(self) -> None:
        self._leaves.append(self._write_level(np.concatenate(self._waiting), 0))
        self._waiting = []

    def _write_level(self, entries: np.ndarray, level: int) -> np.ndarray:
        """Put nearby entries together in new nodes. Returns the entries of those, for the level above."""
        labels = compact_labels(entries["box"].mean(axis=2, dtype=float), self._capacity)
        labels, node_of = np.unique(labels, return_inverse=True)
        numbers = self._last_node + 1 + np.arange(len(labels))
        self._last_node += len(labels)
        return self._write_nodes(entries, node_of, numbers, level)

    def _write_nodes(self, entries: np.ndarray, node_of: np.ndarray, numbers: np.ndarray, level: int) -> np.ndarray:
        owners = f"{self._name}_{'parent' if level else 'rowid'}"
        _insert(self._database, owners, [entries["id"].tolist(), numbers[node_of].tolist()])
        order, counts = np.argsort(node_of, kind="stable"), np.bincount(node_of)
        entries, node_of, starts = entries[order], node_of[order], np.cumsum(counts) - counts
        nodes = np.zeros(len(numbers), self._node)
        nodes["depth"], nodes["count"] = np.where(numbers == _ROOT, level, 0), counts
        nodes["entries"][node_of, np.arange(len(entries)) - starts[node_of]] = entries
        _insert(self._database, f"{self._name}_node", [numbers.tolist(), _blobs(nodes)])
        above = np.empty(len(numbers), _ENTRY)
        above["id"] = numbers
        above["box"][..., 0] = np.minimum.reduceat(entries["box"][..., 0], starts)
        above["box"][..., 1] = np.maximum.reduceat(entries["box"][..., 1], starts)
        return above


def wkb_points(points: np.ndarray) -> np.ndarray:
    """A record for each point, in little-endian well-known binary."""
    records = np.empty(len(points), [("order", "u1"), ("type", "<u4"), ("point", "<f8", points.shape[1])])
    records["order"], records["type"], records["point"] = 1, _WKB_TYPES[points.shape[1]], points
    return records


def _geometries(points: np.ndarray, crs_number: int) -> list[bytes]:
    """A GeoPackage geometry for each point: the standard header (little-endian, no envelope) and then the point."""
    wkb, header = wkb_points(points), [("magic", "S2"), ("version", "u1"), ("flags", "u1"), ("crs", "<i4")]
    records = np.empty(len(points), [("header", header), ("wkb", wkb.dtype)])
    records["header"], records["wkb"] = (b"GP", 0, 1, crs_number), wkb
    return _blobs(records)


def _blobs(records: np.ndarray) -> list[bytes]:
    return records.view(f"V{records.itemsize}").tolist()


def _insert(database: sqlite3.Connection, table: str, columns: Sequence[Sequence[Any]]) -> None:
    """Insert many rows with each statement, since after each one Python must wait for the threads that are kriging."""
    values, row = list(chain.from_iterable(zip(*columns))), f"({','.join('?' * len(columns))})"
    step = _MOST_VALUES // len(columns) * len(columns)
    for start in range(0, len(values), step):
        batch = values[start : start + step]
        rows = ",".join([row] * (len(batch) // len(columns)))
        database.execute(_naming("INSERT INTO {} VALUES ", table) + rows, batch)


def _naming(statement: str, name: str) -> str:
    """The statement with a quoted name in it. SQLite cannot bind names, and tables are named after users' files."""
    return statement.format('"' + name.replace('"', '""') + '"')
