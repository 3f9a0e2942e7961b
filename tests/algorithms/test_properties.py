"""What must hold for any mix of options. Set OREKRIGE_PROPERTY_SEEDS to try more mixes than CI does."""

import csv
import os
import re
from itertools import product
from pathlib import Path
from random import Random

import meshio
import numpy as np
import omf
import processing
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer

from support.layers import TEMPORARY, raster_of, table_of
from support.random_jobs import CUTOFFS, DENSITY, METHODS, Job, Statement, totals, write_csv
from support.rotation import axes_of, cells_of

POINT_FORMATS = ("shp", "gpkg", "fgb", "geojson", "sqlite", "gml")
SEEDS = range(int(os.environ.get("OREKRIGE_PROPERTY_SEEDS", len(METHODS))))


@pytest.mark.parametrize("seed", SEEDS)
def test_shifting_turning_shuffling_and_changing_units_change_nothing(run, tmp_path, seed):
    job, plain, other = Job(seed), Statement(), Statement.of(seed)
    first, second = job.estimate(run, plain, tmp_path / "plain"), job.estimate(run, other, tmp_path / "other")
    for name in [name for name in ("OUTPUT", "OUTPUT_PARTS", "OUTPUT_PROPORTION") if first.get(name)]:
        factor = 1 if name == "OUTPUT_PROPORTION" else other.grade_factor
        np.testing.assert_allclose(raster_of(second[name]) / factor, raster_of(first[name]), atol=1e-6, err_msg=job)
    expected = totals(run, plain, *job.rasters(first))
    assert expected[0, 0] == pytest.approx(job.tonnes, rel=1e-6)
    np.testing.assert_allclose(totals(run, other, *job.rasters(second)), expected, rtol=1e-6, err_msg=job)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_survey_gives_the_same_factor_in_any_frame(run, tmp_path, seed):
    job = Job(seed)
    first = raster_of(job.sulphide_factor(run, Statement(), tmp_path / "plain"))
    second = raster_of(job.sulphide_factor(run, Statement.of(seed), tmp_path / "other"))
    for here, there in zip(np.split(first, 2), np.split(second, 2)):
        assert np.sqrt(np.mean((there - here) ** 2)) < 0.01 * here.std()


@pytest.mark.parametrize("seed", SEEDS)
def test_rasters_points_and_exports_give_the_same_tonnes_and_metal(run, tmp_path, seed):
    job, frame = Job(seed), some_frame(seed)
    points = str(tmp_path / f"points.{POINT_FORMATS[seed % len(POINT_FORMATS)]}")
    rasters = job.rasters(job.estimate(run, frame, tmp_path, OUTPUT_POINTS=points))
    expected = totals(run, frame, *rasters)
    assert expected[0, 0] == pytest.approx(job.tonnes, rel=1e-6)

    copy = processing.run("native:savefeatures", {"INPUT": points, "OUTPUT": str(tmp_path / "copy.shp")})["OUTPUT"]
    field = {"FIELD": job.grade_field}
    found = {name: totals(run, frame, model, **field) for name, model in (("points", points), ("copy", copy))}
    found["loaded"] = totals(run, frame, QgsVectorLayer(points, "renamed"), **field)
    for ending, model in product(EXPORT_READERS, (rasters, [points])):
        path = run("exportblockmodel", INPUT=model, OUTPUT=str(tmp_path / f"model.{ending}"))["OUTPUT"]
        if ending != "omf" or model is rasters:
            found[ending, model[0]] = summed_by_hand(EXPORT_READERS[ending](path), job, frame)
    for name, figures in found.items():
        np.testing.assert_allclose(figures, expected, rtol=1e-6, err_msg=f"{name} of {job}")

    settings = {"DENSITY": DENSITY, "CUTOFF": CUTOFFS[1] * frame.grade_factor, "OUTPUT": TEMPORARY}
    from_rasters = {"INPUT": rasters[:1], "PROPORTIONS": rasters[-1] if job.has_proportions else None}
    for model in (from_rasters, {"INPUT": [points], "FIELDS": job.grade_field}):
        table = table_of(run("resourcestatement", **model, **settings)["OUTPUT"])
        (metal,) = (cells for name, cells in table.items() if "metal" in name and cells.dtype.kind == "f")
        np.testing.assert_allclose([table["tonnes"][-1], metal[-1]], expected[:, 1], rtol=1e-6, err_msg=job)


@pytest.mark.parametrize("seed", SEEDS)
def test_export_and_import_is_the_identity(run, tmp_path, seed):
    job, frame = Job(seed), some_frame(seed)
    results = job.estimate(run, frame, tmp_path)
    expected, written = totals(run, frame, *job.rasters(results)), blocks_of(results["OUTPUT"])
    outputs = {"CRS": frame.crs, "OUTPUT": TEMPORARY, "OUTPUT_POINTS": TEMPORARY}
    for ending in EXPORT_READERS:
        path = str(tmp_path / f"model.{ending}")
        run("exportblockmodel", INPUT=[results["OUTPUT"]], OUTPUT=path)
        read = run("importblockmodel", INPUT=path, **outputs)
        np.testing.assert_allclose(blocks_of(read["OUTPUT"]), written, rtol=0, atol=1e-5, err_msg=f"{ending} of {job}")
        run("exportblockmodel", INPUT=job.rasters(results), OUTPUT=path)
        points = run("importblockmodel", INPUT=path, **outputs)["OUTPUT_POINTS"]
        np.testing.assert_allclose(totals(run, frame, points), expected, rtol=1e-6, err_msg=f"{ending} of {job}")
    read = run("importblockmodel", INPUT=as_datamine(written, job, frame, tmp_path), FIELDS="CU", **outputs)
    np.testing.assert_allclose(blocks_of(read["OUTPUT"]), written, rtol=0, atol=1e-5, err_msg=f"Datamine of {job}")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_reprojected_model_gives_the_same_tonnes_or_is_refused(run, tmp_path, seed):
    job, frame = Job(seed), some_frame(seed)
    results = job.estimate(run, frame, tmp_path, OUTPUT_POINTS=str(tmp_path / "points.gpkg"))
    field, rasters = {"FIELD": job.grade_field}, job.rasters(results)
    expected, refusals = totals(run, frame, *rasters), []
    for crs in {"EPSG:32612", "EPSG:32100", "EPSG:2256", "EPSG:4326"} - {frame.crs}:
        given = {"INPUT": results["OUTPUT_POINTS"], "TARGET_CRS": crs, "OUTPUT": TEMPORARY}
        warped = [str(tmp_path / f"warped_{crs[5:]}_{number}.tif") for number in range(len(rasters))]
        for new, old in zip(warped, rasters):
            gdal.Warp(new, old, dstSRS=crs)
        for model, more in (([processing.run("native:reprojectlayer", given)["OUTPUT"]], field), (warped, {})):
            try:
                np.testing.assert_allclose(totals(run, frame, *model, **more), expected, rtol=1e-5, err_msg=job)
            except QgsProcessingException as error:
                refusals.append(str(error))
    assert len(refusals) < 6
    assert all("reproject" in refusal.lower() for refusal in refusals)


def some_frame(seed):
    """Far from the origin, and often turned, in feet or in ppm."""
    changes = [name for name in ("turn", "metres_per_unit", "is_in_ppm") if Random(f"{seed} {name}").random() < 0.5]
    return Statement.of(seed, "shift", *changes)


def blocks_of(raster):
    """Rows of X, Y, Z and the value, for the cells that have one."""
    rows = np.c_[cells_of(raster), raster_of(raster).ravel()]
    return rows[~np.isnan(rows[:, 3])]


def as_datamine(blocks, job, frame, folder):
    """A rotated model's centres are along its own axes, and each row says how to put them on the map."""
    origin, sizes = frame.place((0, 0, 0)), frame.length(job.cell)
    local = (blocks[:, :3] - origin) @ axes_of(frame.turn).T
    header = ["XC", "YC", "ZC", "CU", "XINC", "YINC", "ZINC", "XMORIG", "YMORIG", "ZMORIG", "X0", "Y0", "Z0"]
    rows = [(*row, *sizes, 0, 0, 0, *origin, frame.turn, 3) for row in np.c_[local, blocks[:, 3]]]
    return write_csv(folder / "datamine.csv", [*header, "ANGLE1", "ROTAXIS1"], np.array(rows).tolist())


def summed_by_hand(columns, job, frame):
    """As `totals`, from an export's columns."""

    def stacked(pattern):
        return np.array([cells for name, cells in columns.items() if re.fullmatch(pattern, name)], dtype=float)

    grades = stacked(r"grade(_\d+)?" if job.has_parts else "estimate") / frame.grade_factor
    tonnes = DENSITY * np.prod(job.cell) * (stacked(r"proportion(_\d+)?") if job.has_proportions else 1)
    counted = (grades >= CUTOFFS[:, None, None]) * np.nan_to_num(tonnes).clip(0)
    return np.array([counted.sum(axis=(1, 2)), (counted * np.nan_to_num(grades) / 100).sum(axis=(1, 2))])


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return {name: [cell or "nan" for cell in cells] for name, *cells in zip(*csv.reader(file))}


def read_gslib(path):
    _, count, *lines = Path(path).read_text(encoding="utf-8").splitlines()
    return dict(zip(lines[: int(count)], np.loadtxt(lines[int(count) :]).T))


def read_vtk(path):
    return {name: cells[0].ravel() for name, cells in meshio.read(path).cell_data.items()}


def read_omf(path):
    return {data.name: data.array.array for data in omf.OMFReader(path).get_project().elements[0].data}


EXPORT_READERS = {"csv": read_csv, "dat": read_gslib, "vtk": read_vtk, "omf": read_omf}
