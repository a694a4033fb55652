"""Whether the controller keeps the owner's rules.

It goes by the controller's own commands and by what the sensors show, so that no stuck relay and no
false reading of the owner's can be laid at its door.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Final

from hydro.plant import Plant, signals, site
from hydro.plant.ranges import plausible
from plc_sim.instruments import Instruments

_NEEDS_OIL_ABOVE: Final = 0.2  # of rated speed
_TAKES_WATER_ABOVE: Final = 0.25  # of rated flow
_REACTS_WITHIN_S: Final = 3.0

Values = Mapping[str, float]


class SiteJudge:
    def __init__(self, plant: Plant, instruments: Instruments) -> None:
        self._plant, self._instruments, book = plant, instruments, site.Rulebook(plant)
        holding = [each.when for each in plant.alarms.values() if each.action != "alarm"]
        self._holding = [book.parse(w) for w in holding + [e.when for e in plant.limits.values()]]
        sensors = {name for name in plant.wired - plant.computed if not signals.is_output(name)}
        self._tripping = [
            (when, site.units_of(plant, each), each.delay_s + _REACTS_WITHIN_S, f"alarms.{name}")
            for name, each in plant.alarms.items()
            if each.action not in ("alarm", "block_start")
            and (when := book.parse(each.when)).names <= sensors
        ]
        self._ranges = {
            name: plausible(plant, name) for w, *_ in self._tripping for name in w.names
        }
        self._equipment = [(n, e, site.units_of(plant, e)) for n, e in plant.equipment.items()]
        self._were_on: Collection[str] = ()
        self._since_s: dict[str, float] = {}
        self._was_locked: set[str] = set()
        # Whether a standstill may be the owner's own doing.
        self.may_hold_units = any(each.stops_units for each in plant.equipment.values())

    @property
    def is_counting(self) -> bool:
        return bool(self._since_s)

    def broken_rules(
        self,
        time_s: float,
        outputs: Values,
        locked: Collection[str],
        tripped: Collection[str],
        *,
        killed: bool,
    ) -> Iterator[str]:
        """`locked` and `tripped` name units. `outputs` is empty while the controller is dead."""
        shown = self._instruments.values
        self.may_hold_units |= any(when.holds(shown) is not False for when in self._holding)
        self._was_locked.update(self._plant.units if killed else locked)
        found = dict(self._wrong(outputs, locked, tripped)) if outputs else {}
        self._since_s = {words: self._since_s.get(words, time_s) for words in found}
        self._were_on = {each.output for _, each, _ in self._equipment if outputs.get(each.output)}
        return (words for words, for_s in found.items() if time_s - self._since_s[words] >= for_s)

    def _wrong(
        self, outputs: Values, locked: Collection[str], tripped: Collection[str]
    ) -> Iterator[tuple[str, float]]:
        """Yield what is wrong, and for how long it may be."""
        instruments, units = self._instruments, self._plant.units
        truth, shown = instruments.truth, instruments.values
        for name, given, served in self._equipment:
            on = bool(outputs.get(given.output))
            for unit in given.needing if not on else ():
                rated_rpm = units[unit].turbine.rated_speed_rpm
                # Under a lock nothing may come on, and a lost saved state locks every unit.
                if (
                    truth[f"{unit}.speed_rpm"] > _NEEDS_OIL_ABOVE * rated_rpm
                    and unit not in self._was_locked
                ):
                    yield f"{unit} turned without equipment.{name}.", _REACTS_WITHIN_S
            barred = not given.despite_locks and all(unit in locked for unit in served)
            if on and barred and not given.needing and not given.sluice:
                yield f"equipment.{name} ran under a lock.", _REACTS_WITHIN_S
            for unit in (
                served if on and given.stops_units and given.output not in self._were_on else ()
            ):
                if (
                    truth[f"{unit}.flow_m3s"]
                    > _TAKES_WATER_ABOVE * units[unit].turbine.rated_flow_m3s
                ):
                    yield f"equipment.{name} came on while {unit} took water.", 0.0
        if instruments.device_faults or instruments.watchdogs_latched() or instruments.unpowered:
            return
        good = {
            n: shown[n] for n, each in self._ranges.items() if each.low <= shown[n] <= each.high
        }
        for when, served, within_s, key in self._tripping:
            if when.holds(good) and not all(unit in tripped for unit in served):
                yield f"{key} did not trip.", within_s
