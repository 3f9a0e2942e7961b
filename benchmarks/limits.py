"""Runs at the stated limits: their peak memory, and the longest time for which they cannot be cancelled.

Each run has a fresh QGIS, and as many threads as the largest computer would use. A run that would take hours works
tile by tile, so it is cancelled once it has shown its peak.
"""

from __future__ import annotations

import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jobs
import numpy as np
from osgeo import gdal, osr
from session import import_checkout, start_qgis
from timed_call import peak_megabytes

HEADER = f"{'':58}{'seconds':>8}{'peak MB':>9}{'longest wait':>14}"
_RASTER, _REPORT = {"OUTPUT": "grade.tif"}, {"OUTPUT_REPORT": "report.html"}


class Run(NamedTuple):
    """One call of an algorithm. An output is given as the name of a file."""

    title: str
    algorithm: str
    parameters: dict[str, Any]
    seconds: float = 600
    """The processor time after which the run is cancelled."""


def samples(folder: Path) -> Iterator[Run]:
    from orekrige.algorithms.reading.samples import MAX_SAMPLES
    from orekrige.core.engine.selection import MAX_COKRIGED_VALUES
    from orekrige.core.simulation.conditional import MAX_VALUES_AT_SAMPLES

    job = jobs.drilled(MAX_SAMPLES // 100, 7 * MAX_SAMPLES**0.5, (200, 200, 50))
    given = {"INPUT": _written(job, folder), "FIELD": "a"}
    grid = {**given, **job.grid_parameters(), **_RASTER, **_REPORT}
    named = {**grid, "HOLE_FIELD": "hole"}
    yield Run("ordinary kriging, fitted and validated", "ordinarykriging", {**grid, "VALIDATION": 4, "HOLDOUT": 5})
    search = {"MODEL": job.model(), "MAX_PER_HOLE": 4, "SEARCH": "50", "PASSES": "1,2,3,4,5,6,7,8,9,10"}
    yield Run("ten passes", "ordinarykriging", {**named, **search})
    yield Run("hard boundaries, three domains", "hardboundarykriging", {**named, "DOMAIN_FIELD": "rock"})
    yield Run("cokriging, three variables", "cokriging", {**named, "SECONDARY_FIELDS": ["b", "c"]})
    fewer = {**named, "INPUT": _written(jobs.drilled(MAX_COKRIGED_VALUES // jobs.BEDS // 100, 7000), folder)}
    yield Run("mixed cokriging, twelve domains", "mixedcokriging", {**fewer, "DOMAIN_FIELD": "bed"}, 100)
    yield Run("disjunctive kriging", "disjunctivekriging", {**named, "CUTOFFS": "5", "POLYNOMIALS": 100}, 100)
    yield Run("simulation", "simulate", {**named, "REALISATIONS": MAX_VALUES_AT_SAMPLES // MAX_SAMPLES})
    yield Run("describing", "describe", {**given, "DOMAIN_FIELD": "rock", **_REPORT})
    yield Run("variograms, 500 lags", "variogram", {**given, "LAGS": 500, **_REPORT})
    yield Run("declustering", "decluster", {**given, "OUTPUT": "weights.gpkg"}, 30)
    yield Run("contacts", "contactanalysis", {**given, "DOMAIN_FIELD": "rock", "HOLE_FIELD": "hole", **_REPORT})


def blocks(folder: Path) -> Iterator[Run]:
    from orekrige.algorithms.writing.estimate_sinks import MAX_POINTS
    from orekrige.core.block_models.grid import MAX_CELLS

    side = int(MAX_CELLS**0.5)
    yield Run("a raster in 2D", "ordinarykriging", _kriging(jobs.scattered(5_000, side, side), folder), 15)
    yield Run("a raster in 3D", "ordinarykriging", {**_kriging(_blocks(MAX_CELLS), folder), **_REPORT}, 15)
    points = {**_kriging(_blocks(MAX_POINTS), folder), "REACH": 0, "OUTPUT_POINTS": "blocks.gpkg"}
    yield Run("points", "nearestneighbour", {name: value for name, value in points.items() if name != "MODEL"})


def searches(folder: Path) -> Iterator[Run]:
    from orekrige.core.engine.neighbours import MAX_NEIGHBOURS
    from orekrige.core.engine.unique import MAX_ALL_SAMPLES

    given = _kriging(jobs.drilled(), folder)
    widest = {**given, "MAX_SAMPLES": MAX_NEIGHBOURS, "HOLE_FIELD": "hole"}
    yield Run("the most samples", "ordinarykriging", widest, 25)
    yield Run("the most samples, by octant", "ordinarykriging", {**widest, "MAX_PER_SECTOR": 125}, 25)
    yield Run("the most samples, validated", "ordinarykriging", {**widest, "VALIDATION": 2}, 25)
    yield Run("the most samples, in the finest blocks", "ordinarykriging", {**widest, "DISCRETISATION": 12}, 25)
    yield Run("the most samples, disjunctive", "disjunctivekriging", {**widest, "POLYNOMIALS": 100}, 30)
    yield Run("the most samples, simulated", "simulate", {**widest, "DISCRETISATION": 12}, 25)
    every = {**_kriging(jobs.drilled(MAX_ALL_SAMPLES // 100), folder), "MAX_SAMPLES": 0, "HOLE_FIELD": "hole"}
    yield Run("all the samples", "ordinarykriging", {**every, "OUTPUT_VARIANCE": "variance.tif"}, 130)
    yield Run("all the samples, validated", "ordinarykriging", {**every, "VALIDATION": 3}, 130)


def settings(folder: Path) -> Iterator[Run]:
    from orekrige.core.geology.domains import MAX_CUTOFFS, MAX_DOMAINS
    from orekrige.core.simulation.conditional import MAX_REALISATIONS, MAX_VALUES_AT_SAMPLES

    job = jobs.drilled(MAX_VALUES_AT_SAMPLES // MAX_REALISATIONS // 100)
    given = _kriging(job, folder)
    cutoffs = {"CUTOFFS": _listed(np.linspace(3, 7, MAX_CUTOFFS)), "OUTPUT_PROBABILITY": "chances.tif"}
    finest = {**given, **cutoffs, "DISCRETISATION": 12}
    yield Run("cutoffs and polynomials", "disjunctivekriging", {**given, **cutoffs, "POLYNOMIALS": 100}, 25)
    yield Run("the same, in the finest blocks", "disjunctivekriging", {**finest, "POLYNOMIALS": 100}, 25)
    most = {"REALISATIONS": MAX_REALISATIONS, "DENSITY": 3, "OUTPUT_TONNAGE": "tonnes.csv", **_REPORT}
    yield Run("realisations, in the finest blocks", "simulate", {**finest, **most}, 50)
    coarse = _kriging(jobs.scattered(500, 256, 256), folder)
    yield Run("realisations, all written", "simulate", {**coarse, **most, "OUTPUT_REALISATIONS": "all.tif"})
    edges = np.quantile(job.columns["a"], np.arange(1, MAX_DOMAINS) / MAX_DOMAINS)
    domains = {**given, "MODEL": "", "CUTOFFS": _listed(edges), "OUTPUT_PROBABILITY": "chances.tif"}
    yield Run("domains, weighted", "domainweightedkriging", domains, 40)
    yield Run("domains, cokriged", "indicatorcokriging", domains, 40)


def models(folder: Path) -> Iterator[Run]:
    from orekrige.core.block_models.grid import MAX_CELLS
    from orekrige.core.resources.classifying import MAX_CLASSIFIED_CELLS
    from orekrige.core.resources.panels import MAX_PANEL_CELLS
    from orekrige.core.sections.series import MAX_SECTIONS

    drilled = {"SAMPLES": _written(jobs.drilled(), folder), "HOLE_FIELD": "hole", **_REPORT}
    largest = _model(folder, MAX_CLASSIFIED_CELLS)
    yield Run("classes", "classifyresource", {"INPUT": largest, **drilled, "OUTPUT": "classes.tif"})
    panels = {"MEASURED_PANEL": "100,100,30", "INDICATED_PANEL": "200,200,30", "OUTPUT_PRECISION": "precision.tif"}
    panels.update(INPUT=_model(folder, MAX_PANEL_CELLS), REALISATIONS=_model(folder, MAX_PANEL_CELLS, 2))
    yield Run("classes by panels", "classifyresource", {**panels, **drilled, "OUTPUT": "classes.tif"})
    whole, weighed = _model(folder, MAX_CELLS), {"DENSITY": 3, "CUTOFFS": _listed(np.linspace(3, 7, 50)), **_REPORT}
    yield Run("a statement", "resourcestatement", {"INPUT": [whole], **weighed, "GRADE_UNITS": "%"}, 20)
    yield Run("grade-tonnage", "gradetonnage", {"INPUT": [whole], **weighed}, 20)
    yield Run("swaths", "swathplot", {"INPUT": [whole], "SAMPLES": drilled["SAMPLES"], "SAMPLE_FIELD": "a"}, 20)
    yield Run("a bench", "sliceblockmodel", {"INPUT": whole, "ELEVATION": 100, "OUTPUT": "bench.tif"}, 20)
    series = {"INPUT": whole, **drilled, "AZIMUTH": 30, "SPACING": 1400 / MAX_SECTIONS}
    yield Run("sections", "drawsections", {**series, "OUTPUT": "sections.pdf"}, 40)


def _listed(numbers: np.ndarray) -> str:
    return ", ".join(f"{number:.4f}" for number in numbers)


def _blocks(count: int) -> jobs.Job:
    """The standard holes, in a hundred benches of nearly `count` blocks in all."""
    edge = 1000 / int((count / 100) ** 0.5)
    return jobs.drilled(cell=(edge, edge, 2.5))


def _written(job: jobs.Job, folder: Path) -> str:
    path = folder / f"{len(job.points)}.gpkg"
    return str(path) if path.exists() else job.write(path)


def _kriging(job: jobs.Job, folder: Path) -> dict[str, Any]:
    return {"INPUT": _written(job, folder), "FIELD": "a", "MODEL": job.model(), **job.grid_parameters(), **_RASTER}


def _model(folder: Path, count: int, realisations: int = 0) -> str:
    """A raster of `_blocks`. Only a wall through it has grades, which keeps the file small and the run short."""
    from orekrige.algorithms.reading.raster_format import describe_raster
    from orekrige.core.block_models.grid import Grid
    from orekrige.core.prediction import Column, ColumnRole
    from orekrige.core.simulation.summaries import realisation_columns

    path, side = folder / f"{count} blocks {realisations}.tif", int((count / 100) ** 0.5)
    if path.exists():
        return str(path)
    grid = Grid(0, 1000, 1000 / side, 1000 / side, side, side, 250, 2.5, 100)
    columns = realisation_columns(realisations) or [Column("estimate", "estimate", ColumnRole.ESTIMATE)]
    layout = ["TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64", "INTERLEAVE=BAND", "SPARSE_OK=YES", "BIGTIFF=YES"]
    bands, random = grid.levels * len(columns), np.random.default_rng(0)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), side, side, bands, gdal.GDT_Float64, layout)
    dataset.SetGeoTransform(grid.geotransform())
    dataset.SetProjection(osr.GetUserInputAsWKT("EPSG:32633"))
    describe_raster(dataset, grid, dataset.GetProjection(), columns, {"VARIABLE": "a"})
    for band in range(bands):
        dataset.GetRasterBand(band + 1).WriteArray(random.normal(5, 1, (32, side)))
    dataset = None
    return str(path)


LIMITS = {"samples": samples, "blocks": blocks, "searches": searches, "settings": settings, "models": models}


def run(limit: str, folder: Path, _repeats: int) -> Iterator[str]:
    for one in LIMITS[limit](folder):
        placed = {name: str(folder / file) for name, file in one.parameters.items() if name.startswith("OUTPUT")}
        command = [sys.executable, __file__, one.algorithm, json.dumps({**one.parameters, **placed}), str(one.seconds)]
        yield f"{f'{limit}: {one.title}':58}{subprocess.check_output(command, text=True).rstrip()}"


class _Stopwatch:
    """Times one thread from each checkpoint to the next, and from the last to the thread's end.

    It counts processor time, so other work on the machine hardly changes it.
    """

    def __init__(self, waits: dict[str, float]) -> None:
        self._waits, self._time, self._place = waits, time.thread_time(), "the start"

    def note(self, place: str) -> None:
        now, stretch = time.thread_time(), f"{self._place} to {place}"
        self._waits[stretch] = max(self._waits.get(stretch, 0.0), now - self._time)
        self._time, self._place = now, place

    def __del__(self) -> None:
        self.note("the end")


class CheckpointWatch:
    """Stands in for the variable that every checkpoint reads, and cancels the run after some `seconds`."""

    def __init__(self, seconds: float) -> None:
        from orekrige.core.runtime import cancellation

        self._variable, cancellation._is_cancelled = cancellation._is_cancelled, self
        self._deadline, self._thread = time.process_time() + seconds, threading.local()
        self.waits: dict[str, float] = {}
        """The longest time that a thread took from one place in the code to the next."""
        self.cancelled = False

    def note(self, place: str) -> None:
        if not hasattr(self._thread, "stopwatch"):
            self._thread.stopwatch = _Stopwatch(self.waits)
        self._thread.stopwatch.note(place)

    def get(self) -> Any:
        caller = sys._getframe(2)
        self.note(f"{Path(caller.f_code.co_filename).name}:{caller.f_lineno}")
        if threading.current_thread() is threading.main_thread() and time.process_time() > self._deadline:
            self.cancelled = True
            return lambda: True
        return self._variable.get()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._variable, name)


def main() -> None:
    import_checkout()
    from orekrige.core.runtime import machine

    # A computer whose cores cannot be chosen, and that has more of them than OreKrige uses.
    machine._allowed_cores, machine.os.cpu_count = list, lambda: 64
    start_qgis()
    import processing
    from qgis.core import QgsProcessingException

    algorithm, parameters, seconds = sys.argv[1:]
    watch, start = CheckpointWatch(float(seconds)), time.process_time()
    try:
        processing.run(f"orekrige:{algorithm}", json.loads(parameters))
    except QgsProcessingException:
        if not watch.cancelled:
            raise
        watch.note("the end")
    stretch = max(watch.waits, key=watch.waits.__getitem__)
    ending = "; cancelled" if watch.cancelled else ""
    print(f"{time.process_time() - start:8.0f}{peak_megabytes():9.0f}{watch.waits[stretch]:14.1f}  {stretch}{ending}")


if __name__ == "__main__":
    main()
