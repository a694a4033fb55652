"""Whether a unit yields less, or runs warmer, than it used to at the same load.

Only quarter hours of steady running count, and they are judged a whole UTC day at a time. Each day
is held against the days before it. Two days in a row beyond the limit raise a warning, two well
within it end the warning, and no day beyond the limit is ever learnt as usual.

Yield is the power over what the plant file's curve makes of the water and the head. Its usual
value is the median of the first 30 days in each twentieth of the load, so the curve need not be
right, and a slow loss is not learnt away.

A temperature is first cleared of load and weather by one least-squares fit of its changes from day
to day: load, load squared, and the ambient signal or else the unit's other temperatures. What is
left still moves with the seasons, so its usual value is its median over the last 14 days, but not
much more than it was a year before.

All of it is worked out anew from the history, so there is no state to lose.
"""

import math
import re
import sqlite3
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median
from typing import Any, Final, NamedTuple

import numpy as np

from controller.history import states
from controller.history.blocks import Floats
from controller.history.summary import Summary, summarise
from hydro.plant import Plant, derived, observing, signals, staging

DAY_S: Final = 86_400
LOOK_BACK_DAYS: Final = 3 * 365

_QUARTER_S: Final = 900
_QUARTERS: Final = DAY_S // _QUARTER_S
_LEAST_QUARTERS: Final = 8  # for a day to count
_WARM_AFTER_QUARTERS: Final = 8
_LEAST_LOAD: Final = 0.15
_STEADY_WITHIN: Final = 0.2  # of rated power, from a quarter hour's lowest to its highest
_LEARNING_DAYS: Final = 7  # before the first is judged
_IN_A_ROW: Final = 2
_ENDS_WITHIN: Final = 0.6  # of the limit
_SCATTERS: Final = 3.0  # the limit is never less than this many standard deviations
_BANDS: Final = 20  # from no load to rated
_BAND_DAYS: Final = 30
_BAND_REACH: Final = 1.5  # how far from a band that has been learnt a load can be judged
_RECENT_DAYS: Final = 14
# Where nothing shows the weather, only a quick rise can be told from a warm spell.
_UNAIDED_DAYS: Final = 5
_UNAIDED_SCATTERS: Final = 4.0
_YEAR_ALLOWANCE: Final = 0.4  # of the limit: no two years are alike


@dataclass(frozen=True, kw_only=True)
class Drift:
    """One quantity of one unit, day by day. A day that was not judged has None."""

    code: str
    unit: str
    label: str
    symbol: str
    time: list[int]
    measured: list[float | None]
    usual: list[float | None]
    """At that day's load."""
    limit: list[float | None]
    off_by: float | None
    """On the last day that was judged: % of yield lost, or K warmer."""
    warned_since: int | None
    """The first day of the drift, while the warning stands."""


class _Verdicts:
    """Takes each day's excess over the usual, in order, and says which to learn from."""

    def __init__(self, forgotten: Any, least_limit: float, scatters: float) -> None:
        """`forgotten` marks the days before someone had what is usual learnt anew."""
        self.excess, self.limit = np.full((2, len(forgotten)), np.nan)
        self.unusual = np.zeros(len(forgotten))  # the excess of the days that were not learnt
        self.warnings: list[int] = []  # the first day of each
        self.warned = False
        self.least_limit, self._scatters, self._forgotten = least_limit, scatters, forgotten

    def eras(self, days: Any) -> Iterator[list[int]]:
        """Split the days that count into those before and after that, and begin each afresh."""
        for era in days & self._forgotten, days & ~self._forgotten:
            self.warned = False
            self._sound: list[float] = []
            self._against: list[int] = []  # the days in a row that speak against the verdict
            yield np.flatnonzero(era).tolist()

    def is_usual(self, day: int, excess: float) -> bool:
        # The median size of a normal error is 0.6745 standard deviations.
        scatter = median(self._sound[-365:]) / 0.6745 if len(self._sound) > 4 else 0.0
        limit = max(self.least_limit, self._scatters * scatter)
        if self._scatters > _SCATTERS and len(self._sound) < _LEARNING_DAYS:
            limit = math.inf  # where the scatter decides, it must be known first
        self.excess[day], self.limit[day] = excess, limit
        against = excess < _ENDS_WITHIN * limit if self.warned else excess > limit
        self._against = [*self._against, day] if against else []
        if len(self._against) == _IN_A_ROW:
            self.warnings += self._against[:1] * (not self.warned)
            self.warned, self._against = not self.warned, []
        if self.warned or excess > limit:
            self.unusual[day] = excess
            return False
        self._sound.append(abs(excess))
        return True


class _Record(NamedTuple):
    """Quarter hours of the history, as a row for each day."""

    db: sqlite3.Connection
    start_s: int
    end_s: int

    def __call__(self, name: str) -> Summary:
        found = summarise(self.db, name, self.start_s, self.end_s, self.start_s, _QUARTER_S)
        return Summary(*(column.reshape(-1, _QUARTERS) for column in found))

    def mean(self, name: str) -> Floats:
        found = self(name)
        return np.where(found.seconds > 0.9 * _QUARTER_S, found.mean, np.nan)


def temperatures(plant: Plant, unit: str) -> dict[str, str]:
    """Return the label of each that is watched."""
    passed_over = plant.monitoring.ambient, f"{unit}.ballast_temperature_c"
    own = (name for name in sorted(plant.wired) if signals.split(name)[0] == unit)
    channels = {name: plant.describe(name) for name in own if name not in passed_over}
    return {name: each.label for name, each in channels.items() if each.symbol == "°C"}


def drifts(
    db: sqlite3.Connection, plant: Plant, now_s: float, learn_from_s: Callable[[str], float]
) -> list[Drift]:
    """Judge every whole day up to now. `learn_from_s` says when a drift's code was last reset."""
    end_s = int(now_s) // DAY_S * DAY_S
    (first_s,) = db.execute("SELECT min(start_s) FROM blocks WHERE step_s = 900").fetchone()
    start_s = first_s // DAY_S * DAY_S if isinstance(first_s, int) else end_s
    record = _Record(db, min(max(start_s, end_s - LOOK_BACK_DAYS * DAY_S), end_s - DAY_S), end_s)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # of the mean of a day without values
        return [
            drift
            for unit in plant.units
            if f"{unit}.power_kw" in plant.wired
            for drift in _of_unit(record, plant, unit, learn_from_s)
        ]


def _of_unit(
    record: _Record, plant: Plant, unit: str, learn_from_s: Callable[[str], float]
) -> Iterator[Drift]:
    given, rated_kw = plant.monitoring, plant.units[unit].turbine.rated_power_kw
    days_s = np.arange(record.start_s, record.end_s, DAY_S)
    power, running = record(f"{unit}.power_kw"), record(f"{unit}.{states.RUNNING}").low == 1
    load = record.mean(f"{unit}.power_kw") / rated_kw
    steady = running & (load > _LEAST_LOAD) & (power.high - power.low < _STEADY_WITHIN * rated_kw)

    def verdicts(code: str, limit: float, scatters: float = _SCATTERS) -> _Verdicts:
        return _Verdicts(days_s < learn_from_s(code), limit, scatters)

    def drift(code: str, label: str, symbol: str, measured: Floats, found: _Verdicts) -> Drift:
        judged = np.isfinite(found.excess) & (days_s >= learn_from_s(code))
        worse = -1 if symbol == "%" else 1
        usual = measured - worse * found.excess
        shown = slice(int(np.argmax(np.isfinite(measured))), None)
        return Drift(
            code=code,
            unit=unit,
            label=label,
            symbol=symbol,
            time=days_s[shown].tolist(),
            measured=_plain(measured[shown]),
            usual=_plain(usual[shown]),
            limit=_plain((usual + worse * found.limit)[shown]),
            off_by=round(float(found.excess[judged][-1]), 1) if judged.any() else None,
            warned_since=int(days_s[found.warnings[-1]]) if found.warned else None,
        )

    if water := _water(record, plant, unit):
        code, (opening, due_kw) = f"{unit}.wear:yield", water
        ratio = np.where(steady & (due_kw > 0), power.mean / due_kw, np.nan)
        found = _judge_yield(opening, ratio, verdicts(code, given.yield_loss_pct))
        yield drift(code, "Yield", "%", 100 - found.excess, found)

    ran = np.convolve(running.ravel(), np.ones(_WARM_AFTER_QUARTERS))[: running.size]
    warm = steady & (ran == _WARM_AFTER_QUARTERS).reshape(running.shape)
    labels, loads = temperatures(plant, unit), [_daily(load, warm), _daily(load**2, warm)]
    codes = {name: f"{unit}.wear:{signals.split(name)[1]}" for name in labels}
    read = {n: _daily(record.mean(n), warm) for n in (*labels, *filter(None, [given.ambient]))}
    witnesses = dict(read)

    def judge(name: str) -> _Verdicts:
        weather = _weather(name, witnesses, given.ambient)
        found = verdicts(codes[name], given.warmer_k, _SCATTERS if weather else _UNAIDED_SCATTERS)
        return _judge_heat(read[name], loads + weather, found, aided=bool(weather))

    # A hot sensor is a false witness of the weather: once it was mended, the others would seem
    # warm. So the first to go wrong is settled first, and then testifies with its usual values.
    judged = {name: judge(name) for name in labels}
    unsettled = list(labels)
    while suspects := [name for name in unsettled if judged[name].warnings]:
        first = min(suspects, key=lambda name: judged[name].warnings[0])
        witnesses[first] = read[first] - judged[first].unusual
        unsettled.remove(first)
        judged |= {name: judge(name) for name in unsettled}
    for name, label in labels.items():
        yield drift(codes[name], label, "°C", read[name], judged[name])


def _water(record: _Record, plant: Plant, unit: str) -> tuple[Floats, Floats] | None:
    """Return how far the unit is open, and what the file's curve makes of that, if it can tell."""
    wired, turbine = plant.wired, plant.units[unit].turbine
    if f"{unit}.flow_m3s" not in wired and not wired.issuperset(_gates(plant, unit)):
        return None
    if f"{unit}.pressure_head_m" in wired:
        head_m = record.mean(f"{unit}.pressure_head_m")
    else:
        gross_m = derived.gross_head_m(plant) + np.zeros(_QUARTERS)
        levels = wired if observing.levels_give_the_head(plant) else frozenset()
        if "headwater_level_m" in levels:
            gross_m = gross_m + record.mean("headwater_level_m") - plant.forebay.setpoint_level_m
        if "tailwater_level_m" in levels and not derived.is_impulse(turbine):
            gross_m = gross_m - record.mean("tailwater_level_m") + plant.tailwater.level_m
        if "rack_loss_m" in wired:
            gross_m = gross_m - record.mean("rack_loss_m")
        flows_m3s = (_flow_m3s(record, plant, each, 1.0) for each in plant.units)
        taken_m3s = sum(np.nan_to_num(flow_m3s) for flow_m3s in flows_m3s)
        head_m = gross_m - derived.waterway_loss_s2_m5(plant) * taken_m3s**2
    head = head_m / turbine.rated_head_m
    opening = _flow_m3s(record, plant, unit, head) / turbine.rated_flow_m3s / np.sqrt(head)
    curve = np.array(derived.efficiency_curve(turbine))
    efficiency = np.interp(opening, curve[:, 0], curve[:, 1])
    share = opening * head**1.5 * efficiency / derived.rated_efficiency(turbine)
    return opening, share * turbine.rated_power_kw


def _gates(plant: Plant, unit: str) -> list[str]:
    jets = range(1, len(plant.units[unit].turbine.gates_pct or ()) + 1)
    return [f"{unit}.gate_{number}_pct" for number in jets] or [f"{unit}.gate_pct"]


def _flow_m3s(record: _Record, plant: Plant, unit: str, head: Floats | float) -> Floats:
    if f"{unit}.flow_m3s" in plant.wired:
        return record.mean(f"{unit}.flow_m3s")
    turbine, gates = plant.units[unit].turbine, np.linspace(0, 1, 51)
    flows = [derived.flow_at_gate_pu(turbine, gate) for gate in gates]
    opening = sum(
        share * np.interp(record.mean(name) / 100, gates, flows)
        for name, share in zip(_gates(plant, unit), staging.shares(turbine), strict=True)
    )
    return np.asarray(turbine.rated_flow_m3s * opening * np.sqrt(head))


def _judge_yield(opening: Floats, ratio: Floats, found: _Verdicts) -> _Verdicts:
    for days in found.eras(np.isfinite(ratio).sum(axis=1) >= _LEAST_QUARTERS):
        bands: dict[int, list[tuple[float, float]]] = {}  # each day's opening and ratio
        usual: dict[int, Floats] = {}  # their medians
        for count, day in enumerate(days):
            at = np.isfinite(ratio[day])
            openings, ratios = opening[day, at], ratio[day, at]
            if count >= _LEARNING_DAYS:
                known, expected = np.transpose([usual[band] for band in sorted(usual)])
                near = np.abs(openings[:, None] - known).min(axis=1) < _BAND_REACH / _BANDS
                shares = (ratios / np.interp(openings, known, expected))[near].tolist()
                if len(shares) < _LEAST_QUARTERS:  # a new load can only be learnt
                    if found.warned:
                        continue
                elif not found.is_usual(day, 100 * (1 - median(shares))):
                    continue
            numbers = np.rint(openings * _BANDS).astype(int)
            for band in set(numbers.tolist()):
                if len(seen := bands.setdefault(band, [])) < _BAND_DAYS:
                    seen.append((openings[numbers == band].mean(), ratios[numbers == band].mean()))
                    usual[band] = np.median(seen, axis=0)
    return found


def _weather(name: str, temperatures: dict[str, Floats], ambient: str | None) -> list[Floats]:
    """Return what shows the weather, if anything does. A sensor must have worked on most days.

    All bearings may warm together, so they are held against the windings where there are any.
    """
    days = np.flatnonzero(np.isfinite(temperatures[name]))
    worked = {other: np.isfinite(values[days]) for other, values in temperatures.items()}
    sound = [n for n, on in worked.items() if n != name and on.mean() > 0.8 and on[-2:].all()]
    unlike = [other for other in sound if re.sub(r"\d", "", other) != re.sub(r"\d", "", name)]
    chosen = [other for other in sound if other == ambient] or unlike or sound
    return [np.mean([temperatures[other] for other in chosen], axis=0)] if chosen else []


def _judge_heat(
    measured: Floats, causes: list[Floats], found: _Verdicts, *, aided: bool
) -> _Verdicts:
    table, limit_k = np.transpose(causes), found.least_limit
    valid = np.isfinite(measured + table.sum(axis=1))
    if valid.sum() <= _LEARNING_DAYS:
        return found
    rest = measured - table @ _fit(np.diff(table[valid], axis=0), np.diff(measured[valid]), limit_k)
    recent_days = _RECENT_DAYS if aided else _UNAIDED_DAYS
    allowance_k = limit_k * (_YEAR_ALLOWANCE if aided else 1.0)
    for days in found.eras(valid):
        learnt: dict[int, float] = {}
        for day in days:
            if len(learnt) >= _LEARNING_DAYS:
                usual = median(islice(reversed(learnt.values()), recent_days))
                year_ago = range(day - 365 - _RECENT_DAYS, day - 365 + _RECENT_DAYS)
                if len(then := [learnt[d] for d in year_ago if d in learnt]) >= _RECENT_DAYS:
                    usual = min(usual, median(then) + allowance_k)
                if not found.is_usual(day, float(rest[day]) - usual):
                    continue
            learnt[day] = float(rest[day])
    return found


def _fit(causes: Floats, changes: Floats, outlier_k: float) -> Floats:
    """Least squares; then again without the days on which something else happened."""
    slopes = np.linalg.lstsq(causes, changes, rcond=None)[0]
    errors = np.abs(changes - causes @ slopes)
    plain = errors < max(outlier_k / 2, 4 * float(np.median(errors)))
    return np.asarray(np.linalg.lstsq(causes[plain], changes[plain], rcond=None)[0], float)


def _daily(values: Floats, valid: Any) -> Floats:
    values = np.where(valid, values, np.nan)
    enough = np.isfinite(values).sum(axis=1) >= _LEAST_QUARTERS
    return np.where(enough, np.nanmean(values, axis=1), np.nan)


def _plain(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in np.round(values, 2).tolist()]


def words(drift: Drift) -> str:
    if drift.symbol == "%":
        found = f"{drift.unit} yields {drift.off_by:g} % less than it used to at this load."
        return f"{found} Look at the rack, the runner and the seals. The plot is under Upkeep."
    found = f"{drift.label} of {drift.unit} is {drift.off_by:g} K higher than usual at this load."
    return f"{found} Look at its lubrication and cooling. The plot is under Upkeep."
