"""Sections in a report, each over the figures of its blocks and samples."""

from __future__ import annotations

import numpy as np

from ..sections.axes import notes, place_title
from ..sections.scene import Picture
from ..sections.sheet import PAGE, Sheet, png_bytes
from ..translation import tr
from .page import Page, Table

_SIZE, _DOTS_PER_INCH = (860, PAGE[1]), 150


def report_sheet(picture: Picture) -> Sheet:
    return Sheet(picture, *_SIZE, picture.whole_view())


def show_section(page: Page, sheet: Sheet) -> None:
    picture = sheet.picture
    caption = f"{place_title(picture)}: {picture.scene.blocks.name}. {notes(picture, sheet.exaggeration)}"
    page.picture(caption, lambda: png_bytes(sheet, _DOTS_PER_INCH), _figures(picture))


def _figures(picture: Picture) -> Table:
    blocks, holes, found = picture.scene.blocks, picture.scene.holes, {}
    if not blocks.column.labels:
        values = picture.values[np.unique(picture.cut.numbers, return_index=True)[1]]
        found[tr("Blocks: {}").format(blocks.name)] = values[~np.isnan(values)]
    if holes is not None and not holes.column.labels and blocks.holds_grades:
        found[tr("Samples: {}").format(holes.column.name)] = holes.values[np.unique(picture.samples.rows)]
    rows = [(name, len(one), one.min(), one.mean(), one.max()) for name, one in found.items() if len(one)]
    return dict(zip([tr("In this view"), tr("Count"), tr("Min."), tr("Mean"), tr("Max.")], zip(*rows)))
