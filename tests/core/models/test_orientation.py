import numpy as np
import pytest

from orekrige.core.models.ellipsoid import Ellipsoid, PlaneOrientation

WORKED_BY_HAND = [
    # Along the strike, the major axis is level and the rake is the dip.
    ((65, 245, 0), (155, 0, 65)),
    ((65, 245, 180), (335, 0, -65)),
    # Down the dip, the semi-major axis is level.
    ((65, 245, 90), (245, -65, 0)),
    # In a vertical plane the pitch is the plunge.
    ((90, 90, 30), (0, -30, 90)),
    # The major axis is (1/2, 1/√2, -1/2): its azimuth is atan(1/√2), and cos(rake) = cos 45° / cos 30°.
    ((45, 90, 45), (35.264, -30, 35.264)),
    # (√3/2) (0, -1/2, -√3/2) - (1/2) (1, 0, 0) = (-1/2, -√3/4, -3/4), and cos(rake) = cos 60° / √(1 - 9/16).
    ((60, 180, 120), (229.107, -48.590, -40.893)),
    ((0, 120, 0), (30, 0, 0)),
    ((90, 70, 90), (70, -90, 0)),
]


@pytest.mark.parametrize(("plane", "angles"), WORKED_BY_HAND)
def test_planes_and_angles_worked_by_hand(plane, angles):
    assert PlaneOrientation(*plane).angles() == pytest.approx(angles, abs=1e-3)
    assert PlaneOrientation.from_angles(angles) == pytest.approx(plane, abs=2e-3)


def test_the_ellipsoid_is_thinnest_along_the_pole_of_its_plane():
    pole = np.sin(np.radians(65)) * np.array(
        [np.sin(np.radians(245)), np.cos(np.radians(245)), 1 / np.tan(np.radians(65))]
    )
    for pitch in range(0, 181, 20):
        minor = Ellipsoid([3, 2, 1], PlaneOrientation(65, 245, pitch).angles()).rotation(3)[2]
        assert abs(minor @ pole) == pytest.approx(1)


def metric(shape):
    stretch = shape.stretch(len(shape.ranges)) / shape.major
    return stretch @ stretch.T


def test_any_angles_give_the_same_ellipsoid_as_a_plane_and_with_the_longest_axis_first():
    random = np.random.default_rng(0)
    for angles in [*random.uniform(-360, 360, (100, 3)), *(45 * random.integers(-8, 8, (100, 3)))]:
        shape, plane = Ellipsoid(random.permutation([1.0, 1.5, 2.0]), angles), PlaneOrientation.from_angles(angles)
        assert 0 <= plane.dip <= 90
        assert 0 <= plane.dip_direction < 360
        assert 0 <= plane.pitch <= 180
        np.testing.assert_allclose(metric(Ellipsoid(shape.ranges, plane.angles())), metric(shape), atol=1e-6)
        renamed = shape.reordered(shape.axes_by_length)
        assert renamed.ranges == (2, 1.5, 1)
        np.testing.assert_allclose(metric(renamed), metric(shape), atol=2e-3)
