"""Where jobs run. Each back end gives a standard Executor, and how many jobs it runs at once."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from lotproof.models.core.errors import InputError

_PATIENCE = 15


@contextmanager
def local(jobs: int) -> Iterator[tuple[Executor, int]]:
    """Each thread only waits for a process of its own."""
    executor = ThreadPoolExecutor(jobs)
    try:
        yield executor, jobs
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, the extra lotproof[cluster]; "
            'in a clone, run pip install ".[cluster]"'
        ) from None
    logging.disable(logging.ERROR)  # Dask logs tracebacks for faults that end in our own message.
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); "
            "start one with `dask scheduler`"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=4 * _PATIENCE)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address}: it has no workers; start one with `dask worker {address}`"
            ) from None
        yield client.get_executor(pure=False), max(4, sum(client.nthreads().values()))
    finally:
        client.close()
