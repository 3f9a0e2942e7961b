"""Fitting along given axes, the nugget from the holes, and naming the longest axis first."""

import numpy as np
import pytest

from orekrige.core.models.files import read_model
from orekrige.core.variography import display, editing, fitting
from orekrige.core.variography.experimental import down_hole_curves


def test_where_the_likelihood_cannot_tell_the_directional_variograms_give_the_ratio(monkeypatch):
    monkeypatch.setattr(fitting, "likeliest_ranges", lambda *_: None)
    random = np.random.default_rng(0)
    points = random.uniform(0, 1000, (500, 2))
    covariances = 1 - read_model("1 spherical(300, 100; 30)").variogram(points[:, None] - points)
    values = np.linalg.cholesky(covariances) @ random.normal(size=(500, 3))
    along, across = (fitting.anisotropy_along(points, values, [azimuth]) for azimuth in (30, 120))
    assert (along.angles, across.angles) == ((30,), (120,))
    assert 1 / along.ranges[1] == pytest.approx(across.ranges[1], rel=0.01)
    assert 2 < across.ranges[1] < 4


def test_down_the_holes_the_model_is_drawn_in_their_direction():
    holes, steps = np.divmod(np.arange(200), 20)
    points = np.c_[steps, 100 * holes, np.zeros(200)]
    (curve,) = down_hole_curves(points, np.sin(points[:, :1]), holes, 1.01, 5)
    thin_to_the_east = read_model("1 spherical(100, 100, 10; 0, 0, 90)")
    assert display.model_values(thin_to_the_east, curve, np.array([5.0]), 3) == pytest.approx(0.6875)


@pytest.mark.parametrize(("values", "nugget"), [((3, 5), 1), ((1, 5), 0), ((3, 2), 3)])
def test_the_down_hole_nugget_lies_between_zero_and_the_first_lag(values, nugget):
    holes, steps = np.divmod(np.arange(200), 20)
    (curve,) = down_hole_curves(np.c_[100.0 * holes, 0 * holes, steps], np.sin(steps)[:, None], holes, 1.01, 2)
    assert display.down_hole_nugget(curve._replace(values=np.array(values))) == nugget
    assert display.down_hole_nugget(curve._replace(pairs=np.array([100, 5]))) is None


def test_structures_that_share_their_axes_are_renamed_together():
    model = read_model("1 spherical(30, 20; 10) + 5 spherical(100, 300; 10) + 1 cubic(500)")
    renamed = "1 spherical(20, 30; 100) + 5 spherical(300, 100; 100) + 1 cubic(500)"
    assert str(editing.longest_first(model)) == renamed
    assert (
        str(editing.overall_shape(read_model("1 spherical(30, 200; 10) + 5 spherical(300, 100; 10)"))) == "300, 200; 10"
    )
