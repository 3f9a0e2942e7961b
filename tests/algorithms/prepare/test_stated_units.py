"""A unit that a file states is used or checked. If a later step would not know of it, the user is told."""

import numpy as np
import pytest
from osgeo import gdal

from support.layers import TEMPORARY, point_layer, write_tif
from support.omf_files import omf_array, omf_object, write_omf_project

METRES, FEET = "EPSG:32612", "EPSG:2256"
TABLES = {
    "COLLARS": "hole,x,y,z\nA,5,5,100",
    "SURVEYS": "hole,depth,azimuth,dip\nA,0,0,-60",
    "INTERVALS": "hole,from,to,Cu\nA,0,2,1\nA,2,4,3",
}


@pytest.mark.parametrize(
    ("changes", "crs", "warning"),
    [
        ({}, METRES, ""),
        ({"INTERVALS": "hole,from_m,to_m,Mo_ppm\n,m,m,ppm\nA,0,2,33\nA,2,4,35"}, METRES, ""),
        ({"INTERVALS": "hole,from,to,Mo\n,m,m,ppm\nA,0,2,33\nA,2,4,35"}, METRES, "states the units of Mo (ppm)"),
        ({"INTERVALS": "hole,from,to,Mo\nA,0,2,33 ppm\nA,2,4,35 ppm"}, METRES, "as in Mo_ppm"),
        ({"INTERVALS": "hole,from_m,to_m,Cu\nA,0,2,1\nA,2,4,3"}, FEET, "labelled metres"),
        ({"COLLARS": "hole,East_m,North_m,Elev_ft\nA,5,5,100"}, METRES, "'Elev_ft' in ft"),
        ({"COLLARS": "hole,East_m,North_m,Elev_ft\nA,5,5,100"}, None, "'Elev_ft' in ft"),
        ({"COLLARS": "hole,East (ft),North (ft),z\nA,5,5,100"}, METRES, "'East (ft)' in ft"),
        (
            {"SURVEYS": "hole,depth_ft,azimuth,dip\nA,0,0,-60", "INTERVALS": "hole,from_m,to_m,Cu\nA,0,2,1"},
            METRES,
            "labelled differently",
        ),
    ],
)
def test_drillhole_tables(run, tmp_path, changes, crs, warning):
    for name, text in {**TABLES, **changes}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    tables = {name: str(tmp_path / f"{name}.csv") for name in TABLES}
    warnings = run("compositedrillholes", **tables, CRS=crs, OUTPUT=TEMPORARY).warnings
    assert warning in warnings if warning else not warnings


def test_a_table_of_points(run, tmp_path):
    (tmp_path / "points.csv").write_text("X (ft),Y (ft),Mo_MEICP61_ppm\n5,6,33\n7,8,35")
    warnings = run(
        "importtable", INPUT=str(tmp_path / "points.csv"), CRS=METRES, OUTPUT=str(tmp_path / "points.shp")
    ).warnings
    assert "'X (ft)' in ft" in warnings
    assert "Mo_MEICP61 do not show their units" in warnings


def test_a_surface_and_a_ground_raster_in_feet(run, tmp_path):
    corners = omf_array(np.array([(0.0, 0, 0), (9, 0, 0), (0, 9, 0)]), "Vector3Array")
    geometry = omf_object("SurfaceGeometry", vertices=corners, triangles=omf_array([(0, 1, 2)], "Int3Array"))
    path = write_omf_project(tmp_path / "a.omf", omf_object("SurfaceElement", name="a", geometry=geometry), units="ft")
    assert (
        "gives its lengths in 'ft'" in run("importwireframes", INPUT=str(path), CRS=METRES, OUTPUT=TEMPORARY).warnings
    )
    ground = write_tif(tmp_path / "ground.tif", np.full((4, 4), 90.0), 0, 100, 25)
    dataset = gdal.Open(ground, gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("ft")
    del dataset
    samples = point_layer(np.random.default_rng(0).uniform(0, 100, (20, 3)), cu=np.arange(20.0))
    results = run(
        "inversedistance", INPUT=samples, FIELD="cu", CELL_SIZE=25, CELL_HEIGHT=25, TOPOGRAPHY=ground, OUTPUT=TEMPORARY
    )
    assert "has its elevations in ft" in results.warnings


def test_a_column_of_densities_that_is_not_used_is_named(run, tmp_path):
    rows = "5,5,5,10,10,10,1,2\n12.5,5,5,5,10,10,1,2\n17.5,5,5,5,10,10,5,4"
    (tmp_path / "blocks.csv").write_text(f"x,y,z,size_x,size_y,size_z,Au_gpt,DENSITY\n{rows}")
    given = {"INPUT": str(tmp_path / "blocks.csv"), "CELL_SIZE": 10, "OUTPUT": TEMPORARY, "OUTPUT_POINTS": TEMPORARY}
    results = run("importblockmodel", **given)
    assert "set DENSITY_FIELD to DENSITY" in results.warnings
    assert "DENSITY_FIELD" not in run("importblockmodel", **given, DENSITY_FIELD="density").warnings
    summed = run("gradetonnage", INPUT=[results["OUTPUT_POINTS"]], FIELD="Au_gpt", OUTPUT=TEMPORARY)
    assert "Set DENSITY_FIELD to DENSITY" in summed.warnings
