"""The scan's timing."""

import asyncio
import ctypes
import os
import time
import weakref
from collections import deque
from typing import Any, Final

_WINDOW: Final = 1000  # scans behind the percentiles
_ABSOLUTE: Final = 1  # TFD_TIMER_ABSTIME


class _Timer:
    """A Linux timerfd. The event loop's own timers round up to whole milliseconds."""

    def __init__(self, library: ctypes.CDLL, first_s: float, period_s: float) -> None:
        self.descriptor = library.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self.descriptor < 0:
            raise OSError(ctypes.get_errno(), "cannot make the scan's timer")
        weakref.finalize(self, os.close, self.descriptor)
        times = (*divmod(round(period_s * 1e9), 10**9), *divmod(round(first_s * 1e9), 10**9))
        if library.timerfd_settime(self.descriptor, _ABSOLUTE, (ctypes.c_long * 4)(*times), None):
            raise OSError(ctypes.get_errno(), "cannot set the scan's timer")
        self._ticks = 0
        self._ticked = asyncio.Event()
        asyncio.get_running_loop().add_reader(self.descriptor, self._tick)

    def _tick(self) -> None:
        self._ticks += os.eventfd_read(self.descriptor)  # the same eight bytes as an eventfd
        self._ticked.set()

    async def wait(self) -> int:
        """Return how many periods have begun since the last call; at least one."""
        await self._ticked.wait()
        self._ticked.clear()
        ticks, self._ticks = self._ticks, 0
        return ticks


class Beat:
    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._timer: _Timer | None = None
        self._due_s = self._began_s = 0.0
        self._count = self._overruns = 0
        self._late_s: deque[float] = deque(maxlen=_WINDOW)
        self._took_s: deque[float] = deque(maxlen=_WINDOW)
        self._figures: dict[str, Any] = {}
        self._figured_s = 0.0

    async def wait(self) -> None:
        """Return when the next scan is due. A missed scan is counted, never made up for."""
        now_s = time.monotonic()
        if self._count:
            self._took_s.append(now_s - self._began_s)
        else:
            self._due_s = now_s
            library = ctypes.CDLL(None, use_errno=True)
            if hasattr(library, "timerfd_create"):
                self._timer = _Timer(library, now_s + self._period_s, self._period_s)
        if self._timer:
            periods = await self._timer.wait()
        else:
            await asyncio.sleep(self._due_s + self._period_s - now_s)
            periods = max(1, int((time.monotonic() - self._due_s) / self._period_s))
        self._due_s += periods * self._period_s
        self._overruns += periods - 1
        self._count += 1
        self._began_s = time.monotonic()
        self._late_s.append(max(self._began_s - self._due_s, 0.0))

    def status(self) -> dict[str, Any]:
        """`jitter` is how late the last 1,000 scans began, and `duration` how long they took."""
        if time.monotonic() - self._figured_s >= 1:
            self._figured_s = time.monotonic()
            self._figures = {
                "real_time": has_real_time_priority(),
                **_spread("jitter", self._late_s),
                **_spread("duration", self._took_s),
            }
        counts = {
            "period_ms": self._period_s * 1e3,
            "count": self._count,
            "overruns": self._overruns,
        }
        return counts | self._figures


def has_real_time_priority() -> bool:
    if not hasattr(os, "sched_getscheduler"):
        return False
    return os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK in (os.SCHED_FIFO, os.SCHED_RR)


def _spread(name: str, times_s: deque[float]) -> dict[str, float]:
    ordered = sorted(times_s) or [0.0]
    shares = {"median": 0.5, "p99": 0.99, "max": 1.0}
    return {
        f"{name}_{label}_ms": round(1e3 * ordered[round(share * (len(ordered) - 1))], 3)
        for label, share in shares.items()
    }
