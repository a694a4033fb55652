"""The water licence, judged on each minute's mean. A gap never counts as kept."""

from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple

import numpy as np

from controller.history import blocks, states
from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from controller.history.reports.water import Water, flow_source
from hydro.plant import Plant, derived
from hydro.plant.licence import span_s, year_of

Verdict = Literal["kept", "breached", "incomplete", "not measured"]

MAX_BREACHES: Final = 5000  # listed for each limit; all are counted
_LEAST_M3: Final = 1.0  # so that a dry river has a share too
_MOST_PCT: Final = 999.0


class Reading(NamedTuple):
    values: Floats
    hours: Floats  # for which each value holds


_Term = tuple[Reading, float | None]  # with its limit, if the licence has one


@dataclass
class Breach:
    start_s: int
    end_s: int
    limit: float
    worst: float


@dataclass
class Check:
    """One limit over the whole period."""

    code: str
    label: str
    symbol: str
    basis: str
    is_minimum: bool
    measured_h: float = 0.0
    gap_h: float = 0.0
    breached_h: float = 0.0
    breach_count: int = 0
    worst: float | None = None
    limits: set[float] = field(default_factory=set)
    breaches: list[Breach] = field(default_factory=list)
    _last: Breach | None = None

    @property
    def verdict(self) -> Verdict:
        if self.breach_count:
            return "breached"
        if not self.measured_h:
            return "not measured"
        return "incomplete" if self.gap_h else "kept"

    def judge(self, times_s: Floats, lengths_s: Floats, reading: Reading, limit: float) -> None:
        values = blocks.rounded(reading.values)
        measured_s = np.where(np.isnan(values), 0, np.rint(reading.hours * 3600))
        self.measured_h += float(measured_s.sum()) / 3600
        self.gap_h += float((lengths_s - measured_s).sum()) / 3600
        self.limits.add(limit)
        worse = min if self.is_minimum else max
        if measured_s.any():
            worst = worse(values[measured_s > 0].tolist())
            self.worst = worst if self.worst is None else worse(self.worst, worst)
        broken = (values < limit if self.is_minimum else values > limit) & (measured_s > 0)
        self.breached_h += float(measured_s[broken].sum()) / 3600
        edges = np.flatnonzero(np.diff(broken, prepend=False, append=False))
        for first, after in edges.reshape(-1, 2).tolist():
            end_s = int(times_s[after - 1] + lengths_s[after - 1])
            new = Breach(int(times_s[first]), end_s, limit, worse(values[first:after].tolist()))
            last = self._last
            if last and (last.end_s, last.limit) == (new.start_s, limit):
                last.end_s, last.worst = new.end_s, worse(last.worst, new.worst)
                continue
            self._last, self.breach_count = new, self.breach_count + 1
            if len(self.breaches) < MAX_BREACHES:
                self.breaches.append(new)


class Licence:
    """Give it the minutes in order, call `end_day` after each day, and at last `finish`."""

    def __init__(self, plant: Plant) -> None:
        self.follow(plant)
        metered = all(name.endswith("flow_m3s") for name in self._flow_sources)
        taken = "flow meter" if metered else "estimated from gate opening"
        level = "level sensor" if "headwater_level_m" in plant.wired else "no sensor"
        gauge = "river gauge" if "river_flow_m3s" in plant.wired else "no river gauge"
        reserved = "no meter or rating"
        if "reserved_flow_m3s" in plant.wired:
            reserved = "flow meter"
        elif plant.reserved_outlet and "headwater_level_m" in plant.wired:
            reserved = "outlet's rating"
        self._all = {
            check.code: check
            for check in (
                Check("abstraction", "Abstraction", "m³/s", taken, False),
                Check("share", "Share of the river in an hour", "%", gauge, False),
                Check("flow_change", "Change of flow in a minute", "m³/s", taken, False),
                Check("hourly_volume", "Volume in an hour", "m³", taken, False),
                Check("daily_volume", "Volume in a day", "m³", taken, False),
                Check("yearly_volume", "Volume in the year", "m³", taken, False),
                Check("reserved_flow", "Reserved flow", "m³/s", reserved, True),
                Check("minimum_level", "Lowest level", "m", level, True),
                Check("maximum_level", "Highest level", "m", level, False),
                Check("level_fall", "Fall of the level in an hour", "m", level, False),
                Check("level_rise", "Rise of the level in an hour", "m", level, False),
            )
        }
        self._volume_m3 = self._volume_h = self._day_m3 = self._day_h = self._day_m3s = 0.0
        self._before: dict[str, Floats] = {}  # the end of the day before

    def follow(self, plant: Plant) -> None:
        """Judge by this version of the plant file from now on."""
        self._plant = plant
        self._flow_sources = [flow_source(plant, unit) for unit in plant.units]

    def add(self, minutes: Minutes, water: Water, month: int) -> dict[str, tuple[Reading, float]]:
        """Judge them, and return each one's reading and the limit, by the check's code."""
        licence = self._plant.licence
        taken = self.abstraction(minutes, water)
        level = Reading(minutes.mean("headwater_level_m"), minutes.hours("headwater_level_m"))
        offered = {
            "abstraction": (taken, licence.maximum_abstraction_m3s),
            "reserved_flow": (self._reserved(minutes, level), self._plant.river.reserved_in(month)),
            "minimum_level": (level, licence.minimum_level_m),
            "maximum_level": (level, licence.maximum_level_m),
            **self._rates(minutes, taken, level),
            **self._hourly(minutes, taken, month),
        }
        judged = {
            code: (found, limit) for code, (found, limit) in offered.items() if limit is not None
        }
        for code, (reading, limit) in judged.items():
            self._all[code].judge(minutes.times_s.astype(float), minutes.lengths_s, reading, limit)
        self._day_m3 += float(np.nansum(taken.values * taken.hours)) * 3600
        self._day_m3s = max(self._day_m3s, float(np.nan_to_num(taken.values).max()))
        self._day_h += float(taken.hours[np.isfinite(taken.values)].sum())
        return judged

    def end_day(self, start_s: int, end_s: int) -> dict[str, float]:
        """Return the day's volume and its highest flow, if any of it was measured."""
        found = {"day_m3": self._day_m3, "flow_m3s": self._day_m3s} if self._day_h else {}
        volume, limit = (self._day_m3, self._day_h), self._plant.licence.maximum_daily_m3
        self._judge_volume("daily_volume", start_s, float(end_s - start_s), *volume, limit)
        self._volume_m3 += self._day_m3
        self._volume_h += self._day_h
        self._day_m3 = self._day_h = self._day_m3s = 0.0
        return found

    def finish(self, year: tuple[int, int] | None) -> list[Check]:
        """`year` is the span, if the period is a licence year."""
        if year:
            limit = self._plant.licence.maximum_yearly_m3
            declared_m3 = self._plant.licence.uncounted_m3.get(
                str(year_of(self._plant, year[0])), 0
            )
            volume = self._volume_m3 + declared_m3, self._volume_h
            self._judge_volume("yearly_volume", year[0], year[1] - year[0], *volume, limit)
        return [check for check in self._all.values() if check.limits]

    def abstraction(self, minutes: Minutes, water: Water) -> Reading:
        return Reading(water.flow_m3s, minutes.hours(*self._flow_sources))

    def _rates(self, minutes: Minutes, taken: Reading, level: Reading) -> dict[str, _Term]:
        """Over the crest the river makes the level. A start and a stop are no change of flow."""
        plant, licence = self._plant, self._plant.licence
        rise_m = self._change("level", np.minimum(level.values, plant.forebay.spill_level_m), 60)
        switched = np.zeros(len(rise_m), bool)
        for unit in plant.units:
            running = minutes.mean(f"{unit}.{states.RUNNING}")
            switched |= (running % 1 != 0) | (self._change(unit, running, 1) != 0)
        change_m3s = np.abs(self._change("flow", taken.values, 1)) * ~switched
        return {
            "level_fall": (Reading(-rise_m, level.hours), licence.maximum_level_fall_m_h),
            "level_rise": (Reading(rise_m, level.hours), licence.maximum_level_rise_m_h),
            "flow_change": (Reading(change_m3s, taken.hours), licence.maximum_flow_change_m3s_min),
        }

    def _change(self, name: str, values: Floats, lag: int) -> Floats:
        """Before the period, a value is taken to have been what it first is."""
        joined = np.append(self._before.get(name, np.full(lag, values[0])), values)
        self._before[name] = joined[-lag:]
        return values - joined[:-lag]

    def _hourly(self, minutes: Minutes, taken: Reading, month: int) -> dict[str, _Term]:
        """Each minute has the figure of its hour."""
        licence, first_s = self._plant.licence, span_s(self._plant, "hour", minutes.start_s)[0]
        hour = (minutes.times_s - int(first_s)) // 3600

        def volume_m3(flows_m3s: Floats, hours: Floats) -> Floats:
            return np.bincount(hour, np.nan_to_num(flows_m3s * hours) * 3600)[hour].astype(float)

        spare_m3s = minutes.mean("river_flow_m3s") - self._plant.river.reserved_in(month)
        both_h = np.minimum(taken.hours, minutes.hours("river_flow_m3s"))
        spare_m3 = np.maximum(volume_m3(spare_m3s, both_h), _LEAST_M3)
        share_pct = np.minimum(100 * volume_m3(taken.values, both_h) / spare_m3, _MOST_PCT)
        return {
            "hourly_volume": (Reading(volume_m3(*taken), taken.hours), licence.maximum_hourly_m3),
            "share": (Reading(share_pct, both_h), licence.take_above_reserved_pct),
        }

    def _judge_volume(
        self, code: str, start_s: int, length_s: float, m3: float, hours: float, limit: float | None
    ) -> None:
        if limit is not None:
            reading = Reading(np.array([m3]), np.array([hours]))
            self._all[code].judge(np.array([float(start_s)]), np.array([length_s]), reading, limit)

    def _reserved(self, minutes: Minutes, level: Reading) -> Reading:
        plant = self._plant
        if "reserved_flow_m3s" in plant.wired or plant.reserved_outlet is None:
            return Reading(minutes.mean("reserved_flow_m3s"), minutes.hours("reserved_flow_m3s"))
        flows_m3s = np.array([derived.outlet_flow_m3s(plant, m) for m in level.values.tolist()])
        gate = "reserved_gate_command_pct"
        if gate not in plant.wired:
            return Reading(flows_m3s, level.hours)
        return Reading(
            flows_m3s * minutes.mean(gate) / 100, minutes.hours("headwater_level_m", gate)
        )
