"""Modbus TCP, RTU and RTU over TCP.

pymodbus encodes requests and frames. Its clients are not used: they take a late RTU reply for the
next request's, and one silent unit would hold a shared link for its whole timeout.
"""
