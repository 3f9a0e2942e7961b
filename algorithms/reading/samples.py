"""The one path from a point layer and its secondaries to samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsProcessingContext, QgsRasterLayer

from ...core.geology.domains import in_domain
from ...core.geology.sites import Site, with_unlogged_domain
from ...core.models.model import Transform
from ...core.preparation.holes import lie_along_holes
from ...core.preparation.merging import weigh_samples
from ...core.preparation.secondaries import RELIABILITY, reliability_table
from ...core.runtime.cancellation import checkpoint
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import UNKNOWN, Samples
from ...core.tables.numbers import read_labels
from ...core.variography.variables import ModelledVariables, VariableSet
from ..translation import tr
from .crs import Frame, check_same_unit, stated_unit
from .features import Features, Source, read_features
from .raster_input import RasterInput

MAX_SAMPLES = 1_000_000

_ROW_NUMBERS = ("fid", "ogc_fid", "objectid")
"""The fields that number the rows. They come first in a layer, so a dialog offers them until another is chosen."""


@dataclass(frozen=True)
class SampleSettings:
    """Where the samples are and how to read them. A field that is not wanted is an empty text."""

    source: Source
    grade_field: str
    z_field: str
    hole_field: str
    weight_field: str
    domain_field: str
    unlogged_is_domain: bool
    secondary_fields: Sequence[str]
    secondary_rasters: Sequence[QgsRasterLayer]
    dimensions: int | None
    """The number of dimensions, or None to tell it from the points."""
    missing_codes: Sequence[float]
    cap: float | None
    decluster: bool


@dataclass
class SampleLayer(Site):
    """The samples of a run, with what is needed to read other layers alike and to write results beside them.

    `samples` has every located row of `features`, even with no value. Secondary rasters come before secondary fields.
    """

    settings: SampleSettings
    frame: Frame
    rasters: Sequence[RasterInput]
    features: Features

    def secondaries_at(self, coordinates: np.ndarray, fields: Sequence[np.ndarray] = ()) -> np.ndarray | None:
        columns = [*(raster.at(coordinates) for raster in self.rasters), *fields]
        return np.column_stack(columns) if columns else None

    def reliability_at(self, coordinates: np.ndarray, field_count: int = 0) -> np.ndarray | None:
        columns = [
            raster.at(coordinates, _reliability_column(raster), outside=0.0) if _reliability_column(raster) else None
            for raster in self.rasters
        ]
        return reliability_table(columns + [None] * field_count, len(coordinates))


def _secondary_name(raster: RasterInput) -> str:
    """The name of the file. A temporary sulphide factor has only that of its parameter, which would tell nothing."""
    return raster.columns[0].name if raster.name.lower() == "output_blocks" and raster.columns else raster.name


def _reliability_column(raster: RasterInput) -> int:
    """The position of the column that tells how reliable the first is, or 0 if there is none."""
    return next((index for index, column in enumerate(raster.columns) if column.name == RELIABILITY), 0)


def read_samples(
    settings: SampleSettings, log: Log, context: QgsProcessingContext, extra_fields: Sequence[str] = ()
) -> SampleLayer:
    """Read the samples of a run. Any `extra_fields` are in the result's `features`, just as they are stored."""
    source, grade_field = settings.source, settings.grade_field
    if (count := source.features.featureCount()) > MAX_SAMPLES:
        message = tr("{} has {:,} samples; the limit is {:,}. Use longer composites, or select part of them.")
        raise OreKrigeError(message.format(source.label, count, MAX_SAMPLES))
    fields = (grade_field, settings.z_field, settings.hole_field, settings.weight_field, settings.domain_field)
    features = read_features(source, [*filter(None, fields), *settings.secondary_fields, *extra_fields], True)
    checkpoint()
    frame = Frame.of(features.points, features.crs, log, context)
    z_field = "" if settings.dimensions == 2 else settings.z_field
    points = frame.points_from(with_elevations(features, z_field, log), frame.declared)
    points = points[:, : settings.dimensions or _dimensions_of(points, log)]
    if points.shape[1] == 3 and not z_field:
        title = source.features.sourceName()
        check_same_unit(stated_unit(source.features, title), frame.crs, title)
    rows = located_rows(points, features, log, grade_field, settings.missing_codes)
    if len(rows) == 0:
        message = tr("Too few samples: {} has no point with a location. Check any selection or filter on it.")
        raise OreKrigeError(message.format(source.label))
    checkpoint()
    _warn_of_strays(points[rows], log)

    rasters = [RasterInput(layer).in_frame(frame) for layer in settings.secondary_rasters]
    for raster in rasters:
        if raster.bands > raster.grid.levels * (2 if _reliability_column(raster) else 1):
            log.warn(tr("'{}' holds several variables or bands; the first is used.").format(raster.name))
    samples = Samples(points[rows], np.full(len(rows), np.nan), name=grade_field or settings.domain_field)
    layer = SampleLayer(samples, rows, settings, frame, rasters, features)

    def numbers(field: str) -> np.ndarray:
        return features.numbers(field, settings.missing_codes, log)[rows]

    if grade_field.lower() in _ROW_NUMBERS:
        log.weigh(tr("`field` is '{}', which only numbers the rows. Choose the grade field.").format(grade_field), 1)
    if grade_field:
        samples.values = numbers(grade_field)
    if settings.weight_field:
        samples.weights = numbers(settings.weight_field)
    if settings.domain_field:
        cells = features.columns[settings.domain_field][rows]
        samples.categories, samples.category_names = _categories(cells, settings.missing_codes, log)
    if settings.hole_field:
        samples.holes = _holes(features.columns[settings.hole_field][rows], log)
    samples.secondaries = layer.secondaries_at(samples.coordinates, list(map(numbers, settings.secondary_fields)))
    samples.reliability = layer.reliability_at(samples.coordinates, len(settings.secondary_fields))
    samples.secondary_names = (*map(_secondary_name, rasters), *settings.secondary_fields)
    checkpoint()
    log.info(tr("Read {:,} samples in {}D.").format(len(samples), samples.dimensions))
    if settings.unlogged_is_domain:
        layer.samples, layer.unlogged = with_unlogged_domain(samples, log)
    return layer


def with_elevations(features: Features, z_field: str, log: Log) -> np.ndarray:
    """The x, y and z of each row. z comes from `z_field`, if that is given."""
    if not z_field:
        return features.points
    return np.c_[features.points[:, :2], features.numbers(z_field, (), log)]


def located_rows(
    points: np.ndarray, features: Features, log: Log, grade_field: str = "", missing_codes: Sequence[float] = ()
) -> np.ndarray:
    """The rows with all their coordinates. The others are counted in the log, and weighed by any `grade_field`."""
    known, label = np.isfinite(points), features.source.label
    in_plan = known[:, :2].all(axis=1)
    if in_plan.any() and not known.all(axis=1).any():
        message = tr("The run is 3D but {} has no elevations. Name its elevation field, or set `dimensions=2D`.")
        raise OreKrigeError(message.format(label))
    for lacking, what in ((~in_plan, tr("location")), (in_plan & ~known.all(axis=1), tr("elevation"))):
        if lacking.any():
            message = tr("{:,} rows of {} have no {} and were left out.").format(lacking.sum(), label, what)
            grades = features.numbers(grade_field, missing_codes, Log()) if grade_field else None
            weigh_samples(message, lacking, grades, log)
    if extra := len(features.feature_of) - len(np.unique(features.feature_of)):
        log.info(tr("Multipoints in {} add {:,} points. Each has the values of its feature.").format(label, extra))
    return np.flatnonzero(known.all(axis=1))


def _dimensions_of(points: np.ndarray, log: Log) -> int:
    solid = points[np.isfinite(points).all(axis=1)]
    if len(solid) == 0 or np.ptp(solid[:, 2]) == 0:
        return 2
    if lie_along_holes(solid):
        log.info(
            tr(
                "The run is 3D, because the points have elevations and lie above one another. To make this choice "
                "yourself, set `dimensions=3D`."
            )
        )
        return 3
    log.info(
        tr(
            "The run is 2D, because the points lie on one surface, although they have elevations. To make this choice "
            "yourself, set `dimensions=2D`."
        )
    )
    return 2


def _categories(cells: np.ndarray, missing_codes: Sequence[float], log: Log) -> tuple[np.ndarray, list[str]]:
    codes, names = read_labels(cells)
    spelled = {f"{code:g}" for code in missing_codes}
    is_coded = np.isin(codes, [position for position, name in enumerate(names) if name in spelled])
    if not is_coded.any():
        return codes, names
    log.info(tr("{:,} samples have a missing-value code as their category.").format(is_coded.sum()))
    return read_labels(np.where(is_coded, None, cells))  # type: ignore[call-overload]


def _holes(cells: np.ndarray, log: Log) -> np.ndarray:
    codes, names = read_labels(cells)
    unnamed = np.flatnonzero(codes == UNKNOWN)
    if len(unnamed):
        message = tr("{:,} samples have no hole name; each counts as a hole of its own.")
        log.weigh(message.format(len(unnamed)), len(unnamed) / len(codes))
        codes[unnamed] = len(names) + np.arange(len(unnamed))
    return codes


def _warn_of_strays(points: np.ndarray, log: Log) -> None:
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    usual = np.quantile(distances, 0.9)
    if usual > 0 and (strays := np.count_nonzero(distances > 50 * usual)):
        where = ", ".join(f"{axis:.10g}" for axis in points[distances.argmax()])
        message = tr("{:,} samples lie very far from the rest, as at ({}). Check their coordinates.")
        log.warn(message.format(strays, where))


@dataclass(frozen=True)
class VariableSettings:
    samples: SampleSettings
    variables: VariableSet
    transform: Transform
    cutoffs: Sequence[float]
    domain: str
    """The only domain to use, or an empty text for all the samples."""


def modelled_variables(samples: Samples, settings: VariableSettings, log: Log) -> ModelledVariables:
    return ModelledVariables.from_samples(
        in_domain(samples, settings.domain, log) if settings.domain else samples,
        settings.variables,
        log,
        transform=settings.transform,
        cutoffs=settings.cutoffs,
        cap=settings.samples.cap,
        decluster=settings.samples.decluster,
    )
