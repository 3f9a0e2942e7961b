"""What to tell a user whose computer ran out of memory. The cure depends on the work that was being done."""

from __future__ import annotations

from traceback import walk_tb

from ..translation import tr


def memory_advice(error: MemoryError) -> str:
    """The message for the error, chosen by the modules that were running when it was raised."""
    running = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    for modules, cure in _cures():
        if any(f".{module}." in f"{name}." for module in modules for name in running):
            return tr("This computer ran out of memory. {} Closing other programs may also help.").format(cure)
    return tr("This computer ran out of memory. Close other programs, or use a part of the input.")


def _cures() -> list[tuple[tuple[str, ...], str]]:
    """Modules or packages, each with its cure. The first that was running counts, so the most specific come first."""
    return [
        (("core.tables", "reading.tables", "reading.workbooks"), tr("Remove unused columns, or split the table.")),
        (("core.geology.solids", "reading.solids"), tr("Use fewer solids, or simplify them to fewer triangles.")),
        (("core.drillholes",), tr("Use longer composites, fewer grade fields, or a part of the holes.")),
        (
            ("core.preparation", "core.variography", "reading.samples"),
            tr("Use longer composites, or a part of the samples."),
        ),
        (("resources.panels",), tr("Simulate larger blocks, or a smaller extent.")),
        (("core.simulation",), tr("Use fewer realisations, or fewer points along each block edge.")),
        (("core.engine",), tr("Use fewer samples in each estimate, or fewer variables or domains.")),
        (("core.estimators", "core.validation"), tr("Use a part of the samples, or fewer variables or domains.")),
        (
            ("core.block_models", "core.resources", "algorithms.writing"),
            tr("Use larger blocks, or a smaller extent."),
        ),
    ]
