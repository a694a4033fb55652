"""The service's task for a plant with a schedule: it reads prices, plans, and renews the order."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Final, Protocol

from controller.logic.core.messages import Command
from controller.logic.water.schedule import PLAN_COMMAND
from controller.market.replanning import Replanner, interval_at, level_at_m, step_at
from controller.market.source import PriceSource
from controller.status import PlantStatus
from hydro.plant import Plant
from hydro.plant.schema.schedule import PLANNED_LEVEL, PLANNED_POWER, PRICE, RECORDED, Schedule
from hydro.study.plan import Outlook, Plan, PlanError, level_control, make_plan, summary

log = logging.getLogger(__name__)

_LOOK_S: Final = 1.0
_RENEW_S: Final = 20.0
_ORDER_S: Final = 120.0  # long enough for the service to be restarted
_AFTER_FAULT_S: Final = 30.0
_NO_PRICE: Final = "No price is known for now, so there is no plan and the level is held."


class _Scan(Protocol):
    @property
    def scanning(self) -> bool: ...

    def status(self) -> PlantStatus: ...

    async def deliver(self, command: Command, expires_s: float) -> str | None: ...


class Trader:
    def __init__(
        self,
        plant: Plant,
        scan: _Scan,
        set_alarm: Callable[[str, str | None], None],
        data: Path | None = None,
    ) -> None:
        self._plant, self._scan, self._set_alarm = plant, scan, set_alarm
        self._given = plant.schedule or Schedule()
        self.source, self._replanner = PriceSource(plant, self._given, data), Replanner(plant)
        self._leaving = threading.Event()
        self._faults: dict[str, str] = {}
        self._sent: object = None
        self._sent_s = 0.0
        self.level_control_revenue = 0.0  # over the plan's time

    @property
    def plan(self) -> Plan | None:
        return self._replanner.plan

    def steps(self) -> list[dict[str, Any]]:
        return list(summary.steps(self.plan)) if self.plan else []

    def priced(self, sample: dict[str, Any]) -> dict[str, Any]:
        """Return a sample for the history with the price and the plan in it."""
        time_s, prices, plan, known = sample["time"], self.source.prices, self.plan, {}
        if prices and (at := interval_at(prices, time_s)) is not None:
            known[PRICE] = float(prices.price_per_mwh[at])
        if plan and (at := step_at(plan, time_s)) is not None:
            known |= {
                PLANNED_POWER: float(plan.power_kw[at]),
                PLANNED_LEVEL: level_at_m(plan, time_s),
            }
        added = {name: (known.get(name), "good" if name in known else "bad") for name in RECORDED}
        return sample | {"signals": sample["signals"] | added}

    async def run(self) -> None:
        """Until it is cancelled. No fault of its own ends it."""
        # A daemon, so that a server that hangs cannot hold up the exit.
        threading.Thread(target=self._keep_reading, daemon=True).start()
        try:
            while True:
                wait_s = _LOOK_S
                try:
                    await self._look()
                    self._faults.pop("task", None)
                except Exception as error:
                    log.exception("The planner failed")
                    self._faults["task"], wait_s = _fault("planner", error), _AFTER_FAULT_S
                self._raise_alarms()
                await asyncio.sleep(wait_s)
        finally:
            self._leaving.set()

    def _keep_reading(self) -> None:
        wait_s = 0.0
        while not self._leaving.wait(wait_s):
            try:
                wait_s = self.source.step()
            except Exception as error:  # noqa: BLE001 - not logged: its text may hold the token
                self._faults["prices"], wait_s = _fault("price reader", error), _AFTER_FAULT_S
            else:
                self._faults.pop("prices", None)

    async def _look(self) -> None:
        status = self._scan.status() if self._scan.scanning else None
        if status is None or (now := status["schedule"]) is None:  # it may only be observing
            return
        replanner = self._replanner
        if outlook := replanner.outlook(time.time(), self.source.prices, now, status["licence"]):
            replanner.plan = await asyncio.to_thread(self._solve, outlook)
        if order := replanner.order(time.time(), _ORDER_S):
            await self._send(order)
        elif self._sent:  # the last order must not outlast its plan
            await self._send(Command(PLAN_COMMAND, arguments={"flow_m3s": 0, "for_s": 1e-6}))
            self._sent = None

    def _solve(self, outlook: Outlook) -> Plan | None:
        """However it fails, the old plan goes: that was for other prices, or another river."""
        try:
            plan = make_plan(self._plant, outlook)
            self.level_control_revenue = level_control(self._plant, outlook)
        except Exception as error:
            log.exception("The planner failed")
            cause = error if isinstance(error, PlanError) else _fault("planner", error)
            self._faults["solver"] = f"The level is held: {cause}"
            return None
        self._faults.pop("solver", None)
        return plan

    async def _send(self, order: Command) -> None:
        gist: Mapping[str, object] = {**order.arguments, "for_s": None}
        if gist != self._sent or time.monotonic() - self._sent_s >= _RENEW_S:
            if refusal := await self._scan.deliver(order, time.monotonic() + _RENEW_S):
                raise PlanError(refusal)
            self._sent, self._sent_s = gist, time.monotonic()

    def _raise_alarms(self) -> None:
        source, faults = self.source, self._faults
        self._set_alarm("prices", faults.get("prices") or source.problem)
        unpriced = source.prices is None or interval_at(source.prices, time.time()) is None
        expected = source.has_tried and bool(self._given.prices_file or self._given.prices_url)
        lacking = _NO_PRICE if unpriced and expected else None
        self._set_alarm("no_plan", faults.get("task") or faults.get("solver") or lacking)


def _fault(part: str, error: Exception) -> str:
    return f"A fault in the service's {part}: {type(error).__name__}."
