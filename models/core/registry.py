"""Every model that instance files can name."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import TypeVar

from .base import Model, is_built_in
from .errors import InputError, unknown

M = TypeVar("M", bound=type[Model])
_MODELS: dict[str, type[Model]] = {}


def register_model(model: M) -> M:
    """A class decorator that makes a model known to files and commands by its `model` name."""
    name = getattr(model, "model", None)
    if not (isinstance(model, type) and issubclass(model, Model) and isinstance(name, str)):
        raise InputError(
            f"{model.__name__} must subclass LotModel or ScheduleModel, and set model to its name"
        )
    if is_built_in(_MODELS.get(name)):
        raise InputError(f'the model name "{name}" is taken; choose another')
    _MODELS[name] = model
    return model


def import_modules(package: str) -> None:
    """Import each module of a package, so that what it defines can register itself."""
    for module in iter_modules(import_module(package).__path__):
        import_module(f"{package}.{module.name}")


def built_in_models() -> tuple[type[Model], ...]:
    return tuple(sorted(filter(is_built_in, _MODELS.values()), key=lambda model: model.model))


@cache
def load_entry_points() -> None:
    """Import the plugins that installed packages declare in the group `lotproof.plugins`."""
    from importlib.metadata import entry_points

    for entry in entry_points(group="lotproof.plugins"):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f'the installed plugin "{entry.name}" failed to load ({error!r}); '
                "repair or uninstall its package"
            ) from error


def all_models() -> dict[str, type[Model]]:
    load_entry_points()
    return {model.model: model for model in built_in_models()} | _MODELS


def find_model(name: object) -> type[Model]:
    models = all_models()
    if not isinstance(name, str) or name not in models:
        fault = unknown("model", name, models)
        own = "" if fault.endswith("?") else "; or load a model of your own with --plugin FILE"
        raise InputError(fault + own)
    return models[name]
