"""Each cell's value is its own number, so what a section shows can be checked against where the cells were put."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.sections.inversions import Cells, InversionCut, Survey
from orekrige.core.sections.planes import Bench, Section
from support.survey_cells import FLOORS, line_cells, on_map

EAST = Section(np.array([(0.0, 0), (100, 0)]), 20)


def line(name, *vertices, first=0, **changes):
    points, columns = line_cells(np.array(vertices, dtype=float))
    sizes = (columns[key] for key in ("distance", "depth", "width", "height"))
    return Survey(name, Cells(points, *sizes, first + np.arange(len(points), dtype=float))._replace(**changes))


def shown(surveys, section, across, up):
    """The value at each place, with a row for each place across, or -1."""
    cut, up = InversionCut(surveys, section), np.broadcast_to(up, (len(across), np.shape(up)[-1]))
    found = [cut.cells_at(place, elevations) for place, elevations in zip(across, up)]
    return np.array([np.r_[one[1].values, -1][one[2]] if one else np.full(up.shape[1], -1) for one in found])


def expected(distances, depths):
    layers, columns = np.searchsorted(FLOORS, depths) - 1, distances[:, None] // 10
    return np.where((layers >= 0) & (layers < 4) & (columns >= 0) & (columns < 10), 10 * layers + columns, -1)


def ground(distances):
    return 100 + 0.2 * distances[:, None]


DISTANCES, DEPTHS = np.arange(-4.87, 105, 0.5), np.arange(-2.9, 45, 0.25)


@pytest.mark.parametrize("azimuth", [0, 37, 200])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_the_cells_fill_the_section_under_the_ground_and_nothing_else(azimuth, is_reversed):
    survey = line("a", on_map(0, 0, azimuth), on_map(100, 0, azimuth))
    ends = np.array([on_map(-10, 3, azimuth), on_map(110, 3, azimuth)])
    section, across = (Section(ends[::-1], 20), 110 - DISTANCES) if is_reversed else (Section(ends, 20), DISTANCES + 10)
    assert_array_equal(shown([survey], section, across, ground(DISTANCES) - DEPTHS), expected(DISTANCES, DEPTHS))


def test_slivers_between_cells_are_closed_but_a_missing_cell_or_column_stays_empty():
    cells = line("a", (0, 0), (100, 0)).cells
    cells = cells._replace(widths=cells.widths * 0.9, heights=cells.heights * 0.9)
    cells = cells.at((cells.values != 13) & (cells.values % 10 != 6))
    distances, depths = np.arange(1, 99, 0.1), np.arange(0.5, 39, 0.1)
    found, truth = shown([Survey("a", cells)], EAST, distances, ground(distances) - depths), expected(distances, depths)
    assert (found[(truth == 13) & (np.abs(distances - 35) < 4.4)[:, None] | (truth % 10 == 6)] == -1).all()
    assert (found[(distances < 29) | (distances > 71)] >= 0).all()


def test_the_layers_of_a_level_mesh_stay_level_under_a_slope():
    cells = line("a", (0, 0), (100, 0)).cells
    points = np.c_[cells.points[:, :2], 100 - cells.depths]
    survey = Survey("a", cells._replace(points=points, depths=cells.depths + 0.2 * cells.distances))
    assert_array_equal(shown([survey], EAST, DISTANCES, 100 - DEPTHS), expected(DISTANCES, DEPTHS))


def test_stairs_of_equal_cells_stay_level_although_their_depths_are_all_alike():
    columns, layers = np.array([(column, layer) for column in range(10) for layer in range(9 - column, 12)]).T
    distances, depths, sizes = 10.0 * columns + 5, 10.0 * (layers + columns - 9) + 5, np.full(len(layers), 10.0)
    points = np.c_[distances, 0 * sizes, -10.0 * layers - 5]
    survey = Survey("a", Cells(points, distances, depths, sizes, sizes, layers))
    assert (shown([survey], EAST, np.arange(0.5, 100), [-119.9, -110.1, -109.9, -120.1]) == [11, 11, 10, -1]).all()


def test_layers_that_flatten_with_depth_have_smooth_edges():
    """The slope of the ground fades out at a depth of 40, so the floor of the mesh is nearly level."""
    cells = line("a", (0, 0), (100, 0)).cells
    sunk = 0.2 * cells.distances * (cells.depths - 2) / 38
    points = cells.points - np.outer(sunk, (0, 0, 1))
    survey, across = Survey("a", cells._replace(points=points, depths=cells.depths + sunk)), np.arange(0.5, 100)
    floor = 60 + 0.2 * across[:, None] * 8 / 38
    assert ((shown([survey], EAST, across, floor + np.array([0.1, -0.1])) >= 0) == [True, False]).all()


def test_an_oblique_line_is_drawn_only_within_the_corridor():
    """The line is 10 from the section, on either side, at its distances 33.3 and 66.7."""
    across = np.arange(0.1, 100, 0.5)
    distances = (across - 10) / 0.8
    found = shown([line("a", (10, -30), (90, 30))], EAST, across, ground(distances) - DEPTHS)
    assert_array_equal(found, np.where(np.abs(distances[:, None] - 50) < 50 / 3, expected(distances, DEPTHS), -1))


@pytest.mark.parametrize("lean", [0, 28])
def test_a_line_that_crosses_shows_the_one_column_that_is_cut(lean):
    step = np.array([lean, np.sqrt(100**2 - lean**2)])
    survey, across = line("a", (60, 0) - 0.43 * step, (60, 0) + 0.57 * step), np.arange(0.1, 100, 0.5)
    found = shown([survey], EAST, across, 100 + 0.2 * 43 - DEPTHS)
    assert_array_equal(found, np.where(np.abs(across[:, None] - 60) < 5, expected(np.array([43]), DEPTHS), -1))
    assert InversionCut([survey], EAST).shown[0].crosses


def test_each_place_shows_the_nearest_line_in_the_corridor():
    surveys = [
        line("far", (0, -8), (100, -8), first=100),
        line("near", (50, 3), (150, 3), first=200),
        line("outside", (0, 11), (100, 11), first=300),
        line("tie", (25, -50), (25, 50), first=400),
    ]
    across = np.arange(0.5, 100)
    assert_array_equal(shown(surveys, EAST, across, [95])[:, 0] // 100, np.where(across < 50, 1, 2))
    assert [(one.survey.name, one.offset) for one in InversionCut(surveys, EAST).shown] == [("far", 8), ("near", 3)]
    assert not InversionCut(surveys, Bench(95, 10)).shown


def test_of_two_inversions_of_one_line_the_section_shows_the_one_that_it_is_named_for():
    surveys = [line("a", (0, 0), (100, 0)), line("b", (0, 0), (100, 0), first=100)]
    assert [InversionCut(surveys, Section(EAST.vertices, 20, name)).shown[0].survey.name for name in "ab"] == ["a", "b"]


@pytest.mark.parametrize("turn", [20, 60, 90])
@pytest.mark.parametrize("bend", [40, 43, 45])
def test_a_bent_line_has_no_gap_at_its_bend(turn, bend):
    step = (100 - bend) * np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn))])
    vertices, distances = np.array([(0, 0), (bend, 0), np.add((bend, 0), step)]), np.arange(0.1, 100, 0.25)
    found = shown([line("a", *vertices)], Section(vertices, 20), distances, ground(distances) - 7)
    assert (found >= 0).all()
    is_clear = np.abs(distances - bend) > 5
    assert_array_equal(found[is_clear], expected(distances, np.array([7]))[is_clear])


@pytest.mark.parametrize("rotation", [0, 25, 115])
@pytest.mark.parametrize("has_distances", [False, True])
def test_a_volume_is_cut_where_its_cells_are(rotation, has_distances):
    """Cells of 10 by 30, which the top layer halves both ways, as Res3DInv does. Four are missing."""
    tops, others = np.argwhere(np.ones((12, 8, 1))), np.argwhere(np.ones((6, 4, 2)))
    sizes = np.repeat([(5, 15, 10), (10, 30, 12)], [len(tops), len(others)], axis=0)
    local = (np.r_[tops, others] + 0.5) * sizes
    local[len(tops) :, 2] += 10
    local, sizes = np.delete([local, sizes], [13, 14, 22, 120], axis=1)
    points = np.array([(*on_map(x, y, rotation), -depth) for x, y, depth in local])
    distances = local[:, 0] if has_distances else np.full(len(local), np.nan)
    survey = Survey("a", Cells(points, distances, local[:, 2], sizes[:, 0], sizes[:, 2], np.arange(len(local))))
    path = Section(np.array([(-20.0, 7), (33, 64), (41, 140)]), 50)
    section = Section(np.array([on_map(x, y, rotation) for x, y in path.vertices]), 50)
    across, depths = np.arange(0.3, 150, 0.7), np.array([-1, 3, 17, 33, 35])
    places = path.locate(np.c_[across.repeat(5), np.tile(depths, len(across))])
    is_inside = (np.abs(places[:, None] - local) < sizes / 2).all(axis=2)
    truth = np.where(is_inside.any(axis=1), is_inside.argmax(axis=1), -1)
    assert_array_equal(shown([survey], section, across, -depths).ravel(), truth)
