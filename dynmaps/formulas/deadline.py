"""A limit in processor time on SymPy's solvers, which have none of their own."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, which SymPy might catch."""


def before(deadline: float, work: Callable[..., T], *arguments: object) -> T | None:
    """Return the result, or None if SymPy gives up or passes a deadline in processor time.

    Unlike a signal, a trace hook works on any thread and system.
    """
    calls = 0

    def watch(*_: object) -> None:
        nonlocal calls
        calls += 1
        if calls % 1024 == 0 and time.process_time() > deadline:
            raise _OutOfTime

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        return work(*arguments)
    except (_OutOfTime, Exception):  # it gives up with errors of many kinds
        return None
    finally:
        sys.settrace(previous)
