"""The command that shows how a table is read."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o
from . import terminal


def inspect(
    table: Annotated[Path, Argument(metavar="TABLE", help="A .csv, .tsv or .xlsx file.")],
    base: Annotated[
        str | None, Option(metavar="INSTANCE", help="Supplies what the table leaves out.")
    ] = None,
    changes: o.Changes = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> int:
    """Show how a table is read, without solving."""
    from lotproof.instances.items import Items
    from lotproof.instances.loading import read_source
    from lotproof.instances.readers.notices import on_command_line
    from lotproof.instances.readers.tables import SUFFIXES
    from lotproof.instances.readers.text import Reading
    from lotproof.models.core.errors import InputError
    from lotproof.views.readings import reading_view

    if table.suffix.lower() not in SUFFIXES:
        raise InputError(f"{table}: is not a table; name a .csv, .tsv or .xlsx file")
    o.load_plugins(plugins)
    reading, given = Reading(decimal, encoding, sheet), o.parse_changes(changes, None, None)
    with on_command_line(lambda _: None):  # The view begins with the statement.
        facts = Items(table, reading, read_source(base, reading) if base else {}, given).facts()
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(reading_view(facts))
    return 2 * any(item.get("fault") for item in facts["items"])
