"""The MQTT link against mosquitto, watched and commanded with mosquitto's own clients."""

import json
import socket
import time

import jinja2
import pytest

from controller.remote.mqtt import client, home_assistant
from controller.web.tls import own_certificate
from rigs.peers import Mosquitto
from rigs.plants import plant
from rigs.processes import wait_for
from tests.support.links import broken, limits, link, linked, recorded, silent_scan

TOPIC = "headrace/mill"
SUMP = {"signals/sump_c": {"label": "Sump", "unit": "°C", "value": "tailwater_level_m - 90"}}


@pytest.fixture(autouse=True)
def _hurried(monkeypatch):
    monkeypatch.setattr(client, "_FIRST_PAUSE_S", 0.1)
    monkeypatch.setattr(client, "_LONGEST_PAUSE_S", 0.2)
    monkeypatch.setattr("controller.remote.mqtt.commands._AHEAD_S", 0.0)
    monkeypatch.setattr("controller.remote.mqtt.commands.LIFE_S", 60.0)  # for a busy machine


@pytest.fixture
def broker(spawn, tmp_path):
    return Mosquitto(spawn, tmp_path)


def mqtt(url, **keys):
    return {"mqtt": {"url": url, "topic": TOPIC} | keys}


def command(name, age_s=0, /, **more):
    return json.dumps({"command": name, "time": time.time() - age_s} | more)


def state(site):
    site.run(1)
    return site.do(lambda: site.twin.state("g1"))


def test_values_are_bare_never_retained_and_none_unless_good(broker, tmp_path):
    heard = broker.listen()

    def becomes(name, payload):
        wait_for(lambda: heard(f"{TOPIC}/signal/{name}")[-1:] == [payload])

    with linked(mqtt(broker.url, period_s=3600) | SUMP, tmp_path) as site:
        becomes("tailwater_level_m", "100")
        becomes("sump_c", "10")
        becomes("grid_breaker_closed", "true")
        becomes("g1.lifetime_energy_kwh", "0")
        becomes("g1.state", "stopped")
        assert broker.retained() == {f"{TOPIC}/status": "online"}
        with broken(site, "tailwater_level_m"):
            becomes("tailwater_level_m", "None")
            becomes("sump_c", "None")
        becomes("tailwater_level_m", "100")
        with silent_scan(site):
            becomes("g1.state", "None")
            becomes("grid_breaker_closed", "None")
        broker.publish(f"{TOPIC}/command/g1", command("start"))
        assert state(site) == "stopped"
        assert heard(f"{TOPIC}/answer") == []
    wait_for(lambda: heard(f"{TOPIC}/status") == ["online", "offline"])


def test_a_dead_broker_raises_an_alarm_and_its_return_brings_everything_back(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr(client, "ALARM_AFTER_S", 0.5)
    monkeypatch.setattr(client, "SOUND_AFTER_S", 0.2)
    with linked(mqtt(broker.url, home_assistant=True), tmp_path) as site:
        for _ in range(2):
            broker.process.kill()
            wait_for(lambda: "refused" in site.outside_alarms.get("mqtt", ""))
            assert not link(site)["up"]
            broker.start()
            wait_for(lambda: not site.outside_alarms)
        assert link(site)["up"]
        assert "homeassistant/sensor/headrace_mill/g1-power_kw/config" in broker.retained()


def test_tls_and_a_password_and_what_is_said_when_they_are_wrong(spawn, tmp_path):
    (other := tmp_path / "other").mkdir()
    tls, stranger = (own_certificate(folder, ["127.0.0.1"]) for folder in (tmp_path, other))
    broker = Mosquitto(spawn, tmp_path, password="right one", tls=tls)
    authority, password = tmp_path / "authority.pem", tmp_path / "password"
    keys = {"user": "plant", "password_file": str(password), "ca_file": str(authority)}
    with linked(mqtt(broker.url, **keys), tmp_path, up=False) as site:

        def says(words):
            wait_for(lambda: words in (link(site)["error"] or ""))
            assert "wrong one" not in link(site)["error"]

        says("password_file cannot be read")
        password.write_text("wrong one\n")
        says("ca_file cannot be read")
        authority.write_bytes(stranger[0].read_bytes())
        says("certificate verify failed")
        authority.write_bytes(tls[0].read_bytes())
        says("Not authorized")
        password.write_text("\ufeffright one\r\n")
        wait_for(lambda: link(site)["up"])
        assert broker.retained() == {f"{TOPIC}/status": "online"}


def test_a_broker_that_never_answers_holds_up_neither_the_page_nor_the_end(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"mqtt://127.0.0.1:{mute.getsockname()[1]}"
        with linked(mqtt(url), tmp_path, up=False) as site, mute.accept()[0]:
            assert link(site)["up"] is False
        assert not site._thread.is_alive()


def test_only_a_fresh_message_starts_a_unit_and_only_once(broker, tmp_path):
    heard, to_unit = broker.listen(), f"{TOPIC}/command/g1"

    def answer(topic, payload, *options):
        count = len(heard(f"{TOPIC}/answer"))
        broker.publish(topic, payload, *options)
        found = json.loads(wait_for(lambda: heard(f"{TOPIC}/answer")[count:])[0])
        return found.get("refused") or found["accepted"]

    broker.publish(to_unit, earlier := command("start"), "-r")
    with linked(mqtt(broker.url, role="operator"), tmp_path) as site:
        assert "retained" in wait_for(lambda: heard(f"{TOPIC}/answer"))[0]
        assert "retained" in answer(to_unit, command("start"), "-r")
        assert "not after" in answer(to_unit, earlier)
        assert "needs `time`" in answer(to_unit, '{"command": "start"}')
        for age_s in 3600, -3600, float("nan"):
            assert "Check both clocks" in answer(to_unit, command("start", age_s))
        for junk in "start", "[" * 500, "[" * 5000, r'{"command": "\ud800"}':
            assert "JSON object" in answer(to_unit, junk)
        assert "engineer" in answer(to_unit, command("reset", at_plant=True))
        assert "no unit 'G1'; expected g1" in answer(f"{TOPIC}/command/G1", command("start"))
        assert "tag 'begin'" in answer(to_unit, command("begin"))
        assert state(site) == "stopped"
        assert recorded(site, "retained")["user"] == "mqtt (broker)"

        assert answer(to_unit, start := command("start")) == "start"
        assert state(site) == "starting"
        assert answer(f"{TOPIC}/command", '{"command": "stop"}') == "stop"
        assert "last command" in answer(to_unit, start)
        assert state(site) in ("stopping", "stopped")

        assert answer(f"{TOPIC}/command", command("limit", power_kw=7)) == "limit"
        assert "name" in answer(f"{TOPIC}/command", command("limit", power_kw=9, name="trader"))
        assert limits(site) == {"mqtt": 7}


def test_home_assistant_forgets_what_the_plant_file_no_longer_has(broker, tmp_path):
    gone = "homeassistant/sensor/headrace_mill/gone/config"
    others = "homeassistant/sensor/headrace_weir/gone/config"
    for topic in gone, others:
        broker.publish(topic, "{}", "-r")
    heard = broker.listen()
    with linked(mqtt(broker.url, home_assistant=True) | SUMP, tmp_path):
        wait_for(lambda: heard(gone) == ["{}", ""])
        retained = broker.retained()
        del retained[others], retained[f"{TOPIC}/status"]
        configs = [json.loads(payload) for payload in retained.values()]
        assert len({config["unique_id"] for config in configs}) == len(configs) > 30
        wait_for(lambda: all(heard(config["state_topic"]) for config in configs))


def announced(**keys):
    made = plant(mqtt("mqtt://127.0.0.1", **keys) | SUMP)
    found = home_assistant.announcements(made, made.mqtt)
    return {topic.split("/")[3]: (topic, json.loads(text)) for topic, text in found.items()}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("g1-lifetime_energy_kwh", ("sensor", "kWh", "energy", "total_increasing")),
        ("g1-lifetime_starts", ("sensor", None, None, "total_increasing")),
        ("g1-power_kw", ("sensor", "kW", "power", "measurement")),
        ("g1-speed_rpm", ("sensor", "rpm", None, "measurement")),
        ("sump_c", ("sensor", "°C", "temperature", "measurement")),
        ("g1-tripped", ("binary_sensor", None, "problem", None)),
        ("g1-state", ("sensor", None, "enum", None)),
    ],
)
def test_units_and_classes(name, expected):
    topic, config = announced()[name]
    keys = "unit_of_measurement", "device_class", "state_class"
    assert (topic.split("/")[1], *map(config.get, keys)) == expected


def test_buttons_exist_only_with_a_role_and_send_the_time():
    assert "g1-start" not in announced()
    template = jinja2.Template(announced(role="operator")["g1-start"][1]["command_template"])
    sent = template.render(now=lambda: type("Now", (), {"timestamp": lambda: 12.5}))
    assert json.loads(sent) == {"command": "start", "time": 12.5}


def test_a_topic_in_any_script_gives_an_id_that_home_assistant_takes():
    ids = {announced(topic=topic)["sump_c"][0].split("/")[2] for topic in ("水/上", "水/下 x")}
    assert len(ids) == 2
    assert all(each.replace("_", "").isalnum() and each.isascii() for each in ids)
