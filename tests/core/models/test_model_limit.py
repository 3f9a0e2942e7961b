import json

import numpy as np
import pytest

from orekrige import core
from orekrige.core.geology.domains import MAX_DOMAINS, MAX_SEPARATE_DOMAINS
from orekrige.core.models.files import MAX_TERMS
from orekrige.core.models.model import Structure


@pytest.mark.parametrize("count", [MAX_TERMS + 1, 20_000])
def test_a_model_of_too_many_terms_is_refused_as_text_and_as_json(count):
    terms = [{"type": "spherical", "sill": 1, "ranges": [10]}] * count
    for text in (" + ".join(["1 spherical(10)"] * count), json.dumps(terms), json.dumps({"structures": terms})):
        with pytest.raises(core.OreKrigeError, match=f"more than {MAX_TERMS} terms"):
            core.read_model(text)


@pytest.mark.parametrize("domains", [MAX_DOMAINS, MAX_SEPARATE_DOMAINS])
def test_a_hard_boundary_model_of_the_most_domains_opens_again(tmp_path, domains):
    """Each domain has its nugget and its structures: here three, one more than a fit chooses."""
    shapes = [("nugget", None), *(("spherical", core.Ellipsoid.parse(size)) for size in ("10", "50", "200"))]
    model = core.Model([Structure(kind, np.diag(row) / 3, shape) for row in np.eye(domains) for kind, shape in shapes])
    core.write_model(model, tmp_path / "hard.json")
    assert str(core.read_model(tmp_path / "hard.json")) == str(core.read_model(str(model))) == str(model)
    assert np.array_equal(core.read_model(tmp_path / "hard.json").sill, model.sill)
    # Earlier releases read only whole matrices.
    assert str(model).startswith("[[") == (domains == MAX_DOMAINS)
