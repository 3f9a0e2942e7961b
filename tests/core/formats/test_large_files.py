"""Large block models are read and written in pieces, and can be cancelled."""

from threading import Event

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orekrige.core.block_models.blocks import strips
from orekrige.core.block_models.grid import grid_at
from orekrige.core.formats import ubc
from orekrige.core.runtime.cancellation import Cancelled, cancel_when, checkpoint, interruptible
from orekrige.core.runtime.log import Log, OreKrigeError

MESH = ubc.read_mesh("1 1 3\n0 0 0\n10\n10\n3*5\n", "mesh")
MODEL = "! 2 values in a row\n1.25 -3D-1!first 7 8\n22.5\t4 ! second\n\n333 5e2\n"


@pytest.mark.parametrize("length", [1, 2, 3, 7, 100])
def test_a_ubc_model_may_be_cut_into_pieces_anywhere(length):
    pieces = [MODEL[start : start + length] for start in range(0, len(MODEL), length)]
    cells = ubc.read_ubc_model(MESH, pieces, "model", "v", (), False, Log()).blocks.cells
    assert_array_equal([cells["v_1"], cells["v_2"]], [[1.25, 22.5, 333], [-0.3, 4, 500]])


def test_too_many_ubc_values_are_refused(monkeypatch):
    monkeypatch.setattr(ubc, "MAX_MESH_VALUES", 5)
    with pytest.raises(OreKrigeError, match="more than 5 values"):
        ubc.read_ubc_model(MESH, [MODEL], "model", "v", (), False, Log())


def test_the_strips_of_5000_realisations_stay_under_100_megabytes():
    cells = [np.prod(window.shape) for window in strips(grid_at(np.zeros(2), np.ones(2), [300, 300]), 5_000)]
    assert sum(cells) == 300 * 300
    assert max(cells) * 5_000 * 8 < 100e6


def test_a_cancel_does_not_wait_for_a_long_step_and_ends_the_task_after_it():
    started, step_over, ended = Event(), Event(), Event()

    def task():
        started.set()
        step_over.wait(60)
        try:
            checkpoint()
        except Cancelled:
            ended.set()

    with cancel_when(started.is_set), pytest.raises(Cancelled):
        interruptible(task)
    step_over.set()
    assert ended.wait(60)
