"""What `user` and `token` share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Final, Literal

import typer

from controller.cli.shared import BadInputError, print_json

if TYPE_CHECKING:
    from controller.web.accounts import Accounts

BY: Final = "command line"

RoleOption = Annotated[
    Literal["viewer", "operator", "engineer"],
    typer.Option(help="A viewer looks, an operator commands, an engineer also manages access."),
]


@contextmanager
def accounts_in(data: Path, *, create: bool = False) -> Iterator["Accounts"]:
    import sqlite3

    from controller.web.accounts import AccountError, Accounts

    if not create and not data.is_dir():
        raise BadInputError(f"--data: there is no folder {data}")
    try:
        yield Accounts(data)
    except AccountError as error:
        raise BadInputError(error) from None
    except sqlite3.Error as error:
        raise BadInputError(f"{data}: the accounts cannot be used: {error}") from None


def print_list(what: str, rows: Sequence[dict[str, Any]], *, as_json: bool) -> None:
    for row in rows:
        for key in row.keys() & {"created", "expires"}:
            row[key] = row[key] and f"{datetime.fromtimestamp(row[key], UTC):%Y-%m-%dT%H:%M:%SZ}"
    if as_json:
        print_json({what: rows})
    elif not rows:
        print(f"There are no {what}.")
    else:
        lines = [list(rows[0]), *([str(cell or "never") for cell in row.values()] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
