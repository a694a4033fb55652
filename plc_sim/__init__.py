"""A simulated hydropower plant, and the field devices through which a controller sees it."""

from plc_sim.conditions import CONDITIONS, Condition, conditions_of
from plc_sim.physics.incidents import Incident
from plc_sim.simulator import Simulator

__all__ = ["CONDITIONS", "Condition", "Incident", "Simulator", "conditions_of"]
