"""The mean of a block model beside that of its samples, in the log and in a report."""

from __future__ import annotations

from ...core.block_models.estimating import MeanReview
from ...core.validation.reconciliation import USUAL_TOLERANCE, WIDEST_TOLERANCE
from ..translation import tr
from .page import Page


def reference_key(is_capped: bool) -> str:
    """What the reference is, and how a model is judged by it."""
    return tr(
        "The reference is the nearest-neighbour mean: each estimated location takes the grade of its nearest sample{}, "
        "in its own solid or known domain. So it covers exactly the same ground as the model. Other means of the "
        "samples, raw or declustered by cells, cover only the ground that was sampled, and do not test the model. The "
        "tolerance is {:.0%}, or up to {:.0%} if the samples are few or erratic."
    ).format(tr(" after the top cut") if is_capped else "", USUAL_TOLERANCE, WIDEST_TOLERANCE)


def show_reconciliation(page: Page, review: MeanReview, is_capped: bool) -> None:
    found = review.found
    page.conclude(review.text)
    page.heading(tr("Reconciliation"))
    page.paragraph(reference_key(is_capped))
    page.facts(
        {
            tr("Mean of the model"): found.model_mean,
            tr("Nearest-neighbour mean of the samples"): found.sample_mean,
            tr("Samples in that mean"): found.samples,
        }
    )
