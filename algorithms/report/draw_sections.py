"""A set of sections and bench plans, ready for a report."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFolderDestination

from ...core.block_models.grid import level_at
from ...core.runtime.log import Log, OreKrigeError
from ...core.sections.planes import Bench, Plane, Section
from ...core.sections.series import MAX_SECTIONS
from ..framework.base import Algorithm
from ..framework.call import Call
from ..framework.parameters.block_models import (
    block_model_settings,
    block_size_parameter,
    column_parameter,
    model_3d_parameter,
)
from ..framework.parameters.definitions import (
    LINES,
    advanced,
    explained,
    field,
    file_output,
    made_optional,
    number,
    report_output,
    source,
    text,
    vector_output,
)
from ..framework.parameters.scenes import scene_parameters, scene_settings
from ..framework.parameters.tables import missing_values_parameter
from ..framework.parameters.widgets import suggested
from ..pages.maps import show_section
from ..pages.page import open_page
from ..reading.crs import Frame
from ..reading.features import Source
from ..reading.raster_model import open_model
from ..sections.inversion import inversion_frame
from ..sections.layers import read_lines, read_scene
from ..sections.scene import Picture, Scene, View
from ..sections.sheet import PAGE, Sheet, png_bytes, write_pdf
from ..translation import tr
from ..writing.vector_output import write_table


@dataclass(frozen=True)
class _Placing:
    lines: Source | None
    name_field: str
    elevations: list[float]
    azimuth: float | None
    spacing: float | None
    corridor: float | None


class DrawSections(Algorithm):
    ID = "drawsections"
    FOLDER_FILES = "section_[0-9][0-9][0-9].png"

    def displayName(self) -> str:
        return tr("Draw sections")

    def shortHelpString(self) -> str:
        return tr(
            "Draws sections of a 3D block model in the colours of its layer, with the holes, the outlines of solids "
            "and the ground. Each has axes, a legend and a small plan.\n\nGive your own lines, or bench elevations. "
            "With neither, up to about thirty parallel sections are placed across the strike, and one of them passes "
            "through the richest drilling.\n\nWith an inversion there is a section along each survey line, and "
            "the block model may be left out."
        )

    def define(self) -> list[Any]:
        return [
            suggested(made_optional(model_3d_parameter())),
            *scene_parameters(),
            source(
                "LINES",
                tr("Section lines"),
                tr("A section under each line, straight or bent. The line starts at the left of the page."),
                LINES,
                optional=True,
            ),
            number(
                "AZIMUTH",
                tr("Azimuth of the sections"),
                tr(
                    "The direction from left to right on the page, if you give no lines. If it is empty, the sections "
                    "run across the strike."
                ),
            ),
            number(
                "SPACING",
                tr("Distance between sections"),
                tr("It is used if you give no lines. If it is empty, it is chosen to suit the drilling."),
                minimum=0,
            ),
            number(
                "CORRIDOR",
                tr("Width of the corridor"),
                tr(
                    "Holes are drawn within half of this on each side. If it is empty, the distance between "
                    "sections is used, or the height of a bench."
                ),
                minimum=0,
            ),
            text("ELEVATIONS", tr("Bench elevations"), tr("A plan is drawn at each, such as 1400, 1450, 1500.")),
            *advanced(
                field(
                    "LINE_FIELD",
                    tr("Name field of the lines"),
                    tr("If it is empty, the field 'name' is used. Without one, the sections are numbered."),
                    "LINES",
                ),
                number(
                    "EXAGGERATION",
                    tr("Vertical exaggeration"),
                    tr("Use more than 1 for a thin, flat deposit."),
                    1,
                    minimum=0.01,
                ),
                column_parameter(tr("If it is empty, the one that the layer shows is used.")),
                block_size_parameter(),
                missing_values_parameter(),
            ),
            file_output(
                "OUTPUT", tr("Sections"), tr("A PDF file with an A4 page for each section."), tr("PDF files (*.pdf)")
            ),
            explained(
                QgsProcessingParameterFolderDestination(
                    "OUTPUT_FOLDER", tr("Folder of images"), optional=True, createByDefault=False
                ),
                tr(
                    "A PNG image of each section, at 300 dots per inch: section_001.png and so on. Those of an "
                    "earlier run are removed."
                ),
            ),
            vector_output(
                "OUTPUT_LINES",
                tr("Lines of the sections"),
                tr("Where the vertical sections are. Edit them and give them to another run as the section lines."),
                LINES,
                by_default=False,
            ),
            report_output(tr("Sections report")),
        ]

    def execute(self, call: Call) -> None:
        layer, model_settings, settings = call.layer("INPUT"), block_model_settings(call), scene_settings(call)
        placing = _Placing(
            call.source("LINES"),
            call.field("LINE_FIELD"),
            call.numbers("ELEVATIONS"),
            call.number("AZIMUTH"),
            call.size("SPACING"),
            call.size("CORRIDOR"),
        )
        exaggeration, log = call.size("EXAGGERATION") or 1.0, call.log
        pdf, folder = call.file_output("OUTPUT"), call.folder_output("OUTPUT_FOLDER", self.FOLDER_FILES)
        lines_wanted, report = call.output("OUTPUT_LINES"), call.report()
        if pdf is not None and pdf.suffix.lower() != ".pdf":
            raise OreKrigeError(tr("The name of `output` must end in .pdf. For images, give `output_folder`."))

        if call.has("INPUT"):
            model = open_model(layer, model_settings, log, call.context)
            frame = model.frame()
        elif settings.inversion is not None:
            model, frame = None, inversion_frame(settings.inversion, log, call.context)
        else:
            raise OreKrigeError(tr("There is nothing to draw. Give `input`, or `inversion`, or both."))
        scene = read_scene(layer, model, settings, frame)
        title = scene.blocks.title if model is None else model.title
        call.stage(tr("Cutting the sections"))
        planes, pictures = _planes(scene, placing, frame, log), []
        for plane in planes:
            pictures.append(Picture(scene, plane))
            call.progress(0.3 * len(pictures) / len(planes))
        _check(pictures, log)
        views = _views(pictures, are_parallel=placing.lines is None and not _follows_survey(scene, placing))
        sheets = [Sheet(picture, *PAGE, view, exaggeration) for picture, view in zip(pictures, views)]
        call.stage(tr("Writing the results"))
        if pdf is not None:
            write_pdf(pdf, sheets, title)
        call.progress(0.6)
        if folder is not None:
            for position, sheet in enumerate(sheets, 1):
                call.staging.path_for(folder / f"section_{position:03}.png").write_bytes(png_bytes(sheet))
                call.progress(0.6 + 0.2 * position / len(sheets))
        sections = [plane for plane in planes if isinstance(plane, Section)]
        columns = {
            "name": np.array([section.name for section in sections], dtype=object),
            "azimuth": np.array([round(section.azimuth, 6) for section in sections], dtype=float),
            "corridor": np.array([section.corridor for section in sections], dtype=float),
        }
        tops = [np.c_[one.vertices, np.full(len(one.vertices), scene.blocks.grid.z_max)] for one in sections]
        write_table(lines_wanted, columns, lines=tops, crs=frame.crs if model is None else model.crs)
        if report is not None:
            with open_page(report, tr("Sections: {}").format(title)) as page:
                for sheet in sheets:
                    show_section(page, sheet)
        call.progress(1.0)


def _follows_survey(scene: Scene, placing: _Placing) -> bool:
    """Whether the sections are along the lines of an inversion, as they are unless the user places them."""
    is_placed = placing.elevations or any(one is not None for one in (placing.lines, placing.azimuth, placing.spacing))
    return scene.inversion is not None and bool(scene.inversion.lines) and not is_placed


def _planes(scene: Scene, placing: _Placing, frame: Frame, log: Log) -> list[Plane]:
    grid, is_steered = scene.blocks.grid, placing.azimuth is not None or placing.spacing is not None
    planes: list[Plane] = []
    if placing.lines is not None:
        if is_steered:
            raise OreKrigeError(
                tr("Give either `lines`, or `azimuth` and `spacing` for parallel sections, and not both.")
            )
        corridor = placing.corridor or scene.series(Log()).spacing
        planes += read_lines(placing.lines, placing.name_field, frame, corridor, min(grid.cell_size[:2]) / 20)
        log.info(tr("There are {} sections, with `corridor`={:g}.").format(len(planes), corridor))
    elif _follows_survey(scene, placing):
        planes += scene.survey_sections(placing.corridor or scene.series(Log()).spacing)
        if len(planes) > MAX_SECTIONS:
            message = tr("`inversion` has {:,} lines; the limit is {}. Filter the layer by its field line.")
            raise OreKrigeError(message.format(len(planes), MAX_SECTIONS))
        log.info(tr("There is a section along each of the {} survey lines.").format(len(planes)))
    elif is_steered or not placing.elevations:
        series = scene.series(log, placing.azimuth, placing.spacing, placing.corridor)
        planes += [replace(section, name=str(position)) for position, section in enumerate(series.sections, 1)]
        message = tr("There are {} sections, with `spacing`={:g}. Section {} has the most metal near it.")
        log.info(message.format(len(planes), series.spacing, series.richest + 1))
    if placing.elevations and not scene.has_blocks:
        raise OreKrigeError(tr("A bench does not show an inversion. Give `input`, or leave `elevations` empty."))
    if len(placing.elevations) > MAX_SECTIONS:
        raise OreKrigeError(tr("`elevations` may have at most {} entries. Use several runs.").format(MAX_SECTIONS))
    for elevation in placing.elevations:
        if level_at(grid, elevation) < 0:
            message = tr("{:g} in `elevations` is outside the model. Give elevations from {:.10g} to {:.10g}.")
            raise OreKrigeError(message.format(elevation, grid.z_min, grid.z_max))
        planes.append(Bench(elevation, placing.corridor or grid.cell_size[2]))
    return planes


def _check(pictures: list[Picture], log: Log) -> None:
    """Tell of sections that are empty or miss the samples, which most often comes from a wrong CRS."""
    scene = pictures[0].scene
    if scene.has_blocks and (empty := sum(bool(np.isnan(picture.values).all()) for picture in pictures)):
        tell = log.warn if empty == len(pictures) else log.info
        tell(tr("{} of the {} sections cut no block that has a value.").format(empty, len(pictures)))
    if scene.inversion is not None and not any(picture.inversion for picture in pictures):
        log.warn(tr("No section shows a cell of `inversion`. Check its CRS, and `corridor`."))
    if scene.holes is not None:
        drawn = len(np.unique(np.concatenate([picture.samples.rows for picture in pictures])))
        message = tr("{:,} of the {:,} samples are in a corridor.").format(drawn, len(scene.holes.values))
        (log.info if drawn else log.warn)(message if drawn else f"{message} {tr('Check their CRS, and `corridor`.')}")
    if scene.wireframes and not any(outline.lines for picture in pictures for outline in picture.outlines):
        log.warn(tr("No section cuts any of `solids`. Check their CRS and units."))


def _views(pictures: list[Picture], *, are_parallel: bool) -> list[View]:
    """The view of each picture. Parallel sections share one frame and scale, so their pages can be compared."""
    views = [picture.whole_view() for picture in pictures]
    shared = [row for row, picture in enumerate(pictures) if are_parallel and isinstance(picture.plane, Section)]
    filled = [views[row] for row in shared if not pictures[row].is_empty]
    return [reduce(View.joined, filled) if filled and row in shared else view for row, view in enumerate(views)]
