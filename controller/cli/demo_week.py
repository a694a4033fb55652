"""The week before a demo begins: a made-up river through the real water management, and one trip.

Levels, flows and power come from the quasi-steady model. Every other signal stands as the twin
shows it, running or at rest. The trip and its record are the twin's own. It runs as a process of
its own beside the demo, with the plant as JSON on standard input, so that it delays nothing.
"""

import gzip
import json
import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from controller.history import blocks, series, states
from controller.history.blocks import Floats
from controller.history.database import SIMULATED_UNTIL, Database, set_note
from controller.history.reports.gaps import SIMULATED_S
from controller.history.retention import TRIPS_FOLDER
from controller.logic.controller import Controller
from controller.logic.core.block import Report
from controller.logic.core.messages import Event, Snapshot
from controller.records.layout import AFTER_S, BEFORE_S
from controller.records.recorder import TripRecorder
from controller.twin.settle import NotSettledError, settle
from controller.twin.twin import Twin
from controller.twin.year import QuasiSteady
from hydro.plant import Plant, derived, signals, staging
from plc_sim.player import River

MARK: Final = "simulated history"  # stands where an event names its user

_DAY_S: Final = 86_400
_WEEK_S: Final = SIMULATED_S
_TRIPPED_AGO_S: Final = 2.3 * _DAY_S
_OUT_FOR_S: Final = 3 * 3600
# Days into the week, and the river as a share of the demo's own: a dry spell, then rain.
_RIVER: Final = (0, 1.5, 3, 3.4, 3.8, 5, 6.5, 7), (0.85, 0.7, 0.6, 1.0, 1.6, 1.15, 0.85, 1.0)
_WITH_POWER: Final = ("current_a", *signals.PHASE_CURRENTS, "reactive_power_kvar")


class _Recorded(Controller):
    recorder: TripRecorder | None = None

    def step(self, snapshot: Snapshot) -> Report:
        report = super().step(snapshot)
        if self.recorder:
            self.recorder.add(snapshot, report)
        return report


class _Rehearsal(NamedTuple):
    running: Mapping[str, float]
    at_rest: Mapping[str, float]
    events: list[tuple[float, Event]]  # by seconds from the trip


def _rehearse(plant: Plant, folder: Path) -> _Rehearsal:
    """Start the twin, and trip it with a short circuit on the feeder."""
    twin = Twin(plant, logic=_Recorded)
    at_rest = twin.truth | twin.outputs
    settle(twin, "running")
    running, starting = twin.truth | twin.outputs, list(twin.events)
    assert isinstance(twin.logic, _Recorded)
    recorder = twin.logic.recorder = TripRecorder(plant, folder, twin.logic)
    twin.run(BEFORE_S)
    twin.set("short_circuit", 1)
    if not twin.run_until(lambda: any(map(twin.trips, plant.units)), 10):
        twin.command("emergency-stop", None)  # no element is armed for it
    tripped_s = twin.time_s
    twin.run(1)
    twin.set("short_circuit", 0)
    twin.run(AFTER_S)
    recorder.close()
    events = [(at_s - tripped_s, event) for at_s, event in twin.events[len(starting) :]]
    again_s = _OUT_FOR_S - starting[-1][0]
    for name in filter(twin.trips, plant.units):
        events.append((again_s, Event("command", name, "reset", "Command reset accepted.")))
    return _Rehearsal(running, at_rest, events + [(again_s + at_s, e) for at_s, e in starting])


class _Water(QuasiSteady):
    def table(self) -> Iterator[tuple[float, ...]]:
        for m in self.run(_WEEK_S):
            flows_m3s = (unit.flow_m3s for unit in self._units.values())
            levels_m = m.headwater_level_m, self._pond.tailwater_m
            yield m.time_s, m.river_flow_m3s, m.reserved_flow_m3s, *levels_m, m.power_kw, *flows_m3s


def _water(plant: Plant, river_m3s: float, month: int) -> Floats:
    offsets_s = np.arange(0, _WEEK_S, 900.0)
    daily = 1 + 0.04 * np.sin(2 * np.pi * offsets_s / _DAY_S)
    flows_m3s = river_m3s * daily * np.interp(offsets_s / _DAY_S, *_RIVER)
    river = River(offsets_s.tolist(), flows_m3s.tolist(), [month] * len(offsets_s), _WEEK_S)
    return np.array(list(_Water(plant, river).table()))


def _signals(plant: Plant, seen: _Rehearsal, water: Floats, at_s: Floats) -> dict[str, Floats]:
    """Return every signal at these seconds into the week."""
    rows = water[np.searchsorted(water[:, 0], at_s, "right") - 1]
    river_m3s, reserved_m3s, level_m, tail_m, power_kw, *flows_m3s = rows.T[1:]
    out = np.abs(at_s - (_WEEK_S - _TRIPPED_AGO_S + _OUT_FOR_S / 2)) < _OUT_FOR_S / 2
    flows_m3s = [np.where(out, 0, flow_m3s) for flow_m3s in flows_m3s]
    taken_m3s = np.sum(flows_m3s, axis=0)
    level_m = np.where(out, np.maximum(level_m, plant.forebay.spill_level_m), level_m)

    def standing(name: str, on: NDArray[np.bool_]) -> Floats:
        return np.where(on, seen.running.get(name, np.nan), seen.at_rest.get(name, np.nan))

    found = {name: standing(name, taken_m3s > 0) for name in plant.wired if "." not in name}
    found |= {"river_flow_m3s": river_m3s, "reserved_flow_m3s": reserved_m3s}
    found |= {"headwater_level_m": level_m, "tailwater_level_m": tail_m}
    seen_kw = {name: seen.running[f"{name}.power_kw"] for name in plant.units}
    taker = "consumer_power_kw" if plant.plant.connection == "island" else "export_power_kw"
    more_kw = np.where(taken_m3s > 0, power_kw - sum(seen_kw.values()), 0)
    found[taker] = standing(taker, taken_m3s > 0) + more_kw
    head_m = level_m - tail_m - derived.waterway_loss_s2_m5(plant) * taken_m3s**2
    gates = np.linspace(0, 1, 51)
    for (name, unit), flow_m3s in zip(plant.units.items(), flows_m3s, strict=True):
        turbine, on = unit.turbine, flow_m3s > 0
        own_kw = power_kw * flow_m3s / np.maximum(taken_m3s, 1e-9)
        flow_pu = flow_m3s / turbine.rated_flow_m3s / np.sqrt(head_m / turbine.rated_head_m)
        passed_pu = [derived.flow_at_gate_pu(turbine, gate) for gate in gates]
        gate_pct = 100 * np.interp(flow_pu, passed_pu, gates)
        own = {"flow_m3s": flow_m3s, "power_kw": own_kw, "pressure_head_m": head_m}
        own |= {"gate_pct": gate_pct, "gate_command_pct": gate_pct, "trip_command": 1.0 * out}
        own |= {rest: gate_pct for _, rest in staging.openings(turbine)}
        share = own_kw / seen_kw[name] if seen_kw[name] > 0 else 1.0
        own |= {rest: standing(f"{name}.{rest}", on) * share for rest in _WITH_POWER}
        started = np.diff(1.0 * on, prepend=on[0]) > 0
        own |= {states.RUNNING: 1.0 * on, states.TRIPPED: 1.0 * out, states.STARTED: 1.0 * started}
        found |= {n: standing(n, on) for n in plant.wired if n.startswith(f"{name}.")}
        found |= {f"{name}.{rest}": values for rest, values in own.items()}
    kept = {*plant.wired, *states.names(plant.units)} - {signals.HEARTBEAT}
    # A meter's count would have to meet the demo's, which begins at nothing.
    return {n: v for n, v in found.items() if n in kept and not n.endswith("energy_kwh")}


def _store_day(database: Database, name: str, day_s: int, values: Floats) -> None:
    quality = np.where(np.isnan(values), blocks.ABSENT, blocks.GOOD).astype(np.uint8)
    day = blocks.Seconds(blocks.rounded(values), quality)
    with database.writing() as db:
        day.overlay(series.read(db, [name], day_s, day_s + _DAY_S)[name])  # what the demo has kept
        series.put(db, name, day_s, day)


def _backdate(record: Path, folder: Path, time_s: float) -> None:
    unpacker = zlib.decompressobj(wbits=31)
    summary = json.loads(unpacker.decompress(record.read_bytes())) | {"time": time_s}
    summary["message"] += f" This is {MARK}."
    stamp = f"{datetime.fromtimestamp(time_s, UTC):%Y%m%dT%H%M%S}000Z"
    folder.mkdir(exist_ok=True)
    first = gzip.compress(json.dumps(summary).encode() + b"\n")
    (folder / f"{stamp}-{record.name.partition('-')[2]}").write_bytes(first + unpacker.unused_data)


def write_week(plant: Plant, data: Path, until_s: int) -> None:
    database, from_s, tripped_s = Database(data), until_s - _WEEK_S, until_s - _TRIPPED_AGO_S
    with TemporaryDirectory() as folder:
        seen = _rehearse(plant, Path(folder))
        _backdate(min(Path(folder).iterdir()), data / TRIPS_FOLDER, tripped_s)
    words = "The week before this moment is simulated history."
    events = [(tripped_s + at_s, event) for at_s, event in seen.events]
    events.append((until_s, Event("system", None, "simulated_history", words)))
    with database.writing() as db:
        set_note(db, SIMULATED_UNTIL, until_s)
        db.executemany(
            "INSERT INTO events (uid, time, kind, unit, code, message, user)"
            " VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                (f"week-{number}", at_s, e.kind, e.unit, e.code, e.message, MARK)
                for number, (at_s, e) in enumerate(events)
            ],
        )
    month = datetime.fromtimestamp(until_s, ZoneInfo(plant.plant.timezone)).month
    water = _water(plant, seen.running["river_flow_m3s"], month)
    for day_s in reversed(range(from_s - from_s % _DAY_S, until_s, _DAY_S)):
        at_s = np.arange(day_s - from_s, day_s - from_s + _DAY_S, dtype=float)
        within = (at_s >= 0) & (at_s < _WEEK_S)
        for name, values in _signals(plant, seen, water, at_s).items():
            _store_day(database, name, day_s, np.where(within, values, np.nan))
    database.close()


if __name__ == "__main__":
    os.nice(10)
    try:
        write_week(Plant.model_validate_json(sys.stdin.read()), Path(sys.argv[1]), int(sys.argv[2]))
    except (NotSettledError, OSError) as error:
        sys.exit(f"The demo has no simulated week: {error}")
