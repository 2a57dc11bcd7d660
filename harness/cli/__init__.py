"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Annotated, Any

import typer

from lotproof.solving.version import __version__

from . import audit, catalogue, single, start_up, studies, tables, terminal, verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lotproof {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Proved optima for inventory lot sizing, beside the heuristics of the papers.

    Try `lotproof compare putri`. Exit status: 0 an answer, 1 none, 2 bad input.
    """


def _guarded(command: Callable[..., int | None]) -> Callable[..., None]:
    """Turn bad input into a message, and keep what users' code prints out of the results."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        from lotproof.instances.readers.notices import on_command_line
        from lotproof.models.core.errors import InputError

        start_up.import_pyomo_alone()
        terminal.results_go_to(sys.stdout)
        try:
            with (
                redirect_stdout(sys.stderr),
                warnings.catch_warnings(),
                on_command_line(terminal.state),
            ):
                warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
                code = command(**options)
        except InputError as error:
            terminal.note(str(error))
            code = 2
        except KeyboardInterrupt:
            code = 130
        except BrokenPipeError:
            code = 0
        except Exception as error:
            from lotproof.models.lots.base.user_models import cure_for
            from lotproof.solving.user_code import describe, place_of

            if (place := place_of(error)) and (cure := cure_for(error)):
                terminal.note(f"{place}: {cure}")
            elif isinstance(error, OSError) and error.filename and not place_of(error):
                terminal.note(f"{error.filename}: {error.strerror}")
            elif isinstance(error, OSError) or place_of(error):
                terminal.note(describe(error))
            else:
                raise
            code = 2
        raise typer.Exit(code or 0)

    return run


_COMMANDS: dict[str, Callable[..., int | None]] = {
    "solve": single.solve,
    "compare": single.compare,
    "evaluate": single.evaluate,
    "audit": audit.audit,
    "verify": verify.verify,
    "inspect": tables.inspect,
    "sweep": single.sweep,
    "export": single.export,
    "bench": studies.bench,
    "generate": studies.generate,
    "hunt": studies.hunt,
    "report": studies.report,
    "reproduce": studies.reproduce,
    "list": catalogue.list_all,
    "describe": catalogue.describe,
    "init": catalogue.init,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_guarded(_command))


def _keep_stdout_for_results() -> None:
    """HiGHS prints some lines from C, whatever its options say. They must not end up in JSON."""
    with suppress(OSError, AttributeError):
        results = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = os.fdopen(results, "w")


def main() -> None:
    start_up.spare_the_collector()
    if os.name == "posix":  # A Windows console needs Python's own stream for its characters.
        _keep_stdout_for_results()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    app(prog_name="lotproof")
