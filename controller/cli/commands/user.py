import sys
from typing import Literal

import typer

from controller.cli.shared import BadInputError, DataOption

user = typer.Typer(help="Manage who may sign in.", no_args_is_help=True)


@user.command()
def add(
    name: str,
    data: DataOption,
    role: Literal["viewer", "operator", "engineer"] = typer.Option(),
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from controller.web.accounts import Accounts, Identity

    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    try:
        Accounts(data).add_user(Identity(name, role), password)
    except ValueError as error:
        raise BadInputError(error) from None
