"""Exported wireframes, read by ezdxf, by trimesh and by 'Import wireframes'."""

import ezdxf
import numpy as np
import pytest
import trimesh
from qgis.core import QgsProcessingException, QgsVectorLayer

from orekrige.core import Log, read_solids
from orekrige.core.geology.solids.mesh import Mesh, joined
from support.layers import TEMPORARY, solid_layer, table_of
from support.meshes import FAR, box, shuffled, sphere, vein, volume_of, write_obj

GROUND = Mesh(
    FAR + np.array([(0, 0, 90), (99, 0, 91), (99, 99, 93), (0, 99, 92)]) / 7, np.array([(0, 1, 2), (0, 2, 3)])
)
HOLLOW = joined([sphere(FAR + 200, 30, 1), sphere(FAR + 200, 9, 1).flipped(np.ones(80, dtype=bool))])
MESHES = {"Veta Ñ 5%": vein(65, 20, size=(60, 50, 0.01)), "Жила 矿体": HOLLOW, "007": GROUND}
FORMATS = pytest.mark.parametrize("ending", ["dxf", "OBJ"])


def faces(corners):
    """Triangles as a set that ignores their first corner, but not the way that they face."""
    return {
        min(tuple(face[k:] + face[:k]) for k in range(3)) for face in [list(map(tuple, f)) for f in corners.tolist()]
    }


def faces_of(mesh):
    return faces(mesh.vertices[mesh.triangles])


def exported(run, layer, path):
    return run("exportwireframes", INPUT=layer, OUTPUT=str(path))


@pytest.fixture
def layer():
    return solid_layer((name, mesh if mesh is GROUND else shuffled(mesh)) for name, mesh in MESHES.items())


def test_ezdxf_reads_the_names_and_the_exact_outward_faces(run, layer, tmp_path):
    assert not exported(run, layer, tmp_path / "mine.dxf").warnings
    drawing = ezdxf.readfile(tmp_path / "mine.dxf")
    assert not drawing.audit().has_issues
    layers = drawing.modelspace().groupby("layer")
    assert list(map(ezdxf.decode_dxf_unicode, layers)) == list(MESHES) and all(
        name in drawing.layers for name in layers
    )
    for found, mesh in zip(layers.values(), MESHES.values()):
        assert faces(np.array([[face[k].xyz for k in range(3)] for face in found])) == faces_of(mesh)


def test_trimesh_reads_the_names_and_watertight_solids(run, layer, tmp_path):
    exported(run, layer, tmp_path / "mine.obj")
    scene = trimesh.load(
        tmp_path / "mine.obj", process=False, group_material=False, split_objects=True, split_object=True
    )
    assert set(scene.geometry) == set(MESHES)
    for name, mesh in MESHES.items():
        assert faces(scene.geometry[name].triangles) == faces_of(mesh)
        assert scene.geometry[name].is_watertight == (mesh is not GROUND)


@FORMATS
def test_importing_the_export_gives_the_same_layer(run, tmp_path, ending):
    given = run("importwireframes", INPUT=write_obj(tmp_path / "given.obj", MESHES.items()), OUTPUT=TEMPORARY)["OUTPUT"]
    again = run("importwireframes", INPUT=exported(run, given, tmp_path / f"a.{ending}")["OUTPUT"], OUTPUT=TEMPORARY)
    for old, new in zip(given.getFeatures(), again["OUTPUT"].getFeatures(), strict=True):
        assert old.attributes() == new.attributes() and old.geometry().asWkb() == new.geometry().asWkb()


def test_a_solid_in_pieces_is_whole_and_a_missing_piece_leaves_the_old_file(run, tmp_path):
    ball, path = sphere(FAR, 50, 5), tmp_path / "ball.obj"
    source = write_obj(tmp_path / "given.obj", [("ball", ball)])
    pieces = QgsVectorLayer(run("importwireframes", INPUT=source, OUTPUT=str(tmp_path / "ball.shp"))["OUTPUT"])
    assert len(table_of(pieces)["piece"]) > 1
    exported(run, pieces, path)
    pieces.setSubsetString("piece NOT LIKE '2 of%'")
    with pytest.raises(QgsProcessingException, match="only"):
        exported(run, pieces, path)
    (solid,) = read_solids(path)
    assert faces_of(solid.mesh) == faces_of(ball) and solid.volume == pytest.approx(volume_of(ball))


@pytest.mark.parametrize(
    ("ending", "written"),
    [
        ("dxf", ["Cu_1_2", "Cu_1", "ore", "ORE_2", "_0", "lens # 2", "a b", "𠮷"]),
        ("obj", ["Cu>1", "Cu_1", "ore", "ORE", "0", "lens _ 2", "a b", "𠮷"]),
    ],
)
def test_names_that_a_format_forbids_stay_apart(run, tmp_path, ending, written):
    names = ["Cu>1", "Cu_1", "ore", "ORE", "0", "lens # 2", "a\nb", "𠮷"]
    layer = solid_layer((name, box(FAR + 2 * k, FAR + 2 * k + 1)) for k, name in enumerate(names))
    assert "is written as" in exported(run, layer, tmp_path / f"a.{ending}").warnings
    assert [solid.name for solid in read_solids(tmp_path / f"a.{ending}", Log())] == written


def test_other_formats_and_degrees_are_refused(run, layer, tmp_path):
    with pytest.raises(QgsProcessingException, match=r"\.dxf or \.obj"):
        exported(run, layer, tmp_path / "mine.stl")
    with pytest.raises(QgsProcessingException, match="degrees"):
        exported(run, solid_layer([("a", box((0, 0, 0), (1, 1, 1)))], "EPSG:4326"), tmp_path / "mine.dxf")
    assert not list(tmp_path.iterdir())
