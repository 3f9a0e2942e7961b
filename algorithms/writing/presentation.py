"""Making a run's layers arrive named and styled, now and when their files are opened later."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsMessageLog, QgsProcessingLayerPostProcessorInterface, QgsReadWriteContext, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..styles.open_layers import set_aliases, set_renderer
from ..styles.renderers import PointSurvey, RasterSurvey
from ..translation import tr
from .loaded_layers import Restyle
from .outputs import Output

_SIGNATURE = "Written by OreKrige"
_TITLE_PROPERTY = "orekrige/title"


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer. QGIS calls it on the main thread once the layer is in the project."""

    def __init__(self, restyle: Restyle) -> None:
        super().__init__()
        self._restyle = restyle

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._restyle(layer)


# QGIS owns a post-processor but does not keep its Python half alive.
_stylers: set[_Styler] = set()


def present(
    output: Output,
    location: str,
    title: str,
    survey: RasterSurvey | PointSurvey | None,
    staged: Path | None,
    aliases: Mapping[str, str],
) -> None:
    """Name and style the finished layer at `location`, and put a style file beside its `staged` file if it has one."""
    restyle = partial(_restyle, title=title, survey=survey, aliases=aliases)
    try:
        output.staging.on_reopened(location, restyle)
        if output.context.willLoadLayerOnCompletion(location):
            details = output.context.layerToLoadOnCompletionDetails(location)
            # A name that the user or a model gave is kept.
            if details.name in ("", output.default_name):
                details.name = title
            _stylers.difference_update([styler for styler in list(_stylers) if sip.isdeleted(styler)])
            styler = _Styler(restyle)
            _stylers.add(styler)
            details.setPostProcessor(styler)
        if staged is not None and survey is not None and _may_write_style(staged, Path(location), survey):
            staged.with_suffix(".qml").write_text(_style_text(survey, aliases), encoding="utf-8")
    except Exception as error:  # the result matters more than its colours
        output.log.remark(tr("'{}' could not be styled: {}").format(title, error))


def _restyle(layer: Any, title: str, survey: RasterSurvey | PointSurvey | None, aliases: Mapping[str, str]) -> None:
    try:
        # A layer that an earlier run named must not go on saying 'cu' over a map of zinc.
        if layer.name() == layer.customProperty(_TITLE_PROPERTY):
            layer.setName(title)
        layer.setCustomProperty(_TITLE_PROPERTY, title)
        if isinstance(layer, QgsVectorLayer):
            # Nor may it keep the aliases of other cutoffs.
            set_aliases(layer, {**dict.fromkeys(layer.fields().names(), ""), **aliases})
        if survey is not None:
            set_renderer(layer, survey.renderer())
    except Exception as error:  # the result matters more than its colours
        message = tr("'{}' could not be styled: {}").format(title, error)
        QgsMessageLog.logMessage(message, "OreKrige", Qgis.MessageLevel.Warning)


def has_users_style(file: Path) -> bool:
    style = file.with_suffix(".qml")
    return style.exists() and _SIGNATURE.encode() not in style.read_bytes()


def _may_write_style(staged: Path, destination: Path, survey: RasterSurvey | PointSurvey) -> bool:
    """Whether to write a style file. A user's style is kept, and a raster comes before points of the same name."""
    if has_users_style(destination):
        return False
    rasters = (path.with_suffix(suffix) for path in (staged, destination) for suffix in (".tif", ".tiff"))
    return isinstance(survey, RasterSurvey) or not any(path.exists() for path in rasters)


def _style_text(survey: RasterSurvey | PointSurvey, aliases: Mapping[str, str]) -> str:
    document = QDomDocument("qgis")

    def add(parent: Any, tag: str, **attributes: str) -> Any:
        element = document.createElement(tag)
        for key, value in attributes.items():
            element.setAttribute(key, value)
        parent.appendChild(element)
        return element

    root = add(document, "qgis", version=Qgis.QGIS_VERSION, styleCategories="Symbology|Fields")
    root.appendChild(document.createComment(_SIGNATURE))
    if isinstance(survey, RasterSurvey):
        survey.renderer().writeXml(document, add(root, "pipe"))
    else:
        root.appendChild(survey.renderer().save(document, QgsReadWriteContext()))
        listed = add(root, "aliases")
        for field, alias in aliases.items():
            add(listed, "alias", field=field, name=alias)
    return str(document.toString())
