"""OMF 1 block models that the omf package wrote."""

import discretize
import numpy as np
import omf
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException

from support.layers import TEMPORARY, raster_of, table_of
from support.rotation import axes_of, cells_of

CORNER = np.array([500_000.0, 7_000_000.0, 100.0])
WIDTHS = [[10.0] * 9, [20.0] * 7, [5.0] * 6]
OUTPUTS = dict.fromkeys(("OUTPUT", "OUTPUT_POINTS"), TEMPORARY)


def grade_at(points):
    return 50 + (points - CORNER) @ (0.1, 0.05, 0.2)


def volume(axes=None, widths=WIDTHS, name="model", order="C", more=()):
    axes = np.eye(3) if axes is None else np.array(axes, dtype=float)
    local = np.meshgrid(*(np.cumsum(axis) - np.array(axis) / 2 for axis in widths), indexing="ij")
    grades = grade_at(CORNER + np.stack(local, axis=-1) @ axes).ravel(order)
    geometry = omf.VolumeGridGeometry(
        origin=CORNER - 7,
        **{f"tensor_{letter}": axis for letter, axis in zip("uvw", widths)},
        **{f"axis_{letter}": axis for letter, axis in zip("uvw", axes)},
    )
    data = [omf.ScalarData(name="cu", array=grades, location="cells"), *more]
    return omf.VolumeElement(name=name, geometry=geometry, data=data)


@pytest.fixture
def load(run, tmp_path):
    def load(*elements, units="", **settings):
        path = str(tmp_path / "model.omf")
        omf.OMFWriter(omf.Project(elements=list(elements), origin=[7.0] * 3, units=units), path)
        return run("importblockmodel", INPUT=path, **OUTPUTS, **settings)

    return load


def test_the_example_of_the_format_as_discretize_reads_it(run, shared):
    path = str(shared / "data" / "formats" / "example.omf")
    mesh, models = discretize.TensorMesh.from_omf(omf.OMFReader(path).get_project().elements[-1])
    found = run("importblockmodel", INPUT=path, OUTPUT=TEMPORARY)
    cells = raster_of(found["OUTPUT"])
    assert cells.shape == (20, 15, 10)
    assert_array_equal(cells.ravel(), models["Random Data"][mesh.closest_points_index(cells_of(found["OUTPUT"]))])
    assert not found.warnings


@pytest.mark.parametrize(
    "axes",
    [
        np.eye(3),
        axes_of(35),
        axes_of(-140),
        np.diag([1, 1, -1]),
        axes_of(20) * [[1], [-1], [1]],
        axes_of(20)[[1, 0, 2]],
        axes_of(20)[[2, 0, 1]],
    ],
)
def test_every_level_frame_puts_the_values_in_their_places(load, axes):
    found = load(volume(axes))
    points = table_of(found["OUTPUT_POINTS"])
    assert_allclose(points["cu"], grade_at(points["xyz"]))
    assert_allclose(points["size_x"] * points["size_y"] * points["size_z"], np.full(378, 1000))
    assert_allclose(raster_of(found["OUTPUT"]).ravel(), grade_at(cells_of(found["OUTPUT"])))
    assert not found.warnings


def test_cells_of_uneven_widths(load):
    points = table_of(load(volume(widths=[[30.0, 10, 10, 10], [10.0, 10], [8.0, 4, 4, 4]]))["OUTPUT_POINTS"])
    assert_allclose(points["cu"], grade_at(points["xyz"]))
    assert np.sum(points["size_x"] * points["size_y"] * points["size_z"]) == 60 * 20 * 20


@pytest.mark.parametrize(("order", "x_fastest"), [("F", False), ("C", True)])
def test_the_wrong_order_of_cells_is_noticed(load, order, x_fastest):
    assert "probably in the wrong places" in load(volume(order=order), X_FASTEST=x_fastest).warnings
    found = load(volume(order=order), X_FASTEST=not x_fastest)
    assert_allclose(raster_of(found["OUTPUT"]).ravel(), grade_at(cells_of(found["OUTPUT"])))
    assert not found.warnings


def test_categories_missing_values_and_data_that_cannot_be_read(load):
    legend = omf.Legend(values=omf.StringArray(array=["oxide", "fresh"]))
    more = [
        omf.MappedData(name="rock", array=[1, -1, 0], legends=[legend], location="cells"),
        omf.StringData(name="class", array=["b", "a", ""], location="cells"),
        omf.ScalarData(name="au", array=[np.nan, -99, 0.5], location="cells"),
        omf.ScalarData(name="nodes", array=np.ones(16), location="vertices"),
    ]
    found = load(volume(widths=[[10.0] * 3, [10.0], [5.0]], more=more))
    points = table_of(found["OUTPUT_POINTS"])
    assert (list(points["rock"]), list(points["class"])) == (["fresh", None, "oxide"], ["b", "a", None])
    assert_array_equal(points["au"], [np.nan, np.nan, 0.5])
    assert "left out: nodes" in found.warnings


def test_one_of_several_models_must_be_named(load):
    models = [volume(name="old"), volume(widths=[[5.0], [5.0], [5.0]], name="New model")]
    with pytest.raises(QgsProcessingException, match=r"2 block models: 'old', 'New model'. Name one in ELEMENT"):
        load(*models)
    assert raster_of(load(*models, ELEMENT="new model")["OUTPUT"]).size == 1


def test_a_tilted_model_and_a_file_of_surfaces_are_refused(load):
    with pytest.raises(QgsProcessingException, match=r"tilted by 36\.9°"):
        load(volume([(1, 0, 0), (0, 0.8, 0.6), (0, -0.6, 0.8)]))
    surface = omf.SurfaceElement(geometry=omf.SurfaceGeometry(vertices=np.eye(3), triangles=[[0, 1, 2]]))
    with pytest.raises(QgsProcessingException, match=r"no block model.*Import wireframes"):
        load(surface)
