"""The sulphide factor, from rasters or from fields of points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.prediction import Column, ColumnRole
from ...core.preparation.secondaries import sulphide_factor
from ...core.runtime.log import Log, OreKrigeError, Progress
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.definitions import advanced, field, raster_output, raster_parameter, source, vector_output
from ..framework.parameters.tables import missing_codes, missing_values_parameter
from ..reading.crs import Frame
from ..reading.features import Source, read_features
from ..reading.raster_input import RasterInput, open_raster
from ..translation import tr
from ..writing.outputs import Output
from ..writing.point_output import write_beside
from ..writing.raster_output import RasterWriter

_FACTOR = Column("sf", "sulphide factor", ColumnRole.ESTIMATE)


class SulphideFactor(Algorithm):
    ID = "sulphidefactor"

    def displayName(self) -> str:
        return tr("Sulphide factor")

    def shortHelpString(self) -> str:
        return tr(
            "Combines an induced-polarisation survey into one measure of sulphide content: 2000 × chargeability / (6.6 "
            "× resistivity). Use it as the secondary variable in external drift kriging or collocated "
            "cokriging.\n\nGive two rasters, or give points with two fields and then krige the result. A resistivity "
            "of zero or less gives no value."
        )

    def define(self) -> list[Any]:
        return [
            raster_parameter(
                "CHARGEABILITY",
                tr("Chargeability raster"),
                tr("The chargeability in milliseconds. The result has the grid of this raster."),
            ),
            raster_parameter(
                "RESISTIVITY",
                tr("Resistivity raster"),
                tr("The resistivity in ohm metres, not its logarithm. It may be on any grid."),
            ),
            source(
                "INPUT", tr("Survey points"), tr("Points in 2D or 3D. Use them instead of the rasters."), optional=True
            ),
            field(
                "CHARGEABILITY_FIELD",
                tr("Chargeability field"),
                tr("The chargeability of the survey points, in milliseconds."),
            ),
            field(
                "RESISTIVITY_FIELD", tr("Resistivity field"), tr("The resistivity of the survey points, in ohm metres.")
            ),
            *advanced(missing_values_parameter()),
            raster_output(
                "OUTPUT",
                tr("Sulphide factor"),
                tr("A raster of the sulphide factor. It is written only if you give rasters."),
            ),
            vector_output(
                "OUTPUT_POINTS", tr("Sulphide factor at points"), tr("The survey points with a new field, 'sf'.")
            ),
        ]

    def execute(self, call: Call) -> None:
        chargeability, resistivity = (open_raster(call.raster(name)) for name in ("CHARGEABILITY", "RESISTIVITY"))
        points, fields = call.source("INPUT"), [call.field("CHARGEABILITY_FIELD"), call.field("RESISTIVITY_FIELD")]
        raster, point_output = call.output("OUTPUT"), call.output("OUTPUT_POINTS")

        if points and all(fields) and point_output:
            _at_points(points, fields, missing_codes(call), point_output, call.log)
        if chargeability and resistivity and raster:
            _on_grid(chargeability, resistivity, raster, call.provenance(), call.log, call.progress)
        if not call.results:
            raise OreKrigeError(
                tr(
                    "For rasters, give `chargeability`, `resistivity` and `output`. For points, give `input`, both of "
                    "its fields and `output_points`."
                )
            )


def _at_points(points: Source, fields: Sequence[str], codes: Sequence[float], output: Output, log: Log) -> None:
    features = read_features(points, fields, True)
    chargeability, resistivity = (features.numbers(name, codes, log) for name in fields)
    factor = sulphide_factor(chargeability, resistivity)
    _tell(_counts(factor, resistivity), log)
    write_beside(output, features, [_FACTOR], np.arange(len(factor)), {_FACTOR.name: factor})


def _on_grid(
    chargeability: RasterInput,
    resistivity: RasterInput,
    output: Output,
    provenance: Mapping[str, str],
    log: Log,
    progress: Progress,
) -> None:
    grid, crs = chargeability.grid, chargeability.crs
    chargeability.check_fits_grid()
    for raster in (chargeability, resistivity):
        if len(raster.columns) > 1:
            message = tr("'{}' holds several columns. Import or slice each of the two properties on its own.")
            raise OreKrigeError(message.format(raster.name))
    resistivity.in_frame(Frame(crs, crs, log, output.context))
    writer = RasterWriter(output, grid, [_FACTOR], crs, provenance)
    counts = np.zeros(4, dtype=int)
    for window in grid.windows():
        ohms = resistivity.at(grid.centres(window))
        factor = sulphide_factor(chargeability.read(window).ravel(), ohms)
        writer.write(window, {_FACTOR.name: factor})
        counts += _counts(factor, ohms)
        progress(counts[0] / grid.cell_count)
    _tell(counts, log)


def _counts(factor: np.ndarray, resistivity: np.ndarray) -> np.ndarray:
    return np.array([len(factor), *map(np.count_nonzero, (~np.isnan(factor), resistivity <= 0, factor < 0))])


def _tell(counts: np.ndarray, log: Log) -> None:
    total, valued, impossible, negative = counts.tolist()
    if valued == 0:
        raise OreKrigeError(
            tr("No place has both a chargeability and a resistivity above zero. Check their overlap and CRS.")
        )
    log.info(tr("{:,} of {:,} locations have a sulphide factor.").format(valued, total))
    if impossible:
        log.warn(tr("{:,} locations have a resistivity of zero or less, and so no value.").format(impossible))
    if negative:
        message = tr(
            "{:,} locations have a negative chargeability, and so a negative factor. Check for noise or a nodata code."
        )
        log.warn(message.format(negative))
