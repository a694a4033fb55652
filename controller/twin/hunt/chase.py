"""Playing one case on until nothing more can come of it."""

from typing import Final

from controller.twin.playback import Playback
from controller.twin.silence import SILENT_S, judge_silence, unnoticed_since_s
from controller.twin.twin import Twin
from hydro.plant import derived

_QUIET_S: Final = 6.0
_LONGEST_S: Final = 900.0
_STILL: Final = 0.01  # of rated, over the quiet time
_HEATING_K_S: Final = 0.15  # no sound bearing warms this quickly


def chase(run: Playback, baseline: Playback | None = None) -> None:
    """`baseline` is the same story without the faults; it is played on as far as needed."""
    twin, quiet_s, before = run.twin, 0.0, _doing(run.twin)
    events, end_s = len(twin.events), run.time_s + _LONGEST_S
    while run.time_s < end_s and not twin.judge.hazards:
        level_m, bearings_c = twin.truth["headwater_level_m"], _bearings_c(twin)
        run.run_to(run.time_s + 1)
        now = _doing(twin)
        moved = any(abs(a - b) > _STILL for a, b in zip(now, before, strict=True))
        heating = any(
            a - b > _HEATING_K_S for a, b in zip(_bearings_c(twin), bearings_c, strict=True)
        )
        if moved or heating or len(twin.events) != events or _is_busy(run, level_m):
            quiet_s, before, events = 0.0, now, len(twin.events)
        elif (quiet_s := quiet_s + 1) >= _QUIET_S + _waiting_s(twin):
            if baseline is None or (since_s := unnoticed_since_s(run, baseline)) is None:
                return
            end_s, quiet_s = since_s + SILENT_S + 1, -15.0
    if baseline and not twin.judge.hazards:
        judge_silence(run, baseline)


def _bearings_c(twin: Twin) -> list[float]:
    return [twin.truth[n] for n in sorted(twin.plant.wired) if n.endswith("_temperature_c")]


def _doing(twin: Twin) -> list[float]:
    truth, found = twin.truth, list[float]()
    for name, unit in twin.plant.units.items():
        turbine, speed = unit.turbine, truth[f"{name}.speed_rpm"] / unit.turbine.rated_speed_rpm
        flow = truth[f"{name}.flow_m3s"] / turbine.rated_flow_m3s
        # A unit that coasts is done with, unless a brake is still to come on.
        braked = f"{name}.brake_command" in twin.plant.wired and speed > 0.2
        coasting = flow < 0.01 and not truth[f"{name}.breaker_closed"] and not braked
        found += 0.0 if coasting else speed, flow / 3
    return found


def _is_busy(run: Playback, level_m: float) -> bool:
    """`level_m` is that of a second ago."""
    twin = run.twin
    now_m = twin.truth["headwater_level_m"]
    draining = now_m - twin.plant.forebay.minimum_level_m < SILENT_S * (level_m - now_m)
    drawing = any(twin.truth[f"{name}.flow_m3s"] > 0 for name in twin.plant.units)
    starting = any(twin.state(name) in ("starting", "synchronising") for name in twin.plant.units)
    waiting = bool(run.player.waiting) or twin.judge.is_counting
    return waiting or starting or (draining and drawing)


def _waiting_s(twin: Twin) -> float:
    """The longest that the controller may be biding its time before it acts again."""
    plant, waits_s = twin.plant, [0.0]
    for name, unit in plant.units.items():
        if twin.trips(name):
            restart_s = unit.sequence.restart_after_s if unit.sequence.restart_attempts else 0.0
            waits_s.append(
                restart_s + twin.truth[f"{name}.breaker_closed"] * derived.closing_time_s(unit)
            )
        elif twin.state(name) == "stopping" and twin.truth[f"{name}.gate_pct"] > 2:
            waits_s.append(30 + 10 * derived.mechanical_time_s(unit))
    if plant.plant.connection == "grid-or-island" and not twin.truth["grid_breaker_closed"]:
        waits_s.append(plant.tie.rejoin_after_s)
    return max(waits_s) + twin.judge.grid.wait_s * (len(waits_s) > 1)
