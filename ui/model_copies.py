"""Editing a copy of a ready model. QGIS itself offers editing only for the user's own models."""

from __future__ import annotations

from typing import Any, Callable

from qgis import gui
from qgis.core import QgsApplication
from qgis.PyQt import sip

from ..algorithms.translation import tr
from ..algorithms.workflows.ready_models import ReadyModel


def edit_copy(algorithm_id: str) -> None:
    registry = QgsApplication.processingRegistry()
    model = registry.algorithmById(algorithm_id).editable_copy()
    if hasattr(gui.QgsModelDesignerDialog, "modelUpdated"):
        # From QGIS 4.4 the model builder is all C++. It deletes itself when it is closed.
        builder = gui.QgsModelDesignerDialog()
        sip.transferto(builder, None)
        builder.setModel(model)
        saved = builder.modelUpdated
    else:
        from processing.modeler.ModelerDialog import ModelerDialog

        builder = ModelerDialog.create(model)
        saved = builder.update_model
    saved.connect(registry.providerById("model").refreshAlgorithms)
    builder.show()


def add_toolbox_action() -> Callable[[], None]:
    """Put 'Edit a Copy' in the toolbox's context menu, and give the function that takes it out."""
    return _add_to_registry() if hasattr(gui, "QgsProcessingToolboxContextAction") else _add_to_processing_plugin()


def _add_to_registry() -> Callable[[], None]:
    """Add the action as QGIS 4.4 and later need it."""

    class EditCopy(gui.QgsProcessingToolboxContextAction):
        def isCompatibleWithAlgorithm(self, provider_id: str, name: str) -> bool:
            return isinstance(QgsApplication.processingRegistry().algorithmById(f"{provider_id}:{name}"), ReadyModel)

        def trigger(self, context: Any) -> None:
            edit_copy(f"{context.providerId()}:{context.algorithmName()}")

    registry = gui.QgsGui.processingGuiRegistry()
    registry.registerProviderToolboxContextAction("orekrige", EditCopy(tr("Edit a Copy…")))
    return lambda: registry.deregisterProviderToolboxContextActions("orekrige")


def _add_to_processing_plugin() -> Callable[[], None]:
    from processing.gui.ContextAction import ContextAction
    from processing.gui.ProviderActions import ProviderContextMenuActions

    class EditCopy(ContextAction):
        def isEnabled(self) -> bool:
            return isinstance(self.itemData, ReadyModel)

        def execute(self) -> None:
            edit_copy(self.itemData.id())

    action = EditCopy()
    action.name = tr("Edit a Copy…")
    ProviderContextMenuActions.registerProviderContextMenuActions([action])
    return lambda: ProviderContextMenuActions.deregisterProviderContextMenuActions([action])
