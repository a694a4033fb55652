"""A simulated hydropower plant, and the field devices through which a controller sees it."""

from plc_sim.simulator import Simulator

__all__ = ["Simulator"]
