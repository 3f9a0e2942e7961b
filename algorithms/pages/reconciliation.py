"""The mean of a block model beside that of its samples, in the log and in a report."""

from __future__ import annotations

import math

from ...core.runtime.log import Log
from ...core.validation.reconciliation import Reconciliation
from ..translation import tr
from .page import Page


def log_reconciliation(found: Reconciliation, log: Log) -> None:
    (log.warn if found.is_biased else log.info)(_finding(found))


def _finding(found: Reconciliation) -> str:
    figures = tr(
        "Reconciliation: in the sampled ground, the model's mean is {:.4g} and the samples' mean, declustered by "
        "nearest neighbour, is {:.4g}."
    ).format(found.model_mean, found.sample_mean)
    return f"{figures} {_verdict(found)}" + (f" {_advice(found)}" if found.is_biased else "")


def show_reconciliation(page: Page, found: Reconciliation, is_capped: bool) -> None:
    page.conclude(_finding(found))
    page.heading(tr("Reconciliation"))
    method = tr(
        "For this check, each estimated location in the sampled ground takes the grade of its nearest sample. This "
        "gives the declustered mean of the samples over exactly the same ground as the model."
    )
    page.paragraph(method + (" " + tr("The samples are used after the top cut.") if is_capped else ""))
    page.facts(
        {
            tr("Mean of the model"): found.model_mean,
            tr("Declustered mean of the samples"): found.sample_mean,
            tr("Samples in that mean"): found.samples,
        }
    )


def _verdict(found: Reconciliation) -> str:
    if found.scale == found.sample_mean > 0:
        difference, margin = f"{found.difference / found.scale:+.1%}", f"{found.margin / found.scale:.1%}"
    else:
        difference, margin = f"{found.difference:+.3g}", f"{found.margin:.3g}"
    if math.isinf(found.margin):
        message = tr("The model differs by {}. There are too few samples to say whether this is a bias.")
        return message.format(difference)
    if found.is_biased:
        return tr("The model differs by {}, which is more than chance can explain (±{}).").format(difference, margin)
    if abs(found.difference) > found.margin:
        return tr("The model differs by {}, which is within the 5% that is usually accepted.").format(difference)
    return tr("The model differs by {}, which can be due to chance (±{}).").format(difference, margin)


def _advice(found: Reconciliation) -> str:
    if found.difference > 0 and found.at_hole_ends > found.difference / 2:
        return tr(
            "Most of the difference is near the ends of the assayed intervals. There the model extends ore into rock "
            "that looks poor, so it probably overstates the metal. Keep the estimate inside the ore with known "
            "domains, with `mask` or with a short `reach`. If core with no assay is barren, also composite again with "
            "`unassayed` set to zero in the whole hole."
        )
    return tr(
        "Use 'Swath plot' to find where the model differs. The usual causes are a transform, a given mean, estimated "
        "domains, a search that mixes ore with waste, or a restriction of high grades. With a secondary the model may "
        "be right, if the secondary shows ground that was not sampled."
    )
