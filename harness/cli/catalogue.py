"""The commands that tell what exists."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options as o
from . import terminal

if TYPE_CHECKING:
    from lotproof.models import Model


def list_all(as_json: o.Json = False, plugins: o.Plugins = None) -> None:
    """List the models, their methods and the bundled instances."""
    from lotproof.instances.loading import EXAMPLES, bundled_names
    from lotproof.instances.readers.documents import read_document
    from lotproof.models.core.registry import all_models
    from lotproof.solving.methods import method_names
    from lotproof.views.display import stacked, table, text

    o.load_plugins(plugins)
    models = all_models()
    bundled = {name: read_document(EXAMPLES / f"{name}.toml")["model"] for name in bundled_names()}
    if as_json:
        found = {name: {"title": m.title, "methods": method_names(m)} for name, m in models.items()}
        terminal.show_json({"models": found, "instances": bundled})
        return
    rows = [
        row
        for name, model in models.items()
        for row in (
            (text(name, "bold"), model.title),
            ("", text(", ".join(method_names(model)), "dim")),
        )
    ]
    models_table = table(["model", "what it is, and its methods"], rows, 2)
    terminal.show(stacked(models_table, table(["bundled instance", "model"], bundled.items(), 2)))


def describe(
    model: o.ModelName,
    ranges: Annotated[bool, Option("--ranges", help="Show what `generate` draws from.")] = False,
    plugins: o.Plugins = None,
) -> None:
    """Show a model's parameters with their units, its decisions and its methods."""
    from lotproof.instances.generators import Space
    from lotproof.instances.readers.documents import toml_value
    from lotproof.solvers.heuristics import heuristics_of
    from lotproof.solving.methods import method_names
    from lotproof.views.display import stacked, table, text

    o.load_plugins(plugins)
    found = _model_named(model)
    heading = text(f"{model}: {found.title}", "bold")
    if ranges:
        rows = [
            (
                name,
                str(source) + (f", for each of {source.each}" if source.each else ""),
                source.meaning,
            )
            for name, source in Space(model).ranges.items()
        ]
        terminal.show(stacked(heading, table(["name", "range", "meaning"], rows, 3)))
        return
    per_period = getattr(found, "per_period", ())
    parameters = [
        (
            name,
            field.title or "",
            (field.description or "")
            + ("; or a list, one per period" if name in per_period else "")
            + (
                ""
                if field.is_required()
                else " (optional)"
                if field.default is None
                else f" (default {toml_value(field.default)})"
            ),
        )
        for name, field in found.parameter_fields().items()
    ]
    about = {
        "exact": "The proved optimum of the Pyomo model.",
        "reduced": "The proved optimum, from the model's structure.",
    } | {name: (f.__doc__ or "").strip().split("\n")[0] for name, f in heuristics_of(model).items()}
    methods = table(["method", "what it does"], ((m, about[m]) for m in method_names(found)), 2)
    given = table(["parameter", "symbol", "meaning"], parameters, 3)
    names = table(["policy", "names"], keys, 2) if (keys := _policy_names(found)) else None
    terminal.show(stacked(heading, given, names, methods))


def init(
    model: o.ModelName,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it here, not to stdout.")
    ] = None,
    force: o.Force = False,
    plugins: o.Plugins = None,
) -> None:
    """Print a commented instance to edit."""
    from lotproof.instances.template import template
    from lotproof.studies.outputs import check_replaceable, check_target, write_text

    o.load_plugins(plugins)
    text = template(_model_named(model))
    if out is None:
        terminal.write(text)
        return
    check_target(out, [".toml"])
    if not force:
        check_replaceable(out, ())
    write_text(out, text)
    terminal.note(f"Wrote {out}.")


def _model_named(name: str) -> "type[Model]":
    from lotproof.instances.loading import bundled_names, load
    from lotproof.models.core.errors import InputError
    from lotproof.models.core.registry import all_models, find_model

    if name not in all_models() and name in bundled_names():
        raise InputError(f"{name} is a bundled instance; its model is {load(name).model}")
    return find_model(name)


def _policy_names(model: "type[Model]") -> list[tuple[str, str]]:
    """Those of the instance that `init` prints, if that is complete."""
    import tomllib

    from lotproof.instances.data import from_data
    from lotproof.instances.template import template
    from lotproof.models import LotModel
    from lotproof.models.core.errors import InputError

    if "decisions" in model.parameter_fields():  # Each file has names of its own.
        return []
    try:
        example = from_data(tomllib.loads(template(model)))
        keys = example.policy_keys()
    except InputError:
        return []
    if not isinstance(example, LotModel):
        return [("keys", ", ".join(keys))]
    decisions = example.decisions_in({key: [1.0] for key in keys})
    shown = {*keys, *example.decisions(), *model.parameter_fields()}
    rows = {
        "decisions": [*decisions],
        "follow from them": [key for key in keys if key not in decisions],
        "in formulas too": [name for name in example.known_names() if name not in shown],
    }
    return [(kind, ", ".join(names)) for kind, names in rows.items() if names]
