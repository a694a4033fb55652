"""Bringing a twin to a settled state, through the plant's own start sequence."""

from collections import deque
from collections.abc import Sequence
from typing import Final

from controller.twin.twin import Twin
from hydro.plant import derived
from plc_sim.player import apply
from plc_sim.scenario import Changes

_START_WITHIN_S: Final = 900.0
_SETTLE_WITHIN_S: Final = 300.0
_FULL_LOAD: Final = 0.98  # consumers draw a little more than their rating at a high voltage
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


def settle(twin: Twin, start: str, initial: Changes | None = None) -> None:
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
        return
    # The level is held, or the forebay would fill while the units start.
    twin.set("hold_level", level_m)
    start_units(twin, list(plant.units))
    if start == "rated":
        _load_to_rating(twin)
    else:
        twin.set("hold_level", 0.0)
    steady = Steadiness(twin)
    for _ in range(round(_SETTLE_WITHIN_S)):
        level_m = twin.truth["headwater_level_m"]
        twin.run(1.0)
        _require_untripped(twin)
        if steady() and abs(twin.truth["headwater_level_m"] - level_m) < _STEADY_LEVEL_M_S:
            break
    twin.set("hold_level", 0.0)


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


def _load_to_rating(twin: Twin) -> None:
    """In an island only the consumers can call for more, so they grow until a limit is met."""
    plant = twin.plant
    rated_kw = derived.total_power_kw(plant)
    for _ in range(round(_SETTLE_WITHIN_S)):
        twin.run(1.0)
        _require_untripped(twin)
        short_kw = rated_kw - sum(twin.truth[f"{name}.power_kw"] for name in plant.units)
        gate_pct = min(twin.truth[f"{name}.gate_pct"] for name in plant.units)
        if short_kw < 0.005 * rated_kw or gate_pct > 99.5:
            return
        if plant.plant.connection == "island":
            load_kw = twin.simulator.conditions["consumer_load_kw"]
            if load_kw >= _FULL_LOAD * rated_kw:
                return
            more_kw = min(0.015 * rated_kw, 0.2 * short_kw)
            twin.set("consumer_load_kw", min(load_kw + more_kw, _FULL_LOAD * rated_kw))


def _require_untripped(twin: Twin) -> None:
    for _, event in twin.events:
        if event.kind == "trip":
            raise NotSettledError(f"{event.unit} tripped on the way to the start. {event.message}")
