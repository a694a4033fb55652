"""Modbus and OPC UA servers that present the simulated plant as its file wires it."""

from plc_sim.devices.image import Fault, Source
from plc_sim.devices.loopback import on_loopback
from plc_sim.devices.serving import serve_all, served_url

__all__ = ["Fault", "Source", "on_loopback", "serve_all", "served_url"]
