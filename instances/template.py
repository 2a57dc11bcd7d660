"""A commented instance for a user to edit."""

from lotproof.models import Formulas, LotModel, Model
from lotproof.models.core.fields import is_option

from .loading import EXAMPLES
from .readers.documents import toml_value

_FORMULAS = """# Formulas may name constants, parameters and policy keys (optional):
# constants = { space = 90 }
# constraints = { store = "POLICY_KEY <= space" }
# added_costs = { rent = "2 * POLICY_KEY" }"""


def template(model: type[Model]) -> str:
    if model is Formulas:
        return (EXAMPLES / "decaying-stock.toml").read_text(encoding="utf-8")
    lines = [f"# {model.title}" if model.title else "#", f"model = {toml_value(model.model)}"]
    for name, field in model.parameter_fields().items():
        symbol = f"{field.title}: " if field.title else ""
        optional = "" if field.is_required() else " (optional)"
        lines += ["", f"# {symbol}{field.description or name}{optional}"]
        example = field.examples[0] if field.examples else None
        line = f"{name} = {'...' if example is None else toml_value(example)}"
        lines += [
            f"# {part}" if example is None or is_option(field) else part
            for part in line.splitlines()
        ]
    if issubclass(model, LotModel):
        lines += ["", *_FORMULAS.splitlines()]
    return "\n".join(lines) + "\n"
