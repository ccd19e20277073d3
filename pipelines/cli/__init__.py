"""The `ilc` command.

Each command is the function of its own name in the module of that name. Only the one called is imported,
and it imports Dagster, DuckDB or the report libraries inside the function: start-up time is theirs.
"""

import atexit
import gc
import sys
from importlib import import_module
from io import TextIOWrapper
from typing import Annotated

import typer

import ilc_ops
from pipelines.cli.common import FAILED, say

COMMANDS: tuple[str, ...] = (
    # In the order of `ilc --help`.
    "demo",
    "desk",
    "init",
    "run",
    "evaluate",
    "inspect",
    "query",
    "ui",
    "report",
    "check",
    "issue",
    "explain",
    "withdraw",
    "received",
    "allot",
    "form",
    "mail",
    "certificate",
    "compare",
    "verify",
)


def _version(asked: bool) -> None:
    if asked:
        print(f"ilc-ops {ilc_ops.__version__}")
        raise typer.Exit


def _ilc(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run interlaboratory comparisons: outliers, assigned values, scores, precision and trends.

    Exit status: 0 done; 1 failed, nothing changed; 2 wrong call; 3 done, but some input is held.
    """


def main() -> None:
    # Imports make a great many objects that stay. Collecting among them, now or at exit, is time lost.
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, TextIOWrapper):
        # Data that is piped on must keep every name, whatever the locale. A terminal shows what it can.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    app = typer.Typer(
        callback=_ilc,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in [name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        app.command(name, short_help=command.__doc__.partition("\n")[0])(command)
    try:
        app(prog_name="ilc")
    except ilc_ops.InputError as error:
        say(f"error: {error}")
        sys.exit(FAILED)
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(FAILED)
