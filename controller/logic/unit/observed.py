"""A unit under `run --observe`: its state is inferred, and its elements only raise alarms."""

from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import blocker
from controller.logic.core.messages import Scan
from controller.logic.core.readings import GATE_SHUT
from controller.logic.core.timers import OnDelay
from controller.logic.protection.element import Site
from controller.logic.protection.relay import Relay
from controller.logic.station import Station
from controller.logic.unit.local_control import LocalControl
from controller.logic.unit.proofs import AT_REST
from controller.status import State, UnitStatus
from hydro.plant import Plant

OBSERVING: Final = blocker(
    "observing", "The controller only observes.", "Run it without --observe."
)
_GENERATING: Final = 0.02  # of rated power or current, where no breaker contact is wired
_SETTLES_S: Final = 0.5


class ObservedUnit(Block):
    state: State = "stopped"
    _known: bool = False
    _settled: OnDelay
    _relay: Relay

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        self._name, self._readings = name, station.readings[name]
        offer = station.exchange.offers[name]
        self._relay = Relay(
            Site(plant, name, plant.units[name], self._readings, station.bus, offer)
        )
        self._local, self._settled = LocalControl(plant, name, self._readings), OnDelay(_SETTLES_S)
        self.protecting: dict[str, Block] = {"local_control": self._local, "protection": self}

    def step(self, scan: Scan, report: Report) -> None:
        name, readings = self._name, self._readings
        load = readings.current if readings.power is None else abs(readings.power)
        if "breaker_closed" not in readings.wired and load is not None:
            readings.breaker_closed = load > _GENERATING
        state = self._infer()
        self._known = state is not None
        if self._settled(scan.time_s, state not in (None, self.state)) and state:
            self.state = state
            report.tell(name, state, f"Seen to be {state}.")
        active = self.state != "stopped"
        for each in self._relay.step(scan.time_s, report, active=active, dipping=False):
            message = f"{each.label} would trip the unit. {each.detail()}".strip()
            report.alarm(each.element.trip._replace(message="{}"), name, message)

    def _infer(self) -> State | None:
        readings = self._readings
        speed = readings.frequency if readings.speed is None else readings.speed
        if readings.breaker_closed:
            return "running"
        if speed is None:
            return None if readings.breaker_closed is None else "stopped"
        if readings.breaker_closed is None and "breaker_closed" in readings.wired:
            return None
        if speed < AT_REST:
            return "stopped"
        shut = readings.gate is not None and readings.gate < GATE_SHUT
        if shut or self.state == "running" or (self.state == "stopping" and readings.gate is None):
            return "stopping"
        if abs(speed - 1) > 0.05:
            return "stopping" if self.state == "stopping" and speed > 1 else "starting"
        # With nothing that shows the load, a unit at its speed is taken to be generating.
        return "running" if readings.breaker_closed is None else "synchronising"

    def status(self) -> UnitStatus:
        code, message, advice = OBSERVING.code, OBSERVING.message, OBSERVING.advice
        return UnitStatus(
            state=self.state, blocked_by=[message], protections=self._relay.status(),
            blockers=[{"code": code, "message": message, "advice": advice, "priority": "low"}],
            step=self.state.capitalize() if self._known else "Not known: signals are missing",
            steps=[], step_s=None, step_limit_s=None, synchroscope=None, settings={},
            trips=[], trip_details=[], locked_out=False, restart_in_s=None, drive=None, drivable=[],
            restart_waits=None, no_restart=None,
            **self._local.status(),
        )  # fmt: skip
