"""Whether the true water keeps an enforced licence. It works from the file's keys alone."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from hydro.plant import Plant, derived

_TRICKLE: Final = 0.02  # of the rated flow
_MINUTE_S: Final = 60.0  # an authority judges flows by their means over this
_RUN_UP_S: Final = 30.0  # a start's gulp is gone again by then
_ALL_BUT: Final = 0.8  # of the most that may be taken: a rating in kW may allow no more
_RIVER_SEEN_S: Final = 600.0
_RIVER_SEEN_M: Final = 0.3  # without a gauge: also while the rated flow moves the pond this far


class LicenceJudge:
    """`breaches` has the first of each term, by its key. A trip or a flood breaks none of these."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._given, self._zone = plant, plant.licence, ZoneInfo(plant.plant.timezone)
        self._rated_m3s = derived.total_flow_m3s(plant)
        turbines = [unit.turbine for unit in plant.units.values()]
        self._least_m3s = [t.rated_flow_m3s * derived.minimum_flow_pu(t) for t in turbines]
        pond_s = _RIVER_SEEN_M * plant.forebay.area_m2 / self._rated_m3s
        self._river_s = _RIVER_SEEN_S + pond_s * ("river_flow_m3s" not in plant.wired)
        self._steep_s = 0.0
        self._over_s: dict[str, float] = {}
        self._taken_m3: Counter[tuple[str, object]] = Counter()
        self._levels: deque[tuple[float, float]] = deque()
        self._flows: deque[tuple[float, float]] = deque()
        self.breaches: dict[str, str] = {}
        self.too_high_s = (
            0.0  # above the highest level with units to spare, which a trip causes too
        )

    @property
    def may_stop_units(self) -> bool:
        given = self._given
        terms = (
            given.take_above_reserved_pct,
            given.maximum_level_fall_m_h,
            *self._volumes_m3().values(),
        )
        return given.enforce and any(terms)

    def watch(
        self,
        wall_s: float,
        dt_s: float,
        flows_m3s: Sequence[float],
        level_m: float,
        spare_m3s: float,
    ) -> None:
        """The flows held for `dt_s` up to `wall_s`. `spare_m3s` is the river less its due."""
        if self._given.enforce:
            found = (
                *self._flow(dt_s, sum(flows_m3s), level_m, spare_m3s),
                *self._volume(wall_s - dt_s / 2, sum(flows_m3s) * dt_s),
                *self._level(wall_s, level_m, sum(flows_m3s) > _TRICKLE * self._rated_m3s),
                *self._ramp(wall_s - dt_s, dt_s, flows_m3s),
            )
            for key, value in found:
                self.breaches.setdefault(key, f"licence.{key} was broken, at {value:.6g}.")

    def _volumes_m3(self) -> dict[str, float | None]:
        keys = "maximum_hourly_m3", "maximum_daily_m3", "maximum_yearly_m3"
        return {key: getattr(self._given, key) for key in keys}

    def _flow(
        self, dt_s: float, flow_m3s: float, level_m: float, spare_m3s: float
    ) -> Iterator[tuple[str, float]]:
        given, share_m3s = self._given, math.inf
        if given.take_above_reserved_pct:
            share_m3s = given.take_above_reserved_pct / 100 * max(0.0, spare_m3s)
        most_m3s = min(share_m3s, given.maximum_abstraction_m3s or math.inf, self._rated_m3s)
        most_m3s = min(most_m3s, (given.maximum_hourly_m3 or math.inf) / 3600)
        if level_m > (given.maximum_level_m or math.inf) and spare_m3s < self._rated_m3s:
            self.too_high_s += dt_s * (max(flow_m3s, min(self._least_m3s)) < _ALL_BUT * most_m3s)
        for key, most_m3s, within_s in (
            ("maximum_abstraction_m3s", given.maximum_abstraction_m3s or math.inf, _MINUTE_S),
            ("take_above_reserved_pct", share_m3s + _TRICKLE * self._rated_m3s, self._river_s),
        ):
            self._over_s[key] = self._over_s.get(key, 0.0) + dt_s if flow_m3s > most_m3s else 0.0
            if self._over_s[key] > within_s:
                yield key, flow_m3s

    def _volume(self, wall_s: float, taken_m3: float) -> Iterator[tuple[str, float]]:
        now = datetime.fromtimestamp(wall_s, self._zone)
        year = now.year - (
            (now.month, now.day) < tuple(map(int, self._given.year_starts.split("-")))
        )
        periods = (now.date(), now.hour, now.fold), now.date(), year
        for (key, most_m3), period in zip(self._volumes_m3().items(), periods, strict=True):
            if most_m3:
                self._taken_m3[key, period] += taken_m3  # type: ignore[assignment]
                if self._taken_m3[key, period] > most_m3:
                    yield key, self._taken_m3[key, period]

    def _level(self, wall_s: float, level_m: float, drawing: bool) -> Iterator[tuple[str, float]]:
        given = self._given
        if drawing and given.minimum_level_m is not None and level_m < given.minimum_level_m:
            yield "minimum_level_m", level_m
        if given.maximum_level_fall_m_h:
            level_m = min(level_m, self._plant.forebay.spill_level_m)
            fall_m = -_lowest(self._levels, wall_s, -level_m, 3600) - level_m
            if drawing and fall_m > given.maximum_level_fall_m_h:
                yield "maximum_level_fall_m_h", fall_m

    def _ramp(
        self, wall_s: float, dt_s: float, flows_m3s: Sequence[float]
    ) -> Iterator[tuple[str, float]]:
        """Only a rise, and only of what the units take beyond their least flows."""
        if most_m3s := self._given.maximum_flow_change_m3s_min:
            pairs = zip(flows_m3s, self._least_m3s, strict=True)
            beyond_m3s = sum(max(0.0, flow_m3s - least_m3s) for flow_m3s, least_m3s in pairs)
            rise_m3s = beyond_m3s - _lowest(self._flows, wall_s, beyond_m3s, _MINUTE_S)
            self._steep_s = self._steep_s + dt_s if rise_m3s > most_m3s else 0.0
            if self._steep_s > _RUN_UP_S:
                yield "maximum_flow_change_m3s_min", rise_m3s


def _lowest(seen: deque[tuple[float, float]], time_s: float, value: float, span_s: float) -> float:
    """Add a value, and return the lowest of the last `span_s`."""
    while seen and seen[-1][1] >= value:
        seen.pop()
    seen.append((time_s, value))
    while seen[0][0] < time_s - span_s:
        seen.popleft()
    return seen[0][1]
