"""Runs the benchmarks whose names contain any of the given words, or all of them."""

from __future__ import annotations

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import accuracy
import against_peers
import block_models
import compositing
import geophysics
import jobs
import limits
import own_costs
import reconciliation
import resource_estimate
import search_advice
import sections
import simulation
import solids
from session import start_qgis


def main() -> None:
    benchmarks = {name: (against_peers.HEADER, partial(against_peers.compare, name)) for name in against_peers.CASES}
    benchmarks.update({f"options {n}D": (own_costs.HEADER, partial(own_costs.options, n)) for n in (2, 3)})
    benchmarks["rock types of Tom"] = (own_costs.HEADER, own_costs.rocks_of_tom)
    benchmarks["scale"] = (own_costs.HEADER, own_costs.scale)
    benchmarks.update({f"limits of {name}": (limits.HEADER, partial(limits.run, name)) for name in limits.LIMITS})
    benchmarks["reading models"] = (block_models.HEADER, block_models.run)
    benchmarks["stepping sections"] = (sections.HEADER, sections.run)
    benchmarks["solids of Babbitt"] = (solids.HEADER, solids.run)
    benchmarks["resource estimate"] = (resource_estimate.HEADER, resource_estimate.run)
    benchmarks["compositing"] = (compositing.HEADER, compositing.run)
    benchmarks.update({f"accuracy {name}": ("", run) for name, run in accuracy.STUDIES.items()})
    for name in reconciliation.DEPOSITS:
        benchmarks[f"reconciliation {name}"] = (reconciliation.HEADER, partial(reconciliation.run, name))
    for name in search_advice.DEPOSITS:
        benchmarks[f"search advice {name}"] = (search_advice.HEADER, partial(search_advice.run, name))
    benchmarks["search advice against the truth"] = (search_advice.TRUTH_HEADER, search_advice.against_truth)
    benchmarks["geophysics with nine holes"] = (geophysics.HEADER, geophysics.run)
    for n in (2, 3):
        benchmarks[f"simulation speed {n}D"] = (simulation.SPEED_HEADER, partial(simulation.against_gstat, n))
    benchmarks["simulation memory"] = ("", simulation.memory)
    benchmarks["simulation of Walker Lake"] = ("", simulation.walker)
    benchmarks["simulation of the demo"] = ("", simulation.demo)
    for name in simulation.DEPOSITS:
        benchmarks[f"simulation of seeded {name}"] = (simulation.DEPOSIT_HEADER, partial(simulation.seeded, name))

    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Names: {', '.join(benchmarks)}.")
    parser.add_argument("words", nargs="*")
    parser.add_argument("--repeats", type=int, default=3, help="times are the fastest of this many")
    arguments = parser.parse_args()
    if threads := [name for name in os.environ if name.endswith("_NUM_THREADS")]:
        parser.error(f"unset {', '.join(threads)}: users' QGIS runs without it")

    start_qgis()
    shown = None
    for name, (header, run) in benchmarks.items():
        if arguments.words and not any(word in name for word in arguments.words):
            continue
        if any(word in name for word in ("Babbitt", "Walker", "Jura", "Tom")) and not jobs.BABBITT.is_dir():
            print(f"{name}: skipped, since the public data are not in ../shared")
            continue
        if header != shown:
            print(f"\n{header}")
            shown = header
        with tempfile.TemporaryDirectory() as folder:
            for line in run(Path(folder), arguments.repeats):
                print(line, flush=True)


if __name__ == "__main__":
    main()
