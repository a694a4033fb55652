"""The service's part in a long trial: it plans on the prices that are published by then."""

from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Final
from zoneinfo import ZoneInfo

import numpy as np

from controller.logic.station import Station
from controller.market.replanning import LEAD_S, Replanner, interval_at
from hydro.plant import Plant
from hydro.study.plan import make_plan
from hydro.study.prices import Prices

_PUBLISHED_AT: Final = 13  # o'clock, for the next day
_ORDER_S: Final = 1800.0


class Market:
    def __init__(self, plant: Plant, prices: Prices, *, planning: bool = True) -> None:
        """Without `planning` the energy is only valued."""
        self._plant, self._all, self._planning = plant, prices, planning
        self._zone, self._replanner = ZoneInfo(plant.plant.timezone), Replanner(plant)
        self._known, self._known_until_s = prices, 0.0
        self._starts_s, self._ends_s = prices.start.astype(float), prices.end.astype(float)
        self._turns_s = np.union1d(
            [self._starts_s, self._ends_s, self._starts_s - LEAD_S], [np.inf]
        )
        self.epoch_s, self.duration_s = self._starts_s[0], self._ends_s[-1] - self._starts_s[0]
        self.plans = 0

    def price_per_mwh(self, time_s: float) -> float:
        """A gap earns nothing."""
        at = interval_at(self._all, self.epoch_s + time_s)
        return 0.0 if at is None else float(self._all.price_per_mwh[at])

    def next_turn_s(self, time_s: float) -> float:
        """When the price or the order next changes."""
        at = np.searchsorted(self._turns_s, self.epoch_s + time_s + 1e-3)
        return float(self._turns_s[at] - self.epoch_s)

    def serve(self, station: Station, time_s: float) -> None:
        if not self._planning:
            return
        now_s, replanner = self.epoch_s + time_s + 1e-3, self._replanner
        self._publish(now_s)
        state = station.schedule.status(), station.licence.status()
        if outlook := replanner.outlook(now_s, self._known, *state):
            replanner.plan, self.plans = make_plan(self._plant, outlook), self.plans + 1
        if order := replanner.order(now_s, _ORDER_S):
            station.schedule.obey(order, time_s)

    def _publish(self, now_s: float) -> None:
        now = datetime.fromtimestamp(now_s, self._zone)
        last_day = now.date() + timedelta(1 + (now.hour >= _PUBLISHED_AT))
        until_s = datetime.combine(last_day, time(), self._zone).timestamp()
        if until_s != self._known_until_s:
            known, self._known_until_s = (
                (self._ends_s > now_s) & (self._starts_s < until_s),
                until_s,
            )
            columns = {k: v[known] for k, v in vars(self._all).items() if isinstance(v, np.ndarray)}
            self._known = replace(self._all, **columns)  # type: ignore[arg-type]
