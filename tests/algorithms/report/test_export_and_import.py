"""Exporting a model and importing the file gives the same model, in every format."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsProcessingException

from orekrige.core.block_models.grid import grid_at
from orekrige.core.prediction import Column, ColumnRole
from support.block_rasters import FEET, METRES, write_columns, write_grades, write_proportions
from support.layers import TEMPORARY, point_layer, raster_of, table_of
from support.rotation import axes_of, cells_of

ENDINGS = ["csv", "dat", "vtk", "omf"]
CORNER, SIZE, COUNTS = np.array([500_003.7, 7_000_001.1, 101.3]), np.array([12.5, 100 / 3, 5.0]), [5, 4, 3]
ROCKS = ("=lode, 50% ø", "oxide cap")
OUTPUTS = dict.fromkeys(("OUTPUT", "OUTPUT_DOMAIN", "OUTPUT_PROPORTION", "OUTPUT_POINTS"), TEMPORARY)


def there_and_back(run, layers, path, **settings):
    run("exportblockmodel", INPUT=layers, OUTPUT=str(path))
    return run("importblockmodel", INPUT=str(path), **settings)


def total(run, layer, dimensions, **settings):
    settings = {"FIELD": "estimate", "CUTOFFS": "0", "DENSITY": 2.5, "OUTPUT": TEMPORARY, **settings}
    table = table_of(run("gradetonnage", INPUT=[layer], THICKNESS=2 if dimensions == 2 else None, **settings)["OUTPUT"])
    return table["tonnes"][0], table["metal"][0]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("as_points", [False, True], ids=["rasters", "points"])
@pytest.mark.parametrize(
    ("dimensions", "azimuth", "crs"),
    [(3, 0, METRES), (3, 127.3, FEET), (3, -90, METRES), (2, 0, FEET), (2, 33, METRES)],
)
def test_a_model_comes_back_the_same(run, tmp_path, ending, as_points, dimensions, azimuth, crs):
    grid = grid_at(CORNER[:dimensions], SIZE[:dimensions], COUNTS[:dimensions], azimuth)
    random = np.random.default_rng(0)
    grades, (vein, halo) = random.lognormal(size=grid.cell_count), random.uniform(0, 0.5, (2, grid.cell_count))
    rocks = random.integers(0, 2, grid.cell_count).astype(float)
    grades[7] = rocks[7] = np.nan
    rasters = {
        "OUTPUT": write_grades(tmp_path / "cu.tif", grid, grades, crs),
        "OUTPUT_DOMAIN": write_columns(
            tmp_path / "rock.tif", grid, {Column("domain", "domain", ColumnRole.DOMAIN, ROCKS): rocks}, crs
        ),
        "OUTPUT_PROPORTION": write_proportions(tmp_path / "in.tif", grid, {"vein": vein, "halo": halo}, crs),
    }
    layers = list(rasters.values())
    if as_points:
        sizes = {f"size_{axis}": np.full(grid.cell_count, edge) for axis, edge in zip("xyz", SIZE[:dimensions])}
        columns = {"estimate": grades, "proportion_1": vein, "proportion_2": halo, "grid_angle": 0 * vein + azimuth}
        names = np.array([*ROCKS, ""])[np.nan_to_num(rocks, nan=-1).astype(int)]
        layers = [
            point_layer(grid.centres(grid.whole), crs, **columns, **sizes, domain=names, grade_name=["cu"] * len(names))
        ]

    found = there_and_back(run, layers, tmp_path / f"model.{ending}", CRS=crs, FIELDS="estimate, domain", **OUTPUTS)
    for name, path in rasters.items():
        assert_allclose(raster_of(found[name]), raster_of(path), rtol=1e-12)
        assert_allclose(cells_of(found[name]), cells_of(path), rtol=0, atol=1e-6)
    assert gdal.Info(found["OUTPUT_DOMAIN"], format="json")["bands"][0]["categories"] == ["", *ROCKS]
    volume = np.prod([*SIZE[:dimensions], 2][:3]) * (0.3048**3 if crs == FEET else 1)
    tonnes = 2.5 * volume * (vein + halo)[~np.isnan(grades)]
    expected = tonnes.sum(), tonnes @ grades[~np.isnan(grades)] / 100
    assert_allclose(total(run, found["OUTPUT_POINTS"], dimensions), expected)
    assert_allclose(total(run, found["OUTPUT"], dimensions, PROPORTIONS=found["OUTPUT_PROPORTION"]), expected)
    assert not found.warnings


@pytest.mark.parametrize("ending", ENDINGS)
def test_rotated_sub_blocks_come_back_the_same(run, tmp_path, ending):
    local = np.array([(5, 5, 5), (12.5, 5, 5), (17.5, 5, 2), (17.5, 5, 7)])
    sizes = np.array([(10.0, 10, 10), (5, 10, 10), (5, 10, 4), (5, 10, 6)])
    columns = {**dict(zip(("size_x", "size_y", "size_z"), sizes.T)), "grid_angle": [25.0] * 4, "cu": [1.0, 2, 4, 6]}
    layer = point_layer(CORNER + local @ axes_of(25), **columns)
    points = table_of(there_and_back(run, [layer], tmp_path / f"model.{ending}", **OUTPUTS)["OUTPUT_POINTS"])
    assert_allclose(points["xyz"], CORNER + local @ axes_of(25), rtol=0, atol=1e-6)
    for name, values in columns.items():
        assert_array_equal(points[name], values)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_file_in_feet_says_so(run, tmp_path, ending):
    grid = grid_at(CORNER, SIZE, COUNTS)
    layers, path = [write_grades(tmp_path / "cu.tif", grid, np.ones(60), FEET)], tmp_path / f"model.{ending}"
    with pytest.raises(QgsProcessingException, match="lengths in ft, but CRS is in m"):
        there_and_back(run, layers, path, CRS=METRES, OUTPUT=TEMPORARY)
    found = there_and_back(run, layers, path, OUTPUT=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    assert "lengths in feet" in found.warnings
    assert_allclose(total(run, found["OUTPUT_POINTS"], 3)[0], 2.5 * 60 * SIZE.prod() * 0.3048**3)


@pytest.fixture
def gold(tmp_path):
    """The rasters of 2 g/t of gold in two solids, which hold 93,750 t and so 0.1875 t of metal."""
    grid, solids = grid_at(CORNER, SIZE, COUNTS), {"vein": np.full(60, 0.1), "halo": np.full(60, 0.2)}
    grades = write_grades(tmp_path / "au.tif", grid, np.full(60, 2), VARIABLE="Au_ppm")
    return [grades, write_proportions(tmp_path / "in.tif", grid, solids)]


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_unit_of_the_grade_and_the_names_of_the_solids_come_back(run, tmp_path, gold, ending):
    points, raster, proportions = (str(tmp_path / name) for name in ("b.gpkg", "b.tif", "p.tif"))
    outputs = {"OUTPUT_POINTS": points, "OUTPUT": raster, "OUTPUT_PROPORTION": proportions}
    there_and_back(run, gold, tmp_path / f"model.{ending}", CRS=METRES, **outputs)
    for settings in ({"INPUT": [points]}, {"INPUT": [raster], "PROPORTIONS": proportions}):
        table = table_of(run("gradetonnage", **settings, CUTOFFS="0", DENSITY=2.5, OUTPUT=TEMPORARY)["OUTPUT"])
        metal = {"(all)": 0.1875, "vein": 0.0625, "halo": 0.125}
        assert dict(zip(table["domain"], table["metal"])) == pytest.approx(metal)


def test_imported_points_give_the_right_tonnes_or_a_refusal_however_they_are_saved(run, tmp_path, gold):
    def saved(source, name, **options):
        as_table = {"layerCreationOptions": ["GEOMETRY=AS_XYZ"]} if name.endswith(".csv") else {}
        gdal.VectorTranslate(str(tmp_path / name), source, **options, **as_table)
        return str(tmp_path / name)

    def imported(path, crs):
        return run("importblockmodel", INPUT=path, CRS=crs, OUTPUT=None, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]

    points = str(tmp_path / "blocks.gpkg")
    there_and_back(run, gold, tmp_path / "model.csv", CRS=METRES, OUTPUT_POINTS=points)
    shapefile = saved(points, "short.shp")
    for layer in (shapefile, imported(saved(shapefile, "short.csv"), METRES)):
        assert_allclose(total(run, layer, 3)[0], 93_750)
    for path in (points, shapefile):
        with pytest.raises(QgsProcessingException, match="is a layer"):
            imported(path, METRES)

    feet = "+proj=utm +zone=33 +datum=WGS84 +units=ft"
    with pytest.raises(QgsProcessingException, match="has been reprojected"):
        total(run, saved(points, "feet.gpkg", dstSRS=feet), 3)
    table = saved(points, "feet.csv", dstSRS=feet)
    for crs in (FEET, METRES, None):
        with pytest.raises(QgsProcessingException, match="reprojected"):
            imported(table, crs)


def test_a_name_that_looks_like_a_formula_is_guarded_and_comes_back(run, tmp_path):
    layer = point_layer([(5, 5), (15, 5), (5, 15), (15, 15)], cu=[1.0, 2, 3, 4])
    layer.dataProvider().renameAttributes({0: "=1+1"})
    layer.updateFields()
    found = there_and_back(run, [layer], tmp_path / "model.csv", OUTPUT=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    assert (tmp_path / "model.csv").read_text().startswith("x,y,'=1+1\n")
    assert_array_equal(table_of(found["OUTPUT_POINTS"])["=1+1"], [1, 2, 3, 4])


@pytest.fixture
def few_files():
    """Only 1,024 files may be open at once, as on most desktops."""
    if sys.platform == "win32":
        yield
        return
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(1024, limits[0]), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.parametrize("ending", ENDINGS)
def test_1500_realisations(run, tmp_path, few_files, ending):
    values = np.random.default_rng(0).lognormal(size=(1500, 4))
    columns = {Column(f"sim_{n}", f"sim_{n}", ColumnRole.DETAIL): row for n, row in enumerate(values, 1)}
    path = write_columns(tmp_path / "sims.tif", grid_at(CORNER, SIZE, [2, 2, 1]), columns)
    found = there_and_back(run, [path], tmp_path / f"sims.{ending}", OUTPUT=TEMPORARY)
    assert_allclose(raster_of(found["OUTPUT"]).reshape(1500, 4), values, rtol=1e-12)


def test_other_vtk_files_are_refused(run, tmp_path):
    grid, path = grid_at(CORNER, SIZE, COUNTS, 30), tmp_path / "model.vtk"
    run("exportblockmodel", INPUT=[write_grades(tmp_path / "cu.tif", grid, np.ones(60))], OUTPUT=str(path))
    whole = path.read_bytes()
    for content in (whole[:-9], whole[:500], whole.replace(b"BINARY", b"ASCII"), whole.replace(b"double", b"float")):
        path.write_bytes(content)
        with pytest.raises(QgsProcessingException, match="another program wrote, or it is cut off"):
            run("importblockmodel", INPUT=str(path), OUTPUT=TEMPORARY)
