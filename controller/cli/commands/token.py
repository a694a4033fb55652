from typing import Annotated

import typer

from controller.cli.accounts import BY, RoleOption, accounts_in, print_list
from controller.cli.shared import BadInputError, DataOption, JsonOption

token = typer.Typer(help="Manage the API's tokens.", no_args_is_help=True)


@token.command()
def add(
    name: str,
    data: DataOption,
    role: RoleOption,
    days: Annotated[int | None, typer.Option(min=1, max=3650, help="Let it expire.")] = None,
) -> None:
    """Print a new token. It cannot be shown again."""
    from controller.web.accounts import DAY_S, Identity

    with accounts_in(data, create=True) as accounts:
        print(accounts.add_token(Identity(name, role), BY, days and days * DAY_S))


@token.command("list")
def list_tokens(data: DataOption, as_json: JsonOption = False) -> None:
    """List the tokens, without their secrets."""
    with accounts_in(data) as accounts:
        print_list("tokens", accounts.issued("token"), as_json=as_json)


@token.command()
def remove(name: str, data: DataOption) -> None:
    """Revoke every token of this name, and end their live streams."""
    with accounts_in(data) as accounts:
        numbers = [found["id"] for found in accounts.issued("token") if found["name"] == name]
        if not numbers:
            raise BadInputError(f"there is no token named {name}")
        for number in numbers:
            accounts.revoke("token", number, BY)
