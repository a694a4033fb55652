"""Whether a unit's breaker may close: on a dead bus, in step with a live one, or by hand."""

from typing import Final

from controller.logic.core.readings import Readings
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.electrical.bus import HEALTHY_VOLTAGE, Bus
from controller.logic.electrical.synchroniser import (
    MAX_SLIP_HZ,
    Gap,
    SyncCheck,
    in_window,
    matched,
    synchroscope,
)
from controller.logic.electrical.tie import Tie
from controller.status import Synchroscope
from hydro.plant import Plant, derived
from hydro.plant.rules.safety import SLOWEST_ANGLE_S, refresh_s

INDUCTION_SLIP: Final = 0.01  # above synchronous speed, at most
REQUEST_LASTS_S: Final = 60.0
NO_MEANS_TO_SYNCHRONISE: Final = "The bus is live, and the unit has no means to synchronise."
_MANUAL_SLIP_HZ: Final = 0.1  # where manual synchronising begins: too fast to close
_USUAL_OFF: Final = 0.03  # of rated voltage: any sound regulator meets a grid this near
_NUDGE_HZ: Final = 0.02
_FRESH_PERMIT_S: Final = 1.0


class Closing(Stateful):
    _sync: SyncCheck
    _steady: OnDelay
    _gap: Gap | None = None
    _forbidden_s: float | None = None  # when the sync-check relay last said no
    onto_dead_bus: bool = False
    _requested_s: float | None = None
    lapsed: bool = False  # a request ran out before the breaker could close
    manual_slip_hz: float | None = None

    def __init__(self, plant: Plant, name: str, readings: Readings, bus: Bus, tie: Tie) -> None:
        unit = plant.units[name]
        self._readings, self._bus, self._tie = readings, bus, tie
        self._induction = unit.generator.type == "induction"
        late_s = refresh_s(plant, readings.names["phase_angle_deg"])
        self._lead_s = unit.sequence.breaker_close_s + plant.scan_s + late_s / 2
        self.by_relay = unit.sequence.external_sync_check and not self._induction
        too_slow = late_s > SLOWEST_ANGLE_S and "sync_permitted" in readings.wired
        self._by_angle = "phase_angle_deg" in readings.wired and not (self.by_relay or too_slow)
        # A lone unit in an island may have neither, and then matching speeds is not enough.
        self.can_meet_live_bus = (
            self._induction or self._by_angle or self.by_relay or "sync_permitted" in readings.wired
        )
        self._sync, self._voltages = SyncCheck(), derived.closing_voltages_pu(plant, name)
        self._fresh_s = _FRESH_PERMIT_S + refresh_s(plant, readings.names["sync_permitted"])
        self._steady = OnDelay(0.5)

    def begin(self, *, manual: bool) -> None:
        self.manual_slip_hz = _MANUAL_SLIP_HZ if manual else None
        self._requested_s, self.lapsed = None, False

    def forget(self) -> None:
        """Every close needs a new check."""
        self._sync.reset()
        self._steady(0.0, False)
        self._forbidden_s = None

    def nudge(self, way: int) -> None:
        slip_hz = (self.manual_slip_hz or 0.0) + way * _NUDGE_HZ
        self.manual_slip_hz = round(min(max(slip_hz, -0.5), 0.5), 3)

    def request(self, time_s: float) -> None:
        self._requested_s, self.lapsed = time_s, False

    def permitted(self, time_s: float, *, ready_for_load: bool) -> bool:
        if self._requested_s is not None and time_s - self._requested_s > REQUEST_LASTS_S:
            self._requested_s, self.lapsed = None, True
        wanted = self.manual_slip_hz is None or self._requested_s is not None
        self._measure()
        self._sync.follow(time_s, self._gap)
        self.onto_dead_bus = self._bus.dead
        if self._readings.sync_permitted is False:
            self._forbidden_s = time_s
        black_start = self._steady(time_s, ready_for_load and self._may_energise())
        if not wanted or self._readings.breaker_closed is not False:
            return False
        if self._gap is None or not self.can_meet_live_bus:
            return black_start
        if self._induction:
            return 0 < self._gap.slip_hz <= INDUCTION_SLIP * self._bus.rated_hz
        in_step = self._sync.in_step if self._by_angle else self._sync.matched
        return in_step and self._relay_agrees(time_s)

    def _relay_agrees(self, time_s: float) -> bool:
        """A contact that has not just been seen to say no may be welded."""
        if "sync_permitted" not in self._readings.wired:
            return True
        if not self._readings.sync_permitted or self._forbidden_s is None:
            return False
        return self._by_angle or self.by_relay or time_s - self._forbidden_s < self._fresh_s

    def still_permitted(self) -> bool:
        """Whether the command may stay on a breaker that has not yet closed."""
        readings, bus = self._readings, self._bus
        self._measure()
        if readings.breaker_closed is None:
            return False
        if self.onto_dead_bus:
            # The bus comes alive through this very breaker, perhaps before its contact says so.
            return bus.islanded and bus.units_on <= 1 and not self._tie.may_close
        if self._gap is None:
            return False
        if self._induction:
            return abs(self._gap.slip_hz) <= 2 * INDUCTION_SLIP * bus.rated_hz
        if self.by_relay:
            return abs(self._gap.slip_hz) <= 2 * MAX_SLIP_HZ
        return in_window(self._gap) if self._by_angle else bool(readings.sync_permitted)

    @property
    def grid_is_out_of_reach(self) -> bool:
        """Whether the voltages do not match, and the grid's is the further from rated."""
        gap, (least, most) = self._gap, self._voltages
        if gap is None or self._bus.islanded or least <= gap.voltage <= most:
            return False
        off = (self._bus.voltage or 1.0) - 1
        return abs(off) > max(_USUAL_OFF, abs(off + gap.voltage))

    def hindrance(self) -> str:
        """Say what keeps the breaker from closing."""
        gap, readings = self._gap, self._readings
        if self._bus.dead:
            return "The bus was dead, but the unit was not fit, or not free, to take it up."
        if gap is None:
            return "The bus was not healthy, or a voltage or frequency was not known."
        if not self.can_meet_live_bus:
            return NO_MEANS_TO_SYNCHRONISE
        if self.manual_slip_hz is not None and self._requested_s is None and not self.lapsed:
            return "Nobody asked for the breaker to close."
        found = f"The slip was {gap.slip_hz:+.3f} Hz, and the voltage {100 * gap.voltage:+.1f} %."
        if self._induction or not matched(gap):
            return f"{found} That is outside the closing rule."
        if readings.sync_permitted:
            return f"{found} The sync-check relay's contact stays closed, so it may be welded."
        if "sync_permitted" in readings.wired:
            return f"{found} The sync-check relay did not permit closing."
        return (
            f"{found} The angle turned at {self._sync.turn_hz:+.3f} Hz, and never came into step."
        )

    def status(self) -> Synchroscope:
        scope = synchroscope(self._gap) or Synchroscope(
            angle_deg=None, slip_hz=None, voltage_pct=None, matched=False
        )
        scope["manual"] = self.manual_slip_hz is not None
        scope["close_requested"] = self._requested_s is not None
        return scope

    def _measure(self) -> None:
        readings, bus = self._readings, self._bus
        voltage = bus.voltage if self._induction else readings.voltage
        self._gap = None
        if bus.healthy and bus.frequency and bus.voltage and readings.speed and voltage:
            slip_hz = (readings.speed - bus.frequency) * bus.rated_hz
            lead_s = self._lead_s + readings.angle_age_s
            self._gap = Gap(
                slip_hz, voltage - bus.voltage, readings.angle_deg, lead_s, self._voltages
            )

    def _may_energise(self) -> bool:
        readings, bus = self._readings, self._bus
        alone = bus.dead and bus.islanded and bus.units_on == 0 and not self._tie.may_close
        if not alone or self._induction or abs((readings.speed or 0.0) - 1) > 0.02:
            return False
        low, high = HEALTHY_VOLTAGE
        return "voltage_v" not in readings.wired or low < (readings.voltage or 0.0) < high
