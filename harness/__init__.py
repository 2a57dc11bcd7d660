"""Proved optima for inventory lot sizing, beside the heuristics of the papers.

>>> import lotproof
>>> result = lotproof.solve(lotproof.load("putri"))
>>> result.status, round(result.cost, 2)
('optimal', 8296.89)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .api import compare, evaluate, solve, solve_many
    from .formulations import add_cost, build
    from .instances.generators import generate
    from .instances.loading import load
    from .models.errors import InputError
    from .models.functions import normal_loss
    from .models.registry import register_model
    from .result import Result
    from .solvers.heuristics import register_heuristic
    from .solvers.heuristics.steps import record

# Each name is imported when it is first used, so that `lotproof --help` loads no solver.
_HOMES = {
    "InputError": "models.errors",
    "Result": "result",
    "add_cost": "formulations",
    "build": "formulations",
    "compare": "api",
    "evaluate": "api",
    "generate": "instances.generators",
    "load": "instances.loading",
    "normal_loss": "models.functions",
    "record": "solvers.heuristics.steps",
    "register_heuristic": "solvers.heuristics",
    "register_model": "models.registry",
    "solve": "api",
    "solve_many": "api",
}
__all__ = [
    "InputError",
    "Result",
    "add_cost",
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
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lotproof' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
