"""Warnings about input. They can be gathered, so that they reach the results too."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lotproof.models.core.errors import InputError

_gathering: ContextVar[list[str] | None] = ContextVar("gathering", default=None)


class InputWarning(UserWarning):
    """A file was read on an assumption that its author should know of."""


def warn(*messages: str) -> None:
    if (notes := _gathering.get()) is not None:
        notes.extend(messages)
        return
    for message in dict.fromkeys(messages):
        warnings.warn(message, InputWarning, stacklevel=2)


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
