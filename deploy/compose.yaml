# headrace and an InfluxDB on one computer. Put plant.toml beside this file, with
#   [influxdb]
#   url = "http://127.0.0.1:8086"
#   org = "headrace"
# and set INFLUX_PASSWORD and INFLUX_TOKEN in a .env file here.
services:
  headrace:
    build: { context: .., dockerfile: deploy/Dockerfile }
    # The field devices are on the host's network, and the dashboard stays on its loopback.
    network_mode: host
    volumes:
      - ./plant.toml:/etc/headrace/plant.toml:ro
      - headrace:/var/lib/headrace
    # devices: ["/dev/ttyUSB0"]
    environment:
      HEADRACE_INFLUX_TOKEN: ${INFLUX_TOKEN:?set INFLUX_TOKEN in .env}
    ulimits: { rtprio: 50 }
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    read_only: true
    tmpfs: [/tmp]
    stop_grace_period: 5m
    restart: unless-stopped

  influxdb:
    image: influxdb:2.7
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?set INFLUX_PASSWORD in .env}
      DOCKER_INFLUXDB_INIT_ORG: headrace
      DOCKER_INFLUXDB_INIT_BUCKET: headrace
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set INFLUX_TOKEN in .env}
    restart: unless-stopped

volumes:
  headrace:
  influxdb:
