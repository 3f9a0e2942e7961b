"""Times PyKrige's C back end on the 2D job in a folder, and leaves its answer there. Arguments: folder, repeats."""

import sys
from pathlib import Path

import numpy as np
from pykrige.ok import OrdinaryKriging
from timed_call import report_repeats

folder = Path(sys.argv[1])
samples, targets, settings = (
    np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True) for name in ("samples", "targets", "settings")
)
model = {"psill": settings["sill"][0], "range": settings["reach"][0], "nugget": settings["nugget"][0]}
kriging = OrdinaryKriging(samples["x"], samples["y"], samples["a"], "spherical", model)
answers = []
report_repeats(
    lambda: answers.append(kriging.execute("points", targets["x"], targets["y"], backend="C", n_closest_points=32)),
    int(sys.argv[2]),
)
np.array(answers[-1]).tofile(folder / "answer.bin")
