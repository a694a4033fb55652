"""Modbus, IEC 104 and MQTT for others. They read the status, and command through the gateway."""
