"""Units, and the 3D sulphide factor through Processing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException, QgsRasterLayer

from orekrige.algorithms.reading.raster_input import RasterInput
from support.layers import TEMPORARY, point_layer, raster_of, table_of, write_tif

ORIGIN = np.array([500_000.0, 6_000_000.0, 0.0])
CELLS = np.mgrid[5:600:10.0, 100:301:200.0, 105:200:10.0].reshape(3, -1).T + ORIGIN
STATIONS = np.mgrid[390:0:-20.0, 10:600:20.0].reshape(2, -1).T[:, ::-1] + ORIGIN[:2]
GRID = {"CELL_SIZE": 20, "CELL_HEIGHT": 20, "OUTPUT_BLOCKS": TEMPORARY}


def chargeability(points):
    east, north = (points[:, :2] - ORIGIN[:2]).T
    return 10 * np.exp(np.sin(east / 60) + np.exp(-(((north - 200) / 50) ** 2)))


def cells(**columns):
    usual = {"chargeability": chargeability(CELLS), "resistivity": np.full(len(CELLS), 200.0)}
    return point_layer(CELLS, **{**usual, **columns})


def rasters(folder, resistivity=200.0):
    maps = {"CHARGEABILITY": chargeability(STATIONS).reshape(20, 30) / 4, "RESISTIVITY": np.full((20, 30), resistivity)}
    maps["TOPOGRAPHY"] = np.full((20, 30), 200.0)
    return {name: write_tif(folder / f"{name}.tif", one, 500_000, 6_000_400, 20) for name, one in maps.items()}


def opened(results):
    return RasterInput(QgsRasterLayer(results["OUTPUT_BLOCKS"]))


def test_lines_and_a_map_give_one_block_model_with_its_reliability(run, tmp_path):
    found = run("sulphidefactor", INPUT=cells(), **rasters(tmp_path), **GRID, Z_MIN=0)
    model, between = opened(found), np.mgrid[110:500:20.0, 190:191, 150:151].reshape(3, -1).T + ORIGIN
    assert [column.name for column in model.columns] == ["sf", "reliability"]
    assert_allclose(model.at(between), 2000 * chargeability(between) / (6.6 * 200), rtol=0.25)
    assert model.at(between, 1).min() > 0.5
    assert model.at(between - (0, 0, 140), 1).max() < 0.1
    assert "times the factor of the map" in found.log
    assert not found.warnings
    stations = point_layer(STATIONS, ip=chargeability(STATIONS) / 4, rho=np.full(len(STATIONS), 200.0))
    fields = {"MAP_POINTS": stations, "MAP_CHARGEABILITY_FIELD": "ip", "MAP_RESISTIVITY_FIELD": "rho"}
    topography = rasters(tmp_path)["TOPOGRAPHY"]
    again = run("sulphidefactor", INPUT=cells(), **fields, TOPOGRAPHY=topography, **GRID, Z_MIN=0)
    assert_allclose(raster_of(again["OUTPUT_BLOCKS"]), raster_of(found["OUTPUT_BLOCKS"]), atol=1e-6)


def test_it_covers_holes_that_go_beyond_the_survey_and_takes_another_grid(run):
    holes = np.mgrid[200:801:200.0, 0:401:200.0, -100:200:10.0].reshape(3, -1).T + ORIGIN
    samples = point_layer(holes, cu=chargeability(holes))
    model = opened(run("sulphidefactor", INPUT=cells(), SAMPLES=samples, **GRID))
    assert np.isfinite(model.at(np.r_[holes + 80, holes - 80])).all()
    settings = {"FIELD": "cu", "MODEL": "1 spherical(300)", "CELL_SIZE": 50, "ROTATION": 30, "OUTPUT": TEMPORARY}
    grade = run("ordinarykriging", INPUT=samples, **settings)["OUTPUT"]
    model = opened(run("sulphidefactor", INPUT=cells(), GRID_FROM=grade, OUTPUT_BLOCKS=TEMPORARY))
    assert np.allclose(model.grid.outline, RasterInput(QgsRasterLayer(grade)).grid.outline)


def test_a_map_alone_counts_around_its_depth(run, tmp_path):
    model = opened(run("sulphidefactor", **rasters(tmp_path), MAP_DEPTH=80, **GRID))
    near, deep = model.at(np.add(ORIGIN, [(300, 200, 130), (300, 200, 45)]), 1)
    assert near > 5 * deep
    with pytest.raises(QgsProcessingException, match="A map has no elevations"):
        run("sulphidefactor", **rasters(tmp_path), **GRID)
    flat = opened(run("sulphidefactor", **rasters(tmp_path), CELL_SIZE=20, OUTPUT_BLOCKS=TEMPORARY))
    assert_allclose(flat.at(STATIONS), 2000 * chargeability(STATIONS) / 4 / (6.6 * 200), rtol=0.15)


@pytest.mark.parametrize(("unit", "value"), [(2, 0.005), (3, 5.0), (4, np.log10(200)), (7, np.log(0.005))])
def test_conductivities_logarithms_and_fractions_are_converted_only_when_told(run, tmp_path, unit, value):
    layer = cells(chargeability=np.full(len(CELLS), 0.033), resistivity=np.full(len(CELLS), value))
    found = run("sulphidefactor", INPUT=layer, CHARGEABILITY_UNIT=4, RESISTIVITY_UNIT=unit, OUTPUT_POINTS=TEMPORARY)
    assert_allclose(table_of(found["OUTPUT_POINTS"])["sf"], 50)
    assert "chargeability in mV/V" in found.log
    maps = rasters(tmp_path, value)
    del maps["TOPOGRAPHY"]
    factor = raster_of(run("sulphidefactor", **maps, RESISTIVITY_UNIT=unit, OUTPUT=TEMPORARY)["OUTPUT"])
    assert_allclose(factor.ravel(), 2000 * chargeability(STATIONS) / 4 / (6.6 * 200))
    if value > 0:
        found = run("sulphidefactor", INPUT=layer, OUTPUT_POINTS=TEMPORARY)
        assert_allclose(table_of(found["OUTPUT_POINTS"])["sf"], 10 / value)
        assert "logarithm or a conductivity" in found.warnings
        assert "If it is a fraction" in found.warnings


def test_the_units_that_the_points_state_count_and_are_never_mixed(run, tmp_path):
    stated = cells(ip_unit=["mrad"] * len(CELLS))
    expected = run("sulphidefactor", INPUT=stated, **rasters(tmp_path), **GRID)
    assert "chargeability in mrad" in expected.log
    expected = raster_of(expected["OUTPUT_BLOCKS"])
    found = run("sulphidefactor", INPUT=stated, **rasters(tmp_path, 5.0), RESISTIVITY_UNIT=3, **GRID)
    assert_allclose(raster_of(found["OUTPUT_BLOCKS"]), expected)
    with pytest.raises(QgsProcessingException, match="state their own units: mrad, ohm m"):
        run("sulphidefactor", INPUT=stated, CHARGEABILITY_UNIT=1, **GRID)
    mixed = cells(ip_unit=np.where(CELLS[:, 1] > 6_000_200, "ms", "mrad"))
    with pytest.raises(QgsProcessingException, match=r"different units \(mrad, ms\)"):
        run("sulphidefactor", INPUT=mixed, **GRID)
    assert "different units" in run("sulphidefactor", INPUT=mixed, OUTPUT_POINTS=TEMPORARY).warnings


def test_inputs_that_would_be_ignored_are_not(run, tmp_path):
    maps = rasters(tmp_path)
    with pytest.raises(QgsProcessingException, match="A map needs both"):
        run("sulphidefactor", INPUT=cells(), CHARGEABILITY=maps["CHARGEABILITY"], **GRID)
    with pytest.raises(QgsProcessingException, match="several depths"):
        run("sulphidefactor", INPUT=cells(), MAP_POINTS=cells(), **GRID)
    with pytest.raises(QgsProcessingException, match="no point with a location"):
        run("sulphidefactor", INPUT=point_layer(CELLS[:0], chargeability=[], resistivity=[]), **GRID)
    assert "was not asked for" in run("sulphidefactor", **maps, OUTPUT=TEMPORARY).warnings
