"""Warnings have stakes, by which they are ranked, gathered and kept."""

import pickle

import numpy as np
import pytest

from orekrige.core import (
    BlockModel,
    Grid,
    HardBoundaryKriging,
    Log,
    OrdinaryKriging,
    Samples,
    classify,
    estimate_blocks,
    resource_statement,
)
from orekrige.core.preparation.merging import keep, merged
from orekrige.core.runtime.log import Relay, ranked, recorded_warnings, stake_of
from orekrige.core.tables.negatives import MISSING_CODES, Negatives, interpret_negatives


def test_one_sample_in_thousands_is_a_note_unless_it_holds_the_metal():
    usable, grades = np.arange(17_991) > 0, np.ones(17_991)
    keep(usable, "no category", log := Log(), grades)
    assert (log.notes, log.warnings) == (["1 of 17,991 samples were left out: no category."], [])
    grades[0] = 1_990
    keep(usable, "no category", log := Log(), grades)
    assert "They hold 10.0% of the sum of the grades" in log.warnings[0]
    assert stake_of(log.warnings[0]) == pytest.approx(1_990 / 19_980)


@pytest.mark.parametrize(("grade", "is_warned"), [(1, False), (500, True)])
def test_duplicates_are_weighed_by_their_metal(grade, is_warned):
    places = np.c_[np.r_[0, :999], np.zeros(1_000)]
    merged(Samples(places, np.r_[grade, np.ones(999)]), log := Log())
    assert (log.warnings if is_warned else log.notes)[0].startswith("2 samples share 1 locations")


def test_many_trivial_warnings_of_one_kind_add_up_to_one():
    log = Log()
    with log.gathered() as each:
        for number in range(1, 101):
            each.weigh(f"'vein {number}' lost {number:.1f} t.", 2e-5 * number)
        each.warn("'halo' is in feet.")
    lost, other = log.warnings
    assert lost.startswith("'vein 100' lost 100.0 t. The log has 99 more like this ('vein 99', ")
    assert (stake_of(lost), other, len(log.notes)) == (pytest.approx(0.101), "'halo' is in feet.", 99)


def test_a_model_keeps_only_the_warnings_about_itself_with_their_stakes():
    log = Log()
    log.weigh("small", 0.01)
    log.remark("no chart")
    log.warn("unmeasured")
    Relay(log, lasts=False).weigh("about a table", 0.5)
    log.weigh("large", -0.2)
    log.weigh("not a number", np.nan)
    log = pickle.loads(pickle.dumps(log))
    assert ranked(log.warnings) == ["about a table", "large", "unmeasured", "not a number", "small", "no chart"]
    kept = [(warning, stake_of(warning)) for warning in recorded_warnings(log.as_provenance())]
    assert kept == [("large", 0.2), ("unmeasured", 0.05), ("not a number", 0.05), ("small", 0.01)]


@pytest.mark.parametrize("text", ["", "[1]", '{"text": 1}', '[{"text": "a", "stake": "b"}]', "null"])
def test_a_damaged_record_is_ignored(text):
    assert recorded_warnings({"WARNINGS": text}) == []


def test_a_script_s_statement_repeats_the_warnings_of_its_classes_and_no_earlier_ones():
    model = BlockModel.from_arrays(Grid(0, 30, 10, 10, 3, 3, 5, 5), {"estimate": np.ones(9)}, "Cu_pct")
    samples = Samples([(x, y, 2) for x in (0, 15, 30) for y in (0, 15, 30)], np.ones(9), holes=np.arange(9))
    shared = Log()
    shared.warn("of another deposit")
    classes = classify(model, samples, log=shared)
    resource_statement(model, classes, density=2, log=(log := Log()))
    assert log.warnings == [f"The run that made 'classes' warned: {shared.warnings[1]}"]


def test_a_script_s_statement_repeats_the_warnings_of_its_estimate():
    samples = Samples([(5, 5), (35, 5), (20, 5)], [1.0, 3.0, np.nan], name="Cu_pct")
    model = estimate_blocks(OrdinaryKriging(model="1 spherical(10)"), samples, Grid(0, 10, 10, 10, 4, 1), log=Log())
    resource_statement(model, density=2, thickness=1, log=(log := Log()))
    assert "The run that made 'Cu_pct' warned: 1 of 3 samples were left out: no value of 'Cu_pct'." in log.warnings


def test_many_domains_of_noise_give_one_warning_and_a_rich_sample_without_a_domain_another():
    random, codes = np.random.default_rng(0), np.r_[-1, np.arange(600) % 8]
    grades = np.r_[100, random.random(600)]
    samples = Samples(random.random((601, 2)), grades, categories=codes, category_names=list("abcdefgh"))
    HardBoundaryKriging(known_domains=True).fit(samples, log := Log())
    assert sum("In the domain" in warning and "more like this" in warning for warning in log.warnings) == 1
    assert any(warning.startswith("1 of 601 samples") for warning in log.warnings)


def test_a_few_detection_limits_are_a_small_warning():
    interpret_negatives(np.r_[-0.01, np.linspace(0.1, 2, 999)], "cu", log := Log(), MISSING_CODES, Negatives.AUTOMATIC)
    assert list(map(stake_of, log.warnings)) == [0.005]
