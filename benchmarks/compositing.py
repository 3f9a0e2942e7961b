"""Times `compositedrillholes` from CSV files to a layer. Run with QGIS's Python: /usr/bin/python3 compositing.py"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from session import start_qgis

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[100_000, 1_000_000], help="numbers of intervals")
    sizes = parser.parse_args().sizes
    start_qgis()
    import processing

    print("intervals  composites  seconds")
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            parameters = {**write_tables(Path(folder), size), "LENGTH": 2, "OUTPUT": "TEMPORARY_OUTPUT"}
            start = time.perf_counter()
            composites = processing.run("orekrige:compositedrillholes", parameters)["OUTPUT"]
            print(f"{size:9,}  {composites.featureCount():10,}  {time.perf_counter() - start:7.1f}")


if __name__ == "__main__":
    main()
