"""The sets of units that are worth running together, and what each makes of a flow."""

from collections.abc import Iterable
from itertools import product
from typing import Final

import numpy as np

from hydro.design.basics import GRAVITY_M_S2
from hydro.plant import Plant, derived
from hydro.study.river import Floats

_GRID: Final = 41
_CLOSE_ENOUGH: Final = 0.001  # of a line-up's highest power


class LineUp:
    """Its units share the flow by their ratings, as in the design study."""

    def __init__(self, plant: Plant, groups: list[list[str]], counts: tuple[int, ...]) -> None:
        self.counts = counts  # of each group of equal units
        turbines = [
            plant.units[n].turbine for g, k in zip(groups, counts, strict=True) for n in g[:k]
        ]
        self._runners = [(t, np.transpose(derived.efficiency_curve(t))) for t in turbines]
        self._loss_s2_m5 = derived.waterway_loss_s2_m5(plant)
        self.rated_m3s = sum(each.rated_flow_m3s for each in turbines)
        least = max(
            max(derived.minimum_flow_pu(turbine), float(curve[0][0]))
            for turbine, curve in self._runners
        )
        self.least_m3s = least * self.rated_m3s
        bends = [x for _, curve in self._runners for x in curve[0] if least < x < 1]
        self._flows_m3s = self.rated_m3s * np.union1d(np.linspace(least, 1, _GRID), bends)

    def power_kw(self, flow_m3s: Floats, gross_head_m: Floats) -> Floats:
        return np.sum(np.minimum(*self._each_kw(flow_m3s, gross_head_m)), axis=0)  # type: ignore[no-any-return]

    def _each_kw(self, flow_m3s: Floats, gross_head_m: Floats) -> tuple[Floats, Floats]:
        """Return what each unit would make without its rating, and that rating."""
        share = flow_m3s / self.rated_m3s
        head_m = np.maximum(0.0, gross_head_m - self._loss_s2_m5 * flow_m3s**2)
        water_kw = GRAVITY_M_S2 * share * head_m
        made_kw = np.array(
            [water_kw * t.rated_flow_m3s * np.interp(share, *c) for t, c in self._runners]
        )
        rated_kw = np.array([turbine.rated_power_kw for turbine, _ in self._runners])
        return made_kw, rated_kw.reshape(-1, *[1] * water_kw.ndim)

    def most_m3s(self, gross_head_m: Floats) -> Floats:
        """For each head, the flow at which all the units reach their rated flow or power."""
        made_kw, rated_kw = self._each_kw(self._flows_m3s, gross_head_m[:, None])
        loads = np.maximum.accumulate(np.min(made_kw / rated_kw, axis=0), axis=1)
        return np.array([np.interp(1.0, load, self._flows_m3s) for load in loads])

    def corners_m3s(self, gross_head_m: float) -> Floats:
        """A few flows between which the power's upper envelope is as good as straight."""
        head_m = np.array([gross_head_m])
        flows_m3s = np.unique(np.minimum(self._flows_m3s, self.most_m3s(head_m)))
        powers_kw, kept = self.power_kw(flows_m3s, head_m), sorted({0, len(flows_m3s) - 1})
        while True:
            above_kw = powers_kw - np.interp(flows_m3s, flows_m3s[kept], powers_kw[kept])
            if above_kw.max() <= _CLOSE_ENOUGH * powers_kw.max():
                return np.append(flows_m3s[kept[:-1]], self.rated_m3s)
            kept = sorted([*kept, int(above_kw.argmax())])

    def makes_of_kw(self, offered_m3s: Floats, gross_head_m: Floats) -> Floats:
        """It takes what it can, and stands still below its least flow."""
        taken_m3s = np.minimum(offered_m3s, self.rated_m3s)
        return self.power_kw(taken_m3s, gross_head_m) * (offered_m3s >= self.least_m3s * (1 - 1e-9))


class Fleet:
    def __init__(self, plant: Plant, names: Iterable[str]) -> None:
        alike: dict[object, list[str]] = {}
        for name in names:
            turbine = plant.units[name].turbine
            key = turbine.rated_flow_m3s, turbine.rated_power_kw, derived.minimum_flow_pu(turbine)
            alike.setdefault((*key, *derived.efficiency_curve(turbine)), []).append(name)
        self.groups = list(alike.values())
        choices = product(*(range(len(group) + 1) for group in self.groups))
        every = [LineUp(plant, self.groups, counts) for counts in choices if any(counts)]
        self.line_ups = _worth_running(every, derived.gross_head_m(plant))
        self.counts = np.array([each.counts for each in self.line_ups])


def _worth_running(every: list[LineUp], gross_head_m: float) -> list[LineUp]:
    """Of many, those that add most to the best power over all flows: two for each unit at most."""
    most = 2 * max(sum(each.counts) for each in every)
    if len(every) <= most:
        return every
    flows_m3s = np.linspace(0, max(each.rated_m3s for each in every), 200)
    made_kw = np.array([each.makes_of_kw(flows_m3s, np.array([gross_head_m])) for each in every])
    kept = sorted({len(every) - 1, int(np.argmin([each.least_m3s for each in every]))})
    while len(kept) < most:
        gains_kw = np.maximum(0, made_kw - made_kw[kept].max(axis=0)).sum(axis=1)
        if not gains_kw.any():
            break
        kept.append(int(gains_kw.argmax()))
    return [every[index] for index in sorted(kept)]
