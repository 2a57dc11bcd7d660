"""The commands that tell what exists."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options as o
from . import terminal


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
    """Show a model's parameters with their units, and its methods."""
    from lotproof.instances.generators import Space
    from lotproof.instances.readers.documents import toml_value
    from lotproof.models.core.registry import find_model
    from lotproof.solvers.heuristics import heuristics_of
    from lotproof.solving.methods import method_names
    from lotproof.views.display import stacked, table, text

    o.load_plugins(plugins)
    found = find_model(model)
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
    terminal.show(
        stacked(heading, table(["parameter", "symbol", "meaning"], parameters, 3), methods)
    )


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
    from lotproof.models.core.registry import find_model
    from lotproof.studies.outputs import check_replaceable, check_target, write_text

    o.load_plugins(plugins)
    text = template(find_model(model))
    if out is None:
        terminal.write(text)
        return
    check_target(out, [".toml"])
    if not force:
        check_replaceable(out, ())
    write_text(out, text)
    terminal.note(f"Wrote {out}.")
