"""Quick versions of the reconciliation benchmark: defaults on drilled deposits whose truth is known."""

from functools import cache

import numpy as np
import pytest

from support import deposits


@cache
def seeded(name, seeds=3):
    return [deposits.DEPOSITS[name](seed, blocks=600) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("porphyry", "ordinary"),
        ("porphyry", "disjunctive"),
        ("porphyry", "multi-Gaussian"),
        ("porphyry", "hard, known"),
        ("lens", "ordinary"),
        ("clustered", "collocated, intrinsic"),
    ],
)
def test_metal_and_variances_reconcile(name, method):
    # A lens has few blocks with large errors, and clustered holes get either transform, so both need more seeds.
    totals = deposits.reconcile(seeded(name, 3 if name == "porphyry" else 6), method)
    assert totals.metal == pytest.approx(1, abs=0.05)
    assert 0.7 < totals.point_variance < 1.4
    assert 0.7 < totals.block_variance < 1.4
    if name == "porphyry":
        assert not totals.warned
    if name == "lens":
        # Without the lens's own anisotropy the model is smeared, and keeps a tenth of its richest tonnes.
        np.testing.assert_allclose(totals.tonnes, 1, atol=0.12)


def test_variances_that_clustered_drilling_inflates_are_doubted():
    totals = deposits.reconcile(seeded("clustered"), "ordinary")
    assert totals.metal == pytest.approx(1, abs=0.05)
    assert totals.point_variance < 0.7
    assert totals.warned == 1


def test_block_variances_of_erratic_gold_are_doubted():
    totals = deposits.reconcile(seeded("gold"), "simple")
    assert totals.metal == pytest.approx(1, abs=0.05)
    assert totals.warned == 1
