"""A child process that runs calls, and that can be killed when one hangs.

It is a plain subprocess, not multiprocessing's, so that Dask's daemonic workers can start one too.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_START_UP = 300.0


class Lost(Exception):
    """The process died, or was killed, before it answered."""


class Sandbox:
    def __init__(self) -> None:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=one_thread | dict(os.environ),
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[[Any], Any], argument: Any, limit: float = _START_UP) -> Any:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self.kill()

        timer = threading.Timer(limit, give_up)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump((function, argument), requests)
            requests.flush()
            return pickle.load(answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.close()
            if late.is_set():
                raise Lost("ran past the time limit and was stopped") from None
            raise Lost(f"crashed its process (exit status {self._process.returncode})") from None
        finally:
            timer.cancel()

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
    with suppress(BrokenPipeError):
        while True:
            function, argument = calls.get()
            pickle.dump(function(argument), answers)
            answers.flush()
    os._exit(0)
