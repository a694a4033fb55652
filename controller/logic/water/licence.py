"""Keeping the water licence.

Each of its terms is a ceiling on the units' flow, or a floor under it, and the dispatch keeps
between the two. The ceiling wins. The lowest level is the pond's floor, and the rate at which the
flow may change is the gates' ramp, so neither is here.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Final

from controller import status
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding, alarm, blocker, stop
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Scan
from controller.logic.core.pid import clip, smooth
from controller.logic.core.timers import OnDelay
from controller.logic.water.abstraction import Abstraction
from controller.logic.water.gauge import LevelGauge
from controller.logic.water.volumes import Count, SavedCounts
from hydro.plant import Plant, derived, licence

_MARGIN: Final = 0.99  # of a licensed flow: what the plant aims for
_START_ABOVE: Final = 1.05  # of the least flow
_STOP_BELOW: Final = 0.97
_STOP_AFTER_S: Final = 30.0
_WORTH_A_START_S: Final = 120.0  # at the least flow
_BLIND_S: Final = 300.0  # for which a river that is no longer known is taken to stay as it was
_PATH_S: Final = 600.0  # a level that ran ahead of its rate is made up for no further than this
_BREACH_S: Final = 120.0
_SETTLES_S: Final = 5.0
_NEXT_STEP: Final = 1.25  # of the last, at most

_TERMS: Final = {
    "abstraction": "the most that may be taken",
    "share": "the share of the river",
    "river_unknown": "the share of the river, which is not known",
    "level_fall": "how fast the level may fall",
    "hour": "the hour's volume",
    "day": "the day's volume",
    "year": "the year's volume",
}
LICENCE_STOP: Final = stop("licence", "Stopping to keep the licence.")
_NO_WATER: Final = blocker(
    "licence",
    "The licence leaves too little water, by {}.",
    "A unit that stands by starts by itself when there is more.",
)
_USED_UP: Final = alarm(
    "licence_used_up",
    "The licence's volume for the {} is used up.",
    "The units return by themselves when the next one begins.",
    "low",
)
_BREACHED: Final = alarm(
    "licence_breached",
    "The licence is not being kept: {}.",
    "Look for a flood, a gate that does not follow, or a unit on a set-point of its own.",
)


class Licence(Block):
    counts: dict[str, Count]
    ceiling_m3s: float = math.inf
    floor_m3s: float = 0.0
    river_ceiling_m3s: float = math.inf  # by the terms that do not depend on what was taken
    held_by: str = ""
    must_stop: bool = False
    _may_start: bool = True
    _share_m3s: float | None = None
    _blind_s: float = 0.0
    _high_m: float | None = None  # where the level would be, had it fallen no faster than allowed
    _low_m: float | None = None  # and risen
    _offset_kw: float = 0.0  # what the units make beyond their flow's share of the rated power
    _breach: str = ""
    _too_little: OnDelay
    _breached: OnDelay

    def __init__(
        self, plant: Plant, offers: Mapping[str, Offer], gauge: LevelGauge, water: Abstraction
    ) -> None:
        self._plant, self._offers, self._gauge, self._water = plant, offers, gauge, water
        self._given = licence.enforced(plant)
        limits_m3 = licence.volumes_m3(self._given)
        self.counts = {period: Count(plant, period, m3) for period, m3 in limits_m3.items()}
        machines = [offer.machine for offer in offers.values()]
        self._least_m3s = min(each.minimum_flow * each.rated_m3s for each in machines)
        self._just_enough_m3s = 1.01 * _START_ABOVE * self._least_m3s
        self._rated_m3s, self._rated_kw = (
            derived.total_flow_m3s(plant),
            derived.total_power_kw(plant),
        )
        self._stop_s = derived.NOTICE_S + max(map(derived.closing_time_s, plant.units.values()))
        change = self._given.maximum_flow_change_m3s_min
        self._ramp_m3s_s = licence.RATE_MARGIN * change / 60 if change else None
        self._too_little, self._breached = OnDelay(_STOP_AFTER_S), OnDelay(_BREACH_S)

    def step(self, scan: Scan, report: Report) -> None:
        if self._gauge.span_s:
            self._count(scan, self._gauge.span_s, report)
            self._review(scan, self._gauge.span_s)
        if self.ceiling_m3s < _MARGIN * self._rated_m3s * self._water.per_gate:
            # The dispatch holds the flow. This names it, and holds an island's governor too.
            share = self.ceiling_m3s / _MARGIN / self._rated_m3s + self._offset_kw / self._rated_kw
            report.limit("licence", None, clip(share, 0.0, 1.0) if self.ceiling_m3s else 0.0)
        if not self._may_start and self.held_by in ("day", "year"):
            report.alarm(_USED_UP, None, self.held_by)
        if self._breach:
            report.alarm(_BREACHED, None, self._breach)

    def blockers(self) -> Iterator[Finding]:
        if not self._may_start:
            yield _NO_WATER, _NO_WATER.words(_TERMS[self.held_by])

    def saved(self) -> SavedCounts:
        taking = self._water.taken_m3s > 0
        return {k: v for each in self.counts.values() for k, v in each.saved(taking=taking).items()}

    def take_up(self, saved: SavedCounts) -> None:
        for count in self.counts.values():
            count.take_up(saved)

    def status(self) -> status.Licence:
        return {
            "taken_m3s": self._water.taken_m3s,
            "ceiling_m3s": None if self.ceiling_m3s == math.inf else self.ceiling_m3s,
            "held_by": _TERMS.get(self.held_by),
            "volumes": [
                {"period": period, "limit_m3": count.limit_m3, "left_m3": count.left_m3}
                for period, count in self.counts.items()
            ],
        }

    def _recalled(self) -> None:
        """A reload may have removed a rate, whose path would then stand still and bind for ever."""
        self._high_m = self._high_m if self._given.maximum_level_fall_m_h else None
        self._low_m = self._low_m if self._given.maximum_level_rise_m_h else None

    def _count(self, scan: Scan, dt_s: float, report: Report) -> None:
        for period, count in self.counts.items():
            if count.add(scan.wall_s, self._water.taken_m3s, dt_s):
                words = f"The licence's {period} has begun, and its count begins now, at nothing."
                report.tell(None, "licence_count_new", words)

    def _review(self, scan: Scan, dt_s: float) -> None:
        taken_m3s = self._water.taken_m3s
        self._follow_level(dt_s)
        ceilings = self._by_river(dt_s)
        self.river_ceiling_m3s = min(ceilings.values(), default=math.inf)
        ceilings |= self._by_level()
        for period, count in self.counts.items():
            by_volume_m3s = self._by_volume(count.left_m3, count.end_s - scan.wall_s, dt_s)
            ceilings[period] = min(ceilings.get(period, math.inf), by_volume_m3s)
        if day := self.counts.get("day"):
            saving_m3s = self._saving_for_level_m3s(day.left_m3, day.end_s - scan.wall_s)
            ceilings["day"] = min(ceilings["day"], saving_m3s)
        term = min(ceilings, key=ceilings.__getitem__, default="")
        self.ceiling_m3s = max(0.0, ceilings.get(term, math.inf))
        self.held_by = term if self.ceiling_m3s < math.inf else ""
        self.floor_m3s = min(self.ceiling_m3s, self._floor_m3s())
        too_little = self._too_little(scan.time_s, self.ceiling_m3s < _STOP_BELOW * self._least_m3s)
        self.must_stop = too_little or (self.ceiling_m3s == 0 and term in self.counts)
        self._may_start = self.ceiling_m3s >= _START_ABOVE * self._least_m3s
        made_kw = sum(o.power * o.machine.rated_kw for o in self._offers.values() if o.flow_m3s)
        offset_kw = made_kw - taken_m3s / self._rated_m3s * self._rated_kw
        on_line = any(offer.readings.breaker_closed for offer in self._offers.values())
        self._offset_kw = smooth(self._offset_kw, offset_kw, dt_s, _SETTLES_S) * on_line
        breach = self._find_breach(taken_m3s)
        self._breach = breach if self._breached(scan.time_s, bool(breach)) else ""

    def _by_river(self, dt_s: float) -> dict[str, float]:
        given, found = self._given, {}
        just_enough_m3s = self._just_enough_m3s
        if given.maximum_abstraction_m3s:
            found["abstraction"] = _MARGIN * given.maximum_abstraction_m3s
        if given.maximum_hourly_m3:  # spread evenly, or the units would stop in every hour
            found["hour"] = max(_MARGIN * given.maximum_hourly_m3 / 3600, just_enough_m3s)
        if given.take_above_reserved_pct:
            above_m3s = self._water.above_reserved_m3s
            self._blind_s = self._blind_s + dt_s if above_m3s is None else 0.0
            if above_m3s is not None:
                self._share_m3s = _MARGIN * given.take_above_reserved_pct / 100 * above_m3s
            found["share"] = just_enough_m3s if self._share_m3s is None else self._share_m3s
            if self._blind_s > _BLIND_S + dt_s:
                found["river_unknown"] = 0.0
        return found

    def _by_volume(self, left_m3: float, left_s: float, dt_s: float) -> float:
        """Nothing, once what is left would go in a stop; a start needs more than that."""
        taken_m3s = self._water.taken_m3s
        spare_m3 = left_m3 - taken_m3s * min(left_s, self._stop_s + _NEXT_STEP * dt_s)
        if not taken_m3s or not self._may_start:
            spare_m3 -= self._least_m3s * (_WORTH_A_START_S + dt_s) + self._rated_m3s * self._stop_s
        if spare_m3 <= 0:
            return 0.0
        if self._ramp_m3s_s is None:
            return math.inf
        # Either it lasts to the period's end, or there must be enough to come down the ramp.
        ramp_m3s = math.sqrt(2 * self._ramp_m3s_s * spare_m3 + (1.1 * self._least_m3s) ** 2)
        return max(ramp_m3s, left_m3 / left_s)

    def _saving_for_level_m3s(self, left_m3: float, left_s: float) -> float:
        """Keep enough of the day's volume to stay below the highest level until midnight."""
        water, aim_m = self._water, licence.highest_aim_m(self._plant)
        if aim_m == math.inf or water.inflow_m3s is None or water.level_m is None:
            return math.inf
        holds_m3s = water.inflow_m3s - licence.spill_m3s(self._plant, aim_m)
        if holds_m3s <= 0:
            return math.inf
        # A unit cannot hold it with less than its least flow.
        holds_m3s = max(holds_m3s, self._just_enough_m3s)
        room_m3 = self._plant.forebay.area_m2 * max(0.0, aim_m - water.level_m)
        free_m3 = left_m3 + room_m3 - holds_m3s * left_s
        return max(holds_m3s + free_m3 / _PATH_S, left_m3 / left_s, self._just_enough_m3s)

    def _follow_level(self, dt_s: float) -> None:
        """Over the crest the river makes the level, and the units hardly can."""
        given, level_m = self._given, self._water.level_m
        if level_m is None:
            return
        level_m = min(level_m, self._plant.forebay.spill_level_m)
        if fall_m_s := _per_s(given.maximum_level_fall_m_h):
            high_m = level_m if self._high_m is None else self._high_m - fall_m_s * dt_s
            self._high_m = clip(high_m, level_m, level_m + fall_m_s * _PATH_S)
        if rise_m_s := _per_s(given.maximum_level_rise_m_h):
            low_m = level_m if self._low_m is None else self._low_m + rise_m_s * dt_s
            self._low_m = clip(low_m, level_m - rise_m_s * _PATH_S, level_m)

    def _by_level(self) -> dict[str, float]:
        if self._high_m is None:
            return {}
        holds_m3s = self._water.flow_to_hold_m3s(self._high_m)
        drawn_m3s = self._plant.forebay.area_m2 * _per_s(self._given.maximum_level_fall_m_h)
        unknown_m3s = max(drawn_m3s, self._water.taken_m3s, self._just_enough_m3s)
        return {"level_fall": unknown_m3s if holds_m3s is None else holds_m3s + drawn_m3s}

    def _floor_m3s(self) -> float:
        forebay, water, floors_m3s = self._plant.forebay, self._water, [0.0]
        if (aim_m := licence.highest_aim_m(self._plant)) < math.inf:
            spill_m3s = licence.spill_m3s(self._plant, aim_m)
            floors_m3s.append((water.flow_to_hold_m3s(aim_m) or 0.0) - spill_m3s)
        if self._low_m is not None and (water.level_m or 0.0) < forebay.spill_level_m:
            stored_m3s = forebay.area_m2 * _per_s(self._given.maximum_level_rise_m_h)
            floors_m3s.append((water.flow_to_hold_m3s(self._low_m) or 0.0) - stored_m3s)
        return max(floors_m3s)

    def _find_breach(self, taken_m3s: float) -> str:
        level_m, given = self._water.level_m, self._given
        if taken_m3s > self.ceiling_m3s + 0.05 * self._rated_m3s:
            return f"the units take too much, by {_TERMS[self.held_by]}"
        if level_m is not None and level_m > licence.highest_m(self._plant):
            return "the headwater is too high"
        low = level_m is not None and level_m < (given.minimum_level_m or -math.inf)
        return "the headwater is too low" if low else ""


def _per_s(rate_m_h: float | None) -> float:
    return licence.RATE_MARGIN * (rate_m_h or 0.0) / 3600
