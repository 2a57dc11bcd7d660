"""Writes small tables, and reads them as a user would."""

import warnings
from pathlib import Path

import openpyxl

import lotproof
from lotproof.instances.items import Items
from lotproof.instances.readers.text import Reading

COSTS = {"setup_cost": 100, "holding_cost": 1}


def saved(text, name="demand.csv"):
    """A file in the current folder, with " | " for each line end."""
    Path(name).write_text(text.replace(" | ", "\n") + "\n", "utf-8")
    return Path(name)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def schedule(table, **changes):
    """The one schedule in a table. Each warning that is issued must also be attached to it."""
    path = saved(table) if isinstance(table, str) else table
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        instance = lotproof.load(path, COSTS | changes)
    assert instance.input_warnings == tuple(str(each.message) for each in issued)
    return instance


def instances(table, base=COSTS, **changes):
    path = saved(table) if isinstance(table, str) else table
    with warnings.catch_warnings(action="ignore"):
        return dict(Items(path, Reading(), base, changes))


def demands(table, **changes):
    return {
        name: getattr(each, "demand", each) for name, each in instances(table, **changes).items()
    }


def told(instance):
    return "\n".join(instance.input_warnings)
