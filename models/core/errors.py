"""The errors that lotproof raises on purpose."""

import re
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher, get_close_matches

from .synonyms import is_term, meaning

_QUANTITIES = ("parameter", "column", "key", "range", "policy key", "quantity", "name")


class InputError(ValueError):
    """Input that cannot be used. Each line names one fault and its cure."""

    def at(self, place: object) -> "InputError":
        """The same faults, each headed by the file, row or option that they came from."""
        return InputError("\n".join(f"{place}: {line}" for line in str(self).splitlines()))


class TooManyRuns(InputError):
    """The schedule has more candidate runs than a Pyomo model may hold."""


class Unbounded(InputError):
    """A linear model whose cost falls without end, if it has any feasible point."""


class NoFixedValue(InputError):
    """A part of a Pyomo model is undefined at the values of its fixed variables."""


class InfeasiblePolicy(Exception):
    """A well-formed policy that breaks a limit of its model."""


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the nearest one or else all of them."""
    names = list(known)
    if kind in _QUANTITIES:
        near = meaning(str(word), names) or misspelt(str(word), names)
    else:
        near = next(iter(get_close_matches(str(word).lower(), names, n=1)), None)
    cure = f'did you mean "{near}"?' if near else f"choose from {', '.join(names)}"
    return f'unknown {kind} "{word}"; {cure}'


def misspelt(word: str, names: Collection[str]) -> str | None:
    """The name that a word is a slip of the pen for. Sharing a word, such as "cost", is no sign."""
    if is_term(word):
        return None
    typed = re.findall(r"[^\W_]+", word[:200].lower())

    def likeness(name: str) -> float:
        proper = re.findall(r"[^\W_]+", name.lower())
        if sorted(typed) == sorted(proper):
            return 1.0
        ours = "".join(part for part in typed if part not in proper)
        theirs = "".join(part for part in proper if part not in typed)
        return (
            SequenceMatcher(None, ours, theirs).ratio() if abs(len(ours) - len(theirs)) < 3 else 0
        )

    nearest = max(names, key=likeness, default=None)
    return nearest if nearest and likeness(nearest) >= 0.75 else None
