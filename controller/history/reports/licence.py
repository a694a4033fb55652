"""The water licence, judged on each minute's mean. A gap never counts as kept."""

from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple

import numpy as np

from controller.history import blocks
from controller.history.blocks import Floats
from controller.history.reports.minutes import Minutes
from controller.history.reports.water import Water, flow_source
from hydro.plant import Plant, derived

Verdict = Literal["kept", "breached", "incomplete", "not measured"]

MAX_BREACHES: Final = 5000  # listed for each limit; all are counted


class Reading(NamedTuple):
    values: Floats
    hours: Floats  # for which each value holds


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
        reserved = "no meter or rating"
        if "reserved_flow_m3s" in plant.wired:
            reserved = "flow meter"
        elif plant.reserved_outlet and "headwater_level_m" in plant.wired:
            reserved = "outlet's rating"
        self._all = {
            check.code: check
            for check in (
                Check("abstraction", "Abstraction", "m³/s", taken, False),
                Check("daily_volume", "Volume in a day", "m³", taken, False),
                Check("yearly_volume", "Volume in the year", "m³", taken, False),
                Check("reserved_flow", "Reserved flow", "m³/s", reserved, True),
                Check("minimum_level", "Lowest level", "m", level, True),
                Check("maximum_level", "Highest level", "m", level, False),
            )
        }
        self._volume_m3 = self._volume_h = self._day_m3 = self._day_h = 0.0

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
        }
        judged = {
            code: (found, limit) for code, (found, limit) in offered.items() if limit is not None
        }
        for code, (reading, limit) in judged.items():
            self._all[code].judge(minutes.times_s.astype(float), minutes.lengths_s, reading, limit)
        self._day_m3 += float(np.nansum(taken.values * taken.hours)) * 3600
        self._day_h += float(taken.hours[np.isfinite(taken.values)].sum())
        return judged

    def end_day(self, start_s: int, end_s: int) -> None:
        volume, limit = (self._day_m3, self._day_h), self._plant.licence.maximum_daily_m3
        self._judge_volume("daily_volume", start_s, float(end_s - start_s), *volume, limit)
        self._volume_m3 += self._day_m3
        self._volume_h += self._day_h
        self._day_m3 = self._day_h = 0.0

    def finish(self, year: tuple[int, int] | None) -> list[Check]:
        """`year` is the span, if the period is a year."""
        if year:
            limit = self._plant.licence.maximum_yearly_m3
            volume = self._volume_m3, self._volume_h
            self._judge_volume("yearly_volume", year[0], year[1] - year[0], *volume, limit)
        return [check for check in self._all.values() if check.limits]

    def abstraction(self, minutes: Minutes, water: Water) -> Reading:
        return Reading(water.flow_m3s, minutes.hours(*self._flow_sources))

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
