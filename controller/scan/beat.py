"""The scan's timing."""

import asyncio
import time
from typing import Any


class Beat:
    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._due_s: float | None = None
        self._count = self._overruns = 0

    async def wait(self) -> None:
        """Return when the next scan is due. A missed scan is counted, never made up for."""
        now_s = time.monotonic()
        if self._due_s is None:
            self._due_s = now_s
        missed = int((now_s - self._due_s) / self._period_s)
        self._overruns += missed
        self._due_s += (missed + 1) * self._period_s
        await asyncio.sleep(self._due_s - now_s)
        self._count += 1

    def status(self) -> dict[str, Any]:
        return {"period_ms": self._period_s * 1e3, "count": self._count, "overruns": self._overruns}
