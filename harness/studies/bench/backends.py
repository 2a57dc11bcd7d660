"""Where jobs run: on this machine, or on a Dask cluster."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from uuid import uuid4

from lotproof.models.core.errors import InputError

from . import pool

MOST_JOBS = 1024
PATIENCE = 60.0
"""Seconds to wait while a cluster has no worker."""
_ANSWER_WITHIN = 15.0
_COUNT_EVERY = 1.0


class Interrupted(RuntimeError):
    """The workers are gone. What has finished is saved."""


class Backend(NamedTuple):
    run: str
    """Tells this run's worker processes from those of others."""
    executor: Executor
    width: Callable[[], int]
    """How many jobs can run at once just now."""


@contextmanager
def local(jobs: int) -> Iterator[Backend]:
    """Each thread only waits for a process."""
    run, executor = uuid4().hex, ThreadPoolExecutor(jobs)
    try:
        yield Backend(run, executor, lambda: jobs)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        pool.stop(run)


@contextmanager
def cluster(address: str, tell: Callable[[str], None]) -> Iterator[Backend]:
    """`tell` gets a message whenever the run has to wait for workers, or can go on."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, the extra lotproof[cluster]; "
            'in a clone, run pip install ".[cluster]"'
        ) from None
    with _without_logs(), _connected(Client, address, tell) as backend:
        yield backend


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for faults that end in our own message."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.ERROR))
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def _connected(connect: Callable, address: str, tell: Callable[[str], None]) -> Iterator[Backend]:
    try:
        client = connect(address, timeout=_ANSWER_WITHIN, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); "
            "start one with `dask scheduler`"
        ) from None
    run, threads = uuid4().hex, _Threads(client, address, tell)
    try:
        try:
            while not threads.count():
                time.sleep(_COUNT_EVERY)
        except Interrupted as error:
            raise InputError(f"--scheduler: {error}") from None
        yield Backend(run, client.get_executor(pure=False), threads.count)
    finally:
        # A frozen worker or scheduler must not hold up the end of the run.
        leaving = threading.Thread(target=_leave, args=(client, run), daemon=True)
        leaving.start()
        leaving.join(_ANSWER_WITHIN)


def _leave(client: Any, run: str) -> None:
    with suppress(Exception):
        client.run(pool.stop, run, on_error="ignore")
    with suppress(Exception):
        client.close()


class _Threads:
    """Counts a cluster's threads now and then, and gives up when it has had none for too long."""

    def __init__(self, client: Any, address: str, tell: Callable[[str], None]) -> None:
        self._client, self._address, self._tell = client, address, tell
        self._count, self._counted_at = 0, -_COUNT_EVERY
        self._none_since: float | None = None

    def count(self) -> int:
        if (now := time.monotonic()) - self._counted_at < _COUNT_EVERY:
            return self._count
        try:
            threads = self._client.nthreads(callback_timeout=max(PATIENCE, _ANSWER_WITHIN))
        except Exception as error:
            raise Interrupted(f"the scheduler at {self._address} no longer answers") from error
        self._count, self._counted_at = sum(threads.values()), now
        if self._count:
            if self._none_since is not None:
                self._tell("A worker has joined, and the run goes on.")
            self._none_since = None
        elif self._none_since is None:
            self._none_since = now
            self._tell(
                f"The cluster has no worker. Start one with `dask worker {self._address}`, "
                f"or the run stops in {PATIENCE:g} s."
            )
        elif now - self._none_since > PATIENCE:
            raise Interrupted(f"{self._address} has had no workers for {PATIENCE:g} s")
        return self._count
