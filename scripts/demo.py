"""The sulphide-factor study from raw files, with nine holes as in its paper, judged against the true grades."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from session import start_qgis

METHODS = {
    "ordinarykriging": "ordinary:Grade by ordinary kriging",
    "externaldriftkriging": "drift:Grade by external drift",
    "collocatedcokriging": "collocated:Grade by collocated cokriging",
}
"""The output of the ready model for each method."""
BENCH = 2875


def run(algorithm: str, **parameters: Any) -> dict[str, Any]:
    import processing

    return processing.run(f"orekrige:{algorithm}", {name: _plain(value) for name, value in parameters.items()})


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def study(folder: Path) -> None:
    tables = {name: folder / f"{name.lower()}.csv" for name in ("COLLARS", "SURVEYS", "ASSAYS")}
    maps = {name: folder / f"{name.lower()}.tif" for name in ("CHARGEABILITY", "RESISTIVITY", "TOPOGRAPHY")}
    lines = folder / "lines.gpkg"
    run("demodata", DRILLING=1, **tables, **maps, LINES=lines, LINE_FILES=folder)

    print("From nine holes, seven Res2DInv files and a map to three estimates of copper")
    inputs = {"COLLARS": tables["COLLARS"], "SURVEYS": tables["SURVEYS"], "INTERVALS": tables["ASSAYS"], **maps}
    inputs.update(LINES=lines, INVERSIONS=sorted(map(str, folder.glob("line_?.xyz"))))
    inputs.update(FIELD="cu", CRS="EPSG:32719", LENGTH=6, CELL_SIZE=20, CELL_HEIGHT=10)
    outputs = {
        **{output: folder / f"cu_{method}.tif" for method, output in METHODS.items()},
        "composite:Composites": folder / "composites.gpkg",
        "secondary:Sulphide factor": folder / "sf.tif",
        "secondary:Survey cells": folder / "cells.gpkg",
        "compare:Ranking": folder / "comparison.csv",
        "compare:Comparison report": folder / "comparison.html",
    }
    run("sulphidefactorstudy", **inputs, **outputs)
    judge(folder)
    print(f"\nLayers:  {folder}\nPicture: {folder / 'bench.png'}")
    print(f"Report:  {folder / 'comparison.html'} compares the methods from the holes alone, as in a real study")


def judge(folder: Path) -> None:
    from qgis.core import QgsRasterLayer

    from orekrige.algorithms.reading.raster_input import RasterInput
    from orekrige.core.demo_deposit import CENTRE, DRILLED, Deposit

    deposit, steps = Deposit(), np.arange(2 - DRILLED, DRILLED, 4)
    points = deposit.truth_points()
    true = deposit.copper(points)
    x, y = np.meshgrid(CENTRE[0] + steps, CENTRE[1] - steps)
    bench = np.c_[x.ravel(), y.ravel(), np.full(x.size, BENCH)]
    panels = {"truth": deposit.copper(bench).reshape(x.shape)}
    print(f"\n{'Copper (%) against the truth':30}{'bias':>8}{'MAE':>8}{'RMSE':>8}{'R':>8}")
    for method, output in METHODS.items():
        model, title = RasterInput(QgsRasterLayer(str(folder / f"cu_{method}.tif"))), output.partition(" by ")[2]
        estimates = model.at(points)
        known = np.isfinite(estimates)
        errors = (estimates - true)[known]
        rmse, correlation = np.sqrt(np.mean(errors**2)), np.corrcoef(estimates[known], true[known])[0, 1]
        print(f"{title:30}{errors.mean():8.3f}{np.abs(errors).mean():8.3f}{rmse:8.3f}{correlation:8.3f}")
        panels[f"{title}, RMSE {rmse:.3f}"] = model.at(bench).reshape(x.shape)
    draw(folder, panels, 2 * DRILLED)


def draw(folder: Path, panels: dict[str, np.ndarray], width: float) -> None:
    figure = Figure(figsize=(14, 4.1), constrained_layout=True)
    axes = figure.subplots(1, len(panels), sharey=True)
    for panel, (title, grades) in zip(axes, panels.items()):
        image = panel.imshow(grades, extent=(0, width, 0, width), vmin=0, vmax=1.6)
        panel.set(title=title, xlabel="east (m)")
    axes[0].set_ylabel("north (m)")
    figure.suptitle(f"Copper on the {BENCH} m bench of the demo deposit")
    figure.colorbar(image, ax=axes, label="Cu (%)", extend="max", shrink=0.85)
    figure.savefig(folder / "bench.png", dpi=100)


if __name__ == "__main__":
    start_qgis()
    study(Path(sys.argv[1]).absolute())
