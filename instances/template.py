"""A commented instance for a user to edit."""

from lotproof.models import Model

from .readers.documents import toml_value


def template(model: type[Model]) -> str:
    lines = [f"# {model.title}" if model.title else "#", f"model = {toml_value(model.model)}"]
    for name, field in model.model_fields.items():
        if name == "name":
            continue
        symbol = f"{field.title}: " if field.title else ""
        optional = "" if field.is_required() else " (optional)"
        lines += ["", f"# {symbol}{field.description or name}{optional}"]
        example = field.examples[0] if field.examples else None
        lines.append(f"# {name} = ..." if example is None else f"{name} = {toml_value(example)}")
    return "\n".join(lines) + "\n"
