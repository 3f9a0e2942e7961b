"""Open Mining Format files, as the omf package reads them."""

import discretize
import numpy as np
import omf
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orekrige.core.formats import omf as writer
from support.layers import TEMPORARY, point_layer, write_tif
from support.rotation import axes_of

CORNER = np.array([500_000.0, 7_000_000.0, 100.0])
LOCAL = (np.indices((5, 4, 3)).reshape(3, -1).T + 0.5) * (20, 20, 10)
GRID = {"EXTENT": "500000,500100,7000000,7000080", "CELL_SIZE": 20, "CELL_HEIGHT": 10, "Z_MIN": 100, "Z_MAX": 130}


def grade_at(local):
    """The lowest south-west block has none."""
    return np.where((local < (20, 20, 10)).all(axis=1), np.nan, local @ (1, 0.01, 0.0001))


def rock_at(local, rocks):
    return np.where(np.isnan(grade_at(local)), "", np.where(local[:, 0] < 40, *rocks))


def exported(run, tmp_path, azimuth, rocks, *outputs):
    samples = point_layer(CORNER + LOCAL[1:] @ axes_of(azimuth), cu=grade_at(LOCAL[1:]), rock=rock_at(LOCAL[1:], rocks))
    settings = {"FIELD": "cu", "DOMAIN_FIELD": "rock", "MODEL": "1 spherical(50)", "REACH": 1, "ROTATION": azimuth}
    found = run("hardboundarykriging", INPUT=samples, **settings, **GRID, **dict.fromkeys(outputs, TEMPORARY))
    return element_of(run, tmp_path, [found[name] for name in outputs])


def element_of(run, tmp_path, layers):
    project = omf.OMFReader(
        run("exportblockmodel", INPUT=layers, OUTPUT=str(tmp_path / "model.omf"))["OUTPUT"]
    ).get_project()
    assert project.validate()
    return project.elements[0], {data.name: data for data in project.elements[0].data}


def names_in(data):
    return np.array([*data.legends[0].values.array, ""])[data.array.array]


@pytest.mark.parametrize("rocks", [("óxido", "fresh"), ("20", "7")])
def test_a_rotated_volume_with_categories(run, tmp_path, monkeypatch, rocks):
    monkeypatch.setattr(writer, "_CELLS_AT_ONCE", 30)
    volume, data = exported(run, tmp_path, 30, rocks, "OUTPUT", "OUTPUT_DOMAIN")
    shape = volume.geometry
    assert_allclose(shape.origin, CORNER, rtol=0, atol=1e-6)
    assert_allclose([shape.axis_u, shape.axis_v, shape.axis_w], axes_of(30), atol=1e-12)
    assert [list(shape.tensor_u), list(shape.tensor_v), list(shape.tensor_w)] == [[20] * 5, [20] * 4, [10] * 3]
    assert_allclose(data["estimate"].array.array, grade_at(LOCAL))
    assert_array_equal(names_in(data["domain"]), rock_at(LOCAL, rocks))


def test_another_reader_finds_the_cells_in_the_same_order(run, tmp_path):
    mesh, models = discretize.TensorMesh.from_omf(exported(run, tmp_path, 0, "ab", "OUTPUT")[0])
    assert_allclose(models["estimate"], grade_at(mesh.cell_centers - CORNER))


def test_block_points_keep_their_sizes_and_rotation(run, tmp_path):
    points, data = exported(run, tmp_path, 30, "ab", "OUTPUT_POINTS")
    local = (np.array(points.geometry.vertices.array) - CORNER) @ axes_of(30).T
    assert len(local) == 59
    assert_allclose(data["estimate"].array.array, grade_at(local))
    assert_array_equal(names_in(data["domain"]), rock_at(local, "ab"))
    assert [set(data[name].array.array) for name in ("size_x", "size_z", "grid_angle")] == [{20}, {10}, {30}]


def test_a_map_is_one_level(run, tmp_path):
    volume, data = element_of(run, tmp_path, [write_tif(tmp_path / "cu.tif", np.array([[1.0, 2], [3, 4]]), 0, 20, 10)])
    assert list(volume.geometry.tensor_w) == [1]
    assert_array_equal(data["cu"].array.array, [3, 1, 4, 2])
