"""What the loops know of a unit and its signals, per unit of rated."""

from typing import Final

from hydro.design.turbine import interpolate
from hydro.plant import Plant, derived, drives

_CURVE_POINTS: Final = 40
BALLAST_OUTPUTS: Final = (
    "ballast_command_pct",
    "ballast_firing_command_deg",
    "ballast_step_1_command",
)


def lateness_s(plant: Plant, *signals: str) -> float:
    """How much later than one that is fresh in every scan the slowest of these signals is.

    A whole period counts: a meter averages over it, and then holds the value for it.
    """
    wired = [name for signal in signals for name in drives.carriers(plant, signal)]
    return max(
        (
            drives.own_delay_s(plant, name)
            + sum(
                max(0.0, (ms or 0) / 1000 - plant.scan_s)
                for ms in (point.update_ms, device.poll_ms)
            )
            for device in plant.devices.values()
            for name, point in device.points.items()
            if name in wired
        ),
        default=0.0,
    )


def loop_delay_s(plant: Plant, name: str, measured: str, *commands: str) -> float:
    """The dead time from a unit's signal to its command taking effect."""
    # A scan to read, half a scan of holding, and a scan or a mains cycle to act.
    fresh_s = 1.5 * plant.scan_s + max(plant.scan_s, 0.02)
    outputs = (f"{name}.{command}" for command in commands)
    return fresh_s + lateness_s(plant, f"{name}.{measured}") + lateness_s(plant, *outputs)


class Machine:
    """Here "flow" is what the gate would pass at rated head: the gate with its curve taken out."""

    def __init__(self, plant: Plant, name: str) -> None:
        unit = plant.units[name]
        turbine = self._turbine = unit.turbine
        self.rated_kw, self.rated_m3s = turbine.rated_power_kw, turbine.rated_flow_m3s
        self.rated_head_m = turbine.rated_head_m
        self.open_s, self.close_s = turbine.gate_open_s, turbine.gate_close_s
        self.backlash = turbine.backlash_pct / 100
        self.servo_s = 0.3 if turbine.servo_lag_s is None else turbine.servo_lag_s
        self.water_s = derived.water_time_s(plant, unit)
        self.rotor_s = derived.mechanical_time_s(unit)
        self.slip = unit.generator.rated_slip_pct / 100 * (unit.generator.type == "induction")
        self.minimum_flow = derived.minimum_flow_pu(turbine)
        self.no_load_flow = derived.no_load_flow_pu(turbine)
        self.has_needle = derived.is_impulse(turbine)
        total_m3s = derived.total_flow_m3s(plant)
        self.still_head = derived.gross_head_m(plant) / turbine.rated_head_m
        self.head_loss = (
            self.still_head - derived.net_head_m(plant, total_m3s) / turbine.rated_head_m
        )
        efficiency, rated = derived.efficiency_curve(turbine), derived.rated_efficiency(turbine)
        flows = {step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)}
        flows |= {flow for flow, _ in efficiency}
        self._power = tuple(
            (flow, flow * interpolate(efficiency, flow) / rated)
            for flow in sorted(flows)
            if flow >= self.no_load_flow
        )
        self.least_power = self.power(self.minimum_flow)
        self.no_load_gate = self.gate(self.no_load_flow / self.still_head**1.5)

    def flow(self, gate: float) -> float:
        return derived.flow_at_gate_pu(self._turbine, gate)

    def gate(self, flow: float) -> float:
        return derived.gate_for_flow_pu(self._turbine, flow)

    def gate_gain(self, gate: float) -> float:
        """Flow per gate. A needle's falls to nothing, which no gain should try to make up."""
        return max(0.8, 2 - 2 * gate) if self.has_needle else 1.0

    def head(self, flow: float) -> float:
        """The net head when all units are as far open as this one."""
        return self.still_head / (1 + self.head_loss * flow * flow)

    def power_at_rated_head(self, flow: float) -> float:
        return interpolate(self._power, flow)

    def power(self, flow: float) -> float:
        return float(interpolate(self._power, flow) * self.head(flow) ** 1.5)
