import threading

import pytest

from orekrige.core.runtime.cancellation import Cancelled, cancel_when, interruptible


def test_a_long_call_gives_its_result_or_its_error():
    assert interruptible(lambda: 3) == 3
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0)


def test_cancelling_does_not_wait_for_a_long_call():
    started, may_end, ended = (threading.Event() for _ in range(3))

    def job():
        started.set()
        may_end.wait(timeout=60)
        ended.set()

    with cancel_when(started.is_set), pytest.raises(Cancelled):
        interruptible(job)
    assert not ended.is_set()
    may_end.set()
