"""Running tiles of work on threads or on any executor, with bounded memory and prompt cancelling."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, nullcontext
from typing import Any, Callable

import numpy as np

from .cancellation import cancel_when, result_of
from .groups import compact_labels
from .machine import CoreShares, keep_freed_memory, single_threaded_blas, thread_count

_FEWEST_TILES = 8
POINTS_PER_TILE = 16_384


def point_tiles(coordinates: np.ndarray) -> list[np.ndarray]:
    """Row indices of compact tiles of scattered points; enough of them to keep the threads busy."""
    return compact_pieces(coordinates, int(np.clip(len(coordinates) // _FEWEST_TILES, 1024, POINTS_PER_TILE)))


def compact_pieces(coordinates: np.ndarray, largest: int) -> list[np.ndarray]:
    """Split the rows into compact pieces of at most `largest`. Every row index is in one piece."""
    if len(coordinates) == 0:
        return []
    tile_of = compact_labels(coordinates, largest)
    ends = np.unique(np.cumsum(np.bincount(tile_of)))
    return np.split(np.argsort(tile_of, kind="stable"), ends[ends > 0][:-1])


def run_tiles(
    work: Callable[..., Any],
    tiles: Iterable[tuple[Any, tuple[Any, ...]]],
    executor: Executor | None = None,
    in_flight: int | None = None,
) -> Generator[tuple[Any, Any], None, None]:
    """Yield (key, work(*arguments)) for each (key, arguments), in order. Only a few tiles are in flight at once."""
    keep_freed_memory()
    pending: deque[tuple[Any, Future[Any]]] = deque()
    stop, threads = threading.Event(), thread_count()
    shares = CoreShares(threads)

    def stoppable(*arguments: Any) -> Any:
        # With less work than cores, the system knows better which of them are free.
        with cancel_when(stop.is_set), shares.one_share() if len(pending) >= threads else nullcontext():
            return work(*arguments)

    def next_result() -> tuple[Any, Any]:
        result = result_of(pending[0][1])
        return pending.popleft()[0], result

    with ExitStack() as stack:
        task = work
        if executor is None:
            stack.enter_context(single_threaded_blas())
            executor, task = stack.enter_context(ThreadPoolExecutor(threads)), stoppable
        try:
            for key, arguments in tiles:
                pending.append((key, executor.submit(task, *arguments)))
                if len(pending) >= (in_flight or 3 * threads):
                    yield next_result()
            while pending:
                yield next_result()
        finally:
            stop.set()
            for _, future in pending:
                future.cancel()


def side_by_side(*jobs: Callable[[], Any]) -> list[Any]:
    """The results of unrelated jobs, run on threads."""
    return [result for _, result in run_tiles(lambda job: job(), ((None, (job,)) for job in jobs))]
