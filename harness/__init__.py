"""Proved optima for inventory lot sizing, beside the heuristics of the papers.

>>> import lotproof
>>> result = lotproof.solve(lotproof.load("putri"))
>>> result.status, round(result.cost, 2)
('optimal', 8296.89)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .solving.printing import printers as _printers
from .solving.version import __version__ as __version__

if TYPE_CHECKING:
    from .benchmarking import benchmark
    from .instances.generators import generate
    from .instances.loading import load
    from .models.core.errors import InputError
    from .models.core.registry import register_model
    from .models.formulas.functions import normal_loss
    from .solvers.heuristics import register_heuristic
    from .solvers.heuristics.steps import record
    from .solving.certificates import verify
    from .solving.formulations import add_cost, build
    from .solving.result import Result
    from .solving.running import compare, evaluate, solve, solve_many

# Each name is imported when it is first used, so that `lotproof --help` loads no solver.
_HOMES = {
    "InputError": "models.core.errors",
    "Result": "solving.result",
    "add_cost": "solving.formulations",
    "benchmark": "benchmarking",
    "build": "solving.formulations",
    "compare": "solving.running",
    "evaluate": "solving.running",
    "generate": "instances.generators",
    "load": "instances.loading",
    "normal_loss": "models.formulas.functions",
    "record": "solvers.heuristics.steps",
    "register_heuristic": "solvers.heuristics",
    "register_model": "models.core.registry",
    "solve": "solving.running",
    "solve_many": "solving.running",
    "verify": "solving.certificates",
}
__all__ = [
    "InputError",
    "Result",
    "add_cost",
    "benchmark",
    "build",
    "compare",
    "evaluate",
    "generate",
    "load",
    "normal_loss",
    "record",
    "register_heuristic",
    "register_model",
    "solve",
    "solve_many",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lotproof' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _as_text(result: "Result") -> str:
    from .views.display import as_text, result_view

    return as_text(result_view(result))


def _as_html(shown: Any) -> str:
    from .views.notebooks import as_html

    return as_html(shown)


_printers.update(text=_as_text, html=_as_html)
