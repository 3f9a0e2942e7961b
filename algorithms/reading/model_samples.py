"""The samples that a model is checked against."""

from __future__ import annotations

import numpy as np

from ...core.preparation.merging import capped, keep, merged
from ...core.runtime.errors import OreKrigeError
from ...core.runtime.log import Log
from ...core.samples import Samples
from ...core.tables.numbers import read_labels
from ..translation import tr
from .block_model import BlockModel
from .crs import Frame
from .features import read_features
from .samples import SampleSettings, located_rows, with_elevations


def read_model_samples(settings: SampleSettings, model: BlockModel, log: Log, frame: Frame | None = None) -> Samples:
    """Capped and merged as for estimation, with the model's dimensions, in `frame` or else their own."""
    grade = settings.grade_field or model.variable
    if not grade:
        raise OreKrigeError(tr("Name the samples' grade in `sample_field`."))
    z_field, weight, domain = settings.z_field, settings.weight_field, settings.domain_field
    features = read_features(settings.source, list(filter(None, (grade, z_field, weight, domain))), True)
    points = with_elevations(features, z_field, log)[:, : model.dimensions]
    if model.dimensions == 3 and len(points) and np.isnan(points[:, 2]).all():
        raise OreKrigeError(tr("The model is 3D but the samples have no elevations. Name their field in `z_field`."))
    if frame is None:
        frame = Frame.of(points, features.crs, log, model.context)
        points = frame.points_from(points, frame.declared)
    else:
        crs = frame.source_crs(features.crs, settings.source.label, has_elevations=model.dimensions == 3)
        points = frame.points_from(points, crs)
    rows, values = located_rows(points, features, log), features.numbers(grade, settings.missing_codes, log)
    rows = rows[keep(~np.isnan(values[rows]), f"no value of '{grade}'", log)]
    if len(rows) == 0:
        raise OreKrigeError(tr("No sample has both a location and a value. Check `sample_field`."))
    samples = Samples(points[rows], values[rows], name=grade)
    if weight:
        samples.weights = features.numbers(weight, settings.missing_codes, log)[rows]
    if domain:
        samples.categories, samples.category_names = read_labels(features.columns[domain][rows])
    return merged(capped(samples, settings.cap, log), log)[0]
