"""Drillhole tables to composites in 3D."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.runtime.cancellation import interruptible, interruptible_with_log
from ...core.runtime.log import OreKrigeError
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import LINES, TABLE, advanced, vector_output
from ..framework.parameters.drillholes import (
    column_name_parameters,
    compositing_parameters,
    compositing_settings,
    convention_parameters,
    drillhole_parameters,
    drillhole_settings,
)
from ..framework.parameters.solids import solid_parameters, solid_settings
from ..reading.crs import UNIT_COLUMN, Frame, metres_per_unit, unit_to_state
from ..reading.drillholes import read_database
from ..reading.solids import read_solid_layer
from ..translation import tr
from ..writing.vector_output import write_table


class CompositeDrillholes(Algorithm):
    ID = "compositedrillholes"

    def displayName(self) -> str:
        return tr("Composite drillholes")

    def shortHelpString(self) -> str:
        return tr(
            "Turns collar, survey and assay tables into composites: 3D points of equal sample length, ready for "
            "kriging.\n\nThe holes are desurveyed by minimum curvature, and the grades are weighted by length. The "
            "columns and the sign of the dips are recognised automatically, and the log states them. Read the table of "
            "problems before you estimate. It lists every gap, overlap and unknown hole, and what was done with it."
        )

    def define(self) -> list[Any]:
        solids, name_field = solid_parameters(
            tr("Composites end where a hole crosses a solid, and the field 'solid' gives its name."), optional=True
        )
        return [
            *drillhole_parameters(),
            solids,
            *advanced(name_field, *compositing_parameters(), *convention_parameters(), *column_name_parameters()),
            vector_output(
                "OUTPUT",
                tr("Composites"),
                tr("A point at the middle of each composite, with each grade and its assayed length (len_…)."),
            ),
            vector_output(
                "OUTPUT_PROBLEMS",
                tr("Problems"),
                tr("Each problem in the tables, with its hole and depth, and what was done with it."),
                TABLE,
            ),
            vector_output("OUTPUT_TRACES", tr("Hole traces"), tr("A 3D line for each hole, for sections."), LINES),
        ]

    def execute(self, call: Call) -> None:
        tables, compositing = drillhole_settings(call), compositing_settings(call)
        output, problems, traces = map(call.output, ("OUTPUT", "OUTPUT_PROBLEMS", "OUTPUT_TRACES"))

        database, crs = read_database(tables, call.log, call.context, call.progress_between(0, 0.5))
        layer = solid_settings(call)
        solids = [] if layer is None else read_solid_layer(layer, Frame(crs, crs, call.log, call.context))
        call.stage(tr("Compositing"))
        work = partial(compositing.apply, database, solids=solids, metres_per_unit=metres_per_unit(crs))
        try:
            columns, points = interruptible_with_log(work, call.log)
        except OreKrigeError:
            # The problems may be why there are no composites.
            database.tell_problems(call.log)
            raise
        database.tell_problems(call.log)
        call.progress(0.6)
        call.stage(tr("Writing the results"))
        if (unit := unit_to_state(crs)) and UNIT_COLUMN.name not in map(str.lower, columns):
            columns = {**columns, UNIT_COLUMN.name: np.full(len(points), unit)}
        write_table(output, columns, points=points, crs=crs)
        call.progress(0.9)
        if problems is not None:
            write_table(problems, interruptible(database.problems.columns))
        if traces is not None:
            drilled = np.flatnonzero(database.lengths > 0)
            lines = interruptible(partial(database.paths.traces, database.lengths))
            holes = {"hole": database.collars.names[drilled], "length": database.lengths[drilled]}
            write_table(traces, holes, lines=[lines[hole] for hole in drilled], crs=crs)
