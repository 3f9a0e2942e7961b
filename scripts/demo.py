"""Kriges the demo deposit's sulphide factor in 3D, then its copper three ways, and judges each against the truth."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from osgeo import gdal
from session import start_qgis

METHODS = {
    "ordinarykriging": "ordinary kriging",
    "externaldriftkriging": "external drift",
    "collocatedcokriging": "collocated cokriging",
}
# The blocks are those at whose centres the deposit gives its true grades, with a margin for the inclined holes.
GRID = {"EXTENT": "449680,450320,7399680,7400320", "CELL_SIZE": 20, "Z_MIN": 2600, "Z_MAX": 3040, "CELL_HEIGHT": 10}
BENCH = 2845


def run(algorithm: str, **parameters: Any) -> dict[str, Any]:
    import processing

    return processing.run(f"orekrige:{algorithm}", {name: _plain(value) for name, value in parameters.items()})


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def study(folder: Path) -> None:
    layers = {name: folder / f"{name.lower()}.gpkg" for name in ("COMPOSITES", "GEOPHYSICS", "TRUTH")}
    deposit = run("demodata", **layers, TOPOGRAPHY=folder / "topography.tif")
    print("Kriging the sulphide factor in 3D")
    fields = {"CHARGEABILITY_FIELD": "chargeability", "RESISTIVITY_FIELD": "resistivity"}
    survey = run("sulphidefactor", INPUT=deposit["GEOPHYSICS"], **fields, OUTPUT_POINTS=folder / "survey.gpkg")
    factor = run("ordinarykriging", INPUT=survey["OUTPUT_POINTS"], FIELD="sf", **GRID, OUTPUT=folder / "sf.tif")

    print(f"\n{'Copper (%) against the truth':30}{'bias':>8}{'MAE':>8}{'RMSE':>8}{'R':>8}")
    copper = {"INPUT": deposit["COMPOSITES"], "FIELD": "cu", "HOLE_FIELD": "hole", "SECONDARY": [factor["OUTPUT"]]}
    errors = {}
    for algorithm, title in METHODS.items():
        outputs = {"OUTPUT": folder / f"cu_{algorithm}.tif", "OUTPUT_VARIANCE": folder / f"variance_{algorithm}.tif"}
        found = run(algorithm, **copper, **GRID, TOPOGRAPHY=deposit["TOPOGRAPHY"], TRUTH=deposit["TRUTH"], **outputs)
        errors[algorithm] = found["RMSE"]
        print(f"{title:30}" + "".join(f"{found[name]:8.3f}" for name in ("ME", "MAE", "RMSE", "R")))
    draw(folder, errors)

    print("\nComparing the methods from the drillholes alone, as in a real study")
    outputs = {"OUTPUT": folder / "comparison.csv", "OUTPUT_REPORT": folder / "comparison.html"}
    print(f"Best by cross-validation: {run('compareestimators', **copper, **outputs)['BEST']}")
    print(f"\nLayers:  {folder}\nPicture: {folder / 'bench.png'}\nReport:  {outputs['OUTPUT_REPORT']}")


def draw(folder: Path, errors: dict[str, float]) -> None:
    from orekrige.core.demo_deposit import Deposit

    left, right, bottom, top = extent = [float(edge) for edge in GRID["EXTENT"].split(",")]
    x, y = np.meshgrid(np.arange(left + 2, right, 4), np.arange(top - 2, bottom, -4))
    panels = {"truth": Deposit().copper(np.c_[x.ravel(), y.ravel(), np.full(x.size, BENCH)]).reshape(x.shape)}
    level = (GRID["Z_MAX"] - BENCH) // GRID["CELL_HEIGHT"]
    for algorithm, title in METHODS.items():
        blocks = gdal.Open(str(folder / f"cu_{algorithm}.tif")).ReadAsArray()
        panels[f"{title}, RMSE {errors[algorithm]:.3f}"] = blocks[level]
    figure = Figure(figsize=(14, 4.1), constrained_layout=True)
    axes = figure.subplots(1, len(panels), sharey=True)
    for panel, (title, grades) in zip(axes, panels.items()):
        image = panel.imshow(grades, extent=np.subtract(extent, (left, left, bottom, bottom)), vmin=0, vmax=1.6)
        panel.set(title=title, xlabel="east (m)")
    axes[0].set_ylabel("north (m)")
    figure.suptitle(f"Copper on the {BENCH} m bench of the demo deposit")
    figure.colorbar(image, ax=axes, label="Cu (%)", extend="max", shrink=0.85)
    figure.savefig(folder / "bench.png", dpi=100)


if __name__ == "__main__":
    start_qgis()
    study(Path(sys.argv[1]).absolute())
