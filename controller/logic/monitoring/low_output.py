"""A unit that stays well below what its gate and the head should give, and where that is lost.

At one opening the power goes with the head to the power of 1.5. So a shortfall says how much head
would have to be missing to explain it. The rack is to blame if its own sensor shows half of that;
the waterway if half of it is missing at the turbine; and else the machine.
"""

import math
from collections.abc import Mapping
from typing import Final, NamedTuple

from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import alarm
from controller.logic.core.messages import Scan
from controller.logic.core.pid import smooth
from controller.logic.core.timers import OnDelay
from controller.logic.station import Station
from hydro.plant import Plant, derived, observing

_LOW_OUTPUT: Final = alarm(
    "low_output",
    "{} makes {:.4g} kW, where gate and head should give {:.4g} kW. {}",
    "Look where the alarm says. If all is clear there, check the sensors and the plant file.",
)
_PERIOD_S: Final = 1.0
_SMOOTHING_S: Final = 10.0
_LEAST_SHORTFALL: Final = 0.05  # of rated: near no load the file's curve is too rough
_ENDS_WITHIN: Final = 2 / 3  # of the limit
_DEFLECTED_PCT: Final = 5.0


class _Due(NamedTuple):
    power: float  # per unit
    head_m: float
    flow_m3s: float
    rack_m: float  # lost in a clean one


class LowOutput(Block):
    _waited_s: float = 0.0
    _means: tuple[float, float] | None = None  # of the power and of what is due
    _low: OnDelay
    _steady: OnDelay
    _cause: str | None = None  # while the alarm stands

    def __init__(self, plant: Plant, name: str, station: Station, *, observed: bool) -> None:
        self._plant, self._name, self._offers = plant, name, station.exchange.offers
        self._offer, given = self._offers[name], plant.monitoring
        self._share, self._low = given.low_output_pct / 100, OnDelay(given.low_output_s)
        self._steady = OnDelay(3 * _SMOOTHING_S)
        self._bus, self._observed = station.bus, observed
        self._staged = bool(plant.units[name].turbine.gates_pct)
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
        self._total_m3s = derived.total_flow_m3s(plant)
        self._submerged = not derived.is_impulse(plant.units[name].turbine)
        levels = {"headwater_level_m", *["tailwater_level_m"] * self._submerged} & plant.wired
        self._levels = levels if observing.levels_give_the_head(plant) else set()

    def step(self, scan: Scan, report: Report) -> None:
        self._waited_s += scan.dt_s
        if self._waited_s >= _PERIOD_S:
            self._review(scan)
            self._waited_s = 0.0
        if self._cause and self._means:
            kw = (round(mean * self._offer.machine.rated_kw, 1) for mean in self._means)
            report.alarm(_LOW_OUTPUT, self._name, self._name, *kw, self._cause)

    def _review(self, scan: Scan) -> None:
        power, due = self._offer.readings.power, self._due(scan.values)
        if power is None or due is None:
            self._means = self._cause = None
            self._low(scan.time_s, False)
            return
        made, wanted = self._means or (power, due.power)
        made = smooth(made, power, self._waited_s, _SMOOTHING_S)
        wanted = smooth(wanted, due.power, self._waited_s, _SMOOTHING_S)
        self._means = made, wanted
        limit = max(self._share * wanted, _LEAST_SHORTFALL) * (_ENDS_WITHIN if self._cause else 1)
        low = self._low(scan.time_s, self._share < 1 and wanted - made > limit)
        # The means lag, so once the rack is cleared they alone would blame the machine.
        steady = self._steady(scan.time_s, power < (1 - self._share) * due.power)
        if not low:
            self._cause = None
        elif steady or not self._cause:
            self._cause = self._blame(scan.values, max(0.0, made) / wanted, due)

    def _due(self, values: Mapping[str, float]) -> _Due | None:
        """Return what a sound unit behind a clean waterway would do, if that can be told."""
        plant, offer, machine = self._plant, self._offer, self._offer.machine
        readings = offer.readings
        at_speed = readings.speed is None or offer.is_plainly_generating
        if not (readings.breaker_closed and at_speed and values.keys() >= self._levels):
            return None
        if self._staged and (self._observed or self._bus.islanded):
            return None  # the curve is that of the best choice of jets, which these need not make
        deflected = values.get(readings.names["deflector_pct"], 0.0) > _DEFLECTED_PCT
        if deflected or readings.gate is None or offer.flow < 0.8 * machine.minimum_flow:
            return None
        open_m3s = sum(each.flow_m3s for each in self._offers.values())  # at rated head
        river_m3s = max(open_m3s, values.get("river_flow_m3s", 0.0))
        top_m, tail_m = plant.forebay.setpoint_level_m, plant.tailwater.level_m
        tail_m += self._submerged * derived.tailwater_rise_m(plant, river_m3s)
        seen_m = {name: values[name] for name in self._levels}
        gross_m = seen_m.get("headwater_level_m", top_m) - seen_m.get("tailwater_level_m", tail_m)
        head = max(0.0, gross_m) / (machine.rated_head_m + self._loss_s2_m5 * open_m3s**2)
        if "penstock" in plant.left_out:
            head = min(head, 1.0)  # whatever is beyond the nameplate's may be lost on the way
        power = min(1.0, machine.power_at_rated_head(offer.flow) * head**1.5)
        rack_m = (plant.intake.rack_loss_m or 0.0) * head * (open_m3s / self._total_m3s) ** 2
        due = _Due(power, head * machine.rated_head_m, offer.flow_m3s * math.sqrt(head), rack_m)
        return due if power > _LEAST_SHORTFALL else None

    def _blame(self, values: Mapping[str, float], share: float, due: _Due) -> str:
        names = self._offer.readings.names
        telling_m = 0.5 * due.head_m * (1 - math.pow(share, 2 / 3))
        rack_m, head_m = values.get("rack_loss_m"), values.get(names["pressure_head_m"])
        if rack_m is not None and rack_m - due.rack_m > telling_m:
            return f"It looks like the rack, which loses {rack_m:.2f} m."
        if head_m is not None:
            seen = f"the head at the turbine is {head_m:.4g} m, and should be {due.head_m:.4g} m."
        elif (flow_m3s := values.get(names["flow_m3s"])) is not None:
            head_m = due.head_m * (flow_m3s / due.flow_m3s) ** 2
            seen = f"the flow is {flow_m3s:.3g} m³/s, and should be {due.flow_m3s:.3g} m³/s."
        elif rack_m is not None:
            return "It looks like the machine or the pipe: the intake is clear."
        else:
            return "No sensor tells whether it is the rack, the pipe or the machine."
        if due.head_m - head_m <= telling_m:
            return f"It looks like the machine, for the water arrives: {seen}"
        if rack_m is None:
            return f"It looks like the rack, or else the pipe: {seen}"
        return f"It looks like the pipe, for the intake is clear: {seen}"
