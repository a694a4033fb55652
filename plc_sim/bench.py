"""The simulator in real time, behind the devices of its plant file."""

import asyncio
import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Final

from hydro.plant import Plant
from plc_sim.devices import serve_all
from plc_sim.instruments import Instruments
from plc_sim.player import Player

log = logging.getLogger(__name__)

_TICK_S: Final = 0.005
_MAX_BEHIND_S: Final = 0.1
_REPORT_EVERY_S: Final = 10.0
_PRIORITY: Final = 30  # below a scan on the same computer


async def run_bench(
    plant: Plant,
    instruments: Instruments,
    *,
    host: str,
    on_ready: Callable[[], None],
    player: Player | None = None,
) -> None:
    """Serve the plant until cancelled. Raises OSError if a port cannot be had."""
    async with serve_all(plant, instruments, host):
        # Without the right to it the bench still runs, and says when it falls behind.
        with suppress(AttributeError, OSError):
            os.sched_setscheduler(
                0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(_PRIORITY)
            )
        on_ready()
        pace = Pace(time.monotonic())
        latched: list[str] = []
        while True:
            await asyncio.sleep(_TICK_S)
            for _ in range(pace.ticks_due(time.monotonic())):
                instruments.step(_TICK_S)
            for step in player.play(lambda state: True) if player else ():
                log.warning("%.2f s: %s", instruments.simulator.time_s, step.set)
            if latched != (latched := instruments.watchdogs_latched()):
                log.warning("Expired watchdogs: %s", ", ".join(latched) or "none")


class Pace:
    """Holds simulated time to the clock. Time that cannot be caught up is dropped, and reported."""

    def __init__(self, now_s: float) -> None:
        self._reached_s = now_s
        self._reported_s = -math.inf
        self.lost_s = 0.0

    def ticks_due(self, now_s: float) -> int:
        lost_s = now_s - self._reached_s - _MAX_BEHIND_S
        if lost_s > 0:
            self.lost_s += lost_s
            self._reached_s += lost_s
            if now_s - self._reported_s >= _REPORT_EVERY_S:
                self._reported_s = now_s
                log.warning("The simulator cannot hold real time: %.2f s lost so far", self.lost_s)
        ticks = int((now_s - self._reached_s) / _TICK_S + 1e-6)
        self._reached_s += ticks * _TICK_S
        return ticks
