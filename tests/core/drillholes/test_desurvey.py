import numpy as np
import pytest
from numpy.testing import assert_allclose

from orekrige.core.drillholes.desurvey import Paths, directions

COLLAR = np.array([[1000.0, 2000.0, 300.0]])


def path(depth, azimuth, dip, **options):
    direction = directions(np.array(azimuth, dtype=float), np.array(dip, dtype=float))
    return Paths(COLLAR, np.zeros(len(depth), dtype=int), np.array(depth, dtype=float), direction, **options)


def offsets(paths, depths):
    return paths.locate(np.zeros(len(depths), dtype=int), np.array(depths, dtype=float)) - COLLAR


@pytest.mark.parametrize("stations", [2, 3, 10])
def test_an_arc_from_vertical_to_level(stations):
    radius, bearing = 200.0, np.radians(30)
    turn = np.linspace(0, np.pi / 2, stations)
    paths = path(radius * turn, [30] * stations, np.degrees(turn) - 90)
    angle = np.linspace(0, np.pi / 2, 41)
    out = radius * (1 - np.cos(angle))
    expected = np.column_stack([out * np.sin(bearing), out * np.cos(bearing), -radius * np.sin(angle)])
    assert_allclose(offsets(paths, radius * angle), expected, rtol=0, atol=1e-9)


def test_a_level_arc_through_north():
    half = np.radians(10)
    assert_allclose(
        offsets(path([0, 200 * half], [350, 10], [0, 0]), [200 * half]), [[0, 200 * np.sin(half), 0]], atol=1e-9
    )


def test_straight_above_the_first_station_and_below_the_last():
    paths = path([50, 100], [90, 90], [-30, -90])
    assert_allclose(offsets(paths, [20]), [[20 * np.sqrt(0.75), 0, -10]], atol=1e-9)
    assert_allclose(np.diff(offsets(paths, [100, 170]), axis=0), [[0, 0, -70]], atol=1e-9)


def test_depths_in_another_unit():
    assert_allclose(offsets(path([0], [0], [-90], depth_unit=0.3048), [100]), [[0, 0, -30.48]], atol=1e-9)


def test_a_trace_follows_the_arc_and_stops_at_the_hole_end():
    paths = path([0, 100 * np.pi / 2, 900], [90, 90, 90], [-90, 0, 0])
    (line,) = paths.traces(np.array([100.0]))
    assert len(line) > 50
    assert_allclose(line[[0, -1]] - COLLAR, offsets(paths, [0, 100]), atol=1e-9)
    assert_allclose(np.linalg.norm(line - COLLAR - (100, 0, 0), axis=1), 100, atol=1e-9)
