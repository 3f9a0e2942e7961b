"""The trials of a search against a plain solver, and the rules that choose among them."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from orekrige.core import OrdinaryKriging, Samples, Search, Targets, cross_validate
from orekrige.core.models.ellipsoid import Ellipsoid
from orekrige.core.validation import search_advice, search_trials
from orekrige.core.validation.measures import Errors, measure_errors
from orekrige.core.validation.reconciliation import Reconciliation
from orekrige.core.validation.search_advice import Objection, Stage, advise_search, objection_to, smallest_near_best
from orekrige.core.validation.search_trials import BlockQuality, SearchTester, Trial
from support import oracle, rich_pipes

MODEL = "0.2 nugget + 0.8 spherical(40)"
STRUCTURES = [{"type": "nugget", "sill": 0.2}, {"type": "spherical", "sill": 0.8, "ranges": [40]}]


def drilled(holes, length):
    random = np.random.default_rng(1)
    points, labels = oracle.drillholes(random, holes, length)
    samples = Samples(points, 5 + oracle.simulate(STRUCTURES, points, random), holes=labels)
    centres = random.uniform((0, 0, 50 - 2 * length), (100, 100, 50), (20, 3))
    return samples, Targets(centres, block_size=(10, 10, 5), discretisation=2)


def trying(samples, blocks, **settings):
    estimator = OrdinaryKriging(model=MODEL, **settings).fit(samples)
    return SearchTester(estimator, samples, blocks, np.ones(len(samples), dtype=bool))


def test_a_trial_has_the_figures_of_a_plain_solver():
    samples, blocks = drilled(8, 10)
    points, values, holes, offsets = samples.coordinates, samples.values, samples.holes, blocks.block_offsets()
    trial = trying(samples, blocks, decluster=False).run(Search(16, max_per_hole=6))

    def krige(rows, values, targets, **more):
        rules = {"most": 16, "holes": holes[rows], "per_hole": 6, **more}
        return oracle.krige(STRUCTURES, points[rows], values[rows], targets, **rules)

    estimates, variances, _, slopes = krige(holes >= 0, values, blocks.coordinates, offsets=offsets)
    weights = np.array([krige(holes >= 0, one, blocks.coordinates, offsets=offsets)[0] for one in np.eye(len(values))])
    of_block = oracle.covariance(STRUCTURES, offsets, offsets, nugget=False).mean()
    assert trial.blocks.slope == pytest.approx(slopes.mean())
    assert trial.blocks.efficiency == pytest.approx(1 - variances.mean() / of_block)
    assert trial.blocks.negative_weights == pytest.approx(-weights.clip(max=0).sum(axis=0).mean())
    assert trial.blocks.negative_weights > 0.001
    assert trial.blocks.spread == pytest.approx(estimates.std() / (values.std() * np.sqrt(of_block)))
    left_out = np.concatenate([krige(holes != hole, values, points[holes == hole])[0] for hole in range(8)])
    assert trial.errors.root_mean_squared_error == pytest.approx(np.sqrt(np.mean((left_out - values) ** 2)))
    assert trial.errors.slope == pytest.approx(np.polyfit(left_out, values, 1)[0])


def test_screened_searches_are_advised_only_on_the_errors_of_a_whole_validation(monkeypatch):
    monkeypatch.setattr(search_trials, "_MOST_SCREENED", 150)
    samples, blocks = drilled(16, 25)
    # A repeated sample, one with no grade and a top cut must count as they do in an estimator's validation.
    samples = samples.take(np.r_[0, np.arange(len(samples))])
    samples.values[[0, 9]] = 7, np.nan
    advice = advise_search(trying(samples, blocks, cap=6.5), 45, wants_radius=True)
    assert advice.stages[Stage.PER_HOLE][0].held_out == 150
    assert advice.advised in advice.stages[Stage.CONFIRMATION]

    for trial in (advice.advised, advice.default):
        estimator = OrdinaryKriging(model=MODEL, search=trial.search, cap=6.5).fit(samples)
        validation = cross_validate(estimator, samples, "leave a hole out")
        assert trial.errors == pytest.approx(
            measure_errors(validation.samples.values, validation.prediction["estimate"]), nan_ok=True
        )
    assert advice.advised.change < 0


def test_the_advice_depends_on_neither_the_clock_nor_the_order_of_the_rows(monkeypatch):
    samples, blocks = drilled(10, 8)
    first = advise_search(trying(samples, blocks), 45, wants_radius=False)
    ticks = count(1)
    monkeypatch.setattr(search_trials, "perf_counter", lambda: -1 / next(ticks))
    second = advise_search(trying(samples.take(slice(None, None, -1)), blocks), 45, wants_radius=False)
    assert first.advised.search == second.advised.search
    assert [trial.score for trial in first.objections] == pytest.approx([trial.score for trial in second.objections])


@pytest.mark.usefixtures("unfaded")
def test_the_advice_does_not_buy_its_slope_with_metal(monkeypatch):
    samples, grade = rich_pipes.rich_pipes(3, holes=45, composites=30)
    centres = np.random.default_rng(0).uniform((0, 0, -174), (1000, 1000, 0), (1500, 3))
    monkeypatch.setattr(search_trials, "_MOST_FOR_METAL", 1000)
    monkeypatch.setattr(search_trials, "_MOST_BLOCKS", 100)
    estimator = OrdinaryKriging(model=rich_pipes.MODEL).fit(samples)
    blocks = Targets(centres, block_size=(20, 20, 12), discretisation=2)
    tester = SearchTester(estimator, samples, blocks, np.ones(len(samples), dtype=bool))

    def mean_with(trial):
        kriging = OrdinaryKriging(model=rich_pipes.MODEL, search=trial.search).fit(samples)
        return kriging.predict(centres)["estimate"].mean()

    advice = advise_search(tester, 600, wants_radius=False)
    assert mean_with(advice.advised) < 1.025 * mean_with(advice.default)
    monkeypatch.setattr(search_advice, "MOST_METAL_MOVED", np.inf)
    careless = advise_search(tester, 600, wants_radius=False).advised
    assert mean_with(careless) > 1.04 * max(mean_with(advice.default), grade(centres).mean())
    assert careless.metal.model_mean == pytest.approx(mean_with(careless), rel=0.03)


def made_up(search, rmse=1.0, slope=0.8, efficiency=0.5, close=0.8, estimated=1.0, missed=0, mean=1.1):
    errors, default = Errors(9, 0, 0, rmse, slope=slope), Errors(9, 0, 0, 1.0, slope=0.8)
    blocks = BlockQuality(None, estimated, efficiency=efficiency, close_efficiency=close)
    return Trial(search, (), blocks, None, 9, missed, errors, default, None, Reconciliation(mean, 1.0, 99, 1.0))


def test_the_smallest_and_then_the_simplest_search_near_the_best_is_chosen():
    trials = [
        made_up(Search(32)),
        made_up(Search(48), 0.99, 0.93),
        made_up(Search(64, max_per_sector=8), 0.99, 0.99),
        made_up(Search(64), 0.99, 0.96),
        made_up(Search(128), 0.99, 1.0),
    ]
    assert smallest_near_best(trials).search == Search(64)
    assert smallest_near_best([*trials, made_up(Search(96), 0.98, 0.98)]).search == Search(96)


@pytest.mark.parametrize(
    ("radius", "figures", "objection"),
    [
        (100, {}, None),
        (99, {}, Objection.SHORT_RADIUS),
        (100, {"estimated": 0.999}, Objection.SHORT_RADIUS),
        (100, {"missed": 1}, Objection.MISSED_SAMPLES),
        (100, {"rmse": 0.9, "slope": 1, "mean": 1.13}, Objection.MOVES_METAL),
        (100, {"mean": 0.87}, Objection.MOVES_METAL),
        (100, {"mean": 1.0}, None),
        (100, {"rmse": 1.0001, "slope": 1}, Objection.HIGHER_ERROR),
        (100, {"rmse": 0.9, "slope": 1.21}, Objection.WORSE_SLOPE),
        (100, {"rmse": 0.9, "efficiency": 0.46}, Objection.LOWER_EFFICIENCY),
        (100, {"rmse": 0.9, "efficiency": 0.6, "close": 0.76}, Objection.LOWER_EFFICIENCY),
    ],
)
def test_a_search_that_is_worse_than_the_default_in_one_way_is_ruled_out(radius, figures, objection):
    trial = made_up(replace(Search(), ellipsoid=Ellipsoid([radius])), **figures)
    assert objection_to(trial, made_up(Search()), 100) is objection
