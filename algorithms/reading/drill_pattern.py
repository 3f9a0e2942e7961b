"""Where the holes are that a block model is classified by."""

from __future__ import annotations

import numpy as np

from ...core.block_models.drill_spacing import DrillSpacing
from ...core.preparation.holes import lie_along_holes
from ...core.preparation.merging import keep
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.tables.numbers import read_labels
from ..translation import tr
from .block_model import BlockModel
from .features import read_features
from .samples import SampleSettings, located_rows, with_elevations

_USUAL_HOLE_FIELD = "hole"


def read_drill_pattern(settings: SampleSettings, model: BlockModel, log: Log) -> tuple[DrillSpacing, np.ndarray]:
    """The spacing, and the coordinates of the samples that count, in the model's CRS and dimensions."""
    source, fields = settings.source, settings.source.features.fields()

    def if_present(name: str) -> str:
        return name if name and fields.lookupField(name) >= 0 else ""

    grade, hole = settings.grade_field or if_present(model.variable), settings.hole_field
    if not hole and (hole := if_present(_USUAL_HOLE_FIELD)):
        log.info(tr("The field '{}' names the holes.").format(hole))
    features = read_features(source, list(filter(None, (grade, hole, settings.z_field))), True)
    frame = model.frame()
    crs = frame.source_crs(features.crs, source.label, has_elevations=model.dimensions == 3)
    points = frame.points_from(with_elevations(features, settings.z_field, log), crs)
    if model.dimensions == 3 and len(points) and np.isnan(points[:, 2]).all():
        raise OreKrigeError(tr("The model is 3D but the samples have no elevations. Name their field in `z_field`."))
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
    if hole:
        holes = read_labels(features.columns[hole])[0]
        rows = rows[keep(holes[rows] >= 0, "no hole name", log)]
        holes = holes[rows]
    else:
        log.info(tr("`holes` is not set, so each sampled location counts as a hole."))
        holes = np.unique(points[rows], axis=0, return_inverse=True)[1].ravel()
    spacing = DrillSpacing(points[rows], holes)
    if model.dimensions == 3 and spacing.hole_count == len(rows):
        message = tr(
            "No two samples have the same '{}'. If that field names samples and not holes, the classes are far too "
            "confident. Check `holes`."
        )
        log.warn(message.format(hole))
    log.info(tr("The drill spacing comes from {:,} samples in {:,} holes.").format(len(rows), spacing.hole_count))
    return spacing, points[rows]
