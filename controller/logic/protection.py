"""The armed elements of one unit. They only detect; the catalogue says what follows."""

from collections.abc import Callable
from typing import Final, NamedTuple

from controller.logic.curves import InverseTime
from controller.logic.messages import Snapshot
from controller.logic.readings import Readings
from controller.logic.timers import OnDelay
from hydro.plant import Plant
from hydro.plant.rules.safety import ALWAYS_READ, ELEMENT_SIGNALS
from hydro.plant.schema.protection import Definite, Overcurrent

# A value leaves `good` within half a second, so a lost signal trips within two.
SIGNAL_LOSS_S: Final = 1.0


class Watch(NamedTuple):
    measure: Callable[[Readings], float | None]
    above: bool
    only_on_bus: bool  # it would misfire at standstill, in run-up or after a load rejection


WATCHES: Final[dict[str, Watch]] = {
    "overspeed": Watch(lambda r: r.speed, True, False),
    "overcurrent": Watch(lambda r: r.current, True, False),
    "reverse_power": Watch(lambda r: None if r.power is None else -r.power, True, True),
    "overvoltage": Watch(lambda r: r.voltage, True, False),
    "undervoltage": Watch(lambda r: r.voltage, False, True),
    "overfrequency": Watch(lambda r: r.frequency, True, True),
    "underfrequency": Watch(lambda r: r.frequency, False, True),
}


class Element:
    def __init__(self, code: str, setting: Definite | Overcurrent) -> None:
        self.code = code
        self._pickup = setting.pickup_pct / 100
        self._delay = OnDelay(setting.delay_s or 0.0)
        self._curve = None
        if isinstance(setting, Overcurrent) and setting.curve:
            self._curve = InverseTime(setting.curve, setting.time_multiplier)
        self._value = 0.0
        self.picked_up = False

    def operates(self, time_s: float, readings: Readings) -> bool:
        measure, above, only_on_bus = WATCHES[self.code]
        value = measure(readings)
        if value is None:
            # The timers keep their place, so that a flickering signal cannot hide a fault.
            return False
        self._value = value
        blocked = only_on_bus and not readings.breaker_closed
        self.picked_up = not blocked and (value > self._pickup if above else value < self._pickup)
        if self._curve:
            return self._curve(time_s, value / self._pickup)
        return self._delay(time_s, self.picked_up)

    def detail(self) -> str:
        return f"{self._value * 100:.0f} % of rated against a limit of {self._pickup * 100:g} %."


class Protection:
    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        self._readings = readings
        armed = {code: s for code, s in plant.units[name].protection if s is not None}
        self._elements = [Element(code, setting) for code, setting in armed.items()]
        needed = {*ALWAYS_READ, *(signal for code in armed for signal in ELEMENT_SIGNALS[code])}
        self._essential = sorted(readings.names[signal] for signal in needed & readings.wired)
        self._seen: set[str] = set()
        self._loss_delay = OnDelay(SIGNAL_LOSS_S)
        self.missing = self._essential

    def step(self, snapshot: Snapshot, also_needed: list[str]) -> dict[str, str]:
        """Return the code and detail of each element that operates."""
        time_s, values = snapshot.time_s, snapshot.values
        found = {e.code: e.detail() for e in self._elements if e.operates(time_s, self._readings)}
        needed = self._essential + also_needed
        self.missing = [name for name in needed if name not in values]
        # A device that has not yet answered since start-up blocks a start, but has lost nothing.
        self._seen.update(name for name in needed if name in values)
        lost = [name for name in self.missing if name in self._seen]
        if self._loss_delay(time_s, bool(lost)):
            found["signal_loss"] = f"No good value of {', '.join(lost)}."
        return found

    def causes_present(self) -> list[str]:
        """Say what forbids a reset or a start."""
        return [f"There is no good value of {name}." for name in self.missing] + [
            f"{element.code.replace('_', ' ').capitalize()} is present: {element.detail()}"
            for element in self._elements
            if element.picked_up
        ]
