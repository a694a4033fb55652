"""Carries changes to the accounts into the history, also those made while the service was down."""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from typing import Final

from controller.history.status import Keeping, OwnEvent
from controller.web.accounts import Accounts

_PERIOD_S: Final = 1.0
_WRITTEN_WITHIN_S: Final = 5.0


def _carry(accounts: Accounts, keeper: Keeping, offered_s: dict[str, float]) -> None:
    now_s = time.monotonic()
    for change in accounts.changes():
        if change["uid"] not in offered_s:
            offered_s[change["uid"]] = now_s
            keeper.record(OwnEvent(kind="access", **change))
    written = [uid for uid, at_s in offered_s.items() if now_s - at_s > _WRITTEN_WITHIN_S]
    if written and keeper.status().storage.error is None:
        accounts.forget_changes(written)
        for uid in written:
            del offered_s[uid]


async def record_changes(
    accounts: Accounts, keeper: Keeping, set_alarm: Callable[[str, str | None], None]
) -> None:
    offered_s: dict[str, float] = {}
    while True:
        try:
            await asyncio.to_thread(_carry, accounts, keeper, offered_s)
            await asyncio.to_thread(accounts.save_held)
        except (sqlite3.Error, OSError) as error:
            set_alarm("accounts", f"The accounts cannot be read or saved: {error}.")
        else:
            set_alarm("accounts", None)
        await asyncio.sleep(_PERIOD_S)
