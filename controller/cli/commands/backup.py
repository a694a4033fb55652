from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shared import BadInputError, DataOption


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
    data: DataOption,
) -> None:
    """Copy history, trip records, accounts and saved state into one file. The plant may run."""
    from controller.history.backup import BackupError, back_up

    try:
        names = back_up(data, file)
    except BackupError as error:
        raise BadInputError(error) from None
    print(f"Wrote {file}: {len(names)} files, {file.stat().st_size / 1e6:.1f} MB.")
