"""Conditional simulation: its speed beside gstat's sequential simulation, its memory, and its calibration.

Our time includes writing every realisation and the summaries. In the 3D job our mean variance is 1.2 times gstat's,
because it is that of simple kriging with the same 32 composites (0.52). Kriging with 200, at most 12 from a hole, gives
0.47, and gstat's realisations 0.43. In 2D the two agree within 2%.

The demo's true points vary more than its 6 m composites, from which the realisations take their histogram.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import against_peers
import jobs
import numpy as np
from accuracy import DATA, TEMPORARY, cells_of, csv_layer, fields_of, run_algorithm
from session import ROOT
from timed_call import run_program, time_call

SPEED_HEADER = against_peers.COLUMNS
DEPOSIT_HEADER = (
    "| Deposits | Blocks in P10 to P90 | Metal in P5 to P95: all, and above three cutoffs | Mean metal |\n"
    "|---|---|---|---|"
)
DEPOSITS = ("porphyry", "porphyry with geophysics", "clustered", "gold", "lens", "lens with domains", "maps")
SEEDS = range(30)
_RASTERS = ("OUTPUT", "OUTPUT_VARIANCE", "OUTPUT_QUANTILES", "OUTPUT_REALISATIONS")


def _parameters(job: jobs.Job, folder: Path) -> dict[str, Any]:
    outputs = {name: str(folder / f"{name.lower()}.tif") for name in _RASTERS}
    return {"INPUT": job.write(folder / "samples.gpkg"), "FIELD": "a", **job.grid_parameters(), **outputs}


def against_gstat(dimensions: int, folder: Path, repeats: int) -> Iterator[str]:
    """50 realisations, all written to a file. gstat runs once."""
    job = jobs.drilled() if dimensions == 3 else jobs.scattered()
    # gstat simulates the values as they are, so they are given the model's variance.
    job.columns["a"] = (job.columns["a"] - job.columns["a"].mean()) / job.columns["a"].std()
    parameters = {**_parameters(job, folder), "MODEL": job.model()}
    against_peers.write_for_peers(job, job.centres(), folder, 0.0)
    ours = [time_call("simulate", parameters, repeats, one_core) for one_core in (True, False)]
    theirs = run_program("Rscript", against_peers.HERE / "peer_gstat.R", folder, "simulation", 1, one_core=True)
    mean, variance = np.fromfile(folder / "answer.bin").reshape(2, -1)
    yield (
        f"{against_peers.timings(f'simulation {dimensions}D', 'gstat', theirs, ours)}  the means correlate at "
        f"{np.corrcoef(mean, cells_of(parameters['OUTPUT']).ravel())[0, 1]:.3f}; our variance is "
        f"{cells_of(parameters['OUTPUT_VARIANCE']).mean() / variance.mean():.3f} of theirs"
    )


def memory(folder: Path, repeats: int) -> Iterator[str]:
    """With the model fitted and every output but the points."""
    parameters = {**_parameters(jobs.drilled(cell=(5, 5, 10)), folder), "REALISATIONS": 100, "CUTOFFS": "4, 5, 6"}
    for name, file in (("PROBABILITY", "chances.tif"), ("TONNAGE", "tonnes.csv"), ("REPORT", "report.html")):
        parameters[f"OUTPUT_{name}"] = str(folder / file)
    timing = time_call("simulate", parameters, 1)
    yield f"100 realisations of a million blocks: {timing.seconds:.0f} s and {timing.megabytes:.0f} MB"


def _judged(true: np.ndarray, mean: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    return (
        f"{np.mean((low <= true) & (true <= high)):.1%} within P10 to P90, which is {np.mean(high - low):.3g} wide; "
        f"RMSE {np.sqrt(np.mean((mean - true) ** 2)):.4g}, bias {np.mean(mean - true):+.3g}"
    )


def walker(folder: Path, repeats: int) -> Iterator[str]:
    truth = cells_of(DATA / "walker" / "walker_V.tif")
    given = {"INPUT": csv_layer(DATA / "walker" / "walker_samples.csv", "X", "Y"), "FIELD": "V", "CELL_SIZE": 1}
    given.update(EXTENT="0.5,260.5,0.5,300.5", OUTPUT=TEMPORARY, OUTPUT_QUANTILES=TEMPORARY)
    for name, true, more in (
        ("points", truth, {}),
        ("10 × 10 blocks", truth.reshape(30, 10, 26, 10).mean(axis=(1, 3)), {"CELL_SIZE": 10, "DISCRETISATION": 3}),
        ("points with U", truth, {"SECONDARY": [str(DATA / "walker" / "walker_U.tif")]}),
    ):
        found = run_algorithm("simulate", **{**given, **more})
        low, _, high = cells_of(found["OUTPUT_QUANTILES"])
        yield f"Walker Lake {name}: {_judged(true, cells_of(found['OUTPUT']), low, high)}"


def demo(folder: Path, repeats: int) -> Iterator[str]:
    from demo import GRID

    deposit = run_algorithm("demodata", **dict.fromkeys(("COMPOSITES", "GEOPHYSICS", "TRUTH"), TEMPORARY))
    fields = {"CHARGEABILITY_FIELD": "chargeability", "RESISTIVITY_FIELD": "resistivity"}
    survey = run_algorithm("sulphidefactor", INPUT=deposit["GEOPHYSICS"], **fields, OUTPUT_POINTS=TEMPORARY)
    factor = run_algorithm("ordinarykriging", INPUT=survey["OUTPUT_POINTS"], FIELD="sf", **GRID, OUTPUT=TEMPORARY)
    given = {"INPUT": deposit["COMPOSITES"], "FIELD": "cu", "HOLE_FIELD": "hole", "TARGETS": deposit["TRUTH"]}
    secondary, rocks = {"SECONDARY": [factor["OUTPUT"]]}, {"DOMAIN_FIELD": "rock", "TARGET_DOMAIN_FIELD": "rock"}
    options = {"alone": {}, "sulphide factor": secondary, "known rocks": rocks, "both": {**secondary, **rocks}}
    for name, more in options.items():
        points = run_algorithm("simulate", **given, **more, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
        yield f"Demo, {name}: {_judged(*fields_of(points, 'cu', 'estimate', 'q10', 'q90'))}"


def seeded(name: str, folder: Path, repeats: int) -> Iterator[str]:
    """With defaults, on other seeds than those of the tests."""
    sys.path.append(str(ROOT / "tests"))
    from support import calibration

    kind, _, helped_by = name.partition(" with ")
    make = calibration.plan if kind == "maps" else partial(calibration.drilled, kind, helped_by=helped_by or None)
    outcomes = [calibration.outcome(make(1000 + seed), seed=seed) for seed in SEEDS]
    blocks, metal, ratio = (np.mean(column, axis=0) for column in zip(*outcomes))
    yield f"| {name} | {blocks:.0%} | {', '.join(f'{share:.0%}' for share in metal)} | {ratio[0]:.3f} |"
