"""Stopping long computations without threading a flag through every call."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import Context, ContextVar
from threading import Event
from typing import Callable, TypeVar

from .log import Log

_Result = TypeVar("_Result")
_SECONDS_BETWEEN_CHECKS = 0.1

_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


class Cancelled(Exception):
    """Raised at a checkpoint once the user has cancelled."""


@contextmanager
def cancel_when(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Make checkpoints in this context also obey `is_cancelled`."""
    outer = _is_cancelled.get()
    token = _is_cancelled.set(lambda: is_cancelled() or outer())
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def checkpoint() -> None:
    """Stop here if the user has cancelled. Call it at least a few times a second in long loops."""
    if _is_cancelled.get()():
        raise Cancelled


def row_batches(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` rows, `size` at a time, with a checkpoint before each."""
    for start in range(0, count, size):
        checkpoint()
        yield slice(start, start + size)


def result_of(future: Future[_Result]) -> _Result:
    """Wait for a result, with checkpoints meanwhile."""
    checkpoint()
    while not wait([future], _SECONDS_BETWEEN_CHECKS).done:
        checkpoint()
    return future.result()


def interruptible(task: Callable[[], _Result]) -> _Result:
    """Run a task that has steps too long to cancel, such as one sort of millions of rows, on a thread of its own.

    Cancelling raises here at once, and the task ends at its next checkpoint. So it must only compute and read.
    """
    abandoned = Event()

    def run() -> _Result:
        with cancel_when(abandoned.is_set):
            return task()

    executor = ThreadPoolExecutor(1)
    try:
        return result_of(executor.submit(Context().run, run))
    finally:
        abandoned.set()
        executor.shutdown(wait=False)


def interruptible_with_log(task: Callable[[Log], _Result], log: Log) -> _Result:
    """Run an `interruptible` task with a log of its own, since after a cancel it may outlive the run's log."""
    notes = Log()
    try:
        return interruptible(lambda: task(notes))
    finally:
        log.extend(notes)
