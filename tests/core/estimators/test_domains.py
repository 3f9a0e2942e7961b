import json
from dataclasses import replace

import numpy as np
import pytest

from orekrige import core
from orekrige.core.models.files import model_json
from orekrige.core.models.model import main_shape
from support import oracle

MODEL = "0.1 nugget + 0.9 spherical(40)"
FIELD = [{"type": "nugget", "sill": 0.1}, {"type": "spherical", "sill": 0.9, "ranges": [40]}]
TARGETS = np.random.default_rng(9).random((30, 2)) * 100
SEARCH = core.Search(10)


@pytest.fixture(scope="module")
def samples():
    random = np.random.default_rng(0)
    points = random.random((200, 2)) * 100
    rock = np.digitize(oracle.simulate(FIELD, points, random), [-0.5, 0.5])
    values = np.exp(0.4 * oracle.simulate(FIELD, points, random)) + np.array([0, 3, 1])[rock]
    return core.Samples(points, values, categories=rock, name="cu", category_names=["a", "b", "c"])


def probabilities(prediction, count=3):
    return np.array([prediction[f"p_{number + 1}"] for number in range(count)])


def structures_of(model, first=0):
    """For the oracle, which estimates the first variable."""
    order = np.roll(range(model.size), -first)
    parts = json.loads(model_json(model))["structures"]
    return [{**part, "sill": np.array(part["sill"])[np.ix_(order, order)]} for part in parts]


def shaped_like(model):
    shape = main_shape(model)
    return {"most": 10, "ranges": np.array(shape.ranges) * 1e9, "angles": shape.angles}


@pytest.mark.parametrize("make", [core.IndicatorCokriging, core.MixedCokriging])
@pytest.mark.parametrize("variant", ["simple", "ordinary"])
def test_the_result_does_not_depend_on_which_indicator_is_left_out(samples, make, variant):
    rotated = replace(samples, categories=(samples.categories + 1) % 3)
    first, second = (make(variant=variant).fit(data).predict(TARGETS) for data in (samples, rotated))
    # The fitted sills are rounded to four digits.
    np.testing.assert_allclose(probabilities(first), np.roll(probabilities(second), -1, axis=0), atol=2e-3)


def test_a_shared_shape_is_indicator_kriging_clipped_and_normalised(samples):
    found = core.IndicatorCokriging(model=MODEL, search=SEARCH).fit(samples).predict(TARGETS)
    raw = [
        oracle.krige(FIELD, samples.coordinates, 1.0 * (samples.categories == k), TARGETS, most=10)[0] for k in range(3)
    ]
    expected = np.clip(raw, 0, 1) / np.clip(raw, 0, 1).sum(axis=0)
    np.testing.assert_allclose(probabilities(found), expected, atol=1e-10)
    np.testing.assert_array_equal(found["domain"], expected.argmax(axis=0))
    np.testing.assert_allclose(found["doubt"], -np.log(expected**expected).sum(axis=0) / np.log(3), atol=1e-9)


def test_independent_kriging_has_no_cross_sills(samples):
    model = core.IndicatorCokriging(independent=True).fit(samples).fitted_model
    assert model.size == 3
    assert all(np.count_nonzero(part.sill - np.diag(np.diag(part.sill))) == 0 for part in model.structures)


@pytest.mark.parametrize("variant", ["simple", "ordinary"])
def test_conditioning_is_cokriging_with_the_targets_own_indicators(samples, variant):
    means = [2.0, 0.3, 0.4] if variant == "simple" else ()
    estimator = core.MixedCokriging(variant=variant, means=means, search=core.Search(0), allow_negative=True).fit(
        samples
    )
    found = estimator.predict(core.Targets(TARGETS[:3], categories=[0, 1, 2]))
    data = np.c_[samples.values, samples.categories == 0, samples.categories == 1]
    for code, target in enumerate(TARGETS[:3]):
        points, values = np.vstack([samples.coordinates, target]), np.vstack([data, [np.nan, code == 0, code == 1]])
        expected = oracle.krige(structures_of(estimator.fitted_model), points, values, [target], means or None)
        np.testing.assert_allclose([found["estimate"][code], found["variance"][code]], expected[:2, 0], atol=1e-7)


@pytest.mark.usefixtures("unfaded")
def test_weighted_kriging_is_the_weighted_sum_of_heterotopic_cokrigings(samples):
    estimator = core.DomainWeightedKriging(search=SEARCH).fit(samples)
    found, model = estimator.predict(TARGETS), estimator.fitted_model
    grades = np.where(samples.categories[:, None] == range(3), samples.values[:, None], np.nan)
    by_domain = [
        oracle.krige(
            structures_of(model, k), samples.coordinates, np.roll(grades, -k, 1), TARGETS, **shaped_like(model)
        )
        for k in range(3)
    ]
    estimates, variances, weights = *np.array(by_domain).swapaxes(0, 1)[:2], probabilities(found)
    estimate = np.sum(weights * estimates, axis=0)
    np.testing.assert_allclose([found[f"z_{k}"] for k in (1, 2, 3)], estimates)
    np.testing.assert_allclose(found["estimate"], estimate)
    np.testing.assert_allclose(found["var_within"], np.sum(weights * variances, axis=0))
    np.testing.assert_allclose(found["variance"], np.sum(weights * (variances + (estimates - estimate) ** 2), axis=0))
    assert np.count_nonzero(model.nugget - np.diag(np.diag(model.nugget))) == 0
    assert np.count_nonzero(model.sill) == 9


@pytest.mark.parametrize("soft", [0, 6])
def test_hard_boundaries_krige_each_domain_from_its_own_samples(samples, soft):
    known = np.r_[np.arange(28) % 3, -1, -2]
    estimator = core.HardBoundaryKriging(model=MODEL, search=SEARCH, known_domains=True, soft_distance=soft)
    found = estimator.fit(samples).predict(core.Targets(TARGETS, categories=known))
    distances = np.linalg.norm(samples.coordinates[:, None] - samples.coordinates, axis=2)
    for code in range(3):
        usable = distances[samples.categories == code].min(axis=0) <= soft
        expected = oracle.krige(
            FIELD, samples.coordinates[usable], samples.values[usable], TARGETS[known == code], most=10
        )
        np.testing.assert_allclose(found["estimate"][known == code], expected[0])
    assert np.isnan(found["estimate"][-2:]).all()
    assert list(found.tally.missing.values()) == [1, 1]


def test_estimated_grade_classes_follow_ordinary_kriging_and_warn(samples):
    grades, log = replace(samples, categories=None), core.Log()
    found = core.HardBoundaryKriging(cutoffs=[3, 1.5], model=MODEL).fit(grades, log).predict(TARGETS)
    plain = core.OrdinaryKriging(model=MODEL).fit(grades).predict(TARGETS)
    np.testing.assert_array_equal(found["domain"], np.digitize(plain["estimate"], [1.5, 3]))
    assert "rising order: 1.5, 3" in log.notes[0]
    assert "less accurate than no domains" in log.warnings[0]


@pytest.mark.parametrize("rare", [1, 3])
@pytest.mark.parametrize("code", [0, 3])
@pytest.mark.parametrize(
    "make", [core.IndicatorCokriging, core.MixedCokriging, core.DomainWeightedKriging, core.HardBoundaryKriging]
)
def test_a_category_with_very_few_samples_breaks_nothing(samples, make, code, rare):
    categories = np.r_[[code] * rare, samples.categories[rare:] + (code == 0)]
    found = (
        make()
        .fit(replace(samples, categories=categories, category_names=()))
        .predict(np.vstack([TARGETS, samples.coordinates[:1]]))
    )
    assert all(np.isfinite(column).all() for column in found.columns.values())
    assert found["domain"][-1] == code
    assert np.mean(found["domain"] == code) < 0.2


def test_an_empty_class_keeps_its_column(samples):
    log = core.Log()
    estimator = core.DomainWeightedKriging(cutoffs=[-1, 2]).fit(replace(samples, categories=None), log)
    found = estimator.predict(TARGETS)
    assert not found["p_1"].any()
    assert np.isnan(found["z_1"]).all()
    np.testing.assert_allclose(found["p_2"] + found["p_3"], 1)
    assert ["'below -1' has no samples" in warning for warning in log.warnings] == [True]


def test_two_categories_need_one_indicator(samples):
    two = replace(samples, categories=samples.categories % 2, category_names=["waste", "ore"])
    estimator = core.IndicatorCokriging().fit(two)
    again = core.IndicatorCokriging(model=estimator.fitted_model).fit(two)
    np.testing.assert_allclose(probabilities(again.predict(two.coordinates), 2), np.eye(2)[two.categories].T, atol=1e-9)


@pytest.mark.parametrize(
    ("change", "cutoffs", "message"),
    [
        ({"categories": np.arange(200), "category_names": ()}, (), "200 categories; the limit is 20"),
        ({"categories": np.zeros(200)}, (), "At least two domains must have samples"),
        ({"categories": None}, [99], "At least two domains must have samples"),
        ({"categories": None}, (), "either logged categories in `categories`"),
        ({}, [1], "not both"),
    ],
)
def test_bad_domains_name_the_cause(samples, change, cutoffs, message):
    with pytest.raises(core.OreKrigeError, match=message):
        core.IndicatorCokriging(cutoffs=cutoffs).fit(replace(samples, **change))


def test_categories_that_differ_only_in_case_get_a_warning(samples):
    log = core.Log()
    core.IndicatorCokriging(model=MODEL).fit(replace(samples, category_names=["Fresh", "OX", "ox"]), log)
    assert "each is a domain of its own: 'OX', 'ox'." in "".join(log.warnings)


def test_a_warning_about_the_fit_of_one_domain_names_it():
    random = np.random.default_rng(1)
    points = np.indices((12, 6)).reshape(2, -1).T * 10.0
    is_east = points[:, 0] > 55
    grades = (
        np.where(is_east, 5 + points.sum(axis=1) / 10 % 2, np.sin(points.sum(axis=1) / 40)) + random.random(72) / 99
    )
    samples, log = core.Samples(points, grades, categories=is_east * 1, category_names=["west", "east"]), core.Log()
    core.HardBoundaryKriging(known_domains=True).fit(samples, log)
    (warning,) = [warning for warning in log.warnings if "no spatial continuity" in warning]
    assert warning.startswith("In the domain 'east': ")
