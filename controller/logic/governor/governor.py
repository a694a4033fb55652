"""One unit's governor: it picks the mode for the duty that the sequence asks, and drives it."""

import math
from typing import Final

from controller.logic.actuators.gates import Use
from controller.logic.actuators.voltage import VoltageSetpoint
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.exchange import Duty
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip
from controller.logic.governor.excitation import Excitation
from controller.logic.governor.modes import MODES, Loop, Loops
from controller.logic.governor.target import SpeedTarget
from controller.logic.station import Station
from hydro.plant import Plant

_SLOW_S: Final = 0.1
_FOR_DUTY: Final[dict[Duty, Loop]] = {
    "close": "shut", "slow": "shut", "no_load": "no_load", "unload": "unload",
}  # fmt: skip
_GATES_IN_USE: Final[dict[Loop, Use]] = {"no_load": "few", "speed": "all"}

_BALLAST_HOT: Final = alarm(
    "ballast_hot", "The ballast is too hot, so the gate holds the speed.", "Check its cooling."
)
_BALLAST_FAILED: Final = alarm(
    "ballast_failed",
    "The ballast takes too little power, so the gate holds the speed.",
    "Check its heaters, fuses and switches. The next start tries it again.",
)
_MANUAL: Final = alarm(
    "manual", "The gate is under manual control.", "Set `control` to automatic when you are done."
)


class Governor(Block):
    loops: Loops
    _excitation: Excitation
    voltage: VoltageSetpoint
    _target: SpeedTarget
    _loop: Loop = "shut"
    _duty: Duty = "close"
    _was_islanded: bool = False
    _slow_s: float = 0.0
    _voltage_pct: float = 0.0

    def __init__(self, plant: Plant, name: str, station: Station) -> None:
        readings, bus = station.readings[name], station.bus
        self._name, self._bus, self._surplus = name, bus, station.surplus
        self._excitation = Excitation(plant, name, readings, bus, station.tie)
        self.voltage = VoltageSetpoint(plant, name, readings)
        self._target = SpeedTarget(readings, bus, station.tie)
        unit = self.loops = Loops(plant, name, station, self._excitation.settings)
        self.settings, self._control = unit.settings, unit.settings.all["control"]
        synchronous = plant.units[name].generator.type == "synchronous"
        self._syncs_on_ballast = synchronous and unit.actuators.heaters.resolution < 0.01
        # Without a ballast to trade for the consumers, a black start dips the speed this long.
        self.pickup_s = 0.0 if unit.size else unit.machine.open_s + 8 * unit.speed.island_response_s

    def needs(self) -> list[str]:
        """Name the signals that the present mode cannot do without."""
        if self._loop != "grid" or self.loops.manual:
            return []
        by_power = self.loops.choice("grid_control") == "power"
        return [self.loops.readings.names["power_kw"]] if by_power else []

    def retune(self, plant: Plant) -> None:
        """Take this plant file's gains while running, without a bump."""
        unit = self.loops
        unit.speed.retune(plant, self._name)
        unit.ballast.loop.retune(plant, self._name, unit.machine, unit.dump)

    def resume(self) -> None:
        """Go on without a bump from a state that was reached with other gains."""
        unit = self.loops
        unit.speed.resume()
        unit.ballast.loop.resume(unit.dump)

    def step(self, scan: Scan, report: Report) -> None:
        unit, dt_s, outputs = self.loops, scan.dt_s, report.outputs
        offer, duty, speed = unit.offer, unit.demand.duty, unit.readings.speed
        limits = report.limits.get(self._name)
        offer.power_limit = min(1.0, *(limit.power for limit in limits)) if limits else 1.0
        self._follow_manual_switch(duty, report)
        loop = _FOR_DUTY.get(duty) or self._choose(duty)
        mode = MODES[loop]
        if loop != self._loop:
            self._hold_gate()
            unit.island.forget_load()
            chosen = duty == self._duty and self._bus.islanded == self._was_islanded
            mode.enter(unit, self._loop, speed or 0.0, chosen=chosen)
        self._loop, self._duty, self._was_islanded = loop, duty, self._bus.islanded
        in_island = duty == "generate" and loop in ("speed", "ballast")
        offer.holds_speed_by = ("gate" if loop == "speed" else "ballast") if in_island else None
        offer.ready_for_load = loop != "ballast" or unit.ballast.shortfall < 0.1

        target = self._target_speed(dt_s)
        if speed is not None or not mode.needs_speed:
            mode.step(unit, target, math.inf if speed is None else speed, dt_s)
        self._drive(target, scan, outputs)
        self._slow_s += dt_s
        if self._slow_s >= _SLOW_S - 1e-9:
            self._slow_step(scan.time_s, self._slow_s)
            self._slow_s = 0.0
        self.voltage.drive(self._voltage_pct, scan, outputs, shut=loop == "shut")
        if unit.health.hot:
            report.alarm(_BALLAST_HOT, self._name)
        if unit.health.burnt_out:
            report.alarm(_BALLAST_FAILED, self._name)
        if self._control.value == "manual":
            report.alarm(_MANUAL, self._name)

    def _follow_manual_switch(self, duty: Duty, report: Report) -> None:
        """Manual begins where the gate stands. Starts and stops are always automatic."""
        if self._control.value == "manual" and (reason := self._ends_manual(duty)):
            self.settings.change("control", "automatic")
            report.tell(self._name, "manual_ended", f"Control is automatic again: {reason}.")
        manual = duty == "generate" and self._control.value == "manual"
        if manual and not self.loops.manual:
            self._hold_gate()
            self.settings.change("gate_pct", gate_pct := 100 * clip(self.loops.gate, 0.0, 1.0))
            words = f"Manual control begins where the gate stands, at {gate_pct:.0f} %."
            report.tell(self._name, "manual_began", words)
        self.loops.manual = manual

    def _ends_manual(self, duty: Duty) -> str | None:
        if duty in ("no_load", "synchronise"):
            return "the unit is starting"
        if duty != "generate" or not self._bus.islanded:
            return None
        if not self._was_islanded:
            return "the plant has left the grid"
        return (
            "the speed is running off" if abs((self.loops.readings.speed or 1) - 1) > 0.08 else None
        )

    def _choose(self, duty: Duty) -> Loop:
        unit, bus, health = self.loops, self._bus, self.loops.health
        usable = unit.size > 0 and not health.burnt_out
        if duty == "synchronise":
            suits = self._syncs_on_ballast or (bus.islanded and bus.dead)
            return "ballast" if usable and suits and not health.hot else "no_load"
        if not bus.islanded:
            return "grid"
        if usable and unit.choice("island_control") != "speed" and not health.hot:
            return "ballast"
        if unit.manual:
            return "manual"
        # The gate takes over only once it has emptied the ballast, which makes that bumpless.
        emptying = self._loop == "grid" or (self._loop == "ballast" and unit.ballast.demand > 0.01)
        return "ballast" if usable and emptying else "speed"

    def _hold_gate(self) -> None:
        """A governor's command may be far ahead of the gate; slow loops start from the gate."""
        unit = self.loops
        near = 0.0 if self._loop == "shut" else 0.03 + unit.machine.backlash
        unit.gate = clip(unit.gate, unit.position - near, unit.position + near)
        unit.load.begin(unit.gate)

    def _target_speed(self, dt_s: float) -> float:
        unit, joining = self.loops, self._duty == "synchronise"
        if not (joining or (self._duty == "generate" and self._bus.islanded)):
            return self._target.rated()
        response_s = {
            "ballast": unit.ballast.loop.response_s,
            "no_load": unit.speed.no_load_response_s,
        }.get(self._loop, unit.speed.island_response_s)
        if joining:
            return self._target.to_join_bus(unit.demand.manual_slip_hz, response_s, dt_s)
        return self._target.in_island(response_s, dt_s) + unit.island.droop()

    def _drive(self, target: float, scan: Scan, outputs: Outputs) -> None:
        unit, loop, offer = self.loops, self._loop, self.loops.offer
        actuators, own = unit.actuators, unit.actuators.own_governor
        if loop == "shut":
            actuators.shut(unit.dump, scan, outputs)
            offer.dump = 0.0
            return
        if own and loop in ("no_load", "speed"):
            unit.gate = unit.position
            own.hold_speed(target, unit.island.load_share(), scan, outputs)
        elif own:
            frequency = target if loop == "ballast" else self._bus.frequency or 1.0
            own.hold_gate(unit.gate, frequency, scan, outputs)
        # On the grid nothing may hold the speed near rated: it would hide the grid's loss.
        above = 1.04 if loop in ("grid", "unload") else target + 0.015
        spare_ballast = loop in ("speed", "manual") and not unit.health.hot
        use = _GATES_IN_USE.get(loop, "best")
        if self._duty == "synchronise":
            use = "all" if self._bus.dead else "few"  # nobody knows what waits on a dead bus
        elif loop == "ballast" and unit.choice("island_control") != "ballast":
            use = "all"  # the ballast keeps only a reserve, so the gates must be quick
        actuators.move_gate(unit.gate, use, loop == "grid", scan, outputs)
        offer.dump = actuators.relieve(unit.dump, above, spare_ballast, scan, outputs)
        offer.dump_fill = offer.dump / unit.size if unit.size else 0.0

    def _slow_step(self, time_s: float, dt_s: float) -> None:
        unit, islanded = self.loops, self._bus.islanded
        self._voltage_pct = self._excitation(self._duty, dt_s)
        if unit.size:
            dump = unit.dump if self._loop == "ballast" else 0.0
            unit.health.step(time_s, dump, unit.size, unit.island.known_load())
        mode = unit.choice("island_control" if islanded else "grid_control")
        flow_power = unit.machine.power(unit.share("flow_pct")) if mode == "flow" else 1.0
        asked = unit.share("power_pct") if mode == "power" else flow_power
        unit.offer.asked_power = 1.0 if unit.manual else asked
        # Under hybrid control, useful loads take what would be spilt.
        fills = mode == "hybrid" and self._surplus.useful_rated_kw > 0
        follows = mode in ("ballast", "level", "schedule") or fills
        unit.offer.follows_level = follows and not unit.manual
        unit.offer.follows_plan = mode == "schedule" and not unit.manual
