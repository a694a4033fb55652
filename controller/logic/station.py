"""What the units share: the bus and the water."""

from controller.logic.actuators.gates import Gates
from controller.logic.actuators.speed_pulses import SpeedPulses
from controller.logic.core.block import Block, Report
from controller.logic.core.conditions import Finding
from controller.logic.core.exchange import Exchange
from controller.logic.core.messages import Scan
from controller.logic.core.settings import Settings
from controller.logic.electrical.bus import Bus
from controller.logic.electrical.limit_sharing import LimitSharing
from controller.logic.electrical.load_shedding import LoadShedding
from controller.logic.electrical.over_frequency import OverFrequency
from controller.logic.electrical.party_limits import PartyLimits
from controller.logic.electrical.reconnection import Reconnection
from controller.logic.electrical.surplus import Surplus, export_settings
from controller.logic.electrical.tie import Tie
from controller.logic.monitoring.offsets import Offsets
from controller.logic.protection.sensors import Sensors
from controller.logic.site.works import Works
from controller.logic.water.abstraction import Abstraction
from controller.logic.water.dispatch import Dispatch
from controller.logic.water.gauge import LevelGauge
from controller.logic.water.intake import FloodWatch, RackCleaner, ReservedFlow
from controller.logic.water.level import Pond, level_settings
from controller.logic.water.licence import Licence
from controller.logic.water.schedule import Schedule
from hydro.plant import Plant, drives


def _fitted(**blocks: Block | None) -> dict[str, Block]:
    return {key: block for key, block in blocks.items() if block}


class Station:
    def __init__(self, plant: Plant) -> None:
        exchange = self.exchange = Exchange.of(plant)
        self.readings = {name: offer.readings for name, offer in exchange.offers.items()}
        self.settings = Settings(level_settings(plant) | export_settings(plant))
        self.bus, self.sensors = Bus(plant, self.readings), Sensors(plant)
        self.gauge = LevelGauge(self.sensors, plant.forebay.spill_level_m)
        self.site = Works(plant, self.sensors, self.gauge)
        self.reconnection = Reconnection(plant, self.bus, exchange.offers)
        self.tie = Tie(plant, self.bus, exchange.offers, self.reconnection)
        self.reserved, self.flood = ReservedFlow(plant, self.gauge), FloodWatch(plant, self.gauge)
        self.pond = Pond(plant, exchange, self.gauge, self.reserved, self.settings)
        water = self.abstraction = Abstraction(plant, exchange.offers, self.gauge, self.reserved)
        self.licence = Licence(plant, exchange.offers, self.gauge, water)
        self.schedule = Schedule(plant, self)
        self.licensing = _fitted(
            abstraction=water if plant.licence.enforce or plant.schedule else None,
            licence=self.licence if plant.licence.enforce else None,
            schedule=self.schedule if plant.schedule else None,
        )
        self.surplus = Surplus(plant, self.bus, exchange, self.settings)
        self.parties = PartyLimits(plant)
        self.sharing = LimitSharing(exchange, self.bus, self.parties, self.surplus)
        self.shedding = LoadShedding(plant, self.bus, exchange, self.pond, self.surplus)
        self.offsets = Offsets(plant)
        self.gates = {
            name: Gates(plant, name, offer)
            for name, offer in exchange.offers.items()
            if drives.has_gate_signals(plant, name)
        }
        pulsed = [name for name in plant.units if f"{name}.speed_rpm" in plant.inferred]
        self.measuring: dict[str, Block] = {
            "offsets": self.offsets,
            "sensors": self.sensors,
            **{f"{name}.speed_pulses": SpeedPulses(plant, name) for name in pulsed},
            **{f"{name}.gates": each for name, each in self.gates.items()},
            **self.site.computing,
            **{f"{name}.readings": each for name, each in self.readings.items()},
            "bus": self.bus,
            **self.site.measuring,
        }
        droop = plant.grid.over_frequency
        self.planning = _fitted(
            reconnection=self.reconnection if plant.grid.reconnect else None,
            tie=self.tie if self.bus.has_tie else None,
            gauge=self.gauge,
            reserved_flow=self.reserved,
            rack_cleaner=RackCleaner(plant, self.gauge, exchange.offers.values()),
            flood_watch=self.flood,
            pond=self.pond,
            **self.licensing,
            party_limits=self.parties,
            over_frequency=OverFrequency(plant, droop, self.bus, exchange) if droop else None,
            limit_sharing=self.sharing,
            dispatch=Dispatch(plant, self),
            surplus=self.surplus,
            load_shedding=self.shedding,
        )

    @property
    def grid_is_bad(self) -> bool:
        known = self.tie.grid_health if self.bus.has_tie else self.bus.islanded or self.bus.health
        return known is False

    @property
    def bus_is_suspect(self) -> bool:
        """Whether a dead bus may have a fault on it."""
        barred = any(offer.bars_bus for offer in self.exchange.offers.values())
        return self.bus.islanded and self.bus.dead and (barred or self.tie.bus_is_suspect)

    def step(self, scan: Scan, report: Report) -> None:
        """Step it without its units' blocks, for a study that stands in for them."""
        for block in *self.readings.values(), self.bus, *self.planning.values():
            block.step(scan, report)

    def blockers(self) -> list[Finding]:
        planned = self.schedule.units is not None and self.pond.level_m is not None
        pond = self.schedule if planned else self.pond  # a plan may start from a lower level
        blocks = pond, self.flood, self.reserved, self.licence, self.reconnection
        return [each for block in blocks for each in block.blockers()]
