"""What happened: the local store, its forwarding to InfluxDB, its backups and its reports."""
