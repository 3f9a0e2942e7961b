"""Workers are kept apart, and nothing else is touched."""

import os
import threading

import pytest

from orekrige.core.runtime.machine import CoreShares, thread_count
from orekrige.core.runtime.tiling import run_tiles

pytestmark = pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux lets a thread choose cores")


def test_workers_get_different_cores_and_give_them_back():
    allowed, threads = os.sched_getaffinity(0), thread_count()
    shares, together, during, after = CoreShares(threads), threading.Barrier(threads), [], []

    def work():
        with shares.one_share():
            together.wait(timeout=30)
            during.extend(os.sched_getaffinity(0))
        after.append(os.sched_getaffinity(0))

    workers = [threading.Thread(target=work) for _ in range(threads)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert sorted(during) == sorted(allowed)
    assert after == [allowed] * threads


def test_work_inside_a_tile_still_sees_every_core():
    allowed = os.sched_getaffinity(0)
    assert {count for _, count in run_tiles(thread_count, ((None, ()) for _ in range(40)))} == {thread_count()}
    assert os.sched_getaffinity(0) == allowed
