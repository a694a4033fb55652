"""What one unit's loops and the plant's loops tell each other."""

from dataclasses import dataclass
from typing import Literal

from controller.logic.readings import Readings
from controller.logic.regulation.machine import Machine


@dataclass(kw_only=True)
class Share:
    machine: Machine
    readings: Readings
    # From the plant: the flow to take, or not to exceed; None while the level is not known.
    flow_target_m3s: float | None = None
    level_lost: bool = False  # it is wired, but has no good value
    # From the unit. Powers are per unit of its rating.
    follows_level: bool
    holds_speed_by: Literal["gate", "ballast"] | None = None  # in an island, breaker closed
    dump: float = 0.0
    dump_fill: float = 0.0  # the same, as a share of the ballast's size
    dump_kept: float = 0.0  # what the ballast keeps for load steps
    power_limit: float = 1.0

    @property
    def flow(self) -> float:
        return self.machine.flow(min(max(self.readings.gate or 0.0, 0.0), 1.0))

    @property
    def power(self) -> float:
        """As measured, or failing that as the gate implies."""
        power = self.readings.power
        return self.machine.power(self.flow) if power is None else power

    @property
    def highest_gate(self) -> float:
        """The opening that protection's power limit leaves to a governor."""
        if self.power_limit >= 1:
            return 1.0
        no_load = self.machine.no_load_flow
        return self.machine.gate(no_load + self.power_limit * (1 - no_load))
