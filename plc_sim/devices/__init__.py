"""Modbus and OPC UA servers that present the simulated plant as its file wires it."""
