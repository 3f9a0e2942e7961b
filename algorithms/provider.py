"""The Processing provider."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from importlib import import_module

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .about import icon_path, version
from .framework.base import Algorithm, group_titles
from .workflows.ready_models import ReadyModel, model_files
from .writing.vector_formats import OFFERED_ENDINGS


def algorithm_classes() -> Iterator[type[Algorithm]]:
    """Every algorithm in the groups' folders, so that adding one takes one file."""
    for group in group_titles():
        package = import_module(f".{group}", __package__)
        for found in pkgutil.iter_modules(package.__path__):
            module = import_module(f".{found.name}", package.__name__)
            for member in vars(module).values():
                defined_here = isinstance(member, type) and member.__module__ == module.__name__
                if defined_here and issubclass(member, Algorithm) and member.ID:
                    yield member


class OreKrigeProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "orekrige"

    def name(self) -> str:
        return "OreKrige"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("orekrige")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return list(OFFERED_ENDINGS)

    def supportedOutputTableExtensions(self) -> list[str]:
        return list(OFFERED_ENDINGS)

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for path in model_files():
                self.addAlgorithm(ReadyModel(path))

    def register(self) -> None:
        """The ready models look their steps up in the registry, so they load only once the provider is in it."""
        if QgsApplication.processingRegistry().addProvider(self):
            self.refreshAlgorithms()
