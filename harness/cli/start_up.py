"""Shortens the start of a command. A program that imports lotproof is left as it is."""

import atexit
import gc
import sys
from importlib import import_module
from types import ModuleType

_UNUSED = "scipy.stats", "scipy.integrate", "scipy.spatial", "scipy.sparse"


def spare_the_collector() -> None:
    """The libraries are very many objects, which it need not walk again and again, or at exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def import_pyomo_alone() -> None:
    """Pyomo imports these parts of SciPy as soon as SciPy is there, which doubles a short run.

    It finds empty modules instead. They are then taken away, and SciPy loads each on first use.
    """
    if "pyomo" in sys.modules:
        return
    import_module("scipy")
    empty = {name: ModuleType(name) for name in _UNUSED if name not in sys.modules}
    sys.modules.update(empty)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in empty:
            del sys.modules[name]
