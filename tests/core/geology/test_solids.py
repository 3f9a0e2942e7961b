"""Repairing meshes, and the inside test, against shapes whose insides are known."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orekrige.core import Log, OreKrigeError
from orekrige.core.geology.solids.mesh import Mesh, joined
from orekrige.core.geology.solids.polygons import triangulated
from orekrige.core.geology.solids.rays import highest_elevations
from orekrige.core.geology.solids.repair import repaired, solids_of_file, united
from orekrige.core.geology.solids.solid import flag_samples, solid_codes
from support.meshes import FAR, box, shuffled, sphere, volume_of

CUBE = ((0, 0, 0), (8, 8, 8))
BODIES = {
    "one": ([CUBE], []),
    "apart": ([CUBE, ((10, 0, 0), (12, 4, 4))], []),
    "hollow": ([CUBE], [((2, 2, 2), (6, 6, 6))]),
    "a cavity at the wall": ([CUBE], [((2, 2, 4), (6, 6, 8))]),
    "an island in a cavity": ([CUBE, ((3, 3, 3), (5, 5, 5))], [((1, 1, 1), (7, 7, 7))]),
    "sharing an edge": ([CUBE, ((8, 8, 0), (12, 12, 8))], []),
    "sharing a corner": ([CUBE, ((8, 8, 8), (12, 12, 12))], []),
    "sharing a wall": ([CUBE, ((8, 0, 0), (12, 8, 8))], []),
    "sharing a floor": ([CUBE, ((0, 0, 8), (8, 8, 12))], []),
    "sharing part of a floor": ([CUBE, ((2, 2, 8), (6, 6, 12))], []),
    "overlapping": ([CUBE, ((5, 3, 1), (11, 11, 11))], []),
    "mostly buried": ([CUBE, ((1, 1, 1), (7, 7, 9))], []),
    "written twice": ([CUBE, CUBE], []),
}


def in_boxes(points, boxes):
    return sum((((points > low) & (points < high)).all(axis=1) for low, high in boxes), np.zeros(len(points), int))


@pytest.mark.parametrize("subdivisions", [0, 2])
@pytest.mark.parametrize("case", BODIES)
def test_bodies_and_cavities_with_flipped_faces_far_from_the_origin(case, subdivisions):
    bodies, cavities = BODIES[case]
    mesh = joined([box(FAR + low, FAR + high, subdivisions) for low, high in [*bodies, *cavities]])
    points = np.array(list(product(np.arange(-1, 13) + 0.5, repeat=3)))
    expected = in_boxes(points, bodies) > in_boxes(points, cavities)
    for seed in range(2):
        solid = repaired(case, shuffled(mesh, seed), Log())
        assert_array_equal(solid.holds(FAR + points), expected)
        assert solid.volume == pytest.approx(expected.sum(), rel=1e-3 if solid.overlaps_itself else 1e-9)
        assert solid.overlaps_itself == (case in ("overlapping", "mostly buried"))


def test_lines_through_edges_and_vertices_count_once():
    corners = np.r_[np.eye(3), -np.eye(3)] * 4
    octahedron = Mesh(FAR + corners, np.array(list(product((0, 3), (1, 4), (2, 5)))))
    points = np.array(list(product(range(-5, 6), range(-5, 6), np.arange(-5, 5) + 0.5)))
    assert_array_equal(repaired("", octahedron, Log()).holds(FAR + points), np.abs(points).sum(axis=1) < 4)


def test_a_point_on_a_shared_face_is_in_exactly_one_solid():
    solids = [repaired("", box(low, np.add(low, 4), 1), Log()) for low in product((0, 4), repeat=3)]
    codes, is_shared = solid_codes(solids, np.array(list(product(range(1, 8), repeat=3)), dtype=float))
    assert (codes >= 0).all() and not is_shared.any()


def test_small_holes_are_closed_and_told_and_large_ones_are_located():
    whole, log = sphere(FAR, 10), Log()
    heights = whole.vertices[whole.triangles].mean(axis=1)[:, 2] - FAR[2]
    solid = repaired("ore", shuffled(whole.take((heights < 9.8) & (np.arange(len(whole)) != 700))), log)
    assert solid.volume == pytest.approx(volume_of(whole), rel=2e-3)
    assert "2 small holes" in log.warnings[0]
    bowl = repaired("bowl", whole.take(heights < 5), Log())
    assert not bowl.is_closed and np.isnan(bowl.volume)
    assert bowl.openings[:, 2] == pytest.approx([FAR[2] + 5], abs=1.5)
    assert repaired("", box(*CUBE).take(slice(1, None)), Log()).volume == pytest.approx(512)


def test_a_cavity_with_a_hole_is_still_a_cavity():
    mesh = joined([box(*CUBE, 2).take(slice(1, None)), box((2, 2, 2), (6, 6, 6), 2).take(slice(1, None))])
    assert repaired("", shuffled(mesh), Log()).volume == pytest.approx(512 - 64)


def test_cracks_rounding_and_repeated_faces_are_mended():
    fine, coarse, log = box(*CUBE, 2), box(*CUBE), Log()
    roof, base = (mesh.spans(2)[0] == 8 for mesh in (fine, coarse))
    walls = [(mesh.spans(0)[0] == 8) for mesh in (fine, coarse)]
    cracked = joined([fine.take(roof | walls[0]), coarse.take(~base & ~walls[1])])
    assert repaired("", shuffled(cracked), Log()).volume == pytest.approx(512)
    loose = shuffled(joined([fine, fine.take(slice(5))]))
    noisy = Mesh(loose.vertices + np.random.default_rng(0).normal(0, 1e-6, loose.vertices.shape), loose.triangles)
    assert repaired("", noisy, log).volume == pytest.approx(512, rel=1e-5)
    assert (
        "were welded" in log.notes[0]
        and "5 triangles were dropped because they had no area or were repeated" in log.notes[0]
    )


def test_a_sheet_has_no_inside_even_with_two_sides():
    cube = box(*CUBE, 1)
    sheet = cube.take(cube.spans(2)[0] == 8)
    for mesh in (sheet, sheet.take(slice(1)), joined([sheet, sheet.flipped(np.ones(len(sheet), dtype=bool))])):
        assert not repaired("", mesh, Log()).is_closed
    assert_allclose(highest_elevations(cube, np.array([[0, 0], [8, 8], [4, 4], [9, 4.0]])), [8, 8, 8, np.nan])


def test_features_of_one_name_unite_and_open_parts_of_a_file_join():
    cube = box(*CUBE, 1)
    assert united("", [cube, box((2, 2, 2), (6, 6, 6))], Log()).volume == pytest.approx(512, rel=1e-3)
    upper = cube.spans(2)[0] >= 4
    solids = solids_of_file({"roof": cube.take(upper), "other": cube, "floor": cube.take(~upper)}, "lens", Log())
    assert [(solid.name, round(solid.volume)) for solid in solids] == [("lens", 512), ("other", 512)]


def test_a_concave_face_is_covered_once():
    outline = np.array([(0, 0), (5, 0), (5, 4), (4, 4), (4, 1), (2.5, 1), (1, 1), (1, 4), (0, 4)])
    for start, way in product(range(9), (1, -1)):
        mesh = triangulated(np.c_[np.zeros(9), outline], np.roll(np.arange(9), start)[::way], np.array([9]))
        assert mesh.areas().sum() == pytest.approx(11)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: points / 0.3048, "in feet and the samples in metres"),
        (lambda points: points + np.array([0, 0, 1000]), "elevations differ"),
        (lambda points: points[:, [1, 0, 2]], "swapped"),
        (lambda points: points - FAR, "same CRS"),
    ],
)
def test_a_solid_that_misses_the_samples_gets_the_likely_cause(change, cause):
    ball = sphere(FAR, 10, 1)
    with pytest.raises(OreKrigeError, match=cause):
        flag_samples([repaired("", Mesh(change(ball.vertices), ball.triangles), Log())], FAR + np.eye(3), Log())


def test_a_mesh_that_is_welded_in_batches_and_has_few_probes_keeps_its_cavities(monkeypatch):
    monkeypatch.setattr("orekrige.core.geology.solids.repair._POINTS_PER_BATCH", 50)
    monkeypatch.setattr("orekrige.core.geology.solids.orienting._MOST_PROBES", 60)
    pods = [box((x, 2, 2), (x + 1, 3, 3)) for x in (1, 3, 5, 10, 12)]
    loose = shuffled(joined([box(*CUBE, 2), *pods]))
    noise = np.random.default_rng(0).normal(0, 1e-7, loose.vertices.shape)
    solid = repaired("ore", Mesh(loose.vertices + noise, loose.triangles), Log())
    assert solid.is_closed and solid.volume == pytest.approx(512 - 3 + 2)
