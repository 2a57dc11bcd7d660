"""The command that checks a certificate."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lotproof.solving.settings import TIME_LIMIT

from . import options as o
from . import terminal


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A file from `solve --certificate`.")],
    time_limit: Annotated[
        float, Option("--time-limit", metavar="S", help="Seconds for the check.")
    ] = TIME_LIMIT,
    as_json: o.Json = False,
) -> int:
    """Check a certificate with a small program that shares no code with the solvers."""
    from lotproof.solving import certificates

    result = certificates.verify(file, time_limit)
    if as_json:
        terminal.show_json(asdict(result))
    else:
        terminal.write(f"{result}\n")
    return int(result.verdict != "confirmed")
