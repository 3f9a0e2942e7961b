"""Using this computer well: its cores, the threads of OpenBLAS, and its allocator of memory.

OpenBLAS's pool serves one caller at a time and spins while it waits, so calling it from several Python threads can
be fifty times slower than not threading at all. Other BLAS libraries do not have the fault and are left alone.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np

_MOST_THREADS = 8
"""About a sixth of the work holds the interpreter's lock, so more threads would mostly wait for it."""
_lock = threading.Lock()
_holders = 0
_original = 0


def thread_count() -> int:
    return min(len(_allowed_cores()) or os.cpu_count() or 1, _MOST_THREADS)


def _allowed_cores() -> list[int]:
    """The cores of the process, which a worker's own choice does not change. Empty where they cannot be chosen."""
    return sorted(os.sched_getaffinity(os.getpid())) if hasattr(os, "sched_getaffinity") else []


class CoreShares:
    """The cores, divided among `threads` workers.

    Workers wake each other thousands of times a second, as they hand the interpreter's lock over. Linux then tends to
    move them all to one core, and they gain nothing from the others. This does not cure a virtual machine on a busy
    host, where each waking is slow.
    """

    def __init__(self, threads: int) -> None:
        self._cores = _allowed_cores()
        self._free: SimpleQueue[list[int]] = SimpleQueue()
        for first in range(threads):
            self._free.put(self._cores[first::threads])

    @contextmanager
    def one_share(self) -> Iterator[None]:
        """Keep the calling thread on cores that no other worker has."""
        share = self._free.get()
        try:
            _run_on(share)
            yield
        finally:
            _run_on(self._cores)
            self._free.put(share)


def _run_on(cores: list[int]) -> None:
    if cores:
        # A sandbox may forbid it, which costs only speed.
        with suppress(OSError):
            os.sched_setaffinity(0, cores)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep OpenBLAS to one thread. The last of any overlapping callers restores the setting that the first found."""
    global _holders, _original
    controls = openblas_controls()
    if controls is None:
        yield
        return
    get_threads, set_threads = controls
    with _lock:
        if _holders == 0:
            _original = get_threads()
            set_threads(1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                set_threads(_original)


@cache
def openblas_controls() -> tuple[Any, Any] | None:
    """The functions that get and set the thread count of numpy's OpenBLAS, if that is what numpy uses."""
    for path in _libraries():
        for name in ("openblas_{}", "openblas_{}64_", "scipy_openblas_{}", "scipy_openblas_{}64_"):
            with suppress(OSError, AttributeError):
                library = ctypes.CDLL(path)
                return library[name.format("get_num_threads")], library[name.format("set_num_threads")]
    return None


def _libraries() -> list[str]:
    if os.name != "nt":
        # A handle on numpy's own extension also finds the symbols of what it links to.
        return [str(import_module("numpy.linalg._umath_linalg").__file__)]
    package = Path(np.__file__).parent
    bundled = [*package.glob(".libs/*openblas*.dll"), *package.parent.glob("numpy.libs/*openblas*.dll")]
    return [str(path) for path in bundled] or ["openblas.dll", "libopenblas.dll"]


@cache
def keep_freed_memory() -> None:
    """Allocate and free one large block, once.

    glibc then keeps freed memory of up to that size for reuse. Otherwise it returns each temporary array to the
    system, and every page of the next one costs a page fault. Other allocators are not affected.
    """
    np.empty(30_000_000, dtype=np.uint8)


def core_fingerprint() -> str:
    """A digest of the core's source, whatever its line endings."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(file.read_text(encoding="utf-8") for file in files).encode()).hexdigest()
