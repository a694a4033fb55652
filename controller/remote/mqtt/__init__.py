"""The plant on an MQTT broker, and in Home Assistant."""
