"""Imported solids and flagged samples come back the same from every format and CRS, or are refused with the cause."""

import numpy as np
import processing
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsFeatureRequest, QgsProcessingContext, QgsProcessingException, QgsVectorLayer

from orekrige.algorithms.writing import solid_output
from orekrige.algorithms.writing.vector_formats import OFFERED_ENDINGS
from support.layers import TEMPORARY, point_layer, table_of
from support.meshes import box, sphere, vein, volume_of

PLACE = np.array([450_000.0, 4_400_000.0, 1_000.0])
METRES, FEET = "EPSG:32612", "EPSG:3566"
# The order is neither that of the names nor that of the places. The last solid holds the others.
MESHES = {
    "Жила Ñ, 2": box(PLACE + np.array([-80, 0, 0]), PLACE + np.array([-60, 20, 10])),
    "007": sphere(PLACE + np.array([60, 0, 0]), 15, 2),
    "-5 lens": vein(70, 30, PLACE, (40, 30, 0.5)),
    "host": box(PLACE - 300, PLACE + 300),
}
VOLUMES = {name: volume_of(mesh) for name, mesh in MESHES.items()}
VOLUMES["host"] -= sum(list(VOLUMES.values())[:-1])
POINTS = PLACE + np.array([(-70, 10, 5), (60, 0, 0), (0, 0, 0), (0, 200, 0), (0, 0, 400)])
REFUSED = ("kml", "ods", "tab", "xlsx")


def imported(run, folder, output=TEMPORARY, crs=METRES):
    lines = []
    for name, mesh in MESHES.items():
        lines += [f"o {name}", *("v {!r} {!r} {!r}".format(*point) for point in mesh.vertices.tolist())]
        lines += ["f {} {} {}".format(*face) for face in mesh.triangles - len(mesh.vertices)]
    (folder / "mine.obj").write_text("\n".join(lines), encoding="utf-8")
    return run("importwireframes", INPUT=str(folder / "mine.obj"), CRS=crs, OUTPUT=str(output))["OUTPUT"]


def samples(crs=METRES):
    return point_layer(POINTS, crs, cu=np.arange(1.0, 6.0))


def by_qgis(algorithm, layer, output=TEMPORARY, **parameters):
    context = QgsProcessingContext()
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
    parameters.update(INPUT=layer, OUTPUT=str(output))
    return processing.run(f"native:{algorithm}", parameters, context=context)["OUTPUT"]


def assert_the_same(run, solids, points=None, volume_factor=1.0):
    """The names, the order in which the solids take their overlap, and the volumes. Returns the warnings."""
    given = {"INPUT": points or samples(), "SOLIDS": solids}
    flagged = run("flagsamples", **given, OUTPUT=TEMPORARY)
    assert list(table_of(flagged["OUTPUT"])["solid"]) == [*MESHES, None]
    sizes = {"CELL_SIZE": 400, "CELL_HEIGHT": 400}
    blocks = run("nearestneighbour", **given, FIELD="cu", **sizes, OUTPUT_POINTS=TEMPORARY)["OUTPUT_POINTS"]
    table = table_of(blocks)
    assert [field.alias() for field in blocks.fields() if field.name().startswith("proportion_")] == list(MESHES)
    volumes = np.array([table[f"proportion_{number}"].sum() * 400**3 for number in range(1, 5)]) / volume_factor
    # Projections differ a little in scale, and the overlap of the host is measured along lines.
    assert_allclose(volumes[:3], list(VOLUMES.values())[:3], rtol=1e-6 if volume_factor == 1 else 2e-3)
    assert volumes[3] == pytest.approx(VOLUMES["host"], rel=2e-3)
    return flagged.warnings


@pytest.fixture
def small_features(monkeypatch):
    """The sphere's 320 triangles are then stored as four features."""
    for ending, capacity in solid_output._CAPACITIES.items():
        monkeypatch.setitem(solid_output._CAPACITIES, ending, capacity._replace(feature_triangles=100))


@pytest.mark.parametrize("ending", [ending for ending in OFFERED_ENDINGS if ending not in REFUSED])
def test_solids_in_every_format_by_path_and_loaded(run, tmp_path, small_features, ending):
    path = imported(run, tmp_path, tmp_path / f"solids.{ending}")
    for solids in (path, QgsVectorLayer(path)):
        assert "volume" not in assert_the_same(run, solids)


@pytest.mark.parametrize("ending", REFUSED)
def test_formats_that_cannot_hold_solids(run, tmp_path, ending):
    with pytest.raises(QgsProcessingException, match=r"(elevations|shapes).*\.gpkg"):
        imported(run, tmp_path, tmp_path / f"solids.{ending}")
    assert [file.name for file in tmp_path.iterdir()] == ["mine.obj"]


def test_formats_that_cannot_hold_so_much(run, tmp_path, monkeypatch):
    for ending, limit, cause in (
        ("geojson", {"triangles": 300}, "300 triangles"),
        ("shp", {"name_bytes": 9}, "9 bytes"),
    ):
        monkeypatch.setitem(solid_output._CAPACITIES, f".{ending}", solid_output._Capacity(**limit))
        with pytest.raises(QgsProcessingException, match=cause):
            imported(run, tmp_path, tmp_path / f"solids.{ending}")


def test_a_solid_that_lacks_one_of_its_features_is_refused(run, tmp_path, small_features):
    solids = QgsVectorLayer(imported(run, tmp_path, tmp_path / "solids.gpkg"))
    assert list(table_of(solids)["piece"]) == [None, "1 of 4", "2 of 4", "3 of 4", "4 of 4", None, None]
    solids.setSubsetString("fid <> 5")
    with pytest.raises(QgsProcessingException, match="'007' is stored as 4 features, but SOLIDS has only 3"):
        run("flagsamples", INPUT=samples(), SOLIDS=solids, OUTPUT=TEMPORARY)


@pytest.mark.parametrize("crs", [METRES, "EPSG:32611", "EPSG:4326", FEET])
@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_solids_that_qgis_has_reprojected_and_saved(run, tmp_path, crs, ending):
    solids = by_qgis("reprojectlayer", imported(run, tmp_path), tmp_path / f"moved.{ending}", TARGET_CRS=crs)
    warnings = assert_the_same(run, solids)
    assert "volume" not in warnings and "Elevations" not in warnings


@pytest.mark.parametrize("is_reprojected", [False, True])
def test_a_run_in_feet_refuses_elevations_in_metres(run, tmp_path, is_reprojected):
    solids, points = imported(run, tmp_path), by_qgis("reprojectlayer", samples(), TARGET_CRS=FEET)
    solids = by_qgis("reprojectlayer", solids, TARGET_CRS=FEET) if is_reprojected else solids
    with pytest.raises(QgsProcessingException, match=r"imported in metres, but the run is in feet.*by 3\.28084 "):
        run("nearestneighbour", INPUT=points, FIELD="cu", SOLIDS=solids, OUTPUT=TEMPORARY)
    # The cure that the message gives.
    solids, points = (by_qgis("affinetransform", layer, SCALE_Z=3.28084) for layer in (solids, points))
    assert "volume" not in assert_the_same(run, solids, points, 3.28084**3)


def test_a_run_in_metres_refuses_elevations_in_feet_however_many_bodies_share_a_name(run, tmp_path):
    solids = imported(run, tmp_path, crs=FEET)
    points = by_qgis("reprojectlayer", samples(FEET), TARGET_CRS=METRES)
    with pytest.raises(QgsProcessingException, match="imported in feet, but the run is in metres"):
        run("flagsamples", INPUT=points, SOLIDS=solids, SOLID_FIELD="closed", OUTPUT=TEMPORARY)


def test_a_solid_whose_volume_has_changed_is_reported(run, tmp_path):
    solids = by_qgis("affinetransform", imported(run, tmp_path), SCALE_Z=1.5, DELTA_Z=-500)
    warnings = run("flagsamples", INPUT=samples(), SOLIDS=solids, OUTPUT=TEMPORARY).warnings
    assert "has a volume of 6,000, but its field 'volume' says 4,000" in warnings


@pytest.mark.parametrize("ending", OFFERED_ENDINGS)
def test_flagged_samples_in_every_format_match_their_solids(run, tmp_path, ending):
    solids, path = imported(run, tmp_path), str(tmp_path / f"flagged.{ending}")
    if ending == "tab":
        with pytest.raises(QgsProcessingException, match="would lose the elevations"):
            run("flagsamples", INPUT=samples(), SOLIDS=solids, OUTPUT=path)
        return
    path = run("flagsamples", INPUT=samples(), SOLIDS=solids, OUTPUT=path)["OUTPUT"]
    if ending in ("csv", "ods", "xlsx"):
        path = run("importtable", INPUT=path, CRS=METRES, OUTPUT=TEMPORARY)["OUTPUT"]
    given = {
        "INPUT": path,
        "FIELD": "cu",
        "DOMAIN_FIELD": "solid",
        "SOLIDS": solids,
        "CELL_SIZE": 400,
        "CELL_HEIGHT": 400,
    }
    results = run("nearestneighbour", **given, OUTPUT_POINTS=TEMPORARY)
    assert "agree with DOMAIN_FIELD at 100% of the 4 logged samples" in results.log
    grades = table_of(results["OUTPUT_POINTS"])
    assert [np.nanmax(grades[f"grade_{number}"]) for number in range(1, 5)] == [1, 2, 3, 4]
