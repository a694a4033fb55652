"""The whole plant's logic: one snapshot in, one report out, through one ordered list of blocks."""

from collections.abc import Mapping
from typing import Any, Final

from controller.logic import saved_state
from controller.logic.actuators.interlocks import Interlocks
from controller.logic.core.alarms import Alarms
from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Demand, Offer
from controller.logic.core.limits import plant_limits
from controller.logic.core.messages import Event, Scan, Snapshot
from controller.logic.core.settings import Settings
from controller.logic.core.state import Stateful
from controller.logic.guard import Guard
from controller.logic.monitoring.low_output import LowOutput
from controller.logic.monitoring.standstill import Standstill, Watched
from controller.logic.station import Station
from controller.logic.unit.commands import Commands
from controller.logic.unit.observed import ObservedUnit
from controller.logic.unit.trips import CONTROLLER_RESTART, LOGIC_ERROR
from controller.logic.unit.unit import Unit
from controller.status import LogicStatus, UnitStatus
from hydro.plant import Plant, derived
from hydro.plant.signals import Quality

# After a stall the loops take one ordinary step, not one that is as long as the stall.
_LONGEST_STEP_SCANS: Final = 3
_WAITS_FOR_REST_S: Final = 270.0  # the systemd unit allows 300 for a stop


class Logic(Stateful):
    """What a controller and an observer share."""

    _last_s: float | None = None
    blocks: dict[str, Block]  # by an id that trip records rely on
    settings: Settings
    offers: dict[str, Offer]
    demands: dict[str, Demand]

    def __init__(self, plant: Plant) -> None:
        self._plant, self.station, self.alarms = plant, Station(plant), Alarms(plant)
        self.settings, self._scan_s, self._report = self.station.settings, plant.scan_s, Report()
        self.offers, self.demands = self.station.exchange
        self._computed = sorted(plant.computed)
        self.news: list[Event] = []  # from before the first scan

    def step(self, snapshot: Snapshot) -> Report:
        s = snapshot
        dt_s = self._scan_s if self._last_s is None else s.time_s - self._last_s
        dt_s = min(max(dt_s, 1e-6), _LONGEST_STEP_SCANS * self._scan_s)
        scan = Scan(
            s.time_s, s.values, s.ages_s, s.commands, s.month, s.state_saved, s.outside_alarms,
            s.shutting_down, s.undelivered, s.epoch_s, dt_s,
        )  # fmt: skip
        report = self._report = Report()
        self._last_s, report.events, self.news = s.time_s, self.news, []
        for block in self.blocks.values():
            block.step(scan, report)
        return report

    @property
    def disbelieved(self) -> list[str]:
        """The inputs whose last reading was outside their range."""
        return self.station.sensors.disbelieved

    def _monitoring(self, units: Mapping[str, Watched], *, observed: bool) -> dict[str, Block]:
        plant, station = self._plant, self.station
        return _each(
            {
                name: {
                    "standstill": Standstill(plant, name, unit, station, observed=observed),
                    "low_output": LowOutput(plant, name, station, observed=observed),
                }
                for name, unit in units.items()
            }
        )

    def computed(self) -> dict[str, tuple[float | None, Quality]]:
        """Return each computed signal's last value and quality."""
        found = {name: self._report.outputs.get(name) for name in self._computed}
        return {name: (value, "bad" if value is None else "good") for name, value in found.items()}

    def _status(self, units: dict[str, UnitStatus], *, observing: bool) -> LogicStatus:
        station = self.station
        return {
            "observing": observing,
            "units": units,
            "settings": {} if observing else self.settings.status(),
            "offsets": station.offsets.added,
            "expected_power_kw": station.pond.expected_power_kw,
            "tie": station.tie.status() if "tie" in self.blocks else None,
            "limits": plant_limits(self._plant, self._report.limits),
            "held_back": [] if observing else station.sharing.held_back(self._report.limits),
            "licence": station.licence.status() if "licence" in self.blocks else None,
            "schedule": station.schedule.status() if "schedule" in self.blocks else None,
            "equipment": {} if observing else station.site.equipment.status(),
            "alarms": self.alarms.active(),
            "cleared_alarms": self.alarms.cleared(),
        }


def _each(blocks: Mapping[str, Mapping[str, Block]]) -> dict[str, Block]:
    return {f"{unit}.{key}": block for unit, own in blocks.items() for key, block in own.items()}


class Controller(Logic):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        units = self.units = {name: Unit(plant, name, self.station) for name in plant.units}
        self.station.site.control(units)
        self.blocks = {
            **self.station.measuring,
            **self.station.planning,
            **_each({name: unit.protecting for name, unit in units.items()}),
            "commands": Commands(units, self.station, self.alarms),
            **self.station.site.acting,
            **_each({name: unit.acting for name, unit in units.items()}),
            "guard": Guard(plant, None),
            "interlocks": Interlocks(plant, self.offers),
            **self._monitoring(units, observed=False),
            **self.station.site.closing,
            "alarms": self.alarms,
        }
        self._leaves_within_s = 20 + max(
            3 * derived.closing_time_s(unit)
            + unit.inlet_valve.close_s * (f"{name}.inlet_valve_command" in plant.wired)
            for name, unit in plant.units.items()
        )

    def status(self) -> LogicStatus:
        return self._status({name: u.status() for name, u in self.units.items()}, observing=False)

    def saved_state(self) -> dict[str, Any]:
        """Return what must survive a power cut, as JSON's types."""
        return saved_state.save(self.units, self.station, self.alarms)

    def restore(self, saved: Any) -> None:
        """Take up a `saved_state`. Whatever of it is lost or strange leaves a unit tripped."""
        saved_state.take_up(saved, self.units, self.station, self.alarms, self.news)

    def fail(self, cause: str) -> None:
        """Take over from a controller that raised an exception, after `restore`."""
        for unit in self.units.values():
            if CONTROLLER_RESTART.code in unit.latch.news:
                del unit.latch.details[CONTROLLER_RESTART.code]  # the error is the real cause
            unit.recover(LOGIC_ERROR, cause)

    def is_safe_to_leave(self, waited_s: float = 0.0) -> bool:
        """Whether the water is shut and the breakers are open, or staying would not help."""
        if waited_s < _WAITS_FOR_REST_S and self.station.site.equipment.needs_the_controller:
            return False
        return waited_s > self._leaves_within_s or all(
            unit.is_safe_to_leave() for unit in self.units.values()
        )


class Observer(Logic):
    """The same list, without the blocks that act."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.units = {name: ObservedUnit(plant, name, self.station) for name in plant.units}
        self.station.site.computed.follow(self.units)
        self.blocks = {
            **self.station.measuring,
            **_each({name: unit.protecting for name, unit in self.units.items()}),
            "commands": Commands(None, self.station, self.alarms),
            **self._monitoring(self.units, observed=True),
            "alarms": self.alarms,
        }

    def status(self) -> LogicStatus:
        return self._status({name: u.status() for name, u in self.units.items()}, observing=True)


class Advisor(Observer):
    """An observer with one output: the plan's power, for a PLC that keeps all control."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        station = self.station
        water = {"gauge": station.gauge, "reserved_flow": station.reserved, **station.licensing}
        self.blocks = {**station.measuring, **water} | self.blocks

    def saved_state(self) -> dict[str, Any]:
        return {"format": saved_state.FORMAT, "licence": self.station.licence.saved()}

    def restore(self, saved: Any) -> None:
        saved_state.take_up_counts(saved, self.station)
