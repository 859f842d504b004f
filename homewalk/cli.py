"""The `homewalk` and `crawl` commands, and their exit statuses."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from crawler.errors import HomewalkError, InputError
from homewalk import __version__
from homewalk.commands.terminal import note

COMMANDS = (
    "crawl", "runs", "report", "export", "probe",
    "simulate", "sweep", "compare", "info", "serve", "paper",
)  # fmt: skip


def main() -> None:
    """Run `homewalk`."""
    app = _application(COMMANDS)
    app.callback(no_args_is_help=True)(_overview)
    _run(app)


def crawl_main() -> None:
    """Run `crawl`."""
    _run(_application(("crawl",)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"homewalk {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Explore a network that nobody can download whole, and reconstruct its P(k)."""


def _application(names: tuple[str, ...]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in names:
        app.command(name)(import_module(f"homewalk.commands.{name}").command)
    return app


def _run(app: typer.Typer) -> None:
    # Our matrix products are small, and idle BLAS threads spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks a character must not cost the user the result.
        sys.stdout.reconfigure(errors="replace")
    try:
        app()
    except HomewalkError as error:
        note(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        note("error: out of memory")
        sys.exit(1)
