"""Results go to stdout; progress, warnings and errors go to stderr."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from lotproof.views.words import printable

_MOST_WARNINGS = 10
_results: TextIO = sys.stdout
_warned: set[str] = set()
_stated: set[str] = set()


def results_go_to(stream: TextIO) -> None:
    global _results
    _results = stream
    _warned.clear()
    _stated.clear()


def write(text: str) -> None:
    try:
        _results.write(text)
        _results.flush()
    except OSError as error:
        # What is still in the buffer would fail again as Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), _results.fileno())
        error.filename = "standard output"
        raise


def show(view: Any) -> None:
    from rich.console import Console

    console = Console(file=_results, highlight=False)
    with console.capture() as captured:
        console.print(view)
    write("".join(line.rstrip() + "\n" for line in captured.get().splitlines()))


def show_json(data: Any) -> None:
    def plain(value: Any) -> Any:  # A user's heuristic may record anything in its trace.
        return value.tolist() if hasattr(value, "tolist") else str(value)

    write(json.dumps(data, indent=2, default=plain) + "\n")


def note(message: str) -> None:
    for line in message.splitlines():
        print(printable(line), file=sys.stderr)


def warn(message: str) -> None:
    """Tell a warning about the input, once; but only the first few of many."""
    if message in _warned:
        return
    _warned.add(message)
    if len(_warned) <= _MOST_WARNINGS:
        note(f"warning: {message}")
    elif len(_warned) == _MOST_WARNINGS + 1:
        note("warning: … and more; each result has its own warnings.")


def state(reading: str) -> None:
    """Tell how a table is read, once; but only for the first few of many tables."""
    if reading not in _stated and len(_stated) < _MOST_WARNINGS:
        _stated.add(reading)
        note(reading)


def is_told(warning: str) -> bool:
    return warning in _warned


def note_warnings(results: Iterable[Any], by: str = "method") -> None:
    lines = (f"{getattr(r, by)}: {w}" for r in results for w in r.warnings if not is_told(w))
    for line in dict.fromkeys(lines):
        note(line)


@contextmanager
def progress(total: int) -> Iterator[Callable[[int], None]]:
    """A function to call with the count so far. It draws a bar, or logs a line now and then."""
    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        columns = bars.BarColumn(), bars.MofNCompleteColumn(), "results", bars.TimeRemainingColumn()
        with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("", total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    last = time.monotonic()

    def log(done: int) -> None:
        nonlocal last
        if time.monotonic() - last > 5:
            last = time.monotonic()
            note(f"{done:,}/{total:,} results")

    yield log
