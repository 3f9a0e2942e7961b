"""The automatic fit says so when the samples show no continuity."""

import numpy as np
import pytest

from orekrige import core
from support import oracle


def warnings_of(points, values):
    log = core.Log()
    core.OrdinaryKriging().fit(core.Samples(points, np.exp(values)), log)
    return " ".join(log.warnings)


def field(points, reach, random):
    structures = [{"type": "nugget", "sill": 0.3}, {"type": "spherical", "sill": 0.7, "ranges": [reach]}]
    return oracle.simulate(structures, points, random)


@pytest.mark.parametrize("seed", range(3))
def test_scattered_samples(seed):
    random = np.random.default_rng(seed)
    points = random.random((150, 2)) * 100
    assert "no spatial continuity" in warnings_of(points, random.normal(size=150))
    assert "continuity" not in warnings_of(points, field(points, 30, random))


def test_drillholes_need_continuity_between_them():
    random = np.random.default_rng(0)
    holes, depths = np.divmod(np.arange(750), 30)
    points = np.c_[holes % 5 * 50, holes // 5 * 50, -2.0 * depths]
    assert "no spatial continuity" in warnings_of(points, random.normal(size=750))
    assert "no continuity between them" in warnings_of(points, field(points, 25, random))
    assert "no continuity between them" in warnings_of(points, random.normal(size=25)[holes] + random.normal(size=750))
    # By chance, a few fields with a long range show no correlation between so few holes.
    assert sum("continuity" in warnings_of(points, field(points, 150, random)) for _ in range(6)) <= 1
    assert "continuity" not in warnings_of(points, field(points * [1, 1, 10], 200, random))


def test_a_few_very_high_grades_neither_hide_continuity_nor_give_a_flat_map():
    random = np.random.default_rng(0)
    points = random.random((400, 2)) * 100
    values = field(points, 30, random)
    values[:3] = 7
    assert "continuity" not in warnings_of(points, values)
    assert "flat" not in warnings_of(points, random.permutation(values))
