"""The entry point: it gathers the commands and turns bad input into a message and status 2."""

import importlib
import io
import logging
import pkgutil
import sys

import typer

from controller.cli import commands
from controller.cli.shared import BadInputError
from hydro.plant import PlantFileError


def create_app() -> typer.Typer:
    app = typer.Typer(
        help="An open controller for small hydropower plants.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        command = getattr(
            importlib.import_module(f"{commands.__name__}.{module.name}"), module.name
        )
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command()(command)
    return app


def main() -> None:
    logging.basicConfig(format="%(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's code
    try:
        create_app()()
    except (BadInputError, PlantFileError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
