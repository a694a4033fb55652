"""The links of the real processes."""

import os
import signal
import socket

import pytest

from rigs.peers import Mosquitto, mbpoll
from rigs.plants import free_port, tables, write_on_free_ports
from rigs.processes import HEADRACE, headrace, wait_for

LIMIT = "-B -t 4:float -r 0"


def plant_file(folder, port, mqtt):
    points = {"power_limit_kw": {"table": "holding", "address": 0, "type": "float32"}}
    trader = {"url": f"modbus-tcp://127.0.0.1:{port}", "allow": ["127.0.0.1"], "points": points}
    changes = {"serve/trader": trader, "mqtt": mqtt}
    return write_on_free_ports(folder / "plant.toml", tables(changes))


def test_a_limit_survives_a_kill_and_the_broker_tells_of_the_kill(spawn, serve, tmp_path):
    broker, port = Mosquitto(spawn, tmp_path, password="hunter2"), free_port()
    path = plant_file(tmp_path, port, {"url": broker.url, "user": "plant"})
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    heard, environment = broker.listen(), os.environ | {"HEADRACE_MQTT_PASSWORD": "hunter2"}
    controller, _ = serve("run", path, env=environment)
    wait_for(lambda: mbpoll(port, LIMIT, 12.5) == [])
    wait_for(lambda: heard("headrace/signal/lowest_limit_kw")[-1:] == ["12.5"])

    [service] = controller.children()
    os.kill(service, signal.SIGKILL)
    wait_for(lambda: heard("headrace/status") == ["online", "offline", "online"])
    controller.kill()
    wait_for(lambda: heard("headrace/status")[3:] == ["offline"])

    controller, api = serve("run", path, env=environment)
    assert wait_for(lambda: mbpoll(port, LIMIT) == [12.5])
    assert api.status()["limits"] == [{"name": "trader", "power_kw": 12.5}]
    assert controller.interrupt() == 0
    assert "Traceback" not in controller.output


@pytest.mark.slow
def test_the_demo_neither_listens_nor_calls(serve, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as broker:
        url, port = f"mqtt://127.0.0.1:{broker.getsockname()[1]}", free_port()
        _, api = serve("demo", plant_file(tmp_path, port, {"url": url}))
        assert api.get("/api/v1/links").json() == {"links": []}
        assert "Connection refused" in mbpoll(port, LIMIT)
        broker.settimeout(2)
        with pytest.raises(TimeoutError):
            broker.accept()


@pytest.mark.slow
def test_a_reload_moves_a_server_and_keeps_its_limit(spawn, serve, tmp_path):
    old, new = free_port(), free_port()
    path = plant_file(tmp_path, old, {"url": Mosquitto(spawn, tmp_path).url})
    spawn(HEADRACE, "sim", path).wait_for_output("Serving")
    serve("run", path)
    wait_for(lambda: mbpoll(old, LIMIT, 12.5) == [])
    path.write_text(path.read_text().replace(f":{old}", f":{new}"))
    assert headrace("reload", "--data", tmp_path / "data").returncode == 0
    wait_for(lambda: mbpoll(new, LIMIT) == [12.5])
    assert "Connection refused" in mbpoll(old, LIMIT)
