"""The samples that a block model is checked against, or classified by."""

from __future__ import annotations

import numpy as np

from ...core.preparation.holes import lie_along_holes
from ...core.preparation.merging import capped, keep, merged
from ...core.resources.classifying import spacing_of_holes
from ...core.resources.drill_spacing import DrillSpacing
from ...core.runtime.log import Log, OreKrigeError
from ...core.samples import Samples
from ...core.tables.numbers import read_labels
from ..translation import tr
from .block_model import LayerModel
from .crs import Frame
from .features import Features, read_features
from .samples import SampleSettings, located_rows, with_elevations

_USUAL_HOLE_FIELD = "hole"


def read_model_samples(settings: SampleSettings, model: LayerModel, log: Log, frame: Frame | None = None) -> Samples:
    """Read the samples, capped and merged as for estimation.

    They have the block model's dimensions. They are in `frame`, or else in a frame of their own.
    """
    grade = settings.grade_field or model.variable
    if not grade:
        raise OreKrigeError(tr("Name the samples' grade in `sample_field`."))
    z_field, weight, domain = settings.z_field, settings.weight_field, settings.domain_field
    features = read_features(settings.source, list(filter(None, (grade, z_field, weight, domain))), True)
    points = _sample_points(features, z_field, model, log)[:, : model.dimensions]
    if frame is None:
        frame = Frame.of(points, features.crs, log, model.context)
        points = frame.points_from(points, frame.declared)
    else:
        crs = frame.source_crs(features.crs, settings.source.label, has_elevations=model.dimensions == 3)
        points = frame.points_from(points, crs)
    rows = located_rows(points, features, log, grade, settings.missing_codes)
    values = features.numbers(grade, settings.missing_codes, log)
    rows = rows[keep(~np.isnan(values[rows]), f"no value of '{grade}'", log)]
    if len(rows) == 0:
        raise OreKrigeError(tr("No sample has both a location and a value. Check `sample_field`."))
    samples = Samples(points[rows], values[rows], name=grade)
    if weight:
        samples.weights = features.numbers(weight, settings.missing_codes, log)[rows]
    if domain:
        samples.categories, samples.category_names = read_labels(features.columns[domain][rows])
    return merged(capped(samples, settings.cap, log), log)[0]


def read_drill_pattern(settings: SampleSettings, model: LayerModel, log: Log) -> tuple[DrillSpacing, np.ndarray]:
    """The drill spacing, and the coordinates of the samples that count, in the block model's CRS and dimensions."""
    source = settings.source

    def if_present(name: str) -> str:
        return name if name and source.has_field(name) else ""

    grade, hole = settings.grade_field or if_present(model.variable), settings.hole_field
    if not hole and (hole := if_present(_USUAL_HOLE_FIELD)):
        log.info(tr("The field '{}' names the holes.").format(hole))
    features = read_features(source, list(filter(None, (grade, hole, settings.z_field))), True)
    frame = model.frame()
    crs = frame.source_crs(features.crs, source.label, has_elevations=model.dimensions == 3)
    points = frame.points_from(_sample_points(features, settings.z_field, model, log), crs)
    # Holes guessed from the locations would fall apart at each gap, and then one hole would count as three.
    if not hole and (model.dimensions == 3 or lie_along_holes(points[np.isfinite(points).all(axis=1)])):
        raise OreKrigeError(tr("The drill spacing is measured between holes. Name the samples' holes in `holes`."))
    points = points[:, : model.dimensions]
    rows = located_rows(points, features, log)
    if grade:
        values = features.numbers(grade, settings.missing_codes, log)
        rows = rows[keep(~np.isnan(values[rows]), f"no value of '{grade}'", log)]
    else:
        log.info(tr("Every sample counts as drilling. To count only those that were assayed, set `sample_field`."))
    holes = read_labels(features.columns[hole])[0] if hole else None
    if holes is not None:
        rows = rows[keep(holes[rows] >= 0, "no hole name", log, np.ones(len(rows)))]
    return spacing_of_holes(points[rows], None if holes is None else holes[rows], hole, log), points[rows]


def _sample_points(features: Features, z_field: str, model: LayerModel, log: Log) -> np.ndarray:
    points = with_elevations(features, z_field, log)
    if model.dimensions == 3 and len(points) and np.isnan(points[:, 2]).all():
        raise OreKrigeError(tr("The model is 3D but the samples have no elevations. Name their field in `z_field`."))
    return points
