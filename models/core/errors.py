"""The errors that lotproof raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. Each line names one fault and its cure."""

    def at(self, place: object) -> "InputError":
        """The same faults, each headed by the file, row or option that they came from."""
        return InputError("\n".join(f"{place}: {line}" for line in str(self).splitlines()))


class TooManyRuns(InputError):
    """The schedule has more candidate runs than a Pyomo model may hold."""


class Unbounded(InputError):
    """A linear model whose cost falls without end, if it has any feasible point."""


class InfeasiblePolicy(Exception):
    """A well-formed policy that breaks a limit of its model."""


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the nearest one or else all of them."""
    names = list(known)
    near = get_close_matches(str(word).lower(), names, n=1)
    cure = f'did you mean "{near[0]}"?' if near else f"choose from {', '.join(names)}"
    return f'unknown {kind} "{word}"; {cure}'
