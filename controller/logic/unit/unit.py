"""One unit: its blocks, and when it starts and stops by itself."""

from typing import Final

from controller.logic.actuators.supervision import DriveSupervision
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Condition
from controller.logic.core.messages import Scan
from controller.logic.governor.governor import Governor
from controller.logic.guard import UnitGuard
from controller.logic.protection.cross_checks import CrossChecks
from controller.logic.protection.element import Site
from controller.logic.station import Station
from controller.logic.unit.local_control import LocalControl
from controller.logic.unit.output_test import OutputTest
from controller.logic.unit.permissives import BUS_SUSPECT, blockers, obstacles
from controller.logic.unit.protection import Protection
from controller.logic.unit.restart import Restart
from controller.logic.unit.sequence import START
from controller.logic.unit.sequencer import Sequencer
from controller.logic.unit.supervision import Supervision
from controller.logic.unit.trips import Trips
from controller.status import State, UnitStatus
from hydro.plant import Plant

_STANDING_BY: Final = "Standing by: it starts by itself when there is water for it"
_UNPLANNED: Final = "Standing by: it starts by itself when the plan wants it"


class Unit(Block):
    held: bool = False  # a person stopped it

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        given = plant.units[name]
        self.name, self.station, self.bus = name, station, station.bus
        self.readings, self.scan = station.readings[name], Scan(0.0, {})
        self.offer, self._demand = station.exchange.offers[name], station.exchange.demands[name]
        self.is_induction = given.generator.type == "induction"
        self._has_valve = "inlet_valve_command" in self.readings.wired
        self.auto_start = given.sequence.auto_start
        site = Site(plant, name, given, self.readings, self.bus, self.offer)
        self.local = LocalControl(plant, name, self.readings)
        self.sequencer, self.governor = (
            Sequencer(plant, name, station),
            Governor(plant, name, station),
        )
        self.protection = Protection(site, station, self.sequencer, self.governor.pickup_s)
        self.supervision = Supervision(site, self)
        self.drives = DriveSupervision(plant, name, self)
        self.restart = Restart(plant, name, station)
        self.cross_checks = CrossChecks(plant, name, station.exchange.offers)
        self.latch = Trips(site, self.sequencer, self.protection.relay, self.restart)
        self.output_test = OutputTest(plant, name, station, self.local, self.sequencer)
        self.guard = UnitGuard(plant, name, self.offer)
        self.protecting: dict[str, Block] = {
            "local_control": self.local,
            "protection": self.protection,
            "supervision": self.supervision,
            "drives": self.drives,
            "trips": self.latch,
        }
        self.acting: dict[str, Block] = {
            "sequence": self,
            "governor": self.governor,
            "switches": self.sequencer,
            "output_test": self.output_test,
            "guard": self.guard,
            "cross_checks": self.cross_checks,
        }

    @property
    def trips(self) -> list[str]:
        return list(self.latch.details)

    @property
    def state(self) -> State:
        return "tripped" if self.latch.details else self.sequencer.now.state

    def step(self, scan: Scan, report: Report) -> None:
        sequencer, latch, self.scan = self.sequencer, self.latch, scan
        self._stop_or_start_by_itself(scan, report)
        if sequencer.now.until:
            overrun = sequencer.advance(scan, gate_stuck=any(t.water_runs for t in latch.latched))
            if overrun:
                latch.trip(*overrun)
        latch.announce(report)
        self._demand.duty = sequencer.now.duty
        self._demand.manual_slip_hz = sequencer.closing.manual_slip_hz
        offer = self.offer
        offer.tripped, offer.locked = bool(latch.details), self.local.locked
        offer.bars_bus = offer.tripped and latch.bars_bus
        offer.starting = sequencer.now.state in ("starting", "synchronising")
        offer.pausing = self.restart.wanted and self.state == "stopping"
        offer.isolated = sequencer.key == "stopped" or (self._has_valve and not sequencer.inlet)

    def start(self, *, manual: bool = False) -> None:
        self.restart.note_start()
        self.held = False
        self.sequencer.start(manual=manual)

    def stop(self) -> None:
        """Stop for a person. Only a person starts it again."""
        self.restart.cancel()
        self.held = True
        self.output_test.release()
        self.sequencer.stop("normal_stop")

    def recover(self, condition: Condition, detail: str = "") -> None:
        """Trip a unit whose state is not known."""
        self.sequencer.close_water()
        self.latch.trip(condition, detail)

    def status(self) -> UnitStatus:
        found, sequence = blockers(self), self.sequencer.status()
        if self.restart.stands_by and self.state == "stopped":
            sequence["step"] = (
                _UNPLANNED if self.station.schedule.leaves_out(self.name) else _STANDING_BY
            )
        return {
            "state": self.state,
            "blocked_by": [words for _, words in found],
            "blockers": [
                {"code": c.code, "message": words, "advice": c.advice, "priority": c.priority}
                for c, words in found
            ],
            **self.latch.status(),
            **sequence,
            **self.local.status(),
            "protections": self.protection.relay.status(),
            "settings": self.governor.settings.status(),
            "drive": self.output_test.status(self.sequencer.time_s),
            "drivable": self.output_test.outputs if self.local.has_switch else [],
        }

    def is_safe_to_leave(self) -> bool:
        readings, sequencer = self.readings, self.sequencer
        if sequencer.breaker or self.guard.gate_command > 0:
            return False
        if readings.gate is None or readings.breaker_closed is None:
            return True  # nothing can be seen, so all that can be done is to finish the commands
        shut = sequencer.proofs.gate_shut() and not readings.breaker_closed
        return sequencer.switched_off and (shut or self.local.local or self.local.locked)

    def _stop_or_start_by_itself(self, scan: Scan, report: Report) -> None:
        sequencer, local, latch = self.sequencer, self.local, self.latch
        online = sequencer.key == "online"
        if latch.awaits_restart and self.restart.is_due(scan.time_s, obstacles(self)):
            latch.clear(by_person=False)
            report.tell(
                self.name, "auto_restart", "The fault is over, so the unit restarts by itself."
            )
            self.start()
        if local.locked or (local.local and not online):
            # Turning the switch back starts a unit only if the file asks; taking a lock off, never.
            waits = self.auto_start and not local.locked
            if sequencer.key in START or (self.restart.wanted and not waits):
                self.stop()
        elif scan.shutting_down:
            sequencer.stop("normal_stop")
        elif sequencer.key in START:
            if reason := self._demand.stop:
                report.tell(self.name, "water_stop", reason)
                sequencer.stop("normal_stop")
            elif reason := self.station.site.equipment.stop_reason(self.name):
                report.tell(self.name, "equipment_stop", reason)
                sequencer.stop("normal_stop")
            elif not sequencer.breaker and self.station.bus_is_suspect:
                report.tell(self.name, "bus_suspect", f"Stopping. {BUS_SUSPECT.message}")
                self.stop()
        elif self.restart.stands_by and not (latch.details or obstacles(self)):
            self.offer.ready_s = scan.time_s
            if self._demand.run:
                self.start()
