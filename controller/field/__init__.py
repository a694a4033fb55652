"""Modbus and OPC UA drivers, and the polling that keeps them out of the scan's way."""
