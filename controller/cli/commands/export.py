import sys
from contextlib import nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.shared import BadInputError, DataOption

TimeOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="ISO 8601; UTC unless it has an offset.")
]


def export(
    data: DataOption,
    signals: Annotated[
        list[str] | None, typer.Argument(metavar="[SIGNAL]...", help="All unless named.")
    ] = None,
    start: TimeOption = None,
    end: TimeOption = None,
    step_s: Annotated[int, typer.Option(help="1, 60, 900 or 3600.")] = 1,
    events: Annotated[bool, typer.Option("--events", help="Events instead of signals.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Else standard output.")] = None,
) -> None:
    """Write signals or events from the history as CSV."""
    from controller.history.export import events_csv, signals_csv
    from controller.history.series import END_OF_TIME_S
    from controller.history.store import History

    history = History.existing(data)
    start_s, end_s = _seconds("--start", start, 0), _seconds("--end", end, END_OF_TIME_S)
    if start_s > end_s:
        raise BadInputError("--start: expected a time before --end")
    if events and signals:
        raise BadInputError("--events: expected no signals with it")
    known = history.signal_names()
    if unknown := [name for name in signals or () if name not in known]:
        raise BadInputError(f"{unknown[0]}: not in the history; expected {', '.join(known)}")
    try:
        pieces = (
            events_csv(history, start_s, end_s)
            if events
            else signals_csv(history, signals or known, start_s, end_s, step_s)
        )
    except ValueError as error:
        raise BadInputError(error) from None
    with out.open("w", encoding="utf-8", newline="") if out else nullcontext(sys.stdout) as file:
        file.writelines(pieces)


def _seconds(option: str, text: str | None, otherwise: int) -> int:
    if text is None:
        return otherwise
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadInputError(
            f"{option}: expected a time such as 2026-03-29T14:00Z, got {text}"
        ) from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
