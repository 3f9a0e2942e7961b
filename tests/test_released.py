"""What earlier releases offered still works, and what they stored still opens."""

from pathlib import Path

import numpy as np

from support.interface import interface
from support.layers import TEMPORARY, raster_of, table_of

RELEASED = Path(__file__).parent / "released"


def test_the_released_interface_is_all_still_there(plugin):
    released = (RELEASED / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert set(released) - set(interface()) == set()


def test_what_is_added_to_a_released_algorithm_is_optional_so_that_saved_models_stay_valid(plugin):
    lines = (RELEASED / "interface.txt").read_text(encoding="utf-8").splitlines()
    released = {tuple(line.split()[:2]) for line in lines}
    required = [
        (algorithm.name(), parameter.name())
        for algorithm in plugin.provider.algorithms()
        for parameter in algorithm.parameterDefinitions()
        if (algorithm.name(), "returns") in released and not parameter.flags() & type(parameter).Flag.FlagOptional
        if not parameter.isDestination()
    ]
    assert set(required) - released == set()


def test_a_block_model_of_format_version_1_opens_whole(run, tmp_path):
    """Two by one cells of 10 m, on benches from 20 m to 0; the grades are 1 to 4 and the upper bench is oxide."""
    rasters = [str(RELEASED / f"{name}_version_1.tif") for name in ("grade", "domain")]
    np.testing.assert_allclose(
        raster_of(run("sliceblockmodel", INPUT=rasters[0], ELEVATION=3, OUTPUT=TEMPORARY)["OUTPUT"]), [[[3, 4]]]
    )
    run("exportblockmodel", INPUT=rasters, OUTPUT=str(tmp_path / "blocks.csv"))
    blocks = np.genfromtxt(tmp_path / "blocks.csv", delimiter=",", names=True, dtype=None, encoding="utf-8-sig")
    found = sorted(zip(blocks["estimate"].round(9), blocks["x"], blocks["z"], blocks["domain"]))
    assert found == [(1, 5, 15, "oxide"), (2, 15, 15, "oxide"), (3, 5, 5, "sulphide"), (4, 15, 5, "sulphide")]


def test_a_rotated_block_model_of_format_version_1_opens_in_its_place(run, tmp_path):
    """The same grades, turned about (0, 0) so that the grid's X axis points along (0.8, -0.6)."""
    run("exportblockmodel", INPUT=[str(RELEASED / "rotated_version_1.tif")], OUTPUT=str(tmp_path / "blocks.csv"))
    blocks = np.sort(np.genfromtxt(tmp_path / "blocks.csv", delimiter=",", names=True), order="estimate")
    found = [blocks[name] for name in ("estimate", "x", "y", "z")]
    np.testing.assert_allclose(found, [(1, 2, 3, 4), (7, 15, 7, 15), (1, -5, 1, -5), (15, 15, 5, 5)])


def test_block_points_with_a_record_of_format_version_1_open_whole(run):
    """Two blocks of 10 m. Half of one is vein at 3 g/t, and the rest is halo at 1 g/t."""
    given = {"INPUT": [str(RELEASED / "points_version_1.geojson")], "FIELDS": "grade", "DENSITY": 2}
    table = table_of(run("resourcestatement", **given, OUTPUT=TEMPORARY)["OUTPUT"])
    assert table["domain"].tolist() == ["halo", "vein", "(all)"]
    np.testing.assert_allclose([table["tonnes"], table["Au_gpt"]], [[3000, 1000, 4000], [1, 3, 1.5]])
