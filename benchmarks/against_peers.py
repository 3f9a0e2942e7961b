"""OreKrige's whole Processing call, layer in to files out, against each peer's kriging call alone.

The peers use one core. The answers agree to 1e-11, but for a few targets with a tie for the last neighbour. The time of
our plain 3D job goes about a quarter each to the search, the covariances, the groups' eliminations and the targets'
own.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, Callable

import jobs
import numpy as np
from osgeo import gdal, ogr
from session import ROOT
from timed_call import Timing, run_program, time_call

HERE = ROOT / "benchmarks"
POINTS_PER_EDGE = {2: 4, 3: 2}
ALGORITHMS = {"drift": "externaldriftkriging", "cokriging": "cokriging", "variogram": "variogram"}
CASES: dict[str, tuple[str, Callable[[], jobs.Job]]] = {
    "ordinary 2D": ("ordinary", jobs.scattered),
    "ordinary 3D": ("ordinary", jobs.drilled),
    "ordinary Babbitt": ("ordinary", jobs.babbitt),
    "64 samples 3D": ("many", jobs.drilled),
    "octants 3D": ("octants", jobs.drilled),
    "drift 2D": ("drift", jobs.scattered),
    "drift 3D": ("drift", jobs.drilled),
    "block 2D": ("block", jobs.scattered),
    "block 3D": ("block", jobs.drilled),
    "block Babbitt": ("block", jobs.babbitt),
    "cokriging 2D": ("cokriging", jobs.scattered),
    "cokriging 3D": ("cokriging", jobs.drilled),
    "all samples 2D": ("all", lambda: jobs.scattered(1_000, 200, 100)),
    "variogram 2D": ("variogram", lambda: jobs.scattered(20_000)),
    "variogram 3D": ("variogram", jobs.drilled),
}
COLUMNS = (
    f"{'':18}{'peer':>9}{'peer s':>8}{'1 core s':>10}{'ratio':>7}{'all cores s':>13}{'ratio':>7}{'peer MB':>9}"
    f"{'ours MB':>9}"
)
HEADER = f"{COLUMNS}  largest difference"
SLOW_FOR_PEERS = ("cokriging", "many", "octants")
"""The peers run these only once."""


def compare(name: str, folder: Path, repeats: int) -> Iterator[str]:
    """A line for each peer. Raises if the answers disagree."""
    method, make_job = CASES[name]
    job = make_job()
    centres = job.centres()
    # gstat's default: 15 lags to a third of the diagonal.
    lag = round(float(np.linalg.norm(np.ptp(job.points, axis=0))) / 45, 2) + 0.0037
    parameters = _our_parameters(method, job, folder, lag)
    write_for_peers(job, centres, folder, lag)

    algorithm = ALGORITHMS.get(method, "ordinarykriging")
    ours = [time_call(algorithm, parameters, repeats, one_core) for one_core in (True, False)]
    peers = {"gstat": ("Rscript", HERE / "peer_gstat.R", folder, method)}
    if name == "ordinary 2D":
        peers["PyKrige"] = (sys.executable, HERE / "peer_pykrige.py", folder)
    for peer, command in peers.items():
        theirs = run_program(*command, 1 if method in SLOW_FOR_PEERS else repeats, one_core=True)
        found, expected = _our_answer(method, parameters), np.fromfile(folder / "answer.bin").reshape(2, -1)
        differences = (np.abs(found - expected) / np.abs(expected).max(axis=1, keepdims=True)).max(axis=0)
        yield _line(name, peer, theirs, ours, differences)


def _line(name: str, peer: str, theirs: Timing, ours: list[Timing], differences: np.ndarray) -> str:
    # At a near tie for the last neighbour, two programs can take different samples.
    others = differences > 1e-6
    if not np.isfinite(differences).all() or others.mean() > 1e-3:
        raise RuntimeError(f"{name}: OreKrige and {peer} disagree at {others.sum():,} of {len(others):,} targets.")
    exceptions = f", but for {others.sum()} targets" if others.any() else ""
    return f"{timings(name, peer, theirs, ours)}  {differences[~others].max():.0e}{exceptions}"


def timings(name: str, peer: str, theirs: Timing, ours: list[Timing]) -> str:
    """The `COLUMNS`, for our times on one core and on all."""
    one, every = (timing.seconds for timing in ours)
    return (
        f"{name:18}{peer:>9}{theirs.seconds:8.2f}{one:10.2f}{theirs.seconds / one:7.1f}"
        f"{every:13.2f}{theirs.seconds / every:7.1f}{theirs.megabytes:9.0f}{ours[1].megabytes:9.0f}"
    )


def _drift(job: jobs.Job, points: np.ndarray) -> np.ndarray:
    """The value of the grid's cell under each point, in a pattern that no neighbourhood sees as constant."""
    cells = np.floor((points - job.low) / job.cell)
    return np.sin(cells @ np.array([0.9, 1.7, 2.3])[: cells.shape[1]])


def _our_parameters(method: str, job: jobs.Job, folder: Path, lag: float) -> dict[str, Any]:
    if method == "drift":
        # Both programs must use the same samples, so those beside the secondary's grid go.
        inside = ((job.points > job.low) & (job.points < job.high)).all(axis=1)
        job.points, job.columns = job.points[inside], {name: column[inside] for name, column in job.columns.items()}
    parameters: dict[str, Any] = {"INPUT": job.write(folder / "samples.gpkg"), "FIELD": "a"}
    if method == "variogram":
        return {**parameters, "LAG": lag, "OUTPUT": str(folder / "table.gpkg")}
    parameters.update(job.grid_parameters(), MODEL=job.model(), ALLOW_NEGATIVE=True)
    parameters.update(OUTPUT=str(folder / "estimate.tif"), OUTPUT_VARIANCE=str(folder / "variance.tif"))
    extras = {
        "block": lambda: {"DISCRETISATION": POINTS_PER_EDGE[len(job.cell)]},
        "many": lambda: {"MAX_SAMPLES": 64},
        # gstat searches by octants only within a radius.
        "octants": lambda: {"MAX_PER_SECTOR": 4, "SEARCH": str(job.reach)},
        "all": lambda: {"MAX_SAMPLES": 0},
        "cokriging": lambda: {"SECONDARY_FIELDS": ["b", "c"], "MODEL": job.model(3)},
        "drift": lambda: {"SECONDARY": [_drift_raster(job, parameters, folder)]},
    }
    return {**parameters, **extras.get(method, dict)()}


def _drift_raster(job: jobs.Job, parameters: dict[str, Any], folder: Path) -> str:
    """A raster of OreKrige's own, so that it has levels in 3D, overwritten with the drift."""
    import processing

    path = str(folder / "drift.tif")
    processing.run("orekrige:ordinarykriging", {**parameters, "MAX_SAMPLES": 1, "OUTPUT": path})
    dataset = gdal.Open(path, gdal.GA_Update)
    for number, plane in enumerate(_drift(job, job.centres()).reshape(dataset.RasterCount, dataset.RasterYSize, -1)):
        dataset.GetRasterBand(number + 1).WriteArray(plane)
    return path


def write_for_peers(job: jobs.Job, centres: np.ndarray, folder: Path, lag: float) -> None:
    def save(name: str, points: Any, **columns: Any) -> None:
        table = {**dict(zip("xyz", np.transpose(points))), **columns}
        rows = np.column_stack(list(table.values()))
        np.savetxt(folder / f"{name}.csv", rows, "%.17g", ",", header=",".join(table), comments="")

    save("samples", job.points, drift=_drift(job, job.points), **job.columns)
    save("targets", centres, drift=_drift(job, centres))
    count = POINTS_PER_EDGE[len(job.cell)]
    save("offsets", np.array(list(product((np.arange(count) + 0.5) / count - 0.5, repeat=len(job.cell)))) * job.cell)
    rows, columns = np.indices((3, 3)).reshape(2, -1) + 1
    sills = {"nugget": np.ravel(jobs.NUGGETS), "sill": np.ravel(jobs.SILLS)}
    save("settings", [], i=rows, j=columns, reach=[job.reach] * 9, lag=[lag] * 9, **sills)


def _our_answer(method: str, parameters: dict[str, Any]) -> np.ndarray:
    if method == "variogram":
        source = ogr.Open(parameters["OUTPUT"])
        return np.transpose([(row["gamma"], row["pairs"]) for row in source.GetLayer() if row["direction"] == "all"])
    return np.array([gdal.Open(parameters[name]).ReadAsArray().ravel() for name in ("OUTPUT", "OUTPUT_VARIANCE")])
