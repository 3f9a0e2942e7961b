import numpy as np
import pytest

from orekrige.core.models.checks import made_solvable
from orekrige.core.models.files import read_model
from orekrige.core.models.model import Model, Structure
from orekrige.core.runtime.log import Log, OreKrigeError
from orekrige.core.variography import editing, views
from orekrige.core.variography.editing import Handle
from orekrige.core.variography.experimental import Direction, VariogramCurve


def curve(direction, pair=(0, 0), measure="variogram"):
    return VariogramCurve(direction, *pair, measure, *[np.zeros(1)] * 4)


def drag(text, along, handle, angles=(30,)):
    return str(editing.dragged(read_model(text), along, handle, 2, angles).model)


def test_a_sphere_is_stretched_along_the_plotted_axis_only():
    assert drag("1 cubic(100)", curve(Direction(120)), Handle(0, 40, 1)) == "1 cubic(100, 40; 30)"
    assert drag("1 cubic(100)", curve(Direction()), Handle(0, 40, 1)) == "1 cubic(40)"


def test_a_drag_off_the_axes_scales_the_whole_ellipsoid():
    text, along = "1 cubic(200, 50; 0)", curve(Direction(30))
    start = editing.handles(read_model(text), along, 2)[0]
    assert start.distance == pytest.approx(1 / np.hypot(np.cos(np.pi / 6) / 200, 0.5 / 50))
    assert drag(text, along, start._replace(distance=2 * start.distance)) == "1 cubic(400, 100; 0)"


def test_a_handle_stops_at_its_neighbours():
    text, along = "1 nugget + 2 cubic(100) + 3 cubic(500)", curve(Direction())
    assert drag(text, along, Handle(0, 0, 9)) == "3 nugget + 0 cubic(100) + 3 cubic(500)"
    assert drag(text, along, Handle(0, 0, -9)) == "0 nugget + 3 cubic(100) + 3 cubic(500)"


def test_a_covariance_stacks_from_the_longest_structure():
    model = read_model("[[1, 0], [0, 1]] nugget + [[2, 1], [1, 2]] cubic(100) + [[3, 2], [2, 3]] cubic(500)")
    found = editing.handles(model, curve(Direction(), (0, 1), "covariance"), 2)
    np.testing.assert_allclose(found, [(2, 500, 2), (1, 100, 3)])


def test_a_direct_sill_keeps_its_correlations():
    edit = editing.set_sills(read_model("[[4, 1], [1, 1]] cubic(100)"), (0, 0), {0: 16})
    assert str(edit.model) == "[[16, 2], [2, 1]] cubic(100)"


@pytest.mark.parametrize("seed", range(5))
def test_no_series_of_drags_leaves_a_matrix_that_kriging_would_repair(seed):
    random, scales = np.random.default_rng(seed), np.array([[1e-3], [1], [1e4]])
    factors = [random.normal(size=(3, rank)) * scales for rank in (3, 2, 3)]
    shapes = read_model("1 nugget + 1 cubic(100) + 1 spherical(400, 200; 30)").structures
    model = Model([Structure(part.kind, root @ root.T, part.ellipsoid) for part, root in zip(shapes, factors)])
    for _ in range(150):
        pair = tuple(sorted(random.integers(3, size=2).tolist()))
        along = curve(Direction(30), pair)
        handle = editing.handles(model, along, 2)[random.integers(3)]
        height = handle.height + random.normal() * scales[list(pair)].prod()
        try:
            model = editing.dragged(model, along, handle._replace(height=height), 2, (30,)).model
        except OreKrigeError as error:
            assert "add up to zero" in str(error)
        log = Log()
        made_solvable(model, log)
        assert log.warnings == []


def test_the_last_indicator_completes_the_sum():
    model = read_model("[[4, 0.2, -0.1], [0.2, 0.2, -0.1], [-0.1, -0.1, 0.25]] cubic(100)")
    sill = editing.with_last_indicator(model, ["cu", "a", "b", "c"], 3).sill
    np.testing.assert_allclose(sill[:, 1:].sum(axis=1), 0, atol=1e-15)
    np.testing.assert_array_equal(sill[:3, :3], model.sill)


def test_the_only_structure_with_a_range_cannot_be_removed():
    with pytest.raises(OreKrigeError, match="one structure with a range"):
        editing.remove_structure(read_model("1 nugget + 1 cubic(100)"), 1)


@pytest.mark.parametrize("plane", [views.Plane.PLAN, views.Plane.ALONG, views.Plane.ACROSS])
def test_a_click_on_a_map_points_the_axis_there(plane):
    angles, place = (35.0, -25.0, 40.0), np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    pointed = ", ".join(map(str, views.angles_towards(plane, angles, *place)))
    axis = read_model(f"1 cubic(3, 2, 1; {pointed})").structures[0].ellipsoid.rotation(3)[plane // 2]
    seen = views.plane_axes(plane, angles, 3) @ axis
    np.testing.assert_allclose(seen / np.linalg.norm(seen), place)


@pytest.mark.parametrize("slope", [20, -70, 160])
def test_a_click_on_the_maps_of_a_lens_turns_its_plane_or_its_major_axis_there(slope):
    angles, place = (35.0, -25.0, 40.0), np.array([np.cos(np.radians(slope)), np.sin(np.radians(slope))])

    def clicked(plane):
        pointed = ", ".join(map(str, views.angles_towards(plane, angles, *place)))
        axes = read_model(f"1 cubic(3, 2, 1; {pointed})").structures[0].ellipsoid.rotation(3)
        return np.abs(axes @ (place @ views.plane_axes(plane, angles, 3)))

    assert clicked(views.Plane.OF_LENS) == pytest.approx([1, 0, 0], abs=0.002)
    assert clicked(views.Plane.ACROSS_STRIKE)[2] == pytest.approx(0, abs=0.002)
