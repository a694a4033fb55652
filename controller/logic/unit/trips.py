"""A unit's latched trips."""

from typing import Final, cast

from controller.logic.core.block import Block, Notice, Report
from controller.logic.core.conditions import DECLARED, Condition, Reset, trip
from controller.logic.core.messages import Event, Scan
from controller.logic.core.timers import OnDelay
from controller.logic.protection.element import Site
from controller.logic.protection.relay import Relay
from controller.logic.site.rules import trips_of
from controller.logic.unit.restart import Restart
from controller.logic.unit.sequencer import Sequencer
from controller.status import TripStatus
from hydro.plant.schema.protection import Action, Contact

# A fault that outlasts the open breaker by this long is inside the machine.
FAULT_STAYS_S: Final = 1.0
_VALVE_STAYS_OPEN: Final = ("brake", "shut")  # off the bus, while the gate closes
_SHORTED: Final = "The voltage had collapsed under a high current, as in a short circuit."

# fmt: off
EMERGENCY_STOP: Final = trip("emergency_stop", "Emergency stop", "5", "emergency",
    "Someone pressed the emergency stop.",
    "Ask them why before you reset.",
    bars_bus=True)
CONTROLLER_RESTART: Final = trip("controller_restart", "Controller restart", "", "emergency",
    "The controller ended without stopping the unit, or lost its saved state.",
    "Check the controller's supply and its log.")
LOGIC_ERROR: Final = trip("logic_error", "Controller error", "", "emergency",
    "The control logic failed.",
    "Report it, with the controller's log and the trip record.")
# fmt: on


class Trips(Block):
    details: dict[str, str]  # by code, first cause first
    news: list[str]  # the codes that have no event yet
    restart: Restart
    saw_short: bool = False  # the voltage had collapsed under a high current when it tripped
    _fault_stays: OnDelay

    def __init__(self, site: Site, sequencer: Sequencer, relay: Relay, restart: Restart) -> None:
        self._site, self._name, self.restart = site, site.name, restart
        self._sequencer, self._relay = sequencer, relay
        self.known = {each.code: each for each in DECLARED if each.label}
        self._owners = trips_of(site.plant)
        self.known |= self._owners
        for code, given in site.unit.protection:
            if isinstance(given, Contact):
                effect = given.action or self.known[code].effect
                reset: Reset = "at_plant" if given.lock_out else self.known[code].reset
                self.known[code] = self.known[code]._replace(effect=effect, reset=reset)
        self.details, self.news, self._fault_stays = {}, [], OnDelay(FAULT_STAYS_S)

    @property
    def latched(self) -> list[Condition]:
        return [self.known[code] for code in self.details]

    @property
    def locked_out(self) -> bool:
        return any(each.reset == "at_plant" for each in self.latched)

    @property
    def bars_bus(self) -> bool:
        grids = self.restart.blames_grid
        return self.saw_short or any(t.bars_bus and not (grids and t.follows) for t in self.latched)

    def step(self, scan: Scan, report: Report) -> None:
        self._sequencer.time_s = scan.time_s
        for condition, detail in report.trips.pop(self._name, ()):
            self.trip(condition, detail)
        self.restart.step(scan.time_s, self.latched if self.details else [], report)
        if self.details and self.restart.sees_relay:
            self.trip(self.known["mains_relay"])  # another trip was quicker, and has blocked it
        if self.details and self._sequencer.now.duty == "slow":
            self._escalate(scan.time_s, report)
        if self._sequencer.key in _VALVE_STAYS_OPEN and self.restart.link_has_failed:
            # A watchdog may have shut the inlet valve, which must not open again as that lets go.
            self._sequencer.stop("emergency")

    def trip(self, condition: Condition, detail: str = "") -> None:
        code, readings = condition.code, self._site.readings
        if code not in self.details:
            self.restart.note_trip(code, self._sequencer.time_s, first=not self.details)
            voltage = self._site.bus.voltage if readings.voltage is None else readings.voltage
            collapsed = voltage is not None and voltage < 0.6 * (readings.speed or 0.0)
            fed = readings.breaker_closed and (readings.current is None or readings.current > 1)
            self.saw_short |= bool(self._site.bus.islanded and collapsed and fed)
            self.details[code] = detail
            self.news.append(code)
        self._sequencer.stop(cast(Action, self.known[code].effect))

    def _escalate(self, time_s: float, report: Report) -> None:
        stays = self._site.readings.breaker_closed is False and any(
            each.effect == "separate" and self._relay.still_sees(each.code) for each in self.latched
        )
        if self._fault_stays(time_s, stays):
            self._fault_stays(time_s, False)
            message = "The fault stayed with the breaker open, so the field is dropped."
            report.tell(self._name, "fault_stays", message)
            self._sequencer.stop("electrical")

    def announce(self, report: Report) -> None:
        name, names = self._name, self._site.readings.names
        report.outputs[names["trip_command"]] = report.outputs[names["backup_trip_command"]] = False
        for place, each in enumerate(self.latched if self.details else (), 1):
            message = self._message(each.code)
            report.events += [Event("trip", name, each.code, message)] * (each.code in self.news)
            plain = each.code in self._owners and each.code not in report.alarms
            code = each.code if plain else f"{name}.{each.code}"
            report.alarms[code] = Notice(name, message, "high", each.advice, place)
            report.outputs[names["trip_command"]] = True
            if each.backs_up:
                report.outputs[names["backup_trip_command"]] = True
        self.news.clear()

    def _message(self, code: str) -> str:
        return f"{self.known[code].message} {self.details[code]}".strip()

    def clear(self, *, by_person: bool) -> None:
        self.details.clear()
        self.saw_short = False
        self.restart.clear(by_person=by_person)

    @property
    def awaits_restart(self) -> bool:
        return bool(self.details or self.restart.after_cut) and not self._refusal()

    @property
    def would_resume(self) -> bool:
        return not self.saw_short and self.restart.would_resume(self.latched)

    def _refusal(self) -> str | None:
        return _SHORTED if self.saw_short else self.restart.refusal(self.latched)

    def status(self) -> TripStatus:
        restart, awaited = self.restart, self.awaits_restart
        waiting_s = restart.remaining_s() if awaited else None
        return {
            "trips": list(self.details),
            "trip_details": [
                {
                    "code": t.code,
                    "label": t.label,
                    "message": self._message(t.code),
                    "advice": t.advice,
                }
                for t in self.latched
            ],
            "locked_out": self.locked_out,
            "restart_in_s": waiting_s,
            "restart_waits": restart.waits_for() if awaited and waiting_s is None else None,
            "no_restart": self._refusal() if self.details or restart.after_cut else None,
        }
