"""Sending tiles to a Dask cluster."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from copy import copy
from typing import Any

from ...core.block_models.estimating import Workers
from ...core.runtime.log import Log, OreKrigeError
from ...core.runtime.machine import core_fingerprint
from ..translation import tr

_CONNECT_SECONDS = 5
_TILES_PER_THREAD = 3
# Arrays and search trees travel pickled, and these change their pickles between minor versions.
_MATCHING_PACKAGES = ("python", "numpy", "scipy", "distributed")


def check_cluster(scheduler: str) -> None:
    """Refuse now, and not after the fit, a cluster that could not do the work."""
    if scheduler:
        with _connected(scheduler):
            pass


@contextmanager
def workers_for(state: object, scheduler: str, log: Log) -> Iterator[Workers]:
    if not scheduler:
        yield Workers(state)
        return
    with _connected(scheduler) as client:
        threads = sum(client.nthreads().values())
        log.info(tr("The estimate runs on {} threads of the cluster at {}.").format(threads, scheduler))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, not scattered data, the scheduler keeps the samples and can hand them out again if workers die.
            handle = client.submit(copy, state, pure=False)
        yield Workers(handle, client.get_executor(pure=False), _TILES_PER_THREAD * threads)


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    """A client of a cluster that has been checked."""
    distributed = _import_dask()
    try:
        with warnings.catch_warnings():
            # The versions that matter are checked below.
            warnings.filterwarnings("ignore", "Mismatched versions")
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OreKrigeError(
            tr(
                "Cannot reach the Dask scheduler at '{}' ({}). Start it with 'dask scheduler' and give its address, "
                "as in tcp://host:8786, or clear `scheduler`."
            ).format(scheduler, error)
        ) from None
    try:
        _check_members(client)
        yield client
    except (CancelledError, distributed.KilledWorker, ConnectionError, distributed.comm.CommClosedError) as error:
        raise OreKrigeError(
            tr("The Dask cluster failed during the run ({!r}). Check its logs, or clear `scheduler`.").format(error)
        ) from None
    finally:
        client.close()


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise OreKrigeError(
            tr(
                "`scheduler` needs Dask's 'distributed' package, which this QGIS lacks. Install the same version as "
                "the cluster's into QGIS's Python, or clear `scheduler`."
            )
        ) from None
    return distributed


def _check_members(client: Any) -> None:
    """Check the workers and the scheduler, which also unpickles. Versions come first: they need no pickle."""
    found = client.get_versions(packages=["scipy"])
    if not found["workers"]:
        raise OreKrigeError(tr("The Dask cluster has no workers. Start some with 'dask worker', or clear `scheduler`."))
    members = {tr("worker at {}").format(address): versions for address, versions in found["workers"].items()}
    for member, versions in {**members, tr("scheduler"): found["scheduler"]}.items():
        _check_versions(member, versions["packages"], found["client"]["packages"])

    # A worker without the package answers with its error.
    if set(client.run(core_fingerprint, on_error="return").values()) != {core_fingerprint()}:
        raise _other_core(tr("Not every Dask worker has"))
    try:
        is_same = client.run_on_scheduler(core_fingerprint) == core_fingerprint()
    except ImportError:
        is_same = False
    if not is_same:
        raise _other_core(tr("The Dask scheduler does not have"))


def _other_core(who_lacks: str) -> OreKrigeError:
    return OreKrigeError(
        tr(
            "{} this release of OreKrige's core. Install it there with pip, from the same source as the plugin, whose "
            "folder must be named 'orekrige'."
        ).format(who_lacks)
    )


def _check_versions(member: str, theirs: Mapping[str, str | None], ours: Mapping[str, str]) -> None:
    if different := [name for name in _MATCHING_PACKAGES if _series(theirs.get(name)) != _series(ours[name])]:
        pins = " ".join(f"{name}=={ours[name]}" for name in _MATCHING_PACKAGES if name != "python")
        raise OreKrigeError(
            tr(
                "The Dask {} has {}, but QGIS has {}, so they cannot exchange arrays. On every machine of the cluster, "
                "use Python {}, run 'pip install {}' and start Dask again."
            ).format(member, _named(different, theirs), _named(different, ours), _series(ours["python"]), pins)
        )


def _series(version: str | None) -> str:
    """The major and minor version, such as 1.24 for 1.24.2."""
    return ".".join((version or "").split(".")[:2])


def _named(packages: list[str], versions: Mapping[str, str | None]) -> str:
    # Dask writes Python's version as 3.11.2.final.0.
    numbers = {name: re.sub(r"\.final\.0$", "", versions.get(name) or "") for name in packages}
    return ", ".join(f"{name} {number}" if number else tr("no {}").format(name) for name, number in numbers.items())
