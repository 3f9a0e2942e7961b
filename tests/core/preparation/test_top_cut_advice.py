import numpy as np
import pytest
from scipy.special import ndtri

from orekrige.core import Log, composite, decluster
from orekrige.core.preparation.top_cut_advice import propose_top_cut
from support.reference import read_csv


def lognormal(spread, count):
    return np.exp(spread * ndtri((np.arange(count) + 0.5) / count))


def test_outliers_are_cut_at_the_break_and_their_effect_is_weighted():
    values = np.r_[np.linspace(0.1, 4.9, 98), 45, 85, np.nan]
    advice = propose_top_cut(values, np.r_[np.ones(98), 2, 1, 7], np.arange(101) // 3)
    assert advice.proposed[:3] == pytest.approx((5, 2, 160 / 420))
    assert advice.proposed.holes == [33, 32]
    assert "break between 4.9 and 45" in advice.reason


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (lognormal(0.5, 2_000), "is not high"),
        (np.linspace(55, 68, 500), "is not high"),
        (np.r_[np.full(900, 0.01), np.full(60, 0.02), np.full(40, 0.03)], "is not high"),
        (np.r_[lognormal(0.3, 960), 20 * lognormal(0.1, 40)], "not because of a few samples"),
        (lognormal(1.5, 1_000).clip(max=20), "not because of a few samples"),
        (np.r_[np.zeros(500), lognormal(2, 29)], "Too few"),
        (np.empty(0), "Too few"),
        (lognormal(2, 500) - 1, "negative"),
    ],
    ids=["even", "iron", "rounded", "rich pipes", "already cut", "few", "none", "negative"],
)
def test_no_cut_where_none_is_needed_or_can_be_judged(values, reason):
    advice = propose_top_cut(values)
    assert advice.proposed is None
    assert reason in advice.reason


def test_one_wrong_assay_of_iron_is_cut_and_no_other():
    assert propose_top_cut(np.r_[np.linspace(55, 63, 500), 620]).proposed[:2] == (70, 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_unit_changes_only_the_rounding(seed):
    values = np.random.default_rng(seed).lognormal(0, 0.5 + seed / 15, 400).round(1)
    usual = propose_top_cut(values).proposed
    for factor, tolerance in ((1e4, 1e-9), (0.01, 1e-9), (1 / 34.2857, 0.35)):
        other = propose_top_cut(values * factor).proposed
        assert (other is None) == (usual is None)
        assert usual is None or other.cap / factor == pytest.approx(usual.cap, rel=tolerance)


@pytest.mark.parametrize(
    ("cap", "verdict"), [(2, "is severe"), (6, "is reasonable"), (60, "is mild"), (100, "is above every sample")]
)
def test_a_top_cut_that_is_set_is_judged(cap, verdict):
    advice = propose_top_cut(np.r_[np.linspace(0.1, 4.9, 98), 45, 85], cap=cap)
    assert advice.reason.startswith(f"The top cut of {cap} {verdict}")
    assert (advice.cut.cap, advice.proposed.cap) == (cap, 5)


def test_real_gold_is_cut_and_real_iron_and_nickel_are_not(shared):
    collars, assays, surveys = (shared / "data" / "gold" / f"{name}.csv" for name in ("collar", "assay", "survey"))
    gold = composite(collars, assays, "AU_AVG_GT", surveys=surveys, length=3, log=Log())
    weights = decluster(gold.coordinates, holes=gold.holes).weights
    assert 20 <= propose_top_cut(gold.values, weights).proposed.cap <= 50
    for file, field in (("windarling/windarling.csv", "Fe"), ("laterite/assay.csv", "ni")):
        assert propose_top_cut(read_csv(shared / "data" / file)[field]).proposed is None
