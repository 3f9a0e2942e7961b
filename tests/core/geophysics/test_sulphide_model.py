"""The 3D sulphide factor, on made-up rock whose factor is known everywhere."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core import Grid, Log, OreKrigeError
from orekrige.core.arithmetic import turned
from orekrige.core.geophysics.sulphide_model import Readings, SulphideModel


def ground(points):
    return 500 + 0.05 * points[:, 0]


def true(points):
    return 30 * np.exp(np.sin(points[:, 0] / 70) + 0.8 * np.cos(points[:, 1] / 110))


def readings(points, factor, depth=None):
    return Readings(points, factor * 6.6 / 20, np.full(len(points), 100.0), depth)


def lines(norths, step=5.0, depth=100):
    x, y, depths = (axis.ravel() for axis in np.meshgrid(np.arange(0, 800, step), norths, np.arange(2, depth, step)))
    points = np.c_[x, y, ground(x[:, None]) - depths]
    return readings(points, true(points), depths)


def survey_map(change=lambda factor: factor, east=0):
    stations = np.mgrid[0:800:20.0, -300:700:20.0].reshape(2, -1).T
    return readings(np.add(stations, (east, 0)), change(true(stations)))


def row(north, depth):
    x = np.arange(100, 700, 7.0)
    return np.c_[x, np.full(len(x), north), ground(x[:, None]) - depth]


def error(model, points):
    return np.sqrt(np.mean(np.log(model.at(points)["sf"] / true(points)) ** 2))


def test_it_follows_the_lines_and_returns_to_the_mean_beside_and_below_them():
    cells = lines([0, 100, 200])
    model = SulphideModel(cells)
    assert error(model, row(100, 30)) < 0.04
    reliability = [model.at(row(north, 30))["reliability"].mean() for north in (200, 150, 300, 400)]
    assert reliability[0] > 0.9 > reliability[1] > reliability[2] > reliability[3]
    for unseen in (row(1_000, 30), row(100, 135)):
        assert_allclose(model.at(unseen)["reliability"], 0, atol=1e-9)
        assert_allclose(model.at(unseen)["sf"], np.exp(np.log(true(cells.points)).mean()), rtol=0.05)


def test_dense_cells_of_the_nearer_line_do_not_hide_the_other_line():
    model = SulphideModel(lines([100, 200], step=2.5))
    assert max(error(model, row(north, 30)) for north in (135, 165)) < 0.1
    across = np.c_[np.full(101, 300.0), np.arange(100, 201), np.full(101, 480.0)]
    assert np.abs(np.diff(np.log(model.at(across)["sf"]))).max() < 0.03


def test_flat_layers_do_not_make_a_line_seem_to_see_far():
    cells = lines([0])
    layered = readings(cells.points, true(cells.points) * np.exp(1.5 * np.sin(cells.points[:, 2] / 20)), cells.depth)
    assert SulphideModel(layered).at(row(150, 30))["reliability"].max() < 0.1


def test_the_direction_of_the_lines_and_the_order_of_the_cells_hardly_matter():
    cells, places = lines([0, 100, 200]), row(140, 40)
    expected = SulphideModel(cells).at(places)
    order = np.random.default_rng(0).permutation(len(cells.points))
    shuffled = readings(cells.points[order], true(cells.points)[order], cells.depth[order])
    assert_allclose(SulphideModel(shuffled).at(places)["sf"], expected["sf"], rtol=1e-6)
    cells.points = turned(cells.points, 37) + np.array([6e5, 7e6, 0])
    found = SulphideModel(cells).at(turned(places, 37) + np.array([6e5, 7e6, 0]))
    assert_allclose(found["sf"], expected["sf"], rtol=0.1)
    assert_allclose(found["reliability"], expected["reliability"], atol=0.1)


def test_a_map_is_levelled_and_fills_the_ground_between_the_lines_only_as_deep_as_it_sees():
    cells, log, between = lines([0, 400]), Log(), row(200, 50)
    model = SulphideModel(cells, survey_map(lambda factor: factor / 8), 50, ground, log)
    assert float(re.search(r"give (\S+) times", " ".join(log.notes))[1]) == pytest.approx(8, rel=0.03)
    assert not log.warnings
    assert error(model, between) < 0.3 * error(SulphideModel(cells), between)
    assert model.at(between)["reliability"].min() > 0.7
    assert model.at(row(200, 150))["reliability"].max() < 1e-9
    faint = SulphideModel(cells, survey_map(np.sqrt), 50, ground)
    assert_allclose(faint.at(between)["sf"], model.at(between)["sf"], rtol=1e-6)


def test_a_map_that_contradicts_the_lines_is_ignored_with_a_warning():
    cells, log, places = lines([0, 400]), Log(), row(200, 50)
    found = SulphideModel(cells, survey_map(np.reciprocal), None, ground, log).at(places)
    assert "disagree" in log.warnings[0]
    for name, values in SulphideModel(cells, ground=ground).at(places).items():
        assert_allclose(found[name], values, atol=1e-9)


def test_a_map_in_a_wrong_unit_is_warned_of():
    SulphideModel(lines([0, 400]), survey_map(lambda factor: 1000 * factor), None, ground, log := Log())
    assert "conductivity or a logarithm" in log.warnings[0]


def test_a_map_beside_the_lines_cannot_be_levelled():
    SulphideModel(lines([0]), survey_map(east=2_000), None, ground, log := Log())
    assert "hardly overlap" in log.warnings[0]


def test_only_blocks_that_are_wholly_in_the_air_have_no_value():
    grid = Grid(0, 100, 40, 40, 20, 2, 560, 10, 30)
    factor = SulphideModel(lines([0, 100], 10), ground=ground).on_grid(grid)["sf"].ravel()
    x, _, z = grid.centres(grid.whole).T
    assert (np.isnan(factor) == (z - 5 >= 500 + 0.05 * (x + 20))).all()


def test_bad_cells_are_counted_and_do_not_spoil_their_neighbours():
    cells, log = lines([0, 100]), Log()
    cells.chargeability[::101], cells.resistivity[1::101] = -3, 0
    assert error(SulphideModel(cells, log=log), row(100, 30)) < 0.1
    assert re.search("64 of the 6,400 cells.*left out.*64 cells.*negative", " ".join(log.notes + log.warnings))
    cells.chargeability *= -1
    with pytest.raises(OreKrigeError, match="change the sign"):
        SulphideModel(cells)


def test_depths_in_place_of_elevations_are_noticed():
    cells = lines([0], 10)
    cells.points[:, 2], cells.depth = -cells.depth, None
    SulphideModel(cells, ground=ground, log=(log := Log()))
    assert "not a depth" in log.warnings[0]


def test_uniform_rock_has_its_one_factor_everywhere():
    cells = lines([0], 10)
    model = SulphideModel(readings(cells.points, np.full(len(cells.points), 7.0)), survey_map(np.ones_like))
    assert_allclose(model.at(row(50, 20))["sf"], 7)
