"""Files written by trimesh and omf, read through Processing."""

import struct
import threading
from contextlib import suppress

import ezdxf
import numpy as np
import omf
import processing
import pytest
import trimesh
from ezdxf.render import MeshBuilder
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException, QgsVectorLayer, QgsWkbTypes

from orekrige.core import Log
from orekrige.core.geology.solids import mesh as mesh_module
from orekrige.core.geology.solids.files import read_meshes
from orekrige.core.runtime.cancellation import Cancelled
from support.layers import TEMPORARY, point_layer, shape_layer, solid_layer, table_of
from support.meshes import FAR, box, sphere, volume_of
from support.running import Feedback

BALL = sphere((100, 200, 300), 20, 2)
FORMATS = {
    "binary.stl": {"file_type": "stl"},
    "text.stl": {"file_type": "stl_ascii"},
    "binary.ply": {"file_type": "ply"},
    "text.ply": {"file_type": "ply", "encoding": "ascii"},
    "text.obj": {"file_type": "obj"},
}
# An L in plan, 2 high: two concave faces of six corners, and six of four.
PRISM = np.array([(x, y, z) for z in (0, 2) for x, y in [(3, 0), (3, 1), (1, 1), (1, 3), (0, 3), (0, 0)]]) + FAR
PRISM_FACES = [[5, 4, 3, 2, 1, 0], *([k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6] for k in range(6)), [6, 7, 8, 9, 10, 11]]


def exported(folder, name):
    trimesh.Trimesh(BALL.vertices, BALL.triangles).export(folder / name, **FORMATS[name])
    return folder / name


def imported(run, path, **parameters):
    results = run("importwireframes", INPUT=str(path), **{"OUTPUT": TEMPORARY, **parameters})
    return table_of(results["OUTPUT"]), results


def builder(mesh):
    built = MeshBuilder()
    built.add_mesh(mesh.vertices.tolist(), mesh.triangles.tolist())
    return built


@pytest.mark.parametrize("name", FORMATS)
def test_files_of_trimesh_whole_and_cut_off(run, tmp_path, name):
    path = exported(tmp_path, name)
    table, results = imported(run, path, CRS="EPSG:32633")
    assert table["closed"] == [1] and table["volume"] == pytest.approx(volume_of(BALL), rel=1e-5)
    assert results["OUTPUT"].wkbType() == QgsWkbTypes.Type.MultiPolygonZ and not results.warnings
    assert results["OUTPUT"].crs().authid() == "EPSG:32633"
    data = path.read_bytes()
    path.write_bytes(data[: data.index(b"\nf", len(data) * 3 // 4) + 4] if name == "text.obj" else data[:-200])
    with pytest.raises(QgsProcessingException, match="cut off"):
        imported(run, path)


def obj_of(names):
    """A separate unit cube for each name."""
    cube = box((0, 0, 0), (1, 1, 1))
    return b"".join(
        b"o %s\n" % name
        + b"".join(b"v %d %d %d # a corner\n" % tuple(point) for point in cube.vertices + 2 * number)
        + b"".join(b"f %d \\\n %d %d\n" % tuple(face) for face in cube.triangles - 8)
        for number, name in enumerate(names)
    )


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ([b"Lens#1", b"Lens#2", b"Lens #3", b"halo # a comment"], ["Lens#1", "Lens#2", "Lens #3", "halo"]),
        ([b"Lens # 1", b"Lens # 2", b"ore\\", b"ORE"], ["Lens # 1", "Lens # 2", "ore\\", "ORE"]),
        ([b"a\x81", b"a\x8d"], ["a\x81", "a\x8d"]),
        ([b"", b"pit", b"1", b"1.0", b"NA"], ["pit (2)", "pit", "1", "1.0 (2)", "NA (2)"]),
    ],
)
def test_different_names_stay_different_solids(run, tmp_path, written, expected):
    (tmp_path / "pit.obj").write_bytes(obj_of(written))
    table, results = imported(run, tmp_path / "pit.obj")
    assert list(table["name"]) == expected and table["volume"] == pytest.approx([1] * len(expected))
    assert ("To keep them apart" in results.warnings) == ("pit" in expected)
    points = point_layer([(2 * number + 0.5,) * 3 for number in range(len(expected))], crs=None)
    flagged = run("flagsamples", INPUT=points, SOLIDS=results["OUTPUT"], OUTPUT=TEMPORARY)
    assert list(table_of(flagged["OUTPUT"])["solid"]) == expected


def omf_file(path, *elements):
    omf.OMFWriter(omf.Project(name="mine", origin=FAR, elements=list(elements)), str(path))
    return path


def test_omf_surfaces_with_both_origins(run, tmp_path):
    ball = omf.SurfaceGeometry(vertices=BALL.vertices, triangles=BALL.triangles, origin=[1, 2, 3])
    collars = omf.PointSetElement(name="collars", geometry=omf.PointSetGeometry(vertices=BALL.vertices))
    path = omf_file(tmp_path / "a.omf", *(omf.SurfaceElement(name="ore", geometry=ball) for _ in range(2)), collars)
    table, results = imported(run, path)
    assert list(table["name"]) == ["ore", "ore (2)"] and table["volume"] == pytest.approx([volume_of(BALL)] * 2)
    assert "left out: 'collars'" in results.log
    assert_allclose(read_meshes(path, Log())["ore"].bounds, BALL.bounds + FAR + (1, 2, 3), rtol=1e-14)
    with pytest.raises(QgsProcessingException, match=r"has no surface.*'collars'"):
        imported(run, omf_file(tmp_path / "b.omf", collars))


def test_a_turned_omf_grid_with_a_missing_height(tmp_path):
    heights = [0, 1, 2, 3, 10, 11, 12, 13, 20, 21, 22, np.nan]
    grid = omf.SurfaceGridGeometry(
        tensor_u=[1.0, 2, 3], tensor_v=[5.0, 7], axis_u="Y", axis_v="-X", offset_w=heights, origin=[100, 0, 50]
    )
    log = Log()
    mesh = read_meshes(omf_file(tmp_path / "a.omf", omf.SurfaceElement(name="topo", geometry=grid)), log)["topo"]
    nodes = [(100 - v, u, 50 + 10 * j + i) for j, v in enumerate((0, 5, 12)) for i, u in enumerate((0, 1, 3, 6))]
    assert_allclose(mesh.vertices - FAR, nodes[:-1])
    assert len(mesh) == 10 and "1 nodes of the grid 'topo' have no height" in log.warnings[0]


def test_the_example_of_the_omf_project(run, shared):
    path = shared / "data" / "formats" / "example.omf"
    assert list(imported(run, path)[0]["name"]) == ["trisurf", "gridsurf"]
    given = {element.name: element.geometry for element in omf.OMFReader(str(path)).get_project().elements}
    triangles, grid = read_meshes(path, Log()).values()
    corners = np.array(given["trisurf"].vertices.array)[given["trisurf"].triangles.array]
    assert_allclose(triangles.vertices[triangles.triangles], corners)
    # The grid stands upright, so its heights point south.
    assert_allclose(grid.vertices[:, 1], 50 - given["gridsurf"].offset_w.array)
    assert_allclose(grid.bounds[:, ::2], [(50, 50), (60, 65)])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.dtm", "Surpac"), ("a.STR", "Surpac"), ("a.dm", "Datamine"), ("a.00t", "Vulcan"), ("a.wrl", "not a known")],
)
def test_other_formats_are_named(run, tmp_path, name, cause):
    (tmp_path / name).write_bytes(b"\0\1\2")
    parameters = {"INPUT": str(tmp_path / name), "OUTPUT": TEMPORARY}
    with pytest.raises(QgsProcessingException, match=f"{cause}.*DXF"):
        processing.run("orekrige:importwireframes", parameters)


def test_polygon_faces_objects_and_big_endian_doubles(run, tmp_path):
    vertices = "".join(f"v {x} {y} {z}\r\n" for x, y, z in PRISM.tolist())
    forward = "".join("f " + " ".join(f"{k + 1}/1/1" for k in face) + "\r\n" for face in PRISM_FACES)
    backward = "".join("f " + " ".join(str(k - 12) for k in face) + "\r\n" for face in PRISM_FACES[1:])
    (tmp_path / "two.obj").write_text(f"o Zone é\n{vertices}{forward}o cap\n{vertices}{backward}", encoding="utf-16")
    table, results = imported(run, tmp_path / "two.obj", SCALE=2)
    assert list(table["name"]) == ["Zone é", "cap"] and list(table["closed"]) == [1, 0]
    assert_allclose(table["volume"], [80, np.nan])
    assert "open at (9000" in results.warnings

    header = "ply\nformat binary_big_endian 1.0\nelement vertex 12\n" + "".join(f"property double {a}\n" for a in "xyz")
    header += "element face 8\nproperty uchar red\nproperty list uchar int vertex_index\nend_header\n"
    faces = b"".join(struct.pack(f">BB{len(face)}i", 9, len(face), *face) for face in PRISM_FACES)
    (tmp_path / "big.ply").write_bytes(header.encode() + PRISM.astype(">f8").tobytes() + faces)
    assert imported(run, tmp_path / "big.ply")[0]["volume"] == pytest.approx([10])


def test_other_bad_files(run, tmp_path, monkeypatch):
    for name, content, cause in (("a.obj", "", "empty"), ("a.obj", "v 1 2 3", "no faces")):
        (tmp_path / name).write_text(content)
        with pytest.raises(QgsProcessingException, match=cause):
            imported(run, tmp_path / name)
    assert mesh_module.MAX_TRIANGLES >= 2_000_000
    monkeypatch.setattr(mesh_module, "MAX_TRIANGLES", 100)
    for name in FORMATS:
        with pytest.raises(QgsProcessingException, match="the limit is 100"):
            imported(run, exported(tmp_path, name))


@pytest.mark.parametrize("algorithm", ["importwireframes", "flagsamples"])
def test_cancelling_does_not_wait_for_a_long_step_of_the_repair(run, tmp_path, monkeypatch, algorithm):
    feedback, released, waits = Feedback(), threading.Event(), []

    def long_step(mesh):
        feedback.cancel()
        waits.append(released.wait(60))
        raise Cancelled

    monkeypatch.setattr("orekrige.core.geology.solids.repair.welded", long_step)
    given = {"INPUT": point_layer([(100, 200, 300)]), "SOLIDS": solid_layer([("ball", BALL)])}
    given = given if algorithm == "flagsamples" else {"INPUT": str(exported(tmp_path, "text.obj"))}
    with suppress(QgsProcessingException):
        run(algorithm, feedback, **given, OUTPUT=str(tmp_path / "out.gpkg"))
    assert feedback.isCanceled() and not waits and not (tmp_path / "out.gpkg").exists()
    released.set()


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_saved_solids_flag_samples(run, tmp_path, suffix):
    _, results = imported(run, exported(tmp_path, "text.obj"), OUTPUT=str(tmp_path / f"solids.{suffix}"))
    points = point_layer([(100, 200, 300), (100, 200, 321), (np.nan,) * 3], crs=None, cu=[1.0, 2.0, 3.0])
    flagged = table_of(run("flagsamples", INPUT=points, SOLIDS=results["OUTPUT"], OUTPUT=TEMPORARY)["OUTPUT"])
    assert list(flagged["solid"]) == ["text", None, None] and list(flagged["cu"]) == [1, 2, 3]


def test_the_first_solid_wins_and_another_crs_is_transformed(run):
    # UTM north and south differ by ten million metres of northing.
    south = np.array([0, 1e7, 0])
    meshes = [("vein", box(FAR + south, FAR + south + 5)), ("host", box(FAR + south - 9, FAR + south + 9))]
    points = point_layer((FAR + np.array([[1], [-1], [20]]))[:, :2], z=FAR[2] + np.array([1, -1, 20]))
    solids = solid_layer(meshes, "EPSG:32733", "rock")
    results = run("flagsamples", INPUT=points, Z_FIELD="z", SOLIDS=solids, SOLID_FIELD="rock", OUTPUT=TEMPORARY)
    assert list(table_of(results["OUTPUT"])["solid"]) == ["vein", "host", None]
    assert "1 samples are inside more than one" in results.warnings


def test_layers_that_are_not_solids(run):
    points = point_layer([(100, 200, 300)])
    for solids, cause in (
        (
            solid_layer([("bowl", BALL.take(BALL.spans(2)[1] < 305))]),
            r"'bowl' in SOLIDS is not closed.*It is open at \(",
        ),
        (shape_layer("Polygon", ["Polygon((0 0, 1 0, 1 1, 0 0))"]), "no polygon with elevations"),
        (solid_layer([("far", sphere(FAR, 9, 1))]), "No sample is inside SOLIDS"),
        (solid_layer([(None, BALL)]), "SOLID_FIELD"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            run("flagsamples", INPUT=points, SOLIDS=solids, OUTPUT=TEMPORARY)


def test_a_dxf_layer_serves_as_it_is(run, tmp_path):
    drawing = ezdxf.new()
    builder(BALL).render_3dfaces(drawing.modelspace(), {"layer": "ore"})
    drawing.saveas(tmp_path / "ore.dxf")
    solids, points = QgsVectorLayer(str(tmp_path / "ore.dxf")), point_layer([(100, 200, 300), (0, 0, 0)], crs=None)
    results = run("flagsamples", INPUT=points, SOLIDS=solids, SOLID_FIELD="Layer", OUTPUT=TEMPORARY)
    assert list(table_of(results["OUTPUT"])["solid"]) == ["ore", None]


def test_the_demos_solids_agree_with_its_logging(run):
    demo = run("demodata", COMPOSITES=TEMPORARY, SOLIDS=TEMPORARY)
    flagged = table_of(run("flagsamples", INPUT=demo["COMPOSITES"], SOLIDS=demo["SOLIDS"], OUTPUT=TEMPORARY)["OUTPUT"])
    inside = flagged["solid"].astype(bool)
    assert inside.mean() > 0.75 and np.mean(flagged["solid"][inside] == flagged["rock"][inside]) > 0.99


def test_babbitts_solid_and_toms_ground(run, shared):
    names = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}
    tables = {name: str(shared / "data" / "babbitt" / f"{stem}_BABBITT.csv") for name, stem in names.items()}
    composites = run("compositedrillholes", FIELDS="CU", OUTPUT=TEMPORARY, **tables)["OUTPUT"]
    solids = imported(run, shared / "data" / "babbitt" / "Mpz.stl")[1]["OUTPUT"]
    results = run("flagsamples", INPUT=composites, SOLIDS=solids, OUTPUT=TEMPORARY)
    flags = table_of(results["OUTPUT"])["solid"]
    assert len(flags) == 21_408 and abs(np.count_nonzero(flags) - 15_555) <= 10 and not results.warnings
    # Each of its four-sided faces repeats a corner.
    table, results = imported(run, shared / "data" / "tom" / "topo.ply")
    assert table["closed"] == [0] and "has 23,048 triangles" in results.log
