"""Composites that end at solids. The depths of the contacts are worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProcessingException, QgsProject

from orekrige.core import HardBoundaryKriging, Log, OreKrigeError, composite, estimate_blocks, read_solids
from orekrige.core.geology.solids.mesh import Mesh
from support.layers import TEMPORARY, solid_layer, table_of
from support.meshes import FAR, box, sphere, write_obj

JOIN = {"SHORT_PIECES": 1}
ASSAYS = [(depth, depth + 1, 1 + depth % 7) for depth in range(20)]


def slab(top, bottom, subdivisions=0):
    """Between two depths of a vertical hole, which passes through an edge or a vertex of its faces."""
    return box(FAR - (200, 200, bottom), FAR - (-200, -200, top), subdivisions)


@pytest.fixture
def cut(run, tmp_path):
    def table(name, header, rows):
        (tmp_path / name).write_text("\n".join([header, *(",".join(map(str, ("A", *row))) for row in rows)]))
        return str(tmp_path / name)

    def cut(solids, assays=ASSAYS, surveys=((0, 0, -90),), rocks=None, crs="EPSG:32633", **more):
        given = {
            "COLLARS": table("collars.csv", "hole,x,y,z", [FAR]),
            "SURVEYS": table("surveys.csv", "hole,depth,azimuth,dip", surveys),
            "INTERVALS": table("assays.csv", "hole,from,to,cu", assays),
            "LITHOLOGY": rocks and table("rocks.csv", "hole,from,to,rock", rocks),
            "SOLIDS": solid_layer(solids.items(), crs),
        }
        results = run("compositedrillholes", **{"LENGTH": 4, "CRS": "EPSG:32633", **given, **more}, OUTPUT=TEMPORARY)
        return {**table_of(results["OUTPUT"]), "warnings": results.warnings}

    return cut


def check(made, edges, names, assays=ASSAYS, atol=1e-7):
    assert_allclose(np.r_[made["from"], made["to"][-1]], edges, rtol=0, atol=atol)
    assert list(made["solid"]) == names
    start, end, grade = np.transpose(assays)
    shared = (np.minimum(made["to"][:, None], end) - np.maximum(made["from"][:, None], start)).clip(min=0)
    assert_allclose(made["cu"] * made["len_cu"], shared @ grade)
    assert_allclose(made["len_cu"].sum(), np.sum(end - start))


def test_a_vein_within_one_assay_is_cut_from_the_host_that_holds_the_collar(cut):
    solids = {"vein": slab(9.3, 9.6, 2), "host": slab(-5, 16.5)}
    edges, names = [0, 4, 9.3, 9.6, 13.6, 16.5, 20], ["host", "host", "vein", "host", "host", None]
    check(cut(solids, **JOIN), edges, names)
    left_out = cut(solids)
    assert "vein" not in left_out["solid"] and "100% of the assayed length in 'vein'" in left_out["warnings"]
    hidden = cut(dict(reversed(solids.items())), **JOIN)
    check(hidden, [0, 4, 8, 12, 16.5, 20], ["host"] * 4 + [None])
    assert "No composite is in 'vein'" in hidden["warnings"]


@pytest.mark.parametrize("gap", [0, 0.02, -0.02])
def test_solids_that_share_a_face_or_nearly_do_have_one_contact(cut, gap):
    made = cut({"b": slab(6.5, 20, 1), "a": slab(0, 6.5 - gap)}, LENGTH=20, MIN_COVERAGE=0)
    check(made, [0, 6.5, 20], ["a", "b"])


@pytest.mark.parametrize("metres", [1, 0.3048])
def test_a_curved_hole_leaves_a_solid_and_comes_back(cut, metres):
    """An arc from 30 degrees down to 30 up. It is R (cos(angle) - cos(30)) below its collar."""
    radius, assays = 120 / (np.pi / 3), [(0, 50, 1), (50, 120, 3)]
    half = radius * np.arccos(10 / radius + np.cos(np.pi / 6))
    surveys, units = [(0, 37, -30), (120, 37, 30)], 1 if metres == 1 else 2
    given = {"LENGTH": 200, "MIN_COVERAGE": 0, "DIP_CONVENTION": 1, "DEPTH_UNITS": units}
    made = cut({"cap": slab(-1, 10 * metres, 3)}, assays, surveys, **given)
    check(made, [0, 60 - half, 60 + half, 120], ["cap", None, "cap"], assays)


def test_solids_in_another_crs_are_transformed(cut):
    systems = map(QgsCoordinateReferenceSystem, ("EPSG:32633", "EPSG:32634"))
    transform, ball = QgsCoordinateTransform(*systems, QgsProject.instance()), sphere(FAR - (0, 0, 10), 3.5)
    moved = np.array([(*transform.transform(x, y), z) for x, y, z in ball.vertices.tolist()])
    made = cut({"ball": Mesh(moved, ball.triangles)}, crs="EPSG:32634", LENGTH=20, **JOIN)
    check(made, [0, 6.5, 13.5, 20], [None, "ball", None], atol=1e-5)


@pytest.mark.parametrize("rule", [{}, JOIN, {"MIN_COVERAGE": 0}], ids=str)
def test_a_solid_that_misses_by_centimetres_makes_no_sliver(cut, rule):
    rocks = [(0, 4, "waste"), (4, 12, "ore"), (12, 20, "waste")]
    made = cut({"ore": slab(4.03, 12.06)}, rocks=rocks, BREAK_AT_CONTACTS=True, **rule)
    check(made, [0, 4.03, 8.03, 12.06, 16.06, 20], [None, "ore", "ore", None, None])
    assert list(made["rock"]) == ["waste", "ore", "ore", "waste", "waste"]
    # Only the ore was assayed, so its ends must not become rich samples of the host.
    assays = ASSAYS[4:8] + ASSAYS[12:16]
    made = cut({"a": slab(4.03, 7.96), "b": slab(12.05, 15.98), "host": slab(-1, 30)}, assays, **rule)
    check(made, [4, 12, 16], ["a", "b"], assays)


def test_a_very_narrow_vein_that_has_its_own_assay_is_no_sliver(cut):
    assays = [(0, 4, 1), (4, 4.06, 300), (4.06, 8, 1)]
    check(cut({"vein": slab(4, 4.06)}, assays, **JOIN), [0, 4, 4.06, 8], [None, "vein", None], assays)


def test_benches_are_cut_too(cut):
    made = cut({"ore": slab(6, 10.02)}, LENGTH=None, BENCH_HEIGHT=10, MIN_COVERAGE=0)
    check(made, [0, 6, 10.02, 20], [None, "ore", None])


def test_solids_that_miss_the_holes_or_are_open_are_refused(cut):
    with pytest.raises(QgsProcessingException, match=r"No sampled hole passes.*elevations differ"):
        cut({"ore": slab(1000, 1010)})
    with pytest.raises(QgsProcessingException, match="not closed"):
        cut({"ore": slab(2, 9).take(slice(6))})


def test_assays_without_any_grade_are_refused_as_they_are_without_solids(cut):
    with pytest.raises(QgsProcessingException, match="No composite has"):
        cut({"ore": slab(2, 9)}, [(0, 5, -999), (5, 10, -999)], FIELDS=["cu"])


def test_a_script_gets_the_same_composites(cut, tmp_path):
    solids = {"vein": slab(9.3, 9.6), "host": slab(-5, 16.5)}
    made, read = cut(solids, **JOIN), read_solids(write_obj(tmp_path / "solids.obj", solids.items()))
    tables = tmp_path / "collars.csv", tmp_path / "assays.csv", "cu"
    samples = composite(*tables, solids=read, length=4, short_pieces="join", log=Log())
    assert_allclose(samples.values, made["cu"])
    assert [[*samples.category_names, None][code] for code in samples.categories] == list(made["solid"])
    kriging = HardBoundaryKriging(model="0.1 nugget + 1 spherical(50)")
    blocks = estimate_blocks(kriging, samples, solids=read, cell_size=400, cell_height=50, log=Log())
    assert np.isfinite(blocks["estimate"]).any()
    with pytest.raises(OreKrigeError, match="Solid"):
        composite(*tables, solids="solids.obj")
