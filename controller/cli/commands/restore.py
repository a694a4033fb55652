from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shared import BadInputError, DataOption


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file from `headrace backup`.")],
    data: DataOption,
    keep_accounts: Annotated[
        bool, typer.Option("--keep-accounts", help="Leave today's users and tokens as they are.")
    ] = False,
) -> None:
    """Bring a backup back. No history is removed and no trip is undone. The plant may run."""
    from controller.history import restore as restoring
    from controller.history.backup import BackupError

    try:
        print(*restoring.restore(file, data, keep_accounts=keep_accounts), sep="\n")
    except BackupError as error:
        raise BadInputError(error) from None
