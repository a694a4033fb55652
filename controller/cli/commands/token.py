from typing import Literal

import typer

from controller.cli.shared import BadInputError, DataOption

token = typer.Typer(help="Manage the API's tokens.", no_args_is_help=True)


@token.command()
def add(
    name: str,
    data: DataOption,
    role: Literal["viewer", "operator", "engineer"] = typer.Option(),
) -> None:
    """Print a new token. It cannot be shown again."""
    from controller.web.accounts import Accounts, Identity

    try:
        print(Accounts(data).issue("token", Identity(name, role)))
    except ValueError as error:
        raise BadInputError(error) from None
