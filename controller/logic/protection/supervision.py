"""What is always armed: lost signals, and a gate or a breaker that does not follow."""

from collections.abc import Collection
from typing import Final

from controller.logic.core.exchange import Offer
from controller.logic.core.readings import Readings, contact
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import Bus
from controller.logic.protection.sensors import Sensors
from hydro.plant import Plant
from hydro.plant.rules.safety import ALWAYS_READ, element_signals, refresh_s

# A value leaves `good` within half a second, so a lost signal trips within two.
SIGNAL_LOSS_S: Final = 1.0
BREAKER_OPENS_WITHIN_S: Final = 1.0
GATE_FOLLOWS_WITHIN_S: Final = 2.0
_GATE_TOLERANCE: Final = 0.05
_METERS_NEED_VOLTAGE: Final = 0.5


def _cannot_be_measured(readings: Readings, bus: Bus) -> list[str]:
    """Many meters give no frequency or angle without a voltage. That must not forbid a start."""
    if readings.breaker_closed is not False:
        return []
    names = readings.names
    found: list[str] = []
    if (readings.voltage or 0.0) < _METERS_NEED_VOLTAGE:
        found += names["frequency_hz"], names["phase_angle_deg"]
    if bus.dead:
        found += "bus_frequency_hz", names["phase_angle_deg"]
    return found


class SignalLoss(Stateful):
    _unseen: set[str]
    _lost_s: float = 0.0
    _last_s: float = 0.0
    _was_lost: bool = False

    def __init__(
        self, plant: Plant, name: str, readings: Readings, bus: Bus, sensors: Sensors
    ) -> None:
        wired, self._sensors = plant.wired, sensors
        self._readings, self._bus = readings, bus
        self._core = {f"{name}.{signal}" for signal in ALWAYS_READ}
        armed = [(code, setting) for code, setting in plant.units[name].protection if setting]
        needed = {signal for each in armed for signal in element_signals(name, *each)} & wired
        needed.discard("headwater_level_m")  # the dispatch stops the unit before it can be low
        if plant.plant.connection == "grid-or-island":
            needed.add("grid_breaker_closed")
        self._needed = sorted(self._core | needed)
        self._all = frozenset(self._needed)
        own = ("voltage_v", "phase_angle_deg", "sync_permitted", "inlet_valve_open")
        closing = ("bus_voltage_v", "bus_frequency_hz", *(readings.names[s] for s in own))
        self._needed_to_start = [signal for signal in closing if signal in wired]
        self._unseen = set(self._core)
        self.missing = self._needed

    def step(self, time_s: float, also_needed: Collection[str], *, active: bool) -> str | None:
        """Return the detail of a trip."""
        self.missing = (
            self._absent(also_needed)
            if self._readings.values.keys() >= self._all
            else self._absent((*self._needed, *also_needed))
        )
        # At rest, only the core signals trip, and only once their devices have first answered.
        if self._unseen:
            self._unseen.intersection_update(self.missing)
        lost = not all(map(self._sensors.is_in_doubt, self.missing)) and (
            active or not (self._core - self._unseen).isdisjoint(self.missing)
        )
        # Good scans only wind the timer back, so a signal that is mostly lost trips too.
        elapsed_s, self._last_s = time_s - self._last_s, time_s
        if not (lost or self._was_lost or self._lost_s):
            return None
        change_s = elapsed_s if self._was_lost else -elapsed_s
        self._lost_s = min(max(self._lost_s + change_s, 0.0), SIGNAL_LOSS_S)
        if not lost and self._lost_s >= SIGNAL_LOSS_S:
            self._lost_s = 0.0  # it has tripped, so the next loss is timed anew
        self._was_lost = lost
        if lost and self._lost_s >= SIGNAL_LOSS_S - 1e-9:
            return f"No good value of {', '.join(self.missing)}."
        return None

    def also_missing_for_a_start(self) -> list[str]:
        return [name for name in self._absent(self._needed_to_start) if name not in self.missing]

    def _absent(self, names: Collection[str]) -> list[str]:
        values = self._readings.values
        absent = [name for name in names if name not in values]
        if not absent:
            return absent  # as in nearly every scan
        excused = _cannot_be_measured(self._readings, self._bus) + self._sensors.unpowered
        return [name for name in dict.fromkeys(absent) if name not in excused]


class Feedback(Stateful):
    """Whether gate and breaker follow their commands."""

    _breaker: OnDelay
    _behind: tuple[float, float, int] | None = None  # since when, from where, which way
    breaker_stuck: bool = False
    gate_stuck: bool = False

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        turbine, names = plant.units[name].turbine, readings.names
        self._readings = readings
        late_s = refresh_s(plant, names["breaker_closed"])
        self._breaker = OnDelay(BREAKER_OPENS_WITHIN_S + late_s)
        self._tolerance = _GATE_TOLERANCE + turbine.backlash_pct / 100
        stroke_s = max(turbine.gate_open_s, turbine.gate_close_s, turbine.slow_close_s or 0.0)
        self._window_s = max(GATE_FOLLOWS_WITHIN_S, 0.05 * stroke_s)
        # A gate that makes a quarter of its rate is slow, not stuck.
        self._progress = min(0.25 * self._window_s / stroke_s, _GATE_TOLERANCE)
        self._window_s += refresh_s(plant, names["gate_pct"]) + (turbine.servo_lag_s or 0.0)

    def step(self, time_s: float, *, gate: float | None, breaker: bool) -> None:
        """Compare the readings with the last commands. `gate` is None where it is not ours."""
        seen = self._readings.gate
        closed = self._readings.breaker_closed
        if closed is not None:
            self.breaker_stuck = self._breaker(time_s, closed and not breaker)
        if seen is None:
            return
        if gate is None or abs(gate - seen) <= self._tolerance:
            self._behind, self.gate_stuck = None, False
            return
        way = 1 if gate > seen else -1
        behind = self._behind
        if behind is None or behind[2] != way or (seen - behind[1]) * way >= self._progress:
            behind = self._behind = time_s, seen, way
        self.gate_stuck = time_s - behind[0] >= self._window_s


class Rotation(Stateful):
    """Whether the speed stands still while the water must be driving an unloaded unit up."""

    _still_at: float = 0.0
    _missed: float = 0.0

    def __call__(self, offer: Offer, dt_s: float, *, running_up: bool) -> bool:
        speed, machine = offer.readings.speed, offer.machine
        if not running_up and self._missed > 0.02:
            offer.readings.rotor.doubt()  # the start ended before that was certain
        if not running_up or speed is None or abs(speed - self._still_at) > 0.005 or speed > 0.97:
            self._still_at, self._missed = speed or 0.0, 0.0
            return False
        surplus = 0.7 * offer.flow - machine.no_load_flow - 0.02 - offer.dump
        self._missed += max(0.0, surplus) * dt_s / (machine.rotor_s + machine.water_s)
        # A pick-up shows nothing at first, and a rotor at rest sticks.
        return self._missed > (0.14 if speed < 0.1 else 0.06)


class Valve(Stateful):
    """Whether the inlet valve's limit switches belie its command."""

    _late: OnDelay
    _told_open: bool = False
    stuck: bool = False

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        valve, self._readings = plant.units[name].inlet_valve, readings
        self._late = OnDelay(10 + 1.5 * max(valve.open_s, valve.close_s))
        self.watched = {"inlet_valve_open", "inlet_valve_closed"} & readings.wired
        self.watched = self.watched if "inlet_valve_command" in readings.wired else set()

    def step(self, time_s: float, *, told_open: bool, ours: bool) -> None:
        values, names = self._readings.values, self._readings.names
        is_open, is_shut = (contact(values, names[f"inlet_valve_{s}"]) for s in ("open", "closed"))
        there, elsewhere = (is_open, is_shut) if told_open else (is_shut, is_open)
        wrong = ours and told_open == self._told_open and (there is False or bool(elsewhere))
        self._told_open, self.stuck = told_open, self._late(time_s, wrong)
