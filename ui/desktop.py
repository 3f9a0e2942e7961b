"""Everything that the plugin adds to the QGIS window, and taking it away again."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..algorithms.about import icon_path
from ..algorithms.framework.base import group_titles
from ..algorithms.translation import tr
from ..algorithms.workflows.ready_models import ReadyModel
from .extras import failing_alone, telling_errors
from .manual import open_manual
from .model_copies import add_toolbox_action, edit_copy


class Desktop:
    """The menu, and the extras. Each extra is imported only as it starts, so that one that fails costs no other."""

    def __init__(self, iface: Any) -> None:
        self._iface, self._removals = iface, ExitStack()
        self.benches: Any = None
        self.sections: Any = None
        self.menu = QMenu("OreKrige", iface.mainWindow())
        self.menu.setIcon(QIcon(icon_path("orekrige")))
        extras = {
            tr("Demo deposit"): self._start_demo,
            tr("Variogram modeller"): self._start_modeller,
            tr("Bench toolbar"): self._start_benches,
            tr("Section viewer"): self._start_sections,
            tr("3D view"): self._start_3d,
            tr("Showing the estimate of a run"): self._start_arrivals,
            tr("Editors in dialogs"): self._start_widgets,
            tr("Edit a Copy"): lambda: self._on_removal(add_toolbox_action()),
        }
        for title, start in extras.items():
            with failing_alone(title):
                start()
        self.menu.addSeparator()
        self._add_algorithms()
        self._add(self.menu, "manual", tr("Manual"), open_manual)
        iface.pluginMenu().addMenu(self.menu)

    def remove(self) -> None:
        self._removals.close()
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.setParent(None)
        self.menu.deleteLater()

    def _on_removal(self, remove: Callable[[], None]) -> None:
        self._removals.callback(failing_alone(tr("Unloading"))(remove))

    def _start_demo(self) -> None:
        from .demo import Demo

        self.demo = Demo(self._iface)
        self._on_removal(self.demo.cancel)
        self._add(self.menu, "demo", tr("Open the Demo Deposit"), self.demo.open)

    def _start_modeller(self) -> None:
        from .modeller.forms import Form
        from .modeller.window import close_modellers, open_modeller

        def open_on_samples() -> None:
            open_modeller(Form({}, active_layer=self._iface.activeLayer()), self._iface.mainWindow())

        self._on_removal(close_modellers)
        self._add(self.menu, "modeller", tr("Variogram Modeller…"), open_on_samples)

    def _start_benches(self) -> None:
        from .benches import BenchBar

        self.benches = BenchBar(self._iface)
        self._on_removal(self.benches.remove)
        self._iface.addToolBar(self.benches)
        self.benches.follow(self._iface.activeLayer())
        self._add(self.menu, "benches", tr("Step Through Benches"), self.benches.reveal)

    def _start_sections(self) -> None:
        from .sections.dock import SectionDock

        def reveal() -> None:
            if self.sections is None:
                self.sections = SectionDock(self._iface)
                self._on_removal(self.sections.remove)
            self.sections.reveal()

        self._add(self.menu, "sections", tr("Section Viewer"), reveal, on_toolbar=True)

    def _start_3d(self) -> None:
        from .view_3d.action import show_in_3d

        def show() -> None:
            is_open = self.sections is not None and self.sections.isVisible()
            show_in_3d(self._iface, self.sections.layers.choices() if is_open else None)

        self._add(self.menu, "cube", tr("Show Blocks in 3D…"), show, on_toolbar=True)

    def _start_arrivals(self) -> None:
        from .arrivals import Arrivals

        self._on_removal(Arrivals(self._iface).detach)

    def _start_widgets(self) -> None:
        from .widget_factory import add_widget_factory

        self._on_removal(add_widget_factory())

    def _open_dialog(self, key: str) -> None:
        from processing import execAlgorithmDialog

        execAlgorithmDialog(key)

    def _add_algorithms(self) -> None:
        """Add the algorithms to the menu by id, because refreshing the provider replaces the algorithms themselves."""
        registry, titles = QgsApplication.processingRegistry(), {**group_titles(), "models": tr("Ready models")}
        groups = {group: self.menu.addMenu(QIcon(icon_path(group)), title) for group, title in titles.items()}
        copies = QMenu(tr("Edit a Copy"), groups["models"])
        for algorithm in sorted(registry.providerById("orekrige").algorithms(), key=lambda one: one.displayName()):
            group, title, key = algorithm.groupId(), f"{algorithm.displayName()}…", algorithm.id()
            self._add(groups[group], group, title, partial(self._open_dialog, key))
            if isinstance(algorithm, ReadyModel):
                self._add(copies, group, title, partial(edit_copy, key))
        groups["models"].addSeparator()
        groups["models"].addMenu(copies)

    def _add(
        self, menu: QMenu, icon: str, title: str, action: Callable[[], object], *, on_toolbar: bool = False
    ) -> None:
        guarded = telling_errors(title.rstrip("…"), self._iface.messageBar())(action)
        entry = menu.addAction(QIcon(icon_path(icon)), title)
        entry.triggered.connect(lambda: guarded())
        if on_toolbar and self.benches is not None:
            self.benches.addAction(entry)
