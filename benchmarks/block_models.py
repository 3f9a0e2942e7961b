"""Time and memory of the algorithms that read a block model, on ten million blocks."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal
from timed_call import time_call

HEADER = f"{'ten million blocks':27}{'seconds':>8}{'MB':>7}"


def write_model(folder: Path) -> tuple[str, str]:
    """The grades and domains of a sphere of ore under the demo deposit's collars."""
    from orekrige.algorithms.reading.raster_format import describe_raster
    from orekrige.core.block_models.grid import Grid
    from orekrige.core.prediction import Column, ColumnRole

    grid, paths = Grid(449_600, 7_400_400, 2, 2, 400, 400, 3_050, 6, 63), (folder / "cu.tif", folder / "rock.tif")
    columns = (
        Column("estimate", "estimate", ColumnRole.ESTIMATE),
        Column("domain", "domain", ColumnRole.DOMAIN, ("host", "ore")),
    )
    layout = ["TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64", "INTERLEAVE=BAND"]
    (north, east), random = 2.0 * (np.indices((400, 400)) - 200), np.random.default_rng(0)
    for path, column in zip(paths, columns):
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), 400, 400, grid.levels, gdal.GDT_Float64, layout)
        dataset.SetGeoTransform((grid.x_min, 2, 0, grid.y_max, 0, -2))
        describe_raster(dataset, grid, dataset.GetProjection(), [column], {"VARIABLE": "cu"})
        for level in range(grid.levels):
            cells = 1.0 + (north**2 + east**2 + (6 * level - 190) ** 2 < 170**2)
            band = dataset.GetRasterBand(level + 1)
            band.WriteArray(cells if column.labels else cells * random.lognormal(-1, 0.3, cells.shape))
            band.FlushCache()
        band = dataset = None
    return str(paths[0]), str(paths[1])


def run(folder: Path, repeats: int) -> Iterator[str]:
    """Each runs once."""
    import processing

    samples = processing.run("orekrige:demodata", {"COMPOSITES": str(folder / "samples.gpkg")})["COMPOSITES"]
    grades, domains = write_model(folder)
    for algorithm, note, parameters in (
        ("sliceblockmodel", "a bench", {"INPUT": grades, "ELEVATION": 2_900}),
        ("gradetonnage", "by domain", {"INPUT": [grades], "DOMAIN_RASTER": domains}),
        ("swathplot", "", {"INPUT": [grades], "SAMPLES": samples}),
        ("exportblockmodel", "VTK", {"INPUT": [grades, domains], "OUTPUT": str(folder / "model.vtk")}),
        ("exportblockmodel", "CSV", {"INPUT": [grades], "OUTPUT": str(folder / "model.csv")}),
        ("contactanalysis", "", {"GRADE_RASTER": grades, "DOMAIN_RASTER": domains}),
    ):
        timing = time_call(algorithm, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, 1)
        yield f"{algorithm:17}{note:10}{timing.seconds:8.1f}{timing.megabytes:7.0f}"
