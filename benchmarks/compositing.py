"""Times `compositedrillholes` from CSV files to a layer."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timed_call import time_call

HEADER = f"{'intervals':>9}{'seconds':>9}{'MB':>7}"
INTERVALS_PER_HOLE = 200


def write_tables(folder: Path, intervals: int) -> dict[str, str]:
    """Curved holes with three grades in samples of 0.5 to 1.5 m, a few below detection, and 20 logged units each."""
    random = np.random.default_rng(0)
    tables = {
        "COLLARS": ["hole,x,y,z"],
        "SURVEYS": ["hole,depth,azimuth,dip"],
        "INTERVALS": ["hole,from,to,cu,au,mo"],
        "LITHOLOGY": ["hole,from,to,rock"],
    }
    for number in range(intervals // INTERVALS_PER_HOLE):
        hole = f"DH{number:05}"
        x, y, z = random.uniform(0, 5_000, 3)
        tables["COLLARS"].append(f"{hole},{x:.2f},{y:.2f},{z / 50:.2f}")
        tables["SURVEYS"] += [f"{hole},{depth},{40 + depth / 30},{-70 + depth / 30}" for depth in range(0, 210, 30)]
        tables["LITHOLOGY"] += [f"{hole},{top},{top + 10},rock {random.integers(5)}" for top in range(0, 200, 10)]
        depths = np.r_[0, np.cumsum(random.uniform(0.5, 1.5, INTERVALS_PER_HOLE))]
        for top, bottom, grades in zip(depths, depths[1:], random.lognormal(-1, 1, (INTERVALS_PER_HOLE, 3)).tolist()):
            assays = ",".join("<0.05" if grade < 0.05 else f"{grade:.3f}" for grade in grades)
            tables["INTERVALS"].append(f"{hole},{top:.2f},{bottom:.2f},{assays}")
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return {name: str(folder / f"{name}.csv") for name in tables}


def run(folder: Path, repeats: int) -> Iterator[str]:
    for size in (100_000, 1_000_000):
        parameters = {**write_tables(folder, size), "LENGTH": 2, "OUTPUT": "TEMPORARY_OUTPUT"}
        timing = time_call("compositedrillholes", parameters, repeats)
        yield f"{size:9,}{timing.seconds:9.1f}{timing.megabytes:7.0f}"
