"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from lotproof.models import Model
    from lotproof.solving.user_code import UserFile

Instance = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A TOML or JSON file, a demand table, or a bundled name (see `list`).",
    ),
]
ModelName = Annotated[str, Argument(metavar="MODEL", help="A model's name (see `list`).")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a parameter; `none` restores its default."),
]
Constraints = Annotated[
    list[str] | None,
    Option("--constraint", metavar="[NAME:] FORMULA", help='Add one, as "order_quantity <= 90".'),
]
AddedCosts = Annotated[
    list[str] | None, Option("--add-cost", metavar="NAME=FORMULA", help="Add a term to the cost.")
]
Ranges = Annotated[
    list[str] | None,
    Option(
        "--range",
        "--set",
        metavar="KEY=LOW:HIGH",
        help="Override a range (see `describe --ranges`); KEY=VALUE fixes it.",
    ),
]
MoreMethods = Annotated[
    list[str] | None,
    Option("--method", metavar="M", help="A further method: reduced, or FILE.py:FUNCTION."),
]
Gap = Annotated[float, Option("--gap", help="The relative gap that counts as proved.")]
TimeLimit = Annotated[float, Option("--time-limit", metavar="S", help="Seconds for each solve.")]
Verify = Annotated[bool, Option("--verify", help="Check the proof with the independent checker.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Plot = Annotated[Path | None, Option("--plot", metavar="FILE", help="Draw to .png, .svg or .pdf.")]
PlanFile = Annotated[
    Path | None,
    Option("--plan", metavar="FILE", help="Write each period's order and stock to .csv or .xlsx."),
]
Seed = Annotated[int, Option("--seed", min=0, help="The same seed gives the same instances.")]
Force = Annotated[bool, Option("--force", help="Replace a file that is in the way.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin",
        metavar="FILE",
        envvar="LOTPROOF_PLUGINS",
        help="A Python file that registers models or heuristics.",
    ),
]
Decimal = Annotated[
    str | None, Option("--decimal", metavar="point|comma", help="The decimal mark in tables.")
]
Sheet = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="The workbook's sheet to read.")
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The code page of files, if not UTF.")
]


def load_plugins(paths: list[Path] | None) -> "tuple[UserFile, ...]":
    from lotproof.solving.user_code import UserFile, run_file

    files = tuple(map(UserFile.read, paths or ()))
    for file in files:
        run_file(file)
    return files


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    from lotproof.models.core.errors import InputError

    found = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f'{option} "{text}" must have the form KEY=VALUE, as in demand=600')
        found[key] = value
    return found


def parse_formulas(constraints: list[str] | None, added_costs: list[str] | None) -> dict[str, Any]:
    """As changes with dotted keys."""
    from lotproof.models.core.errors import InputError

    pairs = []
    for i, text in enumerate(constraints or (), start=1):
        name, _, formula = (part.strip() for part in text.rpartition(":"))
        pairs.append(
            (f"constraints.{name or ('constraint' if i == 1 else f'constraint-{i}')}", formula)
        )
    for text in added_costs or ():
        name, _, formula = (part.strip() for part in text.partition("="))
        if not formula or not name or "(" in name:
            raise InputError(f'--add-cost "{text}" must have the form NAME=FORMULA')
        pairs.append((f"added_costs.{name}", formula))
    for key in (key for i, (key, _) in enumerate(pairs) if key in dict(pairs[:i])):
        raise InputError(f"{key} is given twice; use another name")
    return dict(pairs)


def parse_changes(
    texts: list[str] | None, constraints: list[str] | None, added_costs: list[str] | None
) -> dict[str, Any]:
    changes = {key: _value(key, text) for key, text in assignments("--set", texts).items()}
    return changes | parse_formulas(constraints, added_costs)


def _value(key: str, text: str) -> Any:
    from lotproof.instances.readers.cells.numerals import list_doubt
    from lotproof.instances.readers.documents import parse_value
    from lotproof.models.core.errors import InputError

    if doubt := list_doubt(text):
        raise InputError(f"--set {key}: {doubt}, and if not, put a space after each comma")
    value = parse_value(text)
    is_text = key in ("name", "item", "rows") or key.startswith(
        "columns."
    )  # 0071 is not the number 71.
    return text if is_text and not isinstance(value, (str, list, type(None))) else value


def parse_ranges(texts: list[str] | None) -> dict[str, Any]:
    from lotproof.instances.readers.documents import parse_value

    return {
        key: tuple(map(parse_value, text.split(":")))
        if ":" in text and text[0] != "["
        else parse_value(text)
        for key, text in assignments("--range", texts).items()
    }


def open_instance(
    source: str,
    changes: dict[str, Any],
    plugins: list[Path] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> "Model":
    from lotproof.instances.loading import load

    load_plugins(plugins)
    return load(source, changes, decimal=decimal, encoding=encoding, sheet=sheet)


def check_plot(path: Path | None) -> None:
    if path:
        from lotproof.studies.outputs import check_target
        from lotproof.views.canvas import SUFFIXES

        check_target(path, SUFFIXES)
