"""A year of quarter hours of a plant with its river, weather and meters, and faults to add to it.

The machine is not the one in the plant file: its efficiency curve is bent by up to 4 %, and its
waterway loses up to 30 % more or less. Nothing here comes from the code that looks for wear.
"""

import numpy as np

from controller.history import blocks, series
from controller.history.upkeep import wear
from hydro.plant import derived
from hydro.plant.load import parse_plant
from rigs.drawn import untried
from rigs.histories import DAY_S, START_S

QUARTERS = 96
_LEFT_TO_CONTROL = ("serve", "mqtt", "signals", "alarms", "equipment", "limits", "simulation")


def _lagged(values, quarters):
    weights = np.exp(-np.arange(6 * quarters) / quarters)
    padded = np.concatenate([np.full(len(weights) - 1, values[0]), values])
    return np.convolve(padded, weights / weights.sum(), "valid")


class Life:
    """`columns` holds each signal by the quarter hour. Only `g1` has temperatures and faults."""

    def __init__(self, seed, days=365, *, sensors=None):
        self.random = random = np.random.default_rng(seed)
        self._days = np.arange(days * QUARTERS) / QUARTERS
        self._phase = random.uniform(0, 365)
        optional = ["g1.flow_m3s", "g1.pressure_head_m", "tailwater_level_m", "air_c"]
        optional += ["g1.bearing_2_temperature_c", "g1.winding_1_temperature_c"]
        drawn = [name for name in optional if random.random() < 0.5]
        tables = {k: v for k, v in untried(seed).items() if k not in _LEFT_TO_CONTROL}
        names = [*(drawn if sensors is None else sensors), "headwater_level_m"]
        names += ["g1.power_kw", "g1.bearing_1_temperature_c"]
        names += [f"{unit}.gate_pct" for unit in tables["units"]]
        points = {name: {"table": "input", "address": at} for at, name in enumerate(names)}
        tables["devices"] = {"plc": {"url": "modbus-tcp://127.0.0.1", "points": points}}
        if "air_c" in names:
            tables |= {"signals": {"air_c": {"unit": "°C"}}, "monitoring": {"ambient": "air_c"}}
        self.plant = parse_plant(tables, observe=True)
        found = self._water()
        found |= self._heat(found["g1.power_kw"], found["g1.is_running"])
        self.columns = {name: found[name] for name in (*names, "g1.is_running")}

    def _noise(self, size, days):
        """Red noise with this standard deviation, which forgets in so many days."""
        knots = np.arange(0, self._days[-1] + 1, 0.25)
        found = _lagged(self.random.normal(size=len(knots) + 400), round(4 * days))[400:]
        return np.interp(self._days, knots, size * found / found.std())

    def _season(self, late_days=0):
        return np.sin(2 * np.pi * (self._days + self._phase - late_days) / 365)

    def _metered(self, values):
        white = self.random.normal(0, 0.005, len(values))
        return values * (1 + white + self._noise(0.003, 2))

    def _water(self):
        plant, random = self.plant, self.random
        turbine, total_m3s = plant.units["g1"].turbine, derived.total_flow_m3s(plant)
        river = 0.8 * np.exp(0.5 * self._season(random.uniform(0, 365)) + self._noise(0.4, 5))
        opening = np.minimum(river, 1)
        if random.random() < 0.3:  # it works a pond, morning and evening
            opening = np.minimum(2 * river, 1) * (self._days % 0.5 < 0.25)
        for start in random.integers(0, len(opening), len(opening) // (20 * QUARTERS)):
            opening[start : start + random.integers(1, QUARTERS)] = 0
        running = opening > max(0.2, derived.minimum_flow_pu(turbine))
        opening *= running
        top_m = plant.forebay.setpoint_level_m + 0.15 * np.maximum(0, river - 1) ** (2 / 3)
        tail_m = plant.tailwater.level_m + derived.tailwater_rise_m(plant, river * total_m3s)
        below_m = plant.tailwater.level_m if derived.is_impulse(turbine) else tail_m
        loss_m = derived.waterway_loss_s2_m5(plant) * total_m3s**2 * random.uniform(0.7, 1.3)
        head = (top_m - below_m) / (turbine.rated_head_m + loss_m * opening**2)
        flow_m3s, head_m = turbine.rated_flow_m3s * opening * head**0.5, head * turbine.rated_head_m
        bend = np.interp(opening, [0.2, 0.5, 0.8, 1], random.uniform(0.96, 1.04, 4))
        efficiency = np.interp(opening, *np.transpose(derived.efficiency_curve(turbine))) * bend
        efficiency *= 1 + 0.003 * self._season(30)  # cold water is thicker
        gate = 1 - np.sqrt(1 - opening) if derived.is_impulse(turbine) else opening
        return {
            **{f"{unit}.gate_pct": 100 * gate + self._noise(0.15, 1) for unit in plant.units},
            "headwater_level_m": top_m + self._noise(0.005, 1),
            "tailwater_level_m": tail_m + self._noise(0.005, 1),
            "g1.flow_m3s": self._metered(flow_m3s),
            "g1.pressure_head_m": self._metered(head_m),
            "g1.power_kw": self._metered(9.81 * flow_m3s * head_m * efficiency),
            "g1.is_running": 1.0 * running,
        }

    def _heat(self, power_kw, running):
        random, load = self.random, power_kw / self.plant.units["g1"].turbine.rated_power_kw
        weather = self._noise(2.5, 4)
        air_c = 15 + random.uniform(5, 12) * self._season() + weather
        air_c += 2 * np.sin(2 * np.pi * self._days)
        water_c = 10 + random.uniform(3, 8) * self._season(30) + 0.3 * _lagged(weather, QUARTERS)
        found = {"air_c": air_c, "g1.winding_1_temperature_c": air_c + 10 * running + 55 * load**2}
        for number in 1, 2:
            by_air = random.uniform(0.3, 1)
            rise_k = random.uniform(15, 25) * running + random.uniform(5, 20) * load
            cooled_c = by_air * air_c + (1 - by_air) * water_c
            found[f"g1.bearing_{number}_temperature_c"] = cooled_c + rise_k
        return {name: _lagged(values, 4) + self._noise(0.3, 1) for name, values in found.items()}

    def write(self, history, changed=None):
        """Store the quarter hours, with `changed` columns in place of the healthy ones."""
        span_s = series.BLOCK_SPAN_S[900]
        slots, lead = span_s // 900, START_S % span_s // 900
        with history.database.writing() as db:
            for name, values in (changed or self.columns).items():
                padding = lead, -(lead + len(values)) % slots
                means = np.pad(blocks.rounded(values), padding, constant_values=np.nan)
                for number, mean in enumerate(means.reshape(-1, slots)):
                    rows = np.array([900.0 * np.isfinite(mean), mean, mean, mean])
                    at_s = START_S - lead * 900 + number * span_s
                    series.replace_block(db, name, 900, at_s, blocks.pack_roll_up(rows))

    def worn(self, fault, day, over_days=0):
        """Return the columns that `yield` or `bearing` changes, at once or over so many days."""
        share = np.clip((self._days - day) / (over_days or 1e-9), 0, 1)
        if fault == "yield":
            changed = {"g1.power_kw": self.columns["g1.power_kw"] * (1 - 0.05 * share)}
            if (name := "g1.winding_1_temperature_c") in self.columns:  # it carries less current
                rated_kw = self.plant.units["g1"].turbine.rated_power_kw
                was, now = (each["g1.power_kw"] / rated_kw for each in (self.columns, changed))
                changed[name] = self.columns[name] + _lagged(55 * (now**2 - was**2), 4)
            return changed
        name = "g1.bearing_1_temperature_c"
        return {name: self.columns[name] + 8 * share * self.columns["g1.is_running"]}

    def runs_on(self, day):
        return self.columns["g1.is_running"][day * QUARTERS :][:QUARTERS].mean() > 0.4

    def drifts(self, history, day, learn_from_s=0):
        with history.database.reading() as db:
            return wear.drifts(db, self.plant, START_S + day * DAY_S, lambda _: learn_from_s)

    def warnings(self, history, day, learn_from_s=0):
        return [d.code for d in self.drifts(history, day, learn_from_s) if d.warned_since]
