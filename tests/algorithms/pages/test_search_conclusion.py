"""A search that is ruled out by its metal is praised only for what it does better."""

from types import SimpleNamespace

import pytest

from orekrige.algorithms.pages.search_conclusion import conclusion
from orekrige.core import Search
from orekrige.core.validation.measures import Errors
from orekrige.core.validation.reconciliation import Reconciliation
from orekrige.core.validation.search_advice import Objection, SearchAdvice
from orekrige.core.validation.search_trials import DEFAULT_SEARCH, Trial


def trial(search, rmse, slope, mean):
    errors, default = Errors(9, 0, 0, rmse, slope=slope), Errors(9, 0, 0, 1.0, slope=1.02)
    return Trial(search, (), None, None, 9, 0, errors, default, None, Reconciliation(mean, 1.0, 99, 1.0))


@pytest.mark.parametrize(
    ("slope", "merit"), [(1.06, "3.0% lower, but"), (0.99, "lower and a slope nearer 1 (0.99 against 1.02), but")]
)
def test_a_slope_is_named_only_if_it_is_nearer_one(plugin, slope, merit):
    default, other = trial(DEFAULT_SEARCH, 1.0, 1.02, 1.0), trial(Search(96), 0.97, slope, 1.1)
    advice = SearchAdvice({}, {default: None, other: Objection.MOVES_METAL}, default, default, default, None)
    tester = SimpleNamespace(leaves_holes_out=True, samples=SimpleNamespace(dimensions=3))
    assert merit in conclusion(advice, tester)[-1]
