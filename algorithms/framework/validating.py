"""Validation as a part of any algorithm: running it, scoring it and writing the validated points."""

from __future__ import annotations

import numpy as np

from ...core.estimators.base import Estimator
from ...core.estimators.predicting import as_targets
from ...core.estimators.state import ESTIMATE
from ...core.prediction import Column, ColumnRole, domain_labels
from ...core.runtime.log import Log, OreKrigeError, Progress
from ...core.samples import Samples
from ...core.validation.baseline import Baseline
from ...core.validation.schemes import LEAVE_A_HOLE_OUT, LEAVE_ONE_OUT, Validation, cross_validate
from ...core.validation.scoring import ValidationScore, score
from ..reading.features import Features
from ..reading.samples import SampleLayer
from ..reading.target_input import DomainRaster, PointSettings, known_domains, read_point_targets
from ..translation import tr
from ..writing.outputs import Output
from ..writing.point_output import write_beside
from .parameters.validation import ValidationSettings


class Validator:
    """Validates any number of estimators in the same way: on true values, or by holding samples out."""

    def __init__(self, settings: ValidationSettings, layer: SampleLayer, log: Log) -> None:
        self._settings, self._layer = settings, layer
        self._features, self._rows = layer.features, layer.rows
        self._truth: Samples | None = None
        if settings.truth is not None:
            self._truth, self._features, self._rows = _read_truth(settings.truth, settings, layer, log)
        elif settings.scheme == LEAVE_A_HOLE_OUT and layer.samples.holes is None:
            raise OreKrigeError(tr("Leaving a hole out needs `holes`. Set it, or choose another `scheme`."))

    @property
    def is_wanted(self) -> bool:
        return self._settings.scheme is not None or self._truth is not None

    def validate(self, estimator: Estimator, samples: Samples, progress: Progress) -> Validation:
        """Validate an estimator that was fitted to `samples`: the layer's rows, with all or some of their columns."""
        settings, truth = self._settings, self._truth
        if truth is None:
            return cross_validate(
                estimator,
                samples,
                settings.scheme or LEAVE_ONE_OUT,
                folds=settings.folds,
                holdout=settings.holdout,
                seed=settings.seed,
                known_categories=settings.domains_are_known,
                progress=progress,
            )
        domains = DomainRaster(settings.domain_raster, self._layer, domain_labels(estimator.columns))
        known = self._layer.solid_domains_at(truth.coordinates)
        known = domains.at(truth.coordinates) if known is None else known
        targets = as_targets(truth, settings.domains_are_known)
        targets.categories = targets.categories if known is None else known
        rows = np.arange(len(truth))
        method = tr("Estimated at the points of a separate layer of true values.")
        return Validation(method, truth, estimator.predict(targets), rows, np.zeros_like(rows))

    def baseline(self, validation: Validation, estimator: Estimator, samples: Samples) -> Baseline:
        scheme = (self._settings.scheme or LEAVE_ONE_OUT) if self._truth is None else None
        return Baseline(validation, estimator, samples, scheme)

    def score(self, validation: Validation, estimator: Estimator) -> ValidationScore:
        settings, baseline = self._settings, self.baseline(validation, estimator, self._layer.samples)
        return score(validation, baseline, estimator.state, settings.cutoffs, settings.domains_are_known)

    def write(self, output: Output, validation: Validation, estimator: Estimator) -> None:
        """Write each validated point, with its estimate and its error."""
        true, values, columns = validation.samples.values, dict(validation.prediction.columns), list(estimator.columns)
        if ESTIMATE.name in values:
            columns += [
                Column("observed", tr("true value"), ColumnRole.DETAIL),
                Column("error", "error", ColumnRole.DETAIL),
            ]
            values.update(observed=true, error=values[ESTIMATE.name] - true)
        columns.append(Column("fold", "fold", ColumnRole.COUNT))
        values["fold"] = validation.folds + 1
        write_beside(output, self._features, columns, self._rows[validation.rows], values, only_rows=True)


def _read_truth(
    points: PointSettings, settings: ValidationSettings, layer: SampleLayer, log: Log
) -> tuple[Samples, Features, np.ndarray]:
    grade_field, domain_field = settings.truth_field or layer.settings.grade_field, layer.settings.domain_field
    if grade_field and not points.source.has_field(domain_field):
        domain_field = ""
    read = read_point_targets(points, layer, [grade_field, domain_field], settings.secondary_fields, log)
    samples, values = layer.samples, np.full(len(read.rows), np.nan)
    if grade_field:
        values = read.features.numbers(grade_field, layer.settings.missing_codes, log)[read.rows]
    truth = Samples(read.targets.coordinates, values, read.targets.secondaries, name=samples.name)
    truth.reliability = read.targets.reliability
    if domain_field:
        truth.category_names = samples.category_names
        truth.categories = known_domains(read.features.columns[domain_field][read.rows], samples.category_names, layer)
    return truth, read.features, read.rows
