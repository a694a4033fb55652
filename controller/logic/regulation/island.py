"""One unit's part in an island: its share of the load, and its droop."""

from controller.logic.bus import Bus
from controller.logic.regulation.share import Share
from controller.logic.regulation.water import Water
from hydro.plant import Plant


class Island:
    """Powers are per unit of this unit's rating."""

    def __init__(self, plant: Plant, name: str, bus: Bus, water: Water) -> None:
        self._bus, self._useful = bus, water.useful
        self._own = water.shares[name]
        self._others = [share for other, share in water.shares.items() if other != name]
        self._droop = plant.units[name].governor.droop_pct / 100
        self._basis: tuple[float, bool] | None = None

    def droop(self) -> float:
        """Droop acts on the difference from the others, so the frequency itself does not sag."""
        own = self._own
        if not self._others:
            return 0.0
        if own.holds_speed_by == "ballast":
            fills = [share.dump_fill for share in self._peers()]
            return self._droop * (own.dump_fill - sum(fills) / len(fills))
        return self._droop * self.behind()

    def behind(self) -> float:
        """How much less open this unit is than the island's units on average."""
        if not self._others:
            return 0.0
        flows = [self._own.flow, *(share.flow for share in self._others if share.holds_speed_by)]
        return sum(flows) / len(flows) - flows[0]

    def forget_load(self) -> None:
        self._basis = None

    def load(self) -> float | None:
        """The load to feed forward. Only its changes count, so None marks a new basis."""
        own, consumer_kw = self._own, self._bus.consumer_kw
        if own.holds_speed_by is None:
            # With the breaker open the load is known to be none, which is the basis for closing.
            self._basis = (own.machine.rated_kw, consumer_kw is not None)
            return 0.0 if self._bus.dead else None
        if own.holds_speed_by == "gate" and any(
            s.holds_speed_by == "ballast" for s in self._others
        ):
            self._basis = None
            return None
        basis, last = (self._peers_kw(), consumer_kw is not None), self._basis
        self._basis = basis
        load_kw = (consumer_kw or 0.0) + self._useful.power_kw
        return load_kw / basis[0] if last in (basis, None) else None

    def load_share(self) -> float:
        """What the unit would carry if all running units were loaded alike."""
        if not self._own.readings.breaker_closed:
            return 0.0
        running = [share for share in self._others if share.readings.breaker_closed]
        load_kw = (self._bus.consumer_kw or 0.0) + self._useful.power_kw
        return load_kw / sum(share.machine.rated_kw for share in (self._own, *running))

    def known_load(self) -> float:
        """What this unit is sure to be feeding, besides its ballast."""
        alone = self._bus.islanded and self._bus.units_on < 2
        return self.load_share() if alone else 0.0

    def surplus(self) -> float:
        """What the unit makes beyond its share of the consumers, if they are measured."""
        return 0.0 if self._bus.consumer_kw is None else self._own.power - self.load_share()

    def useful(self) -> tuple[float, float]:
        """This unit's share of the useful loads' power, and of their rating."""
        if not self._useful.rated_kw:
            return 0.0, 0.0
        rated_kw = self._peers_kw()
        return self._useful.power_kw / rated_kw, self._useful.rated_kw / rated_kw

    def _peers(self) -> list[Share]:
        """The units that hold the speed by the same means, this one included."""
        means = self._own.holds_speed_by
        return [self._own, *(share for share in self._others if share.holds_speed_by == means)]

    def _peers_kw(self) -> float:
        if not self._others:
            return self._own.machine.rated_kw
        return sum(share.machine.rated_kw for share in self._peers())
