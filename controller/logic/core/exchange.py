"""Values flow one way: a unit's offer goes up to the plant, and a demand comes down to it."""

import math
from typing import Literal, NamedTuple

from controller.logic.core.machine import Machine
from controller.logic.core.readings import Readings
from controller.logic.core.state import Stateful
from hydro.plant import Plant

Duty = Literal[
    "close",  # shut the water at its permitted rate
    "slow",  # the same, while the ballast slows the unit
    "no_load",  # run up, and hold rated speed
    "synchronise",  # creep into step with a live bus, or get ready to take a dead one's load
    "generate",  # the file's island or grid control, whichever applies
    "unload",  # hand the load over gently, before a normal stop
]


class Demand(Stateful):
    """Written by the dispatch; the last two by the unit's sequence."""

    flow_m3s: float | None = None  # to take, or not to exceed; None while the level is not known
    level_lost: bool = False  # it is wired, but has no good value
    running_low: bool = False
    run: bool = False  # start, if it may start by itself
    stop: str | None = None  # why it must stop; that is a normal stop, not a trip
    limited: bool = False  # a limit on power keeps it off the line
    licensed: bool = False  # `flow_m3s` is all that the licence allows
    hurry: bool = False  # meet its limit as fast as the water allows
    duty: Duty = "close"
    manual_slip_hz: float | None = None  # an operator's, while synchronising


class Offer(Stateful):
    """Written by the unit. Powers are per unit of its rating."""

    follows_level: bool
    follows_plan: bool  # while there is one, in place of the level
    holds_speed_by: Literal["gate", "ballast"] | None = None  # in an island, breaker closed
    dump: float = 0.0
    dump_fill: float = 0.0  # the same, as a share of the ballast's size
    dump_kept: float = 0.0  # what the ballast keeps for load steps
    power_limit: float = 1.0
    ready_s: float = -math.inf  # when it was last ready to start by itself
    ready_for_load: bool = False
    tripped: bool = False
    locked: bool = False
    bars_bus: bool = (
        False  # a trip of its keeps the tie from closing, and others from a black start
    )
    starting: bool = False
    pausing: bool = False  # it is stopping, and will be ready to start by itself
    isolated: bool = False  # it is stopped, or its inlet valve is told to shut
    deflected: bool = False  # some of its jet is turned away
    asked_power: float = 1.0  # what its own set-point allows on the grid
    widest_jet: float = 0.0
    gate_command: float | None = None  # where a sound gate would be now

    def __init__(self, plant: Plant, name: str, readings: Readings) -> None:
        self.machine, self.readings = Machine(plant, name), readings
        unit, island = plant.units[name], plant.plant.connection == "island"
        self.follows_plan = not island and unit.grid_control == "schedule"
        self.follows_level = self.follows_plan or (
            unit.island_control == "ballast" if island else unit.grid_control == "level"
        )

    @property
    def flow(self) -> float:
        return self.machine.flow(min(max(self.readings.gate or 0.0, 0.0), 1.0))

    @property
    def widest_gate(self) -> float:
        """A lone jet takes a whole stroke to shut, however little of the flow it carries."""
        return max(self.readings.gate or 0.0, self.widest_jet)

    @property
    def flow_m3s(self) -> float:
        return self.flow * self.machine.rated_m3s

    @property
    def power(self) -> float:
        """As measured, or failing that as the gate implies."""
        power = self.readings.power
        return self.machine.power(self.flow) if power is None else power

    @property
    def is_plainly_generating(self) -> bool:
        """Whether the power should be what the gate implies."""
        at_speed = abs((self.readings.speed or 0.0) - 1) < 0.04
        return (
            bool(self.readings.breaker_closed)
            and at_speed
            and not (self.isolated or self.deflected)
        )

    @property
    def highest_gate(self) -> float:
        """The opening that the power limit leaves to a governor."""
        if self.power_limit >= 1:
            return 1.0
        no_load = self.machine.no_load_flow
        return self.machine.gate(no_load + self.power_limit * (1 - no_load))


class Exchange(NamedTuple):
    """Every unit's, by its name."""

    offers: dict[str, Offer]
    demands: dict[str, Demand]

    @classmethod
    def of(cls, plant: Plant) -> "Exchange":
        offers = {name: Offer(plant, name, Readings(plant, name)) for name in plant.units}
        return cls(offers, {name: Demand() for name in plant.units})

    def running(self) -> list[Offer]:
        return [offer for offer in self.offers.values() if offer.readings.breaker_closed]
