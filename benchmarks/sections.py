"""How long the section viewer takes to step, from the key to the finished picture, on ten million blocks."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

HEADER = f"{'step on ten million blocks':46}{'median s':>9}{'slowest s':>10}"
_SHAPES = ((400, 400, 63, 0.0), (216, 216, 216, 30.0), (1000, 1000, 10, 0.0))
_STEPS = 8


def write_model(path: Path, columns: int, rows: int, levels: int, rotation: float) -> None:
    """Over the demo deposit, with a value in every block, and laid out in the file as an estimate is."""
    from osgeo import gdal, osr

    from orekrige.algorithms.reading.raster_format import describe_raster
    from orekrige.core.arithmetic import turned
    from orekrige.core.block_models.grid import grid_at
    from orekrige.core.demo_deposit import CENTRE, CRS
    from orekrige.core.prediction import Column, ColumnRole

    corner = np.r_[CENTRE[:2] + turned(np.array([-400.0, -400.0]), rotation), 2_650]
    grid = grid_at(corner, np.array([800 / columns, 800 / rows, 400 / levels]), [columns, rows, levels], rotation)
    layout = ["TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64", "INTERLEAVE=BAND"]
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, levels, gdal.GDT_Float64, layout)
    dataset.SetGeoTransform(grid.geotransform())
    dataset.SetProjection(osr.GetUserInputAsWKT(CRS))
    describe_raster(
        dataset,
        grid,
        dataset.GetProjection(),
        [Column("estimate", "estimate", ColumnRole.ESTIMATE)],
        {"VARIABLE": "cu"},
    )
    for level in range(levels):
        dataset.GetRasterBand(level + 1).WriteArray(np.random.default_rng(level).lognormal(-1, 0.5, (rows, columns)))


def time_steps(view: Any, scene: Any, first: Any, step: float) -> list[float]:
    from orekrige.algorithms.sections.scene import Picture

    view.show_picture(Picture(scene, first), keep_view=False)
    times = []
    for count in range(1, _STEPS + 1):
        start = time.perf_counter()
        view.show_picture(Picture(scene, first.moved(step * (count - _STEPS // 2))), keep_view=True)
        view.grab()
        times.append(time.perf_counter() - start)
    return times


def run(folder: Path, repeats: int) -> Iterator[str]:
    """With the demo's 2,910 composites, three solids and ground, in a view of 1,000 × 700 pixels."""
    import processing
    from qgis.core import QgsRasterLayer, QgsVectorLayer

    from orekrige.core.demo_deposit import CENTRE
    from orekrige.core.sections.planes import Bench, Section
    from orekrige.ui.sections.companions import Choices
    from orekrige.ui.sections.reader import SceneReader
    from orekrige.ui.sections.view import SectionView

    names = {"COMPOSITES": "samples.gpkg", "SOLIDS": "solids.gpkg", "TOPOGRAPHY": "ground.tif"}
    demo = processing.run("orekrige:demodata", {name: str(folder / file) for name, file in names.items()})
    samples, solids, view = QgsVectorLayer(demo["COMPOSITES"]), QgsVectorLayer(demo["SOLIDS"]), SectionView()
    view.resize(1_000, 700)
    for columns, rows, levels, rotation in _SHAPES:
        write_model(path := folder / f"{levels}.tif", columns, rows, levels, rotation)
        choices = Choices(QgsRasterLayer(str(path)), samples, None, solids, QgsRasterLayer(demo["TOPOGRAPHY"]))
        scene = SceneReader().read(choices)
        for name, plane, step in (
            ("west to east", Section(CENTRE[:2] + np.array([(-450, 0), (450, 0)]), 50), 50),
            ("diagonal", Section(CENTRE[:2] + np.array([(-400, -400), (400, 400)]), 50), 50),
            ("bench", Bench(2_849, 10), 40),
        ):
            times, title = (
                time_steps(view, scene, plane, step),
                f"{columns} × {rows} × {levels} at {rotation:g}°, {name}",
            )
            yield f"{title:46}{np.median(times):9.3f}{max(times):10.3f}"
