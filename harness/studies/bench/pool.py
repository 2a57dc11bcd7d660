"""This machine's worker processes. Each serves one run, as another run's plugins may differ."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .sandbox import Sandbox

IDLE_SECONDS = 30.0
"""A run that was killed cannot tell a Dask worker so, and its processes end after this long."""

_lock = threading.Lock()
_runs: dict[Sandbox, str] = {}
_idle: dict[Sandbox, threading.Timer] = {}
_stopped: set[str] = set()


class Stopped(Exception):
    """The run has ended, and wants no more answers."""


@contextmanager
def borrowed(run: str, prepare: Callable[[Sandbox], None]) -> Iterator[Sandbox]:
    """An idle process of the run, or else a new one once it has been prepared."""
    with _lock:
        if run in _stopped:
            raise Stopped
        idle = next((each for each in _idle if _runs[each] == run and each.alive), None)
        if idle:
            _idle.pop(idle).cancel()
        _runs[sandbox := idle or Sandbox()] = run
    try:
        if not idle:
            prepare(sandbox)
        yield sandbox
    except BaseException:
        _end(lambda each: each is sandbox)
        raise
    timer = threading.Timer(IDLE_SECONDS, lambda: _end(lambda each: _idle.get(each) is timer))
    timer.daemon = True
    with _lock:
        if sandbox in _runs:
            _idle[sandbox] = timer
            timer.start()


def stop(run: str) -> None:
    """End a run's processes, and start no more for it."""
    _stopped.add(run)
    _end(lambda each: _runs[each] == run)


def _end(is_chosen: Callable[[Sandbox], bool]) -> None:
    with _lock:
        chosen = list(filter(is_chosen, _runs))
        for sandbox in chosen:
            del _runs[sandbox]
            if timer := _idle.pop(sandbox, None):
                timer.cancel()
    for sandbox in chosen:
        sandbox.close()
