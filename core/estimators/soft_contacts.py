"""Keeping a fitted variogram model of grade and rock types from turning a gradient into a step.

An indicator's variogram rises linearly from the origin, so any cross sill with it says that the grade jumps where the
indicator does. A grade that only drifts across a contact gets such a cross sill too, from the longer lags.
For the same reason, a true step on a gradient is fitted too large, or too small if the gradient runs against it.

On five demo deposits the plain fit put a step of 0.13% to 0.27% copper at the soft contact, which has none.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geology.contacts import Contact, ContactType, sample_profiles
from ..geology.domains import Domains
from ..models.model import Model, with_sills
from ..runtime.log import Log, OreKrigeError
from ..samples import UNKNOWN, Samples
from ..variography.fitting import rounded_sill

_GRADIENT_SHARE = 0.25
"""The share of a step by which a gradient must change the contrast between the two sides in order to matter."""


def without_false_steps(model: Model, samples: Samples, domains: Domains, log: Log) -> Model:
    """The variogram model of the grade and all indicators but the last, changed to step at no soft contact.

    Where a step lies on a gradient, the model gets the step that the contact analysis measured.

    Domains that soft contacts join form a unit. The grade becomes a level for each unit plus a residual that is
    uncorrelated with the indicators. The residual and the indicators keep the variograms that the model gave them.
    """
    logged = replace(samples, categories=domains.codes).take(domains.codes != UNKNOWN)
    try:
        profiles = sample_profiles(logged, None, None, Log())
    except OreKrigeError:  # no two domains touch
        return model
    contacts, labels = profiles.contacts(domains.labels), domains.present_labels
    units = _units(contacts, labels, log)
    # (domains, units), less the unit of the last domain, whose level is zero.
    members = (units[:, None] == np.setdiff1d(units, units[-1:])).astype(float)
    on_gradients = [contact for contact in contacts if _steps_on_gradient(contact)]
    if members.shape[1] == len(labels) - 1 and not on_gradients:
        return model
    lags = profiles.lag * np.eye(samples.dimensions)
    # The variogram matrix at the distance between two samples on either side of a contact.
    across = np.sum([term.sill * (1 - term.correlation(lags).mean()) for term in model.structures], axis=0)
    levels = np.zeros(len(labels) - 1)
    if members.size:
        levels = members[:-1] @ _unit_levels(across, members, on_gradients, labels, log)
    residual, sills = np.r_[1.0, -levels], []
    for term in model.structures:
        sill = term.sill.copy()
        sill[0, 1:] = sill[1:, 0] = term.sill[1:, 1:] @ levels
        sill[0, 0] = residual @ term.sill @ residual + sill[0, 1:] @ levels
        sills.append(rounded_sill(sill))
    return with_sills(model, sills)


def _steps_on_gradient(contact: Contact) -> bool:
    return contact.is_hard and abs(contact.contrast - contact.step) > _GRADIENT_SHARE * abs(contact.step)


def _unit_levels(
    across: np.ndarray, members: np.ndarray, measured: Sequence[Contact], labels: list[str], log: Log
) -> np.ndarray:
    """The regression of the grade's changes on those of the units' indicators, held to the `measured` steps."""
    normal, target = members[:-1].T @ across[1:, 1:] @ members[:-1], members[:-1].T @ across[1:, 0]
    # Each step is one more equation, of far greater weight. If three disagree, the longer contacts count for more.
    weight = 1e4 * np.trace(normal) / min((contact.crossings for contact in measured), default=1)
    for contact in measured:
        first, second = (members[labels.index(name)] for name in contact.domains)
        normal = normal + weight * contact.crossings * np.outer(second - first, second - first)
        target = target + weight * contact.crossings * contact.step * (second - first)
        log.info(
            f"From {' to '.join(contact.domains)}, the samples show a gradual change and also a step of "
            f"{contact.step:.3g} at the contact. The estimate gets that step."
        )
    return np.linalg.pinv(normal) @ target


def _units(contacts: Sequence[Contact], labels: list[str], log: Log) -> np.ndarray:
    """A number for each label, shared by the domains that soft contacts join and no hard one separates."""
    units = np.arange(len(labels))
    hard = [[labels.index(name) for name in contact.domains] for contact in contacts if contact.is_hard]
    for contact in sorted(contacts, key=lambda contact: -contact.crossings):
        first, second = (units[labels.index(name)] for name in contact.domains)
        joined = np.where(units == second, first, units)
        if contact.reading is ContactType.SOFT and all(joined[one] != joined[other] for one, other in hard):
            units = joined
            log.info(
                f"The samples show a soft contact between {' and '.join(contact.domains)}, so the estimate has no "
                "step there."
            )
    return units
