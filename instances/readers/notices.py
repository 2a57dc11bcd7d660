"""What a reader says about input. Warnings can be gathered, so that they reach the results too."""

import json
import re
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lotproof.models.core.errors import InputError

_gathering: ContextVar[list[str] | None] = ContextVar("gathering", default=None)
_terminal: ContextVar[Callable[[str], None] | None] = ContextVar("terminal", default=None)


class InputWarning(UserWarning):
    """A file was read on an assumption that its author should know of."""


def warn(*messages: str) -> None:
    if (notes := _gathering.get()) is not None:
        notes.extend(messages)
        return
    for message in dict.fromkeys(messages):
        warnings.warn(message, InputWarning, stacklevel=2)


def warn_ignored(headings: list[str], cure: str = "") -> None:
    if headings:
        many = len(headings) > 1
        names = listed(map(quoted, headings), 8)
        warn(f"the column{'s' * many} {names} {'are' if many else 'is'} ignored{cure}")


@contextmanager
def withheld() -> Iterator[list[str]]:
    """Put the warnings in a list instead of issuing them."""
    notes: list[str] = []
    token = _gathering.set(notes)
    try:
        yield notes
    finally:
        _gathering.reset(token)


@contextmanager
def gathered(place: object = None) -> Iterator[list[str]]:
    """Put the warnings in a list, and issue them at the end. `place` heads them, and any fault."""
    notes: list[str] = []
    try:
        with withheld() as notes:
            yield notes
    except InputError as error:
        raise (error.at(place) if place else error) from None
    finally:
        if place:
            notes[:] = [n if n.startswith(f"{place}: ") else f"{place}: {n}" for n in notes]
        warn(*notes)


@contextmanager
def on_command_line(show: Callable[[str], None]) -> Iterator[None]:
    """Inside, `show` gets the statement of how each table is read, and hints are flags."""
    token = _terminal.set(show)
    try:
        yield
    finally:
        _terminal.reset(token)


def state(reading: str) -> None:
    if show := _terminal.get():
        show(reading)


def setting(key: str, value: str | int | list[str]) -> str:
    """A hint to paste: a flag on the command line, and elsewhere a line of an instance file."""
    literal = json.dumps(value, ensure_ascii=False)
    if not _terminal.get():
        return f"{key} = {literal}"
    is_plain = not re.fullmatch(r"""(?i)|none|[\["'].*""", text := str(value))
    word = f"{key}={text if is_plain else literal}"
    # Double quotes serve on Windows too, but a POSIX shell reads these characters inside them.
    if shlex.quote(word) != word and not re.search(r'["$`\\!]', word):
        return f'--set "{word}"'
    return f"--set {shlex.quote(word)}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """Some names for a message, however many there are."""
    texts = list(dict.fromkeys(map(str, names)))
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quoted(text: object) -> str:
    return '"' + " ".join(str(text)[:60].split()) + '"'


def refuse(faults: list[str], most: int = 20) -> None:
    """Raise the faults, if there are any."""
    if faults := list(dict.fromkeys(faults)):
        more = [f"and {len(faults) - most:,} more faults"] if len(faults) > most else []
        raise InputError("\n".join(faults[:most] + more))
