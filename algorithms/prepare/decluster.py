"""Cell declustering weights as a field."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.prediction import Column, ColumnRole
from ...core.preparation.declustering import decluster, weighted_moments
from ...core.preparation.merging import keep, places_of
from ...core.runtime.log import OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import number, vector_output
from ..framework.parameters.samples import location_parameters, sample_parameters, sample_settings
from ..reading.samples import read_samples
from ..translation import tr
from ..writing.point_output import write_beside

_WEIGHT = Column("weight", "declustering weight", ColumnRole.DETAIL)


class Decluster(Algorithm):
    ID = "decluster"

    def displayName(self) -> str:
        return tr("Decluster")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each sample a weight for the area or volume that it represents. Infill holes are usually drilled in "
            "rich ground, so the raw mean of the samples is too high.\n\nThe estimators decluster automatically. Use "
            "this tool to see the declustered mean, or to try another cell size. You can then give its weights to an "
            "estimator."
        )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(),
            *location_parameters(),
            number(
                "CELL_SIZE",
                tr("Declustering cell size"),
                tr(
                    "Use about the spacing of the first, widest drilling. If it is empty, it is found from the sample "
                    "locations, and a regular pattern gets equal weights."
                ),
            ),
            vector_output(
                "OUTPUT",
                tr("Weighted samples"),
                tr("The samples with a new field, 'weight'. The mean of the weights is 1."),
            ),
            QgsProcessingOutputNumber("MEAN", tr("Declustered mean")),
            QgsProcessingOutputNumber("VARIANCE", tr("Declustered variance")),
            QgsProcessingOutputNumber("RAW_MEAN", tr("Raw mean")),
        ]

    def execute(self, call: Call) -> None:
        settings, cell_size, output = sample_settings(call), call.size("CELL_SIZE"), call.output("OUTPUT")
        layer = read_samples(settings, call.log, call.context)
        valued = keep(~np.isnan(layer.samples.values), f"no value of '{layer.samples.name}'", call.log)
        if not valued.any():
            raise OreKrigeError(tr("Too few samples: none has a value. Check `field`."))
        samples = layer.samples.take(valued)
        # Samples at one place share its weight, as they would once an estimator had merged them.
        _, first, places, counts = np.unique(
            places_of(samples.coordinates), return_index=True, return_inverse=True, return_counts=True
        )
        distinct = samples.take(first)
        weights, cell_size = decluster(distinct.coordinates, cell_size, distinct.holes)
        weights = (weights / counts)[places] * len(samples) / len(first)
        mean, variance = weighted_moments(samples.values, weights)
        call.results.update(MEAN=mean, VARIANCE=variance, RAW_MEAN=float(samples.values.mean()))
        message = tr("With `cell_size`={:.12g}, declustering changes the mean from {:.5g} to {:.5g}.")
        call.log.info(message.format(cell_size, samples.values.mean(), mean))
        if output is not None:
            write_beside(output, layer.features, [_WEIGHT], layer.rows[valued], {"weight": weights})
