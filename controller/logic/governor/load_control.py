"""The gate's slow work: following the water, a set-point or the ballast's filling."""

import math
from typing import Final

from controller.logic.core.exchange import Demand, Offer
from controller.logic.core.machine import lateness_s
from controller.logic.core.pid import clip, smooth
from controller.logic.core.state import Stateful
from hydro.plant import Plant, derived, licence

_PLAY: Final = 0.001  # keeps a meter's noise off the gate
_FOLLOW_S: Final = 0.1
_HURRY_S: Final = 0.3
_TRIM_LAGS: Final = 1.5  # of the usual loop's time constant
_FLOOR: Final = 0.02  # of rated flow, above that at no load; and a second, on the way there


class LoadControl(Stateful):
    """Each limit asks for a rate of flow, per unit a second; `move` is given the one that wins."""

    gate: float = 0.0
    _aim: float = 0.0
    _expected: float | None = None  # the power that the model expects on the meter
    _unmodelled: float = 0.0

    def __init__(self, plant: Plant, name: str, offer: Offer, demand: Demand) -> None:
        self._offer, self.demand = offer, demand
        machine = self._machine = offer.machine
        meters = (f"{name}.power_kw", f"{name}.flow_m3s", "export_power_kw")
        # The power first moves the wrong way, so the loop must be slower than the water.
        lag_s = (
            1.5 * machine.water_s + machine.servo_s + lateness_s(plant, f"{name}.gate_command_pct")
        )
        self.gain_per_s = 1 / (3 * (lag_s + lateness_s(plant, *meters) + 0.2))
        self._late_s = lag_s - 1.5 * machine.water_s + lateness_s(plant, f"{name}.power_kw")
        # Nothing is known of how fast another governor moves, so the model cannot lead it.
        own = derived.has_own_governor(plant, name)
        self._may_hurry = bool(plant.grid.over_frequency) and not own
        self.ballast_gain_per_s = min(0.25, 1 / (4 * lag_s))
        ramp_pct_s = licence.ramp_pct_s(plant, plant.units[name])
        self.ramp_per_s = ramp_pct_s / 100 if ramp_pct_s else min(0.1, 0.12 / machine.water_s)

    def begin(self, gate: float) -> None:
        self.gate = self._aim = gate
        self._expected = None

    def wait_for(self, gate: float, dt_s: float) -> None:
        """Lead a slow gate by no more than the error, or the loop would wind up and hunt."""
        shift = (gate - self.gate) * self.ballast_gain_per_s * dt_s
        self.gate, self._aim = self.gate + shift, self._aim + shift

    def to_flow(self, flow: float | None) -> float:
        if flow is None:
            return math.inf
        return (flow - self._machine.flow(self.gate)) / (_FOLLOW_S + self._machine.servo_s)

    def to_water(self) -> float:
        target_m3s = self.demand.flow_m3s
        return self.to_flow(None if target_m3s is None else target_m3s / self._machine.rated_m3s)

    def to_true_flow(self, flow: float) -> float:
        """The flow as metered, or failing that as the gate and the waterway's losses give it."""
        machine, readings = self._machine, self._offer.readings
        metered_m3s = readings.values.get(readings.names["flow_m3s"])
        if metered_m3s is None:
            opening = machine.flow(self.gate)
            return self.to_flow(flow / math.sqrt(machine.head(opening)))
        return self.gain_per_s * (flow - metered_m3s / machine.rated_m3s)

    def to_power(self, power: float) -> float:
        return self.gain_per_s * (power - self._offer.power)

    def to_limit(self, dt_s: float) -> float:
        """In a hurry the gate goes straight to where the model puts the limit (a Smith predictor).

        The meter then corrects only what the model, delayed as the water delays it, got wrong.
        """
        offer, machine = self._offer, self._machine
        if not self._may_hurry:
            return self.to_power(offer.power_limit)
        flow = machine.flow(self.gate)
        modelled = machine.power(flow)
        if self._expected is None:
            self._expected, self._unmodelled = modelled, offer.power - modelled
        lag_s = 1.5 * machine.water_s * flow + self._late_s
        self._expected = smooth(self._expected, modelled, dt_s, lag_s)
        error = offer.power - self._expected
        self._unmodelled = smooth(self._unmodelled, error, dt_s, _TRIM_LAGS / self.gain_per_s)
        if not self.demand.hurry:
            return self.to_power(offer.power_limit)
        return (offer.power_limit - self._unmodelled - modelled) / (_HURRY_S + machine.water_s / 2)

    def above_floor(self, rate_per_s: float) -> float:
        """No set-point, limit or false meter may make a motor of a unit that others can drive."""
        floor = self.to_flow(self._machine.no_load_flow + _FLOOR)
        return max(rate_per_s, floor if floor < _FLOOR else _FLOOR)

    def move(self, rate_per_s: float, dt_s: float) -> float:
        machine = self._machine
        # A needle's last part passes little more water, so it may be crossed quickly.
        per_gate = max(0.25, 2 - 2 * self.gate) if machine.has_needle else 1.0
        gate_per_s = clip(rate_per_s / per_gate, -1 / machine.close_s, 1 / machine.open_s)
        self._aim = clip(self._aim + gate_per_s * dt_s, -_PLAY, 1 + _PLAY)
        self.gate = clip(self.gate, self._aim - _PLAY, self._aim + _PLAY)
        return self.gate
