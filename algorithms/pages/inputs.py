"""What a run was given, and the statistics of its samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.arithmetic import format_number
from ...core.engine.search import Search
from ...core.preparation.description import Summary
from ...core.samples import Samples
from ..reading.crs import crs_name, length_unit
from ..reading.features import Source
from ..reading.samples import SampleLayer, SampleSettings
from ..translation import tr
from .page import Page


def show_inputs(
    page: Page, layer: SampleLayer, used: Samples, cutoffs: Sequence[float] = (), truth: Source | None = None
) -> None:
    """Show what a run was given. `used` are the samples left after dropping bad ones and merging duplicates."""
    settings, crs, holes = layer.settings, layer.frame.crs, used.holes
    spans = zip("XYZ", used.coordinates.min(axis=0), used.coordinates.max(axis=0))
    facts = {
        tr("Samples"): settings.source.features.sourceName(),
        tr("Grade field"): settings.grade_field,
        tr("Secondaries"): ", ".join(layer.samples.secondary_names),
        tr("Domain field"): settings.domain_field,
        tr("Cutoffs"): ", ".join(map(format_number, cutoffs)),
        tr("Top cut"): "" if settings.cap is None else format_number(settings.cap),
        tr("True values"): "" if truth is None else truth.features.sourceName(),
        tr("Rows read"): len(layer.features.points),
        tr("Samples used"): len(used),
        tr("Drillholes"): "" if holes is None else len(set(holes.tolist())),
        tr("Coordinate system"): crs_name(crs) if crs.isValid() else tr("a local grid"),
        tr("Extent ({})").format(length_unit(crs)): "; ".join(
            tr("{} {:.7g} to {:.7g}").format(axis, low, high) for axis, low, high in spans
        ),
    }
    page.heading(tr("Inputs"))
    page.facts({name: value for name, value in facts.items() if value != ""})


def show_search(page: Page, search: Search, has_model: bool = True) -> None:
    page.heading(tr("Search"))
    unlimited = tr("no limit, shaped like the model") if has_model else tr("no limit")
    rules = {
        tr("Pass {}").format(number): tr("{:g} times the ellipsoid; minimum samples {}").format(
            step.multiple, step.min_samples or search.min_samples
        )
        for number, step in enumerate(search.passes, start=1)
    }
    if search.restrict_above is not None:
        rules[tr("High grades")] = tr("cut to {:g} beyond a distance of {:g}").format(
            search.restrict_above, search.restrict_distance
        )
    page.facts(
        {
            tr("Ellipsoid (radii; angles)"): str(search.ellipsoid or unlimited),
            tr("Maximum samples"): search.max_samples or tr("all"),
            tr("Minimum samples"): search.min_samples,
            tr("Minimum holes"): search.min_holes,
            tr("Maximum samples per hole"): search.max_per_hole or tr("no limit"),
            tr("Maximum samples per quadrant or octant"): search.max_per_sector or tr("no limit"),
            **rules,
        }
    )


def summary_columns(summaries: Sequence[Summary]) -> dict[str, Any]:
    headings = [tr("Count"), tr("Mean"), tr("Std dev."), tr("CV"), tr("Min."), "5%", "25%", tr("Median"), "75%", "95%"]
    return dict(zip([*headings, tr("Max.")], zip(*summaries)))


def weighting_title(settings: SampleSettings) -> str:
    """What to call the statistics that use the run's weights."""
    if settings.weight_field:
        return tr("weighted")
    return tr("declustered") if settings.decluster else tr("equally weighted")
