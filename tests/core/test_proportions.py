"""Blocks' proportions against the volumes of intersections by Qhull."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core import Log
from orekrige.core.block_models.grid import Grid
from orekrige.core.block_models.proportions import Proportions
from orekrige.core.demo_deposit import BOTTOM, DRILLED, ROCKS, Deposit
from orekrige.core.geology.solids.files import read_meshes
from orekrige.core.geology.solids.mesh import joined
from orekrige.core.geology.solids.repair import repaired
from orekrige.core.geology.solids.solid import solid_codes
from support.meshes import FAR, box, common_volume, shuffled, sphere, vein, volume_of

GRID = Grid(FAR[0] - 50, FAR[1] + 50, 10, 10, 10, 10, FAR[2] + 50, 10, 10)
COARSE = Grid(FAR[0] - 41, FAR[1] + 43, 20, 28, 4, 3, FAR[2] + 34, 23, 3)


def measured(grid, meshes, ground=None):
    proportions = Proportions(grid, [repaired("", shuffled(mesh), Log()) for mesh in meshes], ground)
    return proportions.of(grid.whole)


def test_stacks_of_few_levels_give_the_same_proportions(monkeypatch):
    grid, meshes = replace(GRID, cell_height=2.5, levels=40), [vein(60, 30), sphere(FAR + 30, 9, 1)]
    whole = measured(grid, meshes).proportions
    monkeypatch.setattr("orekrige.core.block_models.proportions._PARTS_PER_STACK", 2 * 100 * 19)
    proportions = Proportions(grid, [repaired("", mesh, Log()) for mesh in meshes])
    assert_allclose(np.hstack([proportions.of(window).proportions for window in grid.windows()]), whole, atol=1e-7)


def clockwise(degrees):
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def around(mesh, cell, rotation):
    local = mesh.vertices @ clockwise(-rotation)
    x, y, z = (local.min(axis=0) - 1) @ clockwise(rotation)
    columns, rows, levels = np.ceil((np.ptp(local, axis=0) + 2) / cell).astype(int).tolist()
    return Grid(x, y + rows * cell[1], *cell[:2], columns, rows, z + levels * cell[2], cell[2], levels, rotation)


def exact(grid, *convex):
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) * grid.cell_size @ clockwise(grid.rotation)
    volumes = [common_volume(centre + corners, *convex) for centre in grid.centres(grid.whole)]
    return np.array(volumes) / np.prod(grid.cell_size)


@pytest.mark.parametrize(("dip", "azimuth"), [(0, 0), (90, 0), (90, 90), (90, 45), (45, 0), (89.9, 0.1), (63, 27)])
def test_a_thin_vein_keeps_its_volume_at_any_attitude(dip, azimuth):
    for shift in (0, 0.5, 3.21):
        assert measured(GRID, [vein(dip, azimuth, FAR + shift)]).proportions.sum() == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("mesh", [vein(63, 27), vein(90, 0), sphere(FAR, 45, 1)])
@pytest.mark.parametrize("rotation", [0, 25])
def test_each_block_has_its_exact_share(mesh, rotation):
    grid = replace(COARSE, rotation=rotation)
    assert_allclose(measured(grid, [mesh]).proportions[0], exact(grid, mesh.vertices), atol=1e-6)


def test_a_sphere_and_a_hollow_box():
    ball = sphere(FAR + 1.3, 40, 4)
    assert measured(GRID, [ball]).proportions.sum() * 1000 == pytest.approx(4 / 3 * np.pi * 40**3, rel=0.005)
    hollow = measured(GRID, [joined([box(FAR - 33, FAR + 33), box(FAR - 20, FAR + 21)])]).proportions
    assert hollow.sum() * 1000 == pytest.approx(66**3 - 41**3)
    assert hollow.reshape(10, 10, 10)[5, 5, 5] == 0


def test_tiles_agree_with_the_whole():
    grid = Grid(FAR[0] - 50, FAR[1] + 50, 1.5, 1.4, 66, 70, FAR[2] + 50, 10, 10)
    solids = [repaired("", mesh, Log()) for mesh in (vein(70, 20), sphere(FAR, 55, 1))]
    proportions = Proportions(grid, solids, lambda places: FAR[2] + 0.3 * (places[:, 0] - FAR[0]))
    whole = proportions.of(grid.whole).proportions.reshape(2, *grid.whole.shape)
    for window in grid.windows():
        expected = whole[(slice(None), *(slice(run.start, run.stop) for run in window))]
        assert_allclose(proportions.of(window).proportions, expected.reshape(2, -1), atol=1e-6)


def test_levels_beyond_one_stack():
    grid = Grid(FAR[0] - 50, FAR[1] + 50, 50, 50, 2, 2, FAR[2] + 50, 0.25, 400)
    proportions = Proportions(grid, [repaired("", ball := sphere(FAR, 45, 1), Log())])
    assert sum(proportions.of(window).proportions.sum() for window in grid.windows()) * 625 == pytest.approx(
        volume_of(ball)
    )


def test_the_first_solid_keeps_an_overlap_and_the_ground_cuts_both():
    first, second = vein(80, 10, size=(60, 50, 6)), sphere(FAR + 4, 30, 1)
    rock = box(FAR - 100, FAR + 100).vertices

    def ground(places):
        return FAR[2] + 6 + (places - FAR[:2]) @ [0.2, -0.1]

    rock[:, 2] = np.where(rock[:, 2] > FAR[2], ground(rock[:, :2]), rock[:, 2])
    parts = measured(COARSE, [first, second], ground)
    both = exact(COARSE, first.vertices, second.vertices, rock)
    expected = np.array([exact(COARSE, first.vertices, rock), exact(COARSE, second.vertices, rock) - both])
    assert_allclose(parts.proportions, expected, atol=0.012)
    assert_allclose(parts.proportions.sum(axis=1), expected.sum(axis=1), rtol=0.01)
    assert parts.overlap.sum() == pytest.approx(both.sum(), rel=0.03)
    turned = replace(COARSE, rotation=25)
    assert_allclose(measured(turned, [], ground).proportions[0], exact(turned, rock), atol=1e-3)


def test_solids_that_only_touch_stay_exact():
    walls = FAR[0] + np.array([-30, 2.03, 2.08, 3.08, 30])
    slabs = [box((west, *FAR[1:] - 27), (east, *FAR[1:] + 27)) for west, east in zip(walls, walls[1:])]
    parts = measured(GRID, slabs)
    assert_allclose(parts.proportions.sum(axis=1) * 1000, np.diff(walls) * 54**2, rtol=1e-6)
    assert not parts.overlap.any()


def test_overlapping_bodies_of_one_solid_count_once():
    one, other = sphere(FAR - 7, 25, 1), sphere(FAR + 7, 25, 1)
    expected = 2 * volume_of(one) - common_volume(one.vertices, other.vertices)
    assert measured(GRID, [joined([one, other])]).proportions.sum() * 1000 == pytest.approx(expected, rel=1e-3)


def test_unknown_ground_is_air_and_is_flagged():
    parts = measured(GRID, [box(FAR - 20, FAR + 20)], lambda places: np.where(places[:, 0] < FAR[0], 9e3, np.nan))
    assert parts.proportions.sum() == 32 == parts.lacks_ground.sum()


def test_babbitts_solid_sums_to_its_volume(shared):
    log = Log()
    solid = repaired("Mpz", read_meshes(shared / "data" / "babbitt" / "Mpz.stl", log)["Mpz"], log)
    assert solid.volume == pytest.approx(6.2617e10, rel=5e-4) and "small hole" in " ".join(log.notes)
    for rotation in (0, 37):
        grid = around(solid.mesh, (400, 400, 100), rotation)
        assert Proportions(grid, [solid]).of(grid.whole).proportions.sum() * 16e6 == pytest.approx(6.2617e10, rel=5e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_demos_solids_follow_its_rocks_and_fill_its_ground(seed):
    deposit = Deposit(seed)
    solids, points = deposit.solids(), deposit.truth_points()[::3]
    codes, is_shared = solid_codes(solids, points)
    assert [solid.name for solid in solids] == list(ROCKS) and not is_shared.any()
    assert np.mean(codes == deposit.rock(points)) > 0.995
    depth = deposit.surface(points[points[:, 2] == points[:, 2].min()]).mean() - BOTTOM
    assert sum(solid.volume for solid in solids) == pytest.approx(4 * DRILLED**2 * depth, rel=0.002)
