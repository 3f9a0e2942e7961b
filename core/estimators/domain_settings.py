"""What one domain does differently from the rest of an estimate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from ..engine.search import Search
from ..models.ellipsoid import Ellipsoid
from ..models.model import Model
from ..preparation.merging import top_cut
from ..preparation.prepared import PreparedSamples, prepare
from ..runtime.log import Log, OreKrigeError
from ..samples import Samples


@dataclass(frozen=True)
class DomainSettings:
    """The settings of one domain. Whatever is left out is taken from the estimator.

    `model` is of one variable: a Model, its text or a file's path. `cap` replaces the estimator's top cut, whether it
    is higher or lower. `orientation` is an azimuth, dip and rake that replace the angles of the domain's model and
    search. An angle that is None or left out stays as it is in each of them. A domain with no model is fitted with the
    shape of its own search, if that has one.
    """

    model: Model | str | PathLike[str] | None = None
    search: Search | None = None
    cap: float | None = None
    orientation: Sequence[float | None] = ()

    def search_beside(self, shared: Search) -> Search:
        search = self.search or shared
        return search if search.ellipsoid is None else replace(search, ellipsoid=self.turned(search.ellipsoid))

    def turned(self, shape: Ellipsoid) -> Ellipsoid:
        if len(shape.ranges) == 1:
            return shape
        angles = list(shape.angles)
        for position, angle in enumerate(self.orientation):
            if angle is not None:
                angles += [0.0] * (position + 1 - len(angles))
                angles[position] = angle
        return replace(shape, angles=angles)

    def turned_model(self, model: Model) -> Model:
        terms = [replace(term, ellipsoid=term.ellipsoid and self.turned(term.ellipsoid)) for term in model.structures]
        return replace(model, structures=terms)


def prepare_by_domain(
    samples: Samples,
    usable: np.ndarray,
    settings: Mapping[str, DomainSettings],
    cap: float | None,
    decluster: bool,
    log: Log,
) -> PreparedSamples:
    """Prepare the samples as `prepare` does, but with each domain's own top cut."""
    _check_domain_names(settings, samples.category_names)
    for name, domain in settings.items():
        grade = domain.search and domain.search.restrict_above
        if grade and grade < 0 and not (samples.values < grade).any():
            raise OreKrigeError(
                f"In '{name}', `restrict_above` is {grade:g}, which is below every sample. Give a grade, or leave it "
                "empty."
            )
    if any(domain.cap is not None for domain in settings.values()):
        samples, cap = _capped_by_domain(samples, settings, cap, log), None
    return prepare(samples, usable, cap, decluster, log)


def _check_domain_names(settings: Mapping[str, DomainSettings], names: Sequence[str]) -> None:
    if unknown := [f"'{name}'" for name in settings if name not in names]:
        raise OreKrigeError(
            f"`domain_settings` names {', '.join(unknown)}, but the domains are: {', '.join(names) or 'none'}. Use "
            "the same spelling, or remove those rows."
        )


def _capped_by_domain(samples: Samples, settings: Mapping[str, DomainSettings], cap: float | None, log: Log) -> Samples:
    """The samples with each domain's top cut applied. `cap` holds for the domains that have none of their own."""
    values = samples.values.copy()
    for code, name in enumerate(samples.category_names):
        domain_cap = settings.get(name, DomainSettings()).cap
        if (limit := cap if domain_cap is None else domain_cap) is not None:
            rows = samples.categories == code
            values[rows] = top_cut(values[rows], limit, log, f"In '{name}', a top cut")
    return replace(samples, values=values)
