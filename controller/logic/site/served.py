"""The units that a piece of equipment serves, as it sees them."""

from typing import TYPE_CHECKING, Final

from controller.logic.core.messages import Scan
from controller.logic.core.state import Stateful
from hydro.plant import Plant

if TYPE_CHECKING:
    from controller.logic.unit.unit import Unit

_STANDS_BELOW: Final = 0.02  # of rated speed
_TURNS_ABOVE: Final = 0.05
_KEYS: Final = ("local_mode", "maintenance_lock")


class Served(Stateful):
    """Equipment that serves the same units shares one of these. It is renewed in each scan."""

    _unread: set[str]  # keys that have had no good value yet, so someone may be at the machine
    _turning: dict[str, float]  # when each was last known to, until it is known to stand

    def __init__(self, plant: Plant, names: list[str]) -> None:
        keys = {*_KEYS, *(f"{name}.{key}" for name in names for key in _KEYS)}
        self.names, self._unread, self._turning = names, keys & plant.wired, {}
        self.units: list[Unit] = []
        self.locked = self.local = self.attended = self.idle = self.warned = False
        self.calm = False  # nothing here can bar any equipment
        self.in_motion: list[str] = []
        self.tested: list[str] = []  # the outputs that an engineer works by hand

    @property
    def unread(self) -> bool:
        return bool(self._unread)

    @property
    def water_is_off(self) -> bool:
        sequencers = (unit.sequencer for unit in self.units)
        return all(each.water_is_off and each.proofs.gate_shut() for each in sequencers)

    def spinning(self) -> list[str]:
        """Those in motion, less any that are seen to stand while their sequence runs."""
        moving = (unit for unit in self.units if unit.name in self._turning)
        return [unit.name for unit in moving if not unit.readings.rotor.is_below(_TURNS_ABOVE)]

    def step(self, scan: Scan) -> None:
        units = self.units
        if self._unread:
            self._unread = {name for name in self._unread if name not in scan.values}
        # What several units share goes on until the last of them is locked.
        self.locked = all(unit.local.locked for unit in units)
        self.local = all(unit.local.local for unit in units)
        self.attended = any(unit.local.locked or unit.local.local for unit in units)
        self.idle = all(unit.sequencer.switched_off for unit in units)
        self.warned = any(unit.sequencer.key == "equipment" for unit in units)
        self.calm = not (self.attended or self._unread or self.tested or scan.shutting_down)
        for unit in units:
            rotor, last_s = unit.readings.rotor, self._turning.get(unit.name)
            if unit.sequencer.key != "stopped" or (unit.readings.speed or 0.0) > _TURNS_ABOVE:
                self._turning[unit.name] = scan.time_s
            # A sensor that is lost, or reads a little high, must not keep a pump on for ever.
            elif last_s is not None and (
                rotor.is_below(_STANDS_BELOW) or scan.time_s - last_s > rotor.coast_s
            ):
                del self._turning[unit.name]
        self.in_motion = [name for name in self.names if name in self._turning]
