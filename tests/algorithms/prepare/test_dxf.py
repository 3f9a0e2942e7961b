"""DXF drawings. ezdxf writes them, and says where the faces of a block end up."""

import ezdxf
import numpy as np
import pytest
from ezdxf.render import forms
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException
from scipy.spatial import cKDTree

from orekrige.core import Log, OreKrigeError
from orekrige.core.geology.solids import file_parts
from orekrige.core.geology.solids.files import read_meshes
from support.layers import TEMPORARY, table_of
from support.meshes import FAR


def imported(run, path):
    results = run("importwireframes", INPUT=str(path), OUTPUT=TEMPORARY)
    table = table_of(results["OUTPUT"])
    return dict(zip(table["name"], table["volume"])), results


def saved(drawing, folder, form="asc"):
    drawing.saveas(folder / "ore.dxf", fmt=form)
    return folder / "ore.dxf"


def cube(edge, centre=(0, 0, 0)):
    return forms.cube().scale_uniform(edge).translate(*centre)


def groups(*pairs):
    return "".join(f"{code:3}\n{value}\n" for code, value in zip(pairs[::2], pairs[1::2]))


def octahedron(layer="ore", x=0):
    """Its volume is 36. The faces have no fourth corner, and a coordinate of zero is left out."""
    return "".join(
        groups(0, "3DFACE", 8, layer, 10, x + a + 0.5, 11, x + 0.5, 21, b, 12, x + 0.5, 32, c)
        for a in (-3, 3)
        for b in (-3, 3)
        for c in (-3, 3)
    )


def text_of(entities, blocks="", header=""):
    sections = {"HEADER": header, "BLOCKS": blocks, "ENTITIES": entities}
    return "".join(groups(0, "SECTION", 2, name) + body + groups(0, "ENDSEC") for name, body in sections.items()) + (
        groups(0, "EOF")
    )


def block(name, entities, flags=0):
    return groups(0, "BLOCK", 2, name, 70, flags) + entities + groups(0, "ENDBLK")


def insert(name, *more):
    return groups(0, "INSERT", 8, "ore", 2, name, *more)


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
def test_every_kind_of_mesh(run, tmp_path, version, form):
    drawing = ezdxf.new(version)
    space, shape = drawing.modelspace(), forms.cube().scale(2, 3, 4).translate(*FAR)
    shape.render_3dfaces(space, {"layer": "faces"})
    for x in (0, 9):
        for vertex in shape.copy().translate(x).render_polyface(space, {"layer": "polyfaces"}).vertices:
            if vertex.is_face_record:
                vertex.dxf.vtx1 *= -1
    # A square frame of square section, closed both ways.
    frame = space.add_polymesh((4, 4), {"layer": "polygon mesh"})
    frame.close(True, True)
    for m, (x, y) in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        for n, (reach, z) in enumerate([(1, 0), (2, 0), (2, 1), (1, 1)]):
            frame.set_mesh_vertex((m, n), np.add(FAR, (x * reach, y * reach, z)))
    expected = {"faces": 24, "polyfaces": 48, "polygon mesh": 12}
    if version != "R12":
        forms.cylinder(6, 2, top_center=(0, 0, 5)).translate(*FAR).render_mesh(space, {"layer": "mesh"})
        expected["mesh"] = 30 * np.sqrt(3)
    space.add_polyline3d([FAR, FAR + 1, FAR * 2], close=True).set_xdata("ACAD", [(1004, b"\0\1"), (1040, 1.0)])
    space.add_text("a label")
    volumes, results = imported(run, saved(drawing, tmp_path, form))
    assert list(volumes) == list(expected) and volumes == pytest.approx(expected)
    assert "2 lines, points, texts" in results.warnings


def test_a_block_of_over_10000_faces_is_whole(run, tmp_path):
    pods = "".join(octahedron("0", 10 * number) for number in range(2500))
    (tmp_path / "pods.dxf").write_text(text_of(insert("B"), block("B", pods)))
    volumes, results = imported(run, tmp_path / "pods.dxf")
    assert volumes == {"ore": pytest.approx(90_000)} and not results.warnings


def test_layers_inside_blocks_stay_apart_and_layer_0_takes_the_inserts(run, tmp_path):
    drawing = ezdxf.new()
    inner, outer = drawing.blocks.new("inner"), drawing.blocks.new("outer")
    for layer, edge in {"HG": 1, "LG": 2, "0": 3}.items():
        cube(edge).render_3dfaces(inner, {"layer": layer})
    cube(50).render_3dfaces(drawing.blocks.new("never inserted"), {"layer": "LG"})
    outer.add_blockref("INNER", (0, 0, 0))
    outer.add_blockref("inner", (10, 0, 0), {"layer": "middle"})
    drawing.modelspace().add_blockref("outer", FAR, {"layer": "top"})
    volumes, results = imported(run, saved(drawing, tmp_path))
    assert volumes == pytest.approx({"HG": 2, "LG": 16, "top": 27, "middle": 27}) and not results.warnings


def exploded(entities, matrix):
    for entity in entities:
        if entity.dxftype() == "INSERT":
            for one in entity.multi_insert():
                yield from exploded(entity.block(), one.matrix44() * matrix)
        else:
            yield from (point.xyz for point in matrix.transform_vertices(entity.wcs_vertices()))


@pytest.mark.parametrize("seed", range(8))
def test_nested_inserts_that_are_scaled_mirrored_turned_tilted_and_repeated(tmp_path, seed):
    random, drawing = np.random.default_rng(seed), ezdxf.new()
    inner, outer = (drawing.blocks.new(name, random.normal(0, 5, 3)) for name in ("inner", "outer"))
    cube(1, (1, 2, 3)).render_3dfaces(inner)
    for space, name in ((outer, "inner"), (drawing.modelspace(), "outer")):
        scales = dict(zip(("xscale", "yscale", "zscale"), random.uniform(0.5, 2, 3) * random.choice([-1, 1], 3)))
        normal = [(0, 0, 1), (0, 0, -1), (0.01, 0.01, 1), random.normal(0, 1, 3)][seed % 4]
        placing = {**scales, "rotation": random.uniform(0, 360), "extrusion": ezdxf.math.Vec3(normal).normalize()}
        space.add_blockref(name, random.normal(0, 99, 3), placing).grid((2, 3), random.uniform(20, 90, 2))
    (mesh,) = read_meshes(saved(drawing, tmp_path), Log()).values()
    expected = np.array(list(exploded(drawing.modelspace(), ezdxf.math.Matrix44())))
    assert len(mesh) == 12 * 36
    assert_allclose(cKDTree(expected).query(mesh.vertices)[0], 0, atol=1e-9)
    assert_allclose(cKDTree(mesh.vertices).query(expected)[0], 0, atol=1e-9)


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize(
    ("version", "encoding"), [("R2018", "cp1252"), ("R2000", "cp1252"), ("R2000", "cp1251"), ("R12", "gbk")]
)
def test_names_in_any_alphabet(run, tmp_path, version, encoding, form):
    # In the Chinese code page, the bytes of the last name are also valid UTF-8.
    names, drawing = ["Veta Ñ" if encoding == "cp1252" else "Złoże", "Жила 1", "矿体", "铜"], ezdxf.new(version)
    drawing.encoding = encoding
    for name in names:
        cube(1).render_3dfaces(drawing.modelspace(), {"layer": name})
    assert list(imported(run, saved(drawing, tmp_path, form))[0]) == names


def test_names_that_do_not_follow_the_header(tmp_path):
    header = groups(9, "$ACADVER", 1, "AC1009", 9, "$DWGCODEPAGE", 3, "dos866")
    names = {
        "Жила".encode(): "Жила",
        "Руда".encode("cp866"): "Руда",
        rb"\M+5BFF3": "矿",
        rb"\U+D840\U+DC0B": "\U0002000b",
    }
    for written, name in names.items():
        (tmp_path / "a.dxf").write_bytes(text_of(octahedron("@"), header=header).encode().replace(b"@", written))
        assert list(read_meshes(tmp_path / "a.dxf", Log())) == [name]


SPELLINGS = {
    "padded keywords": lambda text: text.replace("\n", " \n").encode(),
    "small letters": lambda text: text.lower().encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "a comment, and blank lines round it": lambda text: f"\n\n999\nmade here\n{text}\n\n\n\x1a".encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_drawing(run, tmp_path, monkeypatch, spelling):
    (tmp_path / "a.dxf").write_bytes(SPELLINGS[spelling](text_of(octahedron(), header=groups(9, "$EXTMIN", 10, "?"))))
    for chunk in (file_parts._BYTES_PER_CHUNK, 7):
        monkeypatch.setattr(file_parts, "_BYTES_PER_CHUNK", chunk)
        volumes, results = imported(run, tmp_path / "a.dxf")
        assert volumes == {"ore": pytest.approx(36)} and not results.warnings


def test_what_is_not_read_is_told(run, tmp_path):
    drawing = ezdxf.new()
    cube(2).render_3dfaces(drawing.modelspace(), {"layer": "ore"})
    cube(1).render_mesh(drawing.modelspace(), {"layer": "smooth"}).dxf.subdivision_levels = 2
    for sheet in (drawing.paperspace(), drawing.layouts.new("second sheet")):
        cube(9, (20, 0, 0)).render_3dfaces(sheet, {"layer": "ore"})
    drawing.add_xref_def("pit.dwg", "pit")
    drawing.modelspace().add_blockref("pit", (0, 0, 0))
    volumes, results = imported(run, saved(drawing, tmp_path))
    assert volumes == pytest.approx({"ore": 8, "smooth": 1})
    for told in ("paper space", "without smoothing", "other drawings, which are not read: pit"):
        assert told in results.warnings
    (tmp_path / "a.dxf").write_text(text_of(octahedron() + groups(0, "3DSOLID", 8, "ore")))
    assert "3DSOLID (1)" in imported(run, tmp_path / "a.dxf")[1].warnings


POLYFACE = groups(0, "POLYLINE", 70, 64, *[0, "VERTEX", 70, 192] * 3, 0, "VERTEX", 70, 128, 71, 1, 72, 2, 73, 4)
REFUSED = {
    r"3DSOLID \(1\). Export them as 3D faces": text_of(groups(0, "3DSOLID")),
    "paper space": text_of(octahedron().replace("ore\n", "ore\n67\n1\n")),
    "no faces": text_of(groups(0, "LINE")),
    "block 'B', but does not hold it": text_of(insert("B")),
    "inserted into itself": text_of(insert("B"), block("B", octahedron() + insert("B"))),
    "the limit is": text_of(insert("B", 70, 30_000, 71, 30_000, 44, 9, 45, 9), block("B", octahedron())),
    "not a usable number": text_of(octahedron().replace("3.5", "1.#QNAN")),
    "line 19 should hold a group code": text_of(octahedron().replace("3DFACE\n", "3DFACE\n\n")),
    "a vertex that the mesh does not have": text_of(POLYFACE),
    "lacks some of its vertices": text_of(groups(0, "MESH", 10, 1, 20, 1, 30, 1, 93, 4, 90, 3, 90, 0, 90, 1, 90, 2)),
    "does not hold a DXF drawing": "x,y,z\n1,2,3\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_drawings_that_are_refused(run, tmp_path, cause):
    (tmp_path / "a.dxf").write_text(REFUSED[cause])
    with pytest.raises(QgsProcessingException, match=cause):
        imported(run, tmp_path / "a.dxf")


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_damaged_drawing_gives_a_message_and_no_other_error(tmp_path, form):
    drawing, random = ezdxf.new(), np.random.default_rng(0)
    cube(1).render_mesh(drawing.blocks.new("B"))
    cube(1).render_polyface(drawing.modelspace())
    drawing.modelspace().add_blockref("B", (5, 0, 0))
    path = saved(drawing, tmp_path, form)
    data = path.read_bytes()
    for end in random.integers(100, len(data) - 10, 20):
        path.write_bytes(data[:end])
        with pytest.raises(OreKrigeError, match="cut off"):
            read_meshes(path, Log())
    refused = 0
    for place in random.integers(data.index(b"BLOCKS"), data.index(b"OBJECTS"), 150):
        path.write_bytes(data[:place] + bytes([random.choice(list(b"09-\n\0"))]) + data[place + 1 :])
        try:
            read_meshes(path, Log())
        except OreKrigeError:
            refused += 1
    assert 0 < refused < 150
