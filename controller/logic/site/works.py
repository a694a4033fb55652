"""All of the owner's rules, and what the rest of the logic asks of them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Final

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding
from controller.logic.core.messages import Command, Scan
from controller.logic.protection.sensors import Sensors
from controller.logic.site.computed import Computed, LastOutputs
from controller.logic.site.equipment import Equipment, Saved
from controller.logic.site.rules import AlarmRules, LimitRules
from controller.logic.site.served import Served
from controller.logic.site.sluice import Sluice
from controller.logic.site.switched import Switched
from controller.logic.water.gauge import LevelGauge
from controller.status import EquipmentStatus
from hydro.plant import Plant, signals, site
from hydro.plant.problems import nearest

if TYPE_CHECKING:
    from controller.logic.unit.unit import Unit

EQUIPMENT_COMMAND: Final = "equipment"


class AllEquipment(Block):
    _served: dict[str, Served]  # by their units' names
    each: dict[str, Equipment]

    def __init__(self, plant: Plant, book: site.Rulebook, gauge: LevelGauge) -> None:
        self._served, self.each = {}, {}
        for name, given in plant.equipment.items():
            units = site.units_of(plant, given)
            served = self._served.setdefault(" ".join(units), Served(plant, units))
            if given.sluice:
                self.each[name] = Sluice(plant, name, book, served, gauge)
            else:
                self.each[name] = Switched(plant, name, book, served)
        switched = [each for each in self.each.values() if isinstance(each, Switched)]
        self._first = {u: [s for s in switched if s.comes_before(u)] for u in plant.units}
        self._cycles = [each for each in switched if each.given.stops_units]
        self._hindering = [
            s for s in switched if s in self._cycles or any(map(s.comes_before, plant.units))
        ]
        driven = {output for given in plant.equipment.values() for output in given.outputs}
        idle = (name for name in plant.signals if signals.is_output(name) and name not in driven)
        self._idle = dict.fromkeys(idle, 0.0)
        self._units: Mapping[str, Unit] = {}
        self._oil = [
            s for s in switched if s.given.needing and not plant.signals[s.given.output].safe
        ]
        # The outputs that concern more than the unit that they are named after.
        self.shared = {name for name in plant.signals if "." not in name} | {
            output
            for each in self.each.values()
            for output in each.given.outputs
            if each.served.names != [signals.split(output)[0]]
        }

    @property
    def has_work(self) -> bool:
        return bool(self.each or self._idle)

    def serve(self, units: Mapping[str, "Unit"]) -> None:
        self._units = units
        for served in self._served.values():
            served.units = [units[name] for name in served.names]

    def step(self, scan: Scan, report: Report) -> None:
        report.outputs.update(self._idle)
        tested = [name for unit in self._units.values() if (name := unit.output_test.output)]
        for served in self._served.values():
            served.tested = tested
            served.step(scan)
        for each in self.each.values():
            each.step(scan, report)

    def obey(self, command: Command, scan: Scan) -> str | None:
        name = str(command.arguments.get("name"))
        if name not in self.each:
            return f"No such equipment; {nearest(name, self.each, 'see the status')}"
        self.each[name].served.step(scan)  # a lock may have come in this very scan
        return self.each[name].obey(scan, command.arguments)

    def wait_s(self, unit: str) -> float | None:
        """Return how long a start may have to wait for equipment, or None if it needs none."""
        givens = (each.given for each in self._first[unit])
        return max((given.before_start_s + given.proof_s for given in givens), default=None)

    def awaited(self, unit: str, time_s: float) -> list[str]:
        """Name what a start of this unit still waits for."""
        return [each.label for each in self._first[unit] if not each.is_ready(time_s)]

    @property
    def needs_the_controller(self) -> bool:
        """Whether a unit still turns on a pump that would stop without the controller."""
        return any(each.running and each.is_needed() for each in self._oil)

    def stop_reason(self, unit: str) -> str | None:
        for each in self._cycles:
            if each.holds_units and unit in each.served.names:
                return f"Stopping for: {each.label}."
        return None

    def pauses(self, unit: str) -> bool:
        return any(each.is_in_timed_cycle and unit in each.served.names for each in self._cycles)

    def obstacles(self, unit: str) -> list[Finding]:
        return [found for each in self._hindering if (found := each.obstacle(unit))]

    @property
    def may_be_tested(self) -> bool:
        """An output of the whole plant may be tested only while every unit stands at local."""
        return all(
            u.local.local and not u.local.locked and u.sequencer.key == "stopped"
            for u in self._units.values()
        )

    def status(self) -> dict[str, EquipmentStatus]:
        return {name: each.status() for name, each in self.each.items()}

    def saved(self) -> dict[str, Saved]:
        return {name: each.saved() for name, each in self.each.items()}

    def take_up(self, saved: Mapping[str, Saved]) -> None:
        for name in self.each.keys() & saved.keys():
            self.each[name].take_up(saved[name])


class Works:
    """Its blocks are left out where the plant file gives them nothing to do."""

    def __init__(self, plant: Plant, sensors: Sensors, gauge: LevelGauge) -> None:
        book = site.Rulebook(plant)
        self.alarms, limits = AlarmRules(plant, book), LimitRules(plant, book)
        self.equipment = AllEquipment(plant, book, gauge)
        self._outputs = LastOutputs(plant, book.read)
        self.computed = Computed(plant, book, self._outputs, sensors)
        self.computing = _present({"site.signals": self.computed}, book.read or book.formulas)
        self.measuring = _present({"site.alarms": self.alarms}, plant.alarms)
        self.measuring |= _present({"site.limits": limits}, plant.limits)
        self.acting = _present({"site.equipment": self.equipment}, self.equipment.has_work)
        self.closing = _present({"site.outputs": self._outputs}, self.computing)

    def control(self, units: Mapping[str, "Unit"]) -> None:
        """An observer calls `computed.follow` alone."""
        self.computed.follow(units)
        self.equipment.serve(units)
        self._outputs.begin()

    def obstacles(self, unit: str, trips: list[str]) -> list[Finding]:
        return self.alarms.obstacles(unit, trips) + self.equipment.obstacles(unit)


def _present(blocks: dict[str, Block], needed: object) -> dict[str, Block]:
    return blocks if needed else {}
