import re
import tomllib
from pathlib import Path

import pytest

from hydro.plant import Plant, PlantFileError
from hydro.plant.rules import remote
from rigs.plants import DELETE, plant

POWER = {"table": "input", "address": 0, "type": "float32"}
LIMIT = POWER | {"table": "holding"}
T, D = "serve/trader/", "serve/dso/"


def linked(changes=None):
    trader = {"g1.power_kw": dict(POWER), "power_limit_kw": dict(LIMIT)}
    dso = {"g1.power_kw": {"address": 100}, "power_limit_kw": {"address": 200}}
    serve = {
        "trader": {"url": "modbus-tcp://127.0.0.1:1502", "allow": ["127.0.0.1"], "points": trader},
        "dso": {"url": "iec104://0.0.0.0", "allow": ["10.8.0.0/24", "::1"], "points": dso},
    }
    return plant({"serve": serve, "mqtt": {"url": "mqtt://broker.example"}} | (changes or {}))


def risks(changes=None):
    return [str(problem) for rule in remote.RISKS for problem in rule(linked(changes))]


def test_sound_links_load_with_no_warning_and_are_private():
    assert risks() == []
    assert linked().serve["dso"].endpoint == ("0.0.0.0", 2404)
    assert Plant.model_validate(linked().public()) == plant()


def test_a_points_name_needs_no_quotes():
    assert linked({T + "points": {"g1": {"power_kw": POWER}}}).serve["trader"].points.keys() == {
        "g1.power_kw"
    }


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({T + "allow": DELETE}, "serve.trader.allow: is required"),
        ({T + "allow": []}, "at least 1"),
        ({T + "allow": ["trader.example"]}, "expected an address"),
        ({T + "allow": ["10.8.0.5/24"]}, "by its first address"),
        ({T + "url": "http://127.0.0.1"}, "expected modbus-tcp://HOST:PORT or iec104://"),
        ({T + "url": "iec104://127.0.0.1:70000"}, "expected modbus-tcp://"),
        ({T + "url": "modbus-tcp://plant.example"}, "an address of this machine"),
        ({T + "url": "modbus-tcp://localhost:2404"}, "trader listens on that port"),
        ({T + "url": "modbus-tcp://0.0.0.0:5020"}, "is where the device"),
        ({T + "points": {}}, "nothing is served"),
        ({T + "points": 5}, "expected a table"),
        ({T + "common_address": 2}, "means nothing to Modbus"),
        ({T + "points/g1.powr_kw": POWER | {"address": 9}}, "did you mean `g1.power_kw`"),
        ({D + "points/g1.setpoint_power_factor": {"address": 9}}, "no such set-point"),
        ({T + "points/river_flow_m3s": POWER | {"address": 9}}, "is not wired"),
        ({T + "points/g1.speed_rpm": POWER | {"address": 1}}, "overlaps `g1.power_kw`"),
        ({T + "points/g1.power_kw/table": DELETE}, "takes `table`"),
        ({T + "points/g1.power_kw/table": "coil"}, "cannot be held in one bit"),
        ({T + "points/g1.power_kw/address": 65535}, "runs past"),
        ({T + "points/g1.power_kw/scale": 0}, "other than 0"),
        ({T + "points/g1.power_kw/deadband": 1}, "`deadband` means nothing to Modbus"),
        ({T + "points/g1.power_kw/invert": True}, "`invert` means nothing to a number"),
        ({T + "points/g1.power_kw/raw_range": [0, 1]}, "a point that is only read"),
        ({T + "points/g1.running": {"table": "input", "address": 9, "bit": 16}}, "no bit 16"),
        ({T + "points/g1.running": {"table": "coil", "address": 9, "sentinels": [2]}}, "no room"),
        ({T + "points/power_limit_kw": LIMIT | {"type": "int16", "scale": 1e-4}}, "does not fit"),
        ({D + "points/g1.power_kw/table": "input"}, "`table` means nothing to IEC 104"),
        ({D + "points/g1.power_kw/address": 0}, "expected 1 or more"),
        ({D + "points/g1.power_kw/address": 200}, "overlaps"),
        ({"mqtt/url": "mqtt://me:hunter2@broker.example"}, "no user or password"),
        ({"mqtt/topic": "mill/#"}, "without + or #"),
        ({"mqtt/topic": "mill/"}, "joined by /"),
        ({"mqtt/role": "engineer"}, "'viewer' or 'operator'"),
        ({"mqtt/password": "hunter2"}, "did you mean `password_file`"),
        ({"mqtt/password_file": "secret"}, "needs `user`"),
        ({"mqtt/ca_file": "ca.pem"}, "mqtts://"),
    ],
)
def test_a_mistake_is_named(changes, words):
    with pytest.raises(PlantFileError) as raised:
        linked(changes)
    assert len(raised.value.problems) == 1
    assert words in str(raised.value)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({D + "allow": ["0.0.0.0/0"]}, "may read and write"),
        ({T + "allow": ["10.8.0.5"]}, "no address in `allow` can reach it"),
        ({T + "points/power_limit_kw": POWER | {"address": 2}}, "only in table holding"),
        ({T + "points/power_limit_kw": DELETE, T + "limit_expires_s": 60}, "does nothing"),
        ({T + "points/g1.power_kw/type": "uint16"}, "motoring"),
        ({"limits/trader": {"when": "grid_breaker_closed", "power_pct": 60}}, "show as one"),
        ({D + "points/g1.setpoint_power_pct": {"address": 999}}, "ignores it"),
        ({"mqtt/user": "mill"}, "crosses the network"),
        ({"mqtt/role": "operator"}, "anyone who reaches it"),
    ],
)
def test_a_risk_is_warned_of(changes, words):
    [warning] = risks(changes)
    assert words in warning


def test_the_manuals_examples_load_with_no_warning():
    page = Path(__file__).parents[3].joinpath("docs/remote.md").read_text("utf-8")
    changes = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))
    assert changes.keys() == {"serve", "mqtt"}
    assert risks(changes) == []
