"""The geometry of sections, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core import Log, OreKrigeError, composite
from orekrige.core.block_models.grid import Grid
from orekrige.core.drillholes.sample_lines import sample_lines
from orekrige.core.geology.solids.mesh import Mesh
from orekrige.core.geology.solids.outlines import is_ring, outlines
from orekrige.core.sections.cuts import cut_through, shell_of
from orekrige.core.sections.planes import Bench, Section, project
from orekrige.core.sections.series import Metal, azimuth_across_strike, parallel_sections, richest_bench

EAST = Section(np.array([(0.0, 0), (100, 0)]), 20)


def grid_of(rotation):
    return Grid(500_000, 7_000_060, 10, 15, 6, 4, 100, 5, 3, rotation)


@pytest.mark.parametrize("rotation", [0, 30, -110])
@pytest.mark.parametrize("is_bench", [False, True])
def test_every_place_on_the_page_shows_the_block_that_holds_it(rotation, is_bench):
    grid, random = grid_of(rotation), np.random.default_rng(0)
    middle = grid.outline.mean(axis=0)
    plane = Bench(93, 5) if is_bench else Section(middle + np.array([(-50, -31), (7, 2), (-11, 48)]), 10)
    places = (
        middle + random.uniform(-50, 50, (2_000, 2)) if is_bench else random.uniform((0, 80), (115, 105), (2_000, 2))
    )
    cut = cut_through(grid, plane)
    cells = cut.cells_at(*places.T)
    sine, cosine = np.sin(np.radians(rotation)), np.cos(np.radians(rotation))
    offsets = (plane.locate(places)[:, None] - grid.centres(grid.whole)) @ [
        (cosine, sine, 0),
        (-sine, cosine, 0),
        (0, 0, 1),
    ]
    holds = (np.abs(offsets) < (5, 7.5, 2.5)).all(axis=2)
    assert 400 < holds.sum() < 1_800
    assert (np.where(cells < 0, -1, cut.numbers.flat[cells]) == np.where(holds.any(1), holds.argmax(1), -1)).all()


def test_a_line_along_a_face_of_a_rotated_grid_keeps_to_one_row():
    grid = grid_of(37)
    face = grid.to_map(np.array([(grid.x_min, grid.y_max - 15), (grid.x_max, grid.y_max - 15)]))
    assert cut_through(grid, Section(face, 10)).numbers[0].tolist() == list(range(6, 12))


def test_a_dipping_hole_is_cut_where_it_leaves_the_corridor():
    # It goes 1 east and 1 north for every 2 down, from 30 south of the line.
    (rows, ends) = project(EAST, np.array([[(0, 50, 0), (9, 50, 0)], [(10, -30, 100), (70, 30, -20)]], dtype=float))
    assert rows.tolist() == [1]
    assert_allclose(ends[0], [(30, 60, -10), (50, 20, 10)])


def test_stepping_goes_away_from_the_reader():
    assert_allclose(EAST.moved(25).vertices, [(0, 25), (100, 25)], atol=1e-12)


def test_beside_a_bend_a_sample_is_drawn_once():
    bent = Section(np.array([(0.0, 0), (100, 0), (100, 100)]), 20)
    points = np.array([(95, 3, 1), (97, 8, 2), (104, -4, 3), (50, 50, 4)], dtype=float)
    found = project(bent, np.stack([points, points], axis=1))
    assert sorted(found.middles[:, 1::-1].tolist()) == [[1, 95], [2, 108], [3, 100]]


def test_a_line_needs_two_different_ends():
    with pytest.raises(OreKrigeError, match="no length"):
        Section.along(np.ones((3, 2)), 10)


@pytest.mark.parametrize("has_depths", [False, True])
def test_samples_lie_along_their_holes_whatever_their_order_and_the_unit_of_depth(has_depths):
    direction, middles = np.array([0.6, 0, -0.8]), np.array([5.0, 1, 41, 3])
    centres, holes = np.r_[middles[:, None] * direction, [(9, 9, 9)]], np.array([0, 0, 0, 0, 1])
    depths = (np.r_[middles, 1][:, None] + (-1, 1)) / 0.3048 if has_depths else None
    ends = sample_lines(centres, holes, depths).ends
    assert_allclose(ends[:4], (middles[:, None] + (-1, 1))[..., None] * direction, atol=1e-12)
    assert_allclose(ends[4], [(9, 9, 9)] * 2)


@pytest.fixture
def hollow_shell():
    """Three blocks each way, without the middle one."""
    values = np.ones((3, 3, 3))
    values[1, 1, 1] = np.nan
    return shell_of(Grid(0, 30, 10, 10, 3, 3, 15, 5, 3, 25), values)


def triangles_of(shell):
    return Mesh.of_corners(shell.corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3))


def test_a_shell_has_only_outer_faces_and_they_look_outward(hollow_shell):
    assert (len(hollow_shell.corners), hollow_shell.block_count) == (54 + 6, 26)
    assert triangles_of(hollow_shell).cone_volumes().sum() == pytest.approx(26 * 500)


@pytest.mark.parametrize("elevation", [7.0, 10.0])
def test_an_unwelded_mesh_is_cut_in_rings_even_through_its_vertices(hollow_shell, elevation):
    mesh = triangles_of(hollow_shell)
    rings = outlines(mesh.vertices - (0, 0, elevation), mesh.triangles)
    areas = [abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / 2 for x, y in (ring.T for ring in rings)]
    assert all(map(is_ring, rings))
    assert_allclose(sorted(areas), [100, 900])


def lens(strike):
    """A rich lens in a square of poor samples, and a stray hole far away."""
    points = np.r_[np.random.default_rng(0).uniform(-300, 300, (3_000, 3)), [(9_000, 9_000, 0)] * 10]
    sine, cosine = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    along, across = points[:, :2] @ (sine, cosine), points[:, :2] @ (cosine, -sine)
    return Metal.of(points, np.where(along > 5_000, 1, np.exp(-(((along - 60) / 150) ** 2) - (across / 50) ** 2)))


def test_sections_cross_the_strike_and_ignore_a_stray_hole():
    metal, grid = lens(150), grid_of(0)
    azimuth = azimuth_across_strike(grid, metal, np.array([(0.0, 0, -1)]), Log())
    series = parallel_sections(grid, metal, azimuth, metal.points, spacing=100)
    assert azimuth == pytest.approx(60, abs=5)
    assert 4 <= len(series.sections) <= 8
    assert all(one.distances[-1] < 1_000 and one.azimuth == pytest.approx(azimuth) for one in series.sections)


def test_inclined_holes_give_the_direction_and_a_rotated_grid_rounds_it():
    steps = np.array([(np.sin(angle), np.cos(angle), -2) for angle in np.radians([58, 62, 240])])
    assert azimuth_across_strike(grid_of(0), lens(0), steps, Log()) == 60
    assert azimuth_across_strike(grid_of(-27), lens(0), steps, Log()) == 63


def shares_of_metal(series, points, grades):
    """The share in the corridor of each section, which must run from south to north."""
    held = [np.nansum(grades[np.abs(points[:, 0] - one.vertices[0, 0]) <= one.corridor / 2]) for one in series.sections]
    return np.array(held) / np.nansum(grades)


def test_a_small_rich_shoot_is_richer_than_a_wide_weak_halo():
    points = np.indices((21, 20, 3)).reshape(3, -1).T * (50.0, 10, -5) + (0, 0, 97.5)
    grades = np.where((points[:, 0] == 200) | ((points[:, 2] > 95) & (points[:, 1] < 80)), 0.5, 0.0)
    grades[(points[:, 0] == 800) & (points[:, 1] < 30) & (points[:, 2] < 90)] = 60
    metal = Metal.of(points, grades).declustered()
    series = parallel_sections(grid_of(0), metal, 0, points, spacing=50)
    assert series.sections[series.richest].vertices[:, 0] == pytest.approx([800, 800])
    assert richest_bench(grid_of(0), metal).elevation == 87.5


def test_the_richest_section_of_the_gold_holds_the_most_metal(shared):
    collars, assays, surveys = (shared / "data" / "gold" / f"{name}.csv" for name in ("collar", "assay", "survey"))
    samples = composite(collars, assays, "AU_AVG_GT", surveys=surveys, length=2, unassayed_as_zero=True, log=Log())
    points, grades = samples.coordinates, samples.values
    series = parallel_sections(grid_of(0), Metal.of(points, grades).declustered(), 0, points, spacing=50)
    shares = shares_of_metal(series, points, grades)
    assert shares[series.richest] == shares.max() > 0.11
