"""What happened: the local store and its forwarding to InfluxDB."""
