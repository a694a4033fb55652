"""Bringing a twin to a settled state, through the plant's own start sequence."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Final

from controller.twin.twin import Twin
from hydro.plant import Plant, derived, licence
from hydro.plant.schema.control import MOST_RESERVE
from hydro.plant.schema.plant import Unit
from plc_sim.player import apply
from plc_sim.scenario import Changes

_START_WITHIN_S: Final = 900.0
_SETTLE_WITHIN_S: Final = 300
_SLOW_RAMP_PCT_MIN: Final = 100.0  # a quicker one is over by the time the plant is steady
_FULL_LOAD: Final = 0.998
_BLACK_START_LOAD: Final = 0.1
_LOADING_PER_S: Final = 0.015
_KEEPING_UP_SPEED: Final = 0.98
_BALLAST_FILL: Final = 0.8  # of what its mode aims for, at least
_WINDOW_S: Final = 5
_STEADY_SPEED: Final = 0.002
_STEADY_LEVEL_M_S: Final = 0.0003
_STEADY_POWER: Final = 0.004


class NotSettledError(Exception):
    """The plant never reached the state from which the trial was to begin."""


class Steadiness:
    """Call once a second: whether every unit's speed, gate and power have stopped moving."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._bands = {
            f"{name}.{signal}": band
            for name, unit in twin.plant.units.items()
            for signal, band in (
                ("speed_rpm", _STEADY_SPEED * unit.turbine.rated_speed_rpm),
                ("power_kw", _STEADY_POWER * unit.turbine.rated_power_kw),
                ("gate_pct", _STEADY_POWER * 100),
            )
        }
        self._seen: deque[list[float]] = deque(maxlen=_WINDOW_S + 1)

    def __call__(self) -> bool:
        self._seen.append([self._twin.truth[name] for name in self._bands])
        return len(self._seen) > _WINDOW_S and all(
            max(values) - min(values) <= band
            for values, band in zip(
                zip(*self._seen, strict=True), self._bands.values(), strict=True
            )
        )


def settle(
    twin: Twin, start: str, initial: Changes | None = None, within_s: int = _SETTLE_WITHIN_S
) -> None:
    """Leave the twin `stopped`, `running` as its file has it, or at `rated` power."""
    plant = twin.plant
    level_m = plant.forebay.setpoint_level_m
    if start == "rated":
        # A full forebay lets every mode take all the water that it wants.
        level_m = (level_m + plant.forebay.spill_level_m) / 2
        apply(plant, twin.instruments, {"inflow_m3s": "110 %"})
    apply(plant, twin.instruments, initial or {})
    if start == "stopped":
        twin.run(1.0)
        twin.judge.settled_s = twin.time_s
        return
    # The level is held, or the forebay would fill while the units start.
    held_m = twin.simulator.conditions["hold_level"]
    # But a licence that reckons the river from the level would then find none.
    terms = licence.enforced(plant)
    reckons = terms.take_above_reserved_pct or terms.maximum_level_fall_m_h
    twin.set("hold_level", held_m or (0.0 if reckons else level_m))
    load_kw = twin.simulator.conditions["consumer_load_kw"]
    twin.set("consumer_load_kw", min(load_kw, _black_start_kw(plant)))
    start_units(twin, list(plant.units))
    if (given := plant.grid.reconnect) and (given.ramp_pct_min or math.inf) < _SLOW_RAMP_PCT_MIN:
        twin.logic.station.reconnection.skip()
    _bring_on_consumers(twin, load_kw)
    if start == "rated":
        _load_to_rating(twin)
    else:
        twin.set("hold_level", held_m)
    steady = Steadiness(twin)
    for _ in range(within_s):
        level_m = twin.truth["headwater_level_m"]
        twin.run(1.0)
        _require_untripped(twin)
        if steady() and abs(twin.truth["headwater_level_m"] - level_m) < _STEADY_LEVEL_M_S:
            break
    twin.set("hold_level", held_m)
    twin.judge.settled_s = twin.time_s


def start_units(twin: Twin, names: Sequence[str]) -> None:
    """Return in the scan in which the last of these units is running."""
    twin.run(0.5)
    for name in names:
        if twin.state(name) == "stopped" and (refusal := twin.command("start", name)):
            raise NotSettledError(f"{name} would not start. {refusal}")
    twin.run_until(
        lambda: all(twin.state(name) in ("running", "tripped") for name in names), _START_WITHIN_S
    )
    _require_untripped(twin)
    for name in names:
        if twin.state(name) != "running":
            raise NotSettledError(
                f"{name} was still {twin.state(name)} after {_START_WITHIN_S:g} s."
            )


def _black_start_kw(plant: Plant) -> float:
    """Only a lone unit with a ballast is sure to pick up an island's whole load at once."""
    units = list(plant.units.values())
    if plant.plant.connection != "island" or (len(units) == 1 and units[0].ballast):
        return math.inf
    return _BLACK_START_LOAD * min(unit.turbine.rated_power_kw for unit in units)


def _add_consumers(twin: Twin, more_kw: float) -> None:
    """Let a second pass, in which the load grows if the governors are keeping up."""
    if more_kw > 0 and _speed(twin) > _KEEPING_UP_SPEED:
        step_kw = min(more_kw, _LOADING_PER_S * derived.total_power_kw(twin.plant))
        twin.set("consumer_load_kw", _load_kw(twin) + step_kw)
    twin.run(1.0)
    _require_untripped(twin)


def _speed(twin: Twin) -> float:
    return min(
        twin.truth[f"{name}.speed_rpm"] / unit.turbine.rated_speed_rpm
        for name, unit in twin.plant.units.items()
    )


def _load_kw(twin: Twin) -> float:
    return twin.simulator.conditions["consumer_load_kw"]


def _bring_on_consumers(twin: Twin, load_kw: float) -> None:
    deadline_s = twin.time_s + _START_WITHIN_S
    while (more_kw := load_kw - _load_kw(twin)) > 1e-9:
        if twin.time_s > deadline_s:
            raise NotSettledError(f"the units carry only {_load_kw(twin):.3g} of {load_kw:g} kW.")
        _add_consumers(twin, more_kw)


def _dump_kw(unit: Unit) -> float:
    """What the unit's island mode puts into its ballast when there is water to spare."""
    if unit.ballast is None or unit.island_control == "speed":
        return 0.0
    if unit.island_control == "ballast":
        return unit.ballast.rated_kw
    reserve_kw = unit.governor.reserve_pct / 100 * unit.turbine.rated_power_kw
    return min(reserve_kw, MOST_RESERVE * unit.ballast.rated_kw)


def _load_to_rating(twin: Twin) -> None:
    """In an island the consumers grow to call for what the ballasts leave of the rating."""
    plant = twin.plant
    rated_kw = derived.total_power_kw(plant)
    dumped_kw = _BALLAST_FILL * sum(map(_dump_kw, plant.units.values()))
    island = plant.plant.connection == "island"
    for _ in range(round(_START_WITHIN_S)):
        short_kw = rated_kw - sum(twin.truth[f"{name}.power_kw"] for name in plant.units)
        gate_pct = min(twin.truth[f"{name}.gate_pct"] for name in plant.units)
        station = twin.logic.station
        licensed = station.abstraction.taken_m3s > 0.98 * station.licence.ceiling_m3s
        if short_kw < 0.005 * rated_kw or gate_pct > 99.5 or licensed:
            return
        # What they draw goes with voltage and frequency, so it is measured.
        drawn_kw = twin.truth["consumer_power_kw"] / _speed(twin) if island else rated_kw
        _add_consumers(twin, min(_FULL_LOAD * rated_kw - dumped_kw - drawn_kw, 0.2 * short_kw))


def _require_untripped(twin: Twin) -> None:
    for _, event in twin.events:
        if event.kind == "trip":
            raise NotSettledError(f"{event.unit} tripped on the way to the start. {event.message}")
