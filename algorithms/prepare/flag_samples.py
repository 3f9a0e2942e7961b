"""The solid that holds each sample, as a field."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.geology.solids.solid import flag_samples
from ...core.prediction import Column, ColumnRole
from ...core.runtime.log import OreKrigeError
from ...core.samples import UNKNOWN
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import advanced, field, source, vector_output
from ..framework.parameters.solids import solid_parameters
from ..reading.crs import Frame
from ..reading.features import read_features
from ..reading.samples import located_rows, with_elevations
from ..reading.solids import SolidSettings, read_solid_layer
from ..translation import tr
from ..writing.point_output import write_beside


class FlagSamples(Algorithm):
    ID = "flagsamples"

    def displayName(self) -> str:
        return tr("Flag samples by solid")

    def shortHelpString(self) -> str:
        return tr(
            "Gives each sample the name of the solid that holds it.\n\nUse it to describe the grades of each domain, "
            "to model their variograms, or to compare the wireframes with the logging. The domain methods flag the "
            "samples by themselves when they are given solids."
        )

    def define(self) -> list[Any]:
        return [
            source("INPUT", tr("Samples"), tr("Points with elevations, such as drillhole composites.")),
            *solid_parameters("", optional=False),
            *advanced(field("Z_FIELD", tr("Elevation field"), tr("Leave it empty to use the Z of the points."))),
            vector_output(
                "OUTPUT",
                tr("Flagged samples"),
                tr("The samples with a new field, 'solid'. It is empty (NULL) for samples outside every solid."),
            ),
        ]

    def execute(self, call: Call) -> None:
        samples, z_field = call.required_source("INPUT"), call.field("Z_FIELD")
        output, log = call.output("OUTPUT"), call.log
        settings = SolidSettings(call.required_source("SOLIDS"), call.field("SOLID_FIELD"))

        features = read_features(samples, [z_field] if z_field else [], True)
        frame = Frame.of(features.points, features.crs, log, call.context)
        points = frame.points_from(with_elevations(features, z_field, log), frame.declared)
        if not np.isfinite(points).all(axis=1).any():
            raise OreKrigeError(tr("`input` has no point with an elevation. Set `z_field`, and check any selection."))
        rows = located_rows(points, features, log)
        solids = read_solid_layer(settings, frame)
        call.progress(0.4)
        codes = flag_samples(solids, points[rows], log)
        call.progress(0.6)
        call.stage(tr("Writing the results"))
        if output is not None:
            column = Column("solid", "solid", ColumnRole.DOMAIN, tuple(solid.name for solid in solids))
            write_beside(output, features, [column], rows[codes != UNKNOWN], {column.name: codes[codes != UNKNOWN]})
