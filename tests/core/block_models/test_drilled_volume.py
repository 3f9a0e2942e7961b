"""The drilled volume has all the ground between neighbouring holes, and little else."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from orekrige.core.block_models.drilled_volume import Reach, drilled_volume
from orekrige.core.block_models.grid import Grid
from orekrige.core.block_models.thinning import RowSample
from support.drilling import hole, pattern

SQUARE = pattern(100, (6, 6))
INFILL = pattern(20, (9, 9), origin=(320, 320), length=100)


def within(low, high, count=5_000):
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


def covered(samples, low, high):
    return drilled_volume(samples).reach.covers(within(low, high)).mean()


@pytest.mark.parametrize(
    ("samples", "low", "high"),
    [
        pytest.param(SQUARE, (-40, -40, -200), (540, 540, 0), id="square"),
        pytest.param(pattern(100, (6, 6), jitter=30, wander=5), (20, 20, -195), (480, 480, 0), id="jittered"),
        pytest.param(pattern(100, (6, 6), dip=-55, wander=3), (110, 0, -160), (500, 500, 0), id="inclined"),
        pytest.param(pattern((50, 200), (10, 4), jitter=10), (0, 0, -200), (450, 600, 0), id="sections"),
        pytest.param(pattern((50, 200), (10, 2)), (0, 0, -200), (450, 200, 0), id="two sections"),
        pytest.param(pattern(100, (6, 1)), (0, -30, -200), (500, 30, 0), id="one section"),
        pytest.param(pattern(100, (2, 1)), (0, -30, -200), (100, 30, 0), id="two holes"),
        pytest.param(pattern(100, (6, 6), length=4), (0, 0, -25), (500, 500, 20), id="a thin seam"),
        pytest.param(np.r_[SQUARE, pattern(100, (6, 6), origin=(3, 0))], (0, 0, -200), (500, 500, 0), id="twinned"),
        pytest.param(np.r_[pattern(200, (5, 5), length=100), INFILL], (0, 0, -100), (800, 800, 0), id="infill"),
        pytest.param(np.r_[pattern(200, (5, 5), length=100), INFILL], (280, 280, -100), (520, 520, 0), id="its edge"),
        pytest.param(SQUARE[:, :2][::50], (0, 0), (500, 500), id="2D"),
    ],
)
def test_no_ground_between_holes_is_missing(samples, low, high):
    origin = np.array([500_000, 7_000_000, 0][: len(low)])
    assert covered(samples + origin, low + origin, high + origin) == 1


def test_fans_from_underground_are_filled_to_their_toes():
    fans = np.concatenate([hole((0, y, 0), 90, dip, 250) for y in range(0, 200, 50) for dip in range(-60, 61, 20)])
    radius, y, angle = within((0, 0, -np.pi / 3), (245, 150, np.pi / 3)).T
    assert drilled_volume(fans).reach.covers(np.c_[radius * np.cos(angle), y, radius * np.sin(angle)]).all()
    assert covered(fans, (-300, 0, -200), (-50, 150, 200)) == 0


def test_the_margin_is_about_half_the_local_spacing():
    assert covered(SQUARE, (565, 0, -200), (700, 500, 0)) == 0
    assert covered(SQUARE, (0, 0, -400), (500, 500, -265)) == 0
    side_by_side = np.r_[pattern(25, (12, 17)), pattern(100, (4, 5), origin=(375, 0))]
    assert covered(side_by_side, (-100, 0, -200), (-20, 400, 0)) == 0
    assert covered(side_by_side, (675, 0, -200), (705, 400, 0)) == 1


@pytest.mark.parametrize("distance", [350, 3_000])
def test_a_stray_hole_gets_a_small_halo_and_no_bridge(distance):
    samples = np.r_[SQUARE, hole((500 + distance, 250, 0))]
    assert covered(samples, (565, 0, -200), (435 + distance, 500, 0)) == 0
    assert covered(samples, (490 + distance, 240, -200), (510 + distance, 260, 0)) == 1


def test_scouts_on_every_side_and_a_second_prospect_are_not_joined():
    scouts = [hole((250 + x, 250 + y, 0)) for x, y in ((1200, 0), (-1200, 0), (0, 1200), (0, -1200))]
    assert covered(np.concatenate([SQUARE, *scouts]), (570, 0, -200), (1380, 1380, 0)) == 0
    assert covered(np.r_[SQUARE, pattern(100, (6, 6), origin=(1000, 0))], (570, 0, -200), (930, 500, 0)) == 0


@pytest.mark.parametrize(("holes", "length", "filled"), [(3, 200, 1), (3, 10, 0), (5, 10, 1)])
def test_wide_drilling_beside_close_needs_more_holes_if_their_intercepts_are_short(holes, length, filled):
    wide = pattern(300, (holes, holes), origin=(900, 0), length=length)
    assert covered(np.r_[pattern(50, (10, 10)), wide], (1000, 100, -10), (1100, 200, 0)) == filled


def test_the_volume_does_not_depend_on_the_order_of_the_samples_or_their_unit():
    samples, places = pattern(100, (4, 4), jitter=30, wander=8), within((-100, -100, -300), (400, 400, 100))
    expected = drilled_volume(samples).reach.covers(places)
    np.testing.assert_array_equal(drilled_volume(samples[::-1] / 1024).reach.covers(places / 1024), expected)


@pytest.mark.parametrize("samples", [hole((3, 4, 0)), hole((3, 4, 0))[:2], hole((3, 4, 0))[:1]])
def test_a_block_that_holds_a_sample_is_covered_however_large(samples):
    grid = Grid(0, 100, 50, 50, 2, 2, 0, 50, 4)
    found = drilled_volume(samples, grid).reach.covers_cells(grid, grid.whole).reshape(4, 2, 2)
    expected = np.zeros_like(found)
    expected[(-samples[:, 2] // 50).astype(int), 1, 0] = True
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("grid", [Grid(0, 300, 4, 3, 75, 101), Grid(0, 300, 4, 9, 70, 33, 300, 25, 13, rotation=25)])
def test_balls_cover_the_cells_that_plain_distances_say(grid):
    centres = within((0,) * grid.dimensions, (300,) * grid.dimensions, 30)
    radii = np.geomspace(2, 80, len(centres))
    reach = Reach(centres, radii)
    for window in grid.windows():
        expected = (cdist(grid.centres(window), centres) <= radii).any(axis=1)
        np.testing.assert_array_equal(reach.covers(grid.centres(window)), expected)
        np.testing.assert_array_equal(reach.covers_cells(grid, window), expected)


def test_the_cells_that_hold_points_are_found_in_a_rotated_grid():
    grid = Grid(100, 300, 10, 20, 7, 5, 50, 10, 3, rotation=40)
    centres = grid.centres(grid.whole)[[58]]
    np.testing.assert_allclose(grid.centres_at(np.r_[centres + 2, centres - 2, centres + 500]), centres)


def test_a_sample_of_many_rows_favours_neither_early_nor_late_ones():
    sample = RowSample(1)
    for part in np.split(np.arange(300_000.0)[:, None], 30):
        sample.add(part)
    assert 10_000 < len(sample.rows) <= 20_000
    assert np.mean(sample.rows) == pytest.approx(150_000, rel=0.02)


def test_a_radius_whose_square_python_rounds_down_is_a_ball_like_any_other():
    radius = 41.548478976025336
    reach = Reach(np.zeros((1, 3)), np.array([radius]))
    assert reach.covers(np.array([(41.5, 0, 0), (41.6, 0, 0)])).tolist() == [True, False]
