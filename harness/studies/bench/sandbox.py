"""A child process that runs calls, and that can be killed when one hangs.

It is a plain subprocess, not multiprocessing's, so that Dask's daemonic workers can start one too.
"""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

_TICK = 0.1
_BUFFER = 1 << 16


class Lost(Exception):
    """The process died, or was killed, before it answered."""


class Sandbox:
    def __init__(self) -> None:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        same_imports = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            bufsize=_BUFFER,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=one_thread | dict(os.environ) | same_imports,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        self._seconds_left = 0.0

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def stream(
        self, function: Callable[[Any], Iterable[Any]], argument: Any, limits: Iterable[float]
    ) -> Iterator[Any]:
        """What `function(argument)` yields in the child, each within its limit in seconds."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        limits, finished, late = iter(limits), threading.Event(), threading.Event()

        def watch() -> None:
            # Ticks are counted, not the clock, so that a suspended run does not time out.
            while not finished.wait(_TICK):
                self._seconds_left -= _TICK
                if self._seconds_left < 0:
                    late.set()
                    self.kill()

        self._seconds_left = next(limits)
        threading.Thread(target=watch, daemon=True).start()
        try:
            pickle.dump((function, argument), requests)
            requests.flush()
            while (answer := pickle.load(answers)) is not None:
                self._seconds_left = next(limits, math.inf)
                yield answer
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.close()
            if late.is_set():
                raise Lost("ran past the time limit and was stopped") from None
            raise Lost(f"crashed its process (exit status {self._process.returncode})") from None
        finally:
            finished.set()

    def kill(self) -> None:
        """End the process, and any that it has started."""
        with suppress(OSError):
            if sys.platform != "win32" and self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


def serve() -> None:
    """The child's loop. What the called code prints goes to stderr, clear of the answers."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    calls: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent dies, even by kill -9; a hung call must not outlive it.
        try:
            while True:
                calls.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            function, argument = calls.get()
            for answer in chain(function(argument), [None]):
                pickle.dump(answer, answers)
                answers.flush()
    finally:  # Threads that the called code has started must not keep the process alive.
        os._exit(1)
