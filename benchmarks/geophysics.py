"""Whether a survey improves the grades of the demo deposit with nine holes, against the true blocks."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from session import ROOT

HEADER = (
    f"{'ordinary, drift, collocated':30}{'blocks':>7}{'block RMSE':>24}{'metal over the true':>21}{'seeds lost':>11}"
)
SEEDS = range(1, 13)


def run(folder: Path, repeats: int) -> Iterator[str]:
    """Means over the seeds. A method loses a seed if its RMSE is above that of ordinary kriging."""
    sys.path.append(str(ROOT / "tests"))
    from support.nine_holes import ALL_LINES, TWO_LINES, NineHoles

    studies = [NineHoles(seed) for seed in SEEDS]
    for title, lines in (("7 lines", ALL_LINES), ("2 lines", TWO_LINES)):
        for has_map in (False, True):
            figures: dict[str, list[list[float]]] = {"all": [], "near": [], "away": []}
            for study in studies:
                *estimates, is_near = study.with_survey(lines, has_map)
                for zone, blocks in zip(figures, (is_near | ~is_near, is_near, ~is_near)):
                    found, true = np.array([study.ordinary, *estimates])[:, blocks], study.true[blocks]
                    errors = np.sqrt(np.mean((found - true) ** 2, axis=1))
                    figures[zone].append([blocks.mean(), *errors, *(found.sum(axis=1) / true.sum())])
            for zone, rows in figures.items():
                table, label = np.array(rows), f"{title}{' and the map' * has_map}, {zone}"
                means, lost = table.mean(axis=0), np.sum(table[:, 2:4] > table[:, 1:2] + 1e-6, axis=0)
                cells = [*(f"{one:8.4f}" for one in means[1:4]), *(f"{one:7.3f}" for one in means[4:])]
                yield f"{label:30}{means[0]:7.0%}{''.join(cells)}{lost[0]:7}{lost[1]:4}"
