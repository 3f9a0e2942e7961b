"""The samples and the traces of the holes, as short lines in 3D."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes
from scipy.spatial import cKDTree

from ...core.drillholes.sample_lines import sample_lines
from ...core.geology.domains import MAX_DOMAINS
from ...core.prediction import Column, ColumnRole
from ...core.preparation.holes import holes_of
from ...core.resources.units import METAL_PER_GRADE
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import Samples
from ...core.tables import roles
from ...core.tables.headers import HeaderRole, unit_in_name, words_of
from ...core.tables.negatives import MISSING_CODES
from ...core.tables.numbers import read_labels, read_numbers
from ..reading.crs import Frame
from ..reading.features import Source, feature_batches, read_features
from ..reading.samples import located_rows, with_elevations
from ..styles.palettes import Palette, usual_palette
from ..translation import tr
from .blocks import ModelColumn, coded


@dataclass(frozen=True)
class HoleSettings:
    """Where the samples to draw are. A field that is left empty is found by its name."""

    source: Source
    value_field: str = ""
    hole_field: str = ""
    z_field: str = ""
    missing_codes: Sequence[float] = MISSING_CODES


@dataclass(frozen=True, eq=False)
class Traces:
    ends: np.ndarray = field(default_factory=lambda: np.empty((0, 2, 3)))
    """The two ends of each segment, with shape (n, 2, 3), in order down each hole."""
    names: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    """The name of each segment's hole. They are empty texts if the holes have no names."""


@dataclass(frozen=True, eq=False)
class Holes:
    """The samples that have a value. Those that have none still help to give the `traces`."""

    column: Column
    ends: np.ndarray
    values: np.ndarray
    """The grade of each sample, or the position of its category among the column's labels."""
    names: np.ndarray
    depths: np.ndarray | None
    traces: Traces
    is_guess: bool = False
    """Whether the field was chosen for the user."""

    @cached_property
    def spacing(self) -> float:
        """The usual distance in plan from the middle of a hole to that of the next. 0 if they have no names."""
        codes = np.unique(self.names.astype(str), return_inverse=True)[1]
        if codes.max(initial=0) == 0:
            return 0.0
        middles = np.column_stack([np.bincount(codes, axis) / np.bincount(codes) for axis in self.ends[:, 0, :2].T])
        return float(np.median(cKDTree(middles).query(middles, [2])[0]))

    def text(self, row: int) -> str:
        value = self.values[row]
        return self.column.labels[int(value)] if self.column.labels else f"{value:.6g}"


def holes_from(
    centres: np.ndarray, column: Column, values: np.ndarray, hole_cells: np.ndarray | None, depths: np.ndarray | None
) -> Holes:
    if hole_cells is None:
        guessed, labels = holes_of(Samples(centres, values)), list[str]()
        holes = np.full(len(centres), -1) if guessed is None else guessed
    else:
        holes, labels = read_labels(hole_cells)
    names = np.array([*labels, ""], dtype=object)[holes if labels else np.full(len(holes), -1)]
    (ends, links), known = sample_lines(centres, holes, depths), ~np.isnan(values)
    # Guessed holes give a sample's direction, but no traces: a line that joined two holes would look like a hole.
    traces = Traces(centres[links], names[links[:, 0]]) if labels else Traces()
    return Holes(column, ends[known], values[known], names[known], None if depths is None else depths[known], traces)


def read_holes(settings: HoleSettings, blocks: ModelColumn, frame: Frame) -> Holes:
    source, log, fields = settings.source, frame.log, settings.source.features.fields()
    name = settings.value_field or matching_field(source.features, blocks)
    if not name and not blocks.name:
        raise OreKrigeError(tr("Choose the field of {} to draw in `sample_field`.").format(source.label))
    if not name:
        message = tr("No field of {} has the same name as the model's '{}'. Choose one in `sample_field`.")
        raise OreKrigeError(message.format(source.label, blocks.name))
    hole, z_field = settings.hole_field or field_with_role(fields, roles.HOLE), settings.z_field
    if not (z_field or QgsWkbTypes.hasZ(source.features.wkbType())):
        z_field = field_with_role(fields, roles.Z)
        if not z_field:
            message = tr("{} has no elevations. Use samples from 'Composite drillholes', or give them a field z.")
            raise OreKrigeError(message.format(source.label))
    limits = [field_with_role(fields, role) for role in (roles.FROM, roles.TO)]
    features = read_features(source, list(filter(None, dict.fromkeys((name, hole, z_field, *limits)))), True)
    points = in_model_frame(with_elevations(features, z_field, log), source, frame)
    rows = located_rows(points, features, log)
    if len(rows) == 0:
        message = tr("{} has no point with a location. Check any selection or filter on it.")
        raise OreKrigeError(message.format(source.label))
    depths = None
    if all(limits):
        depths = np.column_stack([features.numbers(limit, (), Log())[rows] for limit in limits])
        depths = depths if (depths[:, 1] >= depths[:, 0]).all() else None
    column, values = _values(name, features.columns[name][rows], blocks, settings.missing_codes, log)
    log.info(tr("The holes show '{}', which {:,} samples have.").format(name, np.count_nonzero(~np.isnan(values))))
    holes = holes_from(points[rows], column, values, features.columns[hole][rows] if hole else None, depths)
    return replace(holes, is_guess=not settings.value_field)


def in_model_frame(points: np.ndarray, source: Source, frame: Frame) -> np.ndarray:
    crs = frame.source_crs(source.features.sourceCrs(), source.label, has_elevations=True)
    return frame.points_from(points, crs)


def _values(
    name: str, cells: np.ndarray, blocks: ModelColumn, missing_codes: Sequence[float], log: Log
) -> tuple[Column, np.ndarray]:
    if cells.dtype == object or blocks.column.labels:
        codes, labels = read_labels(cells)
        are_the_models = 2 * len(set(labels) & set(blocks.column.labels)) > min(len(labels), MAX_DOMAINS)
        if labels and (are_the_models or (cells.dtype == object and _are_words(labels))):
            return Column(name, name, ColumnRole.DOMAIN, tuple(labels)), np.where(codes < 0, np.nan, codes)
    return Column(name, name, ColumnRole.ESTIMATE), read_numbers(cells, name, log, missing_codes=missing_codes)


def _are_words(labels: Sequence[str]) -> bool:
    return 2 * sum(any(map(str.isalpha, label)) for label in labels) > len(labels)


def field_with_role(fields: Any, role: HeaderRole) -> str:
    return next((name for name in sorted(fields.names(), key=len) if roles.has_role(name, role)), "")


def matching_field(samples: Any, blocks: ModelColumn) -> str:
    """The field of a layer or source that the blocks were estimated from, or else the first grade of composites."""
    names = samples.fields().names()
    for index, one in enumerate(samples.fields() if blocks.column.labels else ()):
        if not one.isNumeric() and set(map(str, samples.uniqueValues(index, MAX_DOMAINS))) & set(blocks.column.labels):
            return str(one.name())
    wanted = [name.lower() for name in (blocks.column.name, blocks.variable) if name != "estimate"]
    found = [name for key in wanted for name in names if name.lower() == key]
    found += [name for name in names if _is_same_grade(name, blocks)]
    return next(iter([*found, *(name for name in names if f"len_{name}" in names)]), "")


def _grade_of(blocks: ModelColumn) -> str:
    """The name of the grade that the blocks hold, or an empty text if the block model does not say."""
    is_derived = blocks.holds_grades and blocks.column.role is not ColumnRole.ESTIMATE
    return blocks.variable if is_derived or blocks.column.name == "estimate" else blocks.column.name


def _is_same_grade(name: str, blocks: ModelColumn) -> bool:
    """Whether a field holds the blocks' grade. Zn and Zn_pct are the same grade, but Zn_ppm and Zn_pct are not."""
    other = _grade_of(blocks)
    units = {METAL_PER_GRADE[unit] for unit in map(unit_in_name, (name, other)) if unit}
    return bool(other) and words_of(name)[:1] == words_of(other)[:1] and len(units) < 2


def colour_holes(holes: Holes, blocks: ModelColumn, palette: Palette) -> tuple[Palette, np.ndarray]:
    """The samples' palette, and each one's colour. It is the blocks' only if both hold the same thing."""
    column = holes.column
    if set(column.labels) & set(blocks.column.labels):
        codes = {name: code for code, name in blocks.categories.items()}
        values = np.array([codes.get(label, np.nan) for label in column.labels])[holes.values.astype(int)]
        return palette, palette.of(values)
    is_same = _is_same_grade(column.name, blocks) or not (_grade_of(blocks) or holes.is_guess)
    if column.labels or not (blocks.holds_grades and is_same):
        palette = usual_palette(column, holes.values)
    return palette, palette.of(coded(column, holes.values), unlimited=True)


def read_traces(source: Source, frame: Frame) -> Traces:
    if not QgsWkbTypes.hasZ(source.features.wkbType()):
        message = tr("{} has no elevations. Use the hole traces of 'Composite drillholes'.")
        raise OreKrigeError(message.format(source.label))
    hole, ends, names = field_with_role(source.features.fields(), roles.HOLE), [np.empty((0, 2, 3))], []
    for batch in feature_batches(source.features, QgsFeatureRequest()):
        for feature in batch:
            for line in feature.geometry().constParts():
                points = np.array([(point.x(), point.y(), point.z()) for point in line.vertices()]).reshape(-1, 3)
                ends.append(np.stack([points[:-1], points[1:]], axis=1))
                names += [feature[hole] or None if hole else None] * len(ends[-1])
    codes, labels = read_labels(names)
    traces = Traces(np.concatenate(ends), np.array([*labels, ""], dtype=object)[codes])
    return replace(traces, ends=in_model_frame(traces.ends.reshape(-1, 3), source, frame).reshape(-1, 2, 3))
