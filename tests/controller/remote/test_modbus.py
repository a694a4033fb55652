"""The Modbus server against mbpoll, and against frames written out from the specification."""

import math
import random
import socket
import struct
from contextlib import ExitStack, suppress

import pytest

from controller.remote.listener import MAX_CONNECTIONS
from rigs.peers import mbpoll
from rigs.plants import free_port
from rigs.processes import wait_for
from tests.support.links import RATED_KW, broken, limits, link, linked, recorded, silent_scan

FLOAT = {"type": "float32"}
POINTS = {
    "tailwater_level_m": {"table": "input", "address": 0, **FLOAT},
    "grid_frequency_hz": {"table": "input", "address": 2, "scale": 0.01},
    "grid_voltage_v": {"table": "input", "address": 3, "type": "int16", "sentinels": [0x8000]},
    "grid_breaker_closed": {"table": "input", "address": 4, "bit": 3},
    "g1.tripped": {"table": "input", "address": 4, "bit": 0, "invert": True},
    "bus_voltage_v": {"table": "input", "address": 10, "scale": 0.001},  # too large for its type
    "depth_m": {"table": "input", "address": 20, "order": "cdab", **FLOAT},
    "g1.running": {"table": "discrete", "address": 0},
    "grid_breaker_command": {"table": "discrete", "address": 1},
    "power_limit_kw": {"table": "holding", "address": 0, **FLOAT},
    "lowest_limit_kw": {"table": "holding", "address": 2, **FLOAT},
    "g1.setpoint_power_pct": {"table": "holding", "address": 4, "raw_range": [20, 200]},
    "setpoint_level_m": {"table": "holding", "address": 6, "type": "float64", "scale": 1000},
}
IN_PERCENT = {"power_limit_kw": {"table": "holding", "address": 0, "scale": RATED_KW / 100}}
LEVEL, LIMIT, LOWEST = "-B -t 3:float -r 0", "-B -t 4:float -r 0", "-B -t 4:float -r 2"


def server(points, port=None, **keys):
    url = f"modbus-tcp://127.0.0.1:{port or free_port()}"
    return {"url": url, "allow": ["127.0.0.1"], "points": points} | keys


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    changes = {
        "serve/trader": server(POINTS, limit_expires_s=120),
        "serve/operator": server(IN_PERCENT),
        "signals/depth_m": {"unit": "m", "value": "tailwater_level_m - 98.5"},
    }
    with linked(changes, tmp_path_factory.mktemp("site")) as started:
        yield started


@pytest.fixture
def port(site):
    yield (number := site.plant.serve["trader"].endpoint[1])
    assert mbpoll(number, LIMIT, RATED_KW) == []


def connect(port, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", port), 30, (source, 0))


def framed(pdu):
    return struct.pack(">HHHB", 0x1234, 0, len(pdu) + 1, 255) + pdu


def ask(sock, pdu):
    sock.sendall(framed(pdu))
    head = sock.recv(7, socket.MSG_WAITALL)
    assert head[:4] + head[6:] == bytes.fromhex("1234 0000 ff")
    return sock.recv(head[5] - 1, socket.MSG_WAITALL)


def is_closed(sock):
    with suppress(ConnectionResetError):
        return sock.recv(1) == b""
    return True


def test_mbpoll_reads_numbers_contacts_and_the_owners_signals(site, port):
    assert mbpoll(port, LEVEL) == [100]
    assert mbpoll(port, "-t 3 -r 2 -c 3") == [5000, pytest.approx(400, rel=0.02), 0b1001]
    assert mbpoll(port, "-t 3:float -r 20") == [1.5]
    assert mbpoll(port, "-t 1 -r 0 -c 2") == [0, 1]


@pytest.mark.parametrize("options", ["-t 3 -r 5", "-t 3 -r 0 -c 6", "-t 0 -r 0", "-t 4 -r 65535"])
def test_only_the_listed_points_exist(port, options):
    assert mbpoll(port, options) == "Illegal data address"


def test_a_value_that_is_not_good_never_looks_like_one(site, port):
    failure = "Slave device or server failure"
    with broken(site, "tailwater_level_m"), broken(site, "grid_voltage_v"):
        assert math.isnan(*mbpoll(port, LEVEL))
        assert math.isnan(*mbpoll(port, "-t 3:float -r 20"))
        assert mbpoll(port, "-t 3 -r 2 -c 2") == [5000, 0x8000]
    with broken(site, "grid_frequency_hz"):
        assert mbpoll(port, "-t 3 -r 2") == failure
    assert mbpoll(port, "-t 3 -r 10") == failure
    with silent_scan(site):
        assert math.isnan(*mbpoll(port, LEVEL))
        assert mbpoll(port, "-t 1 -r 0") == failure
        assert mbpoll(port, LIMIT, 5) == failure
    assert "trader" not in limits(site)
    assert mbpoll(port, LEVEL) == [100]


def test_each_server_holds_a_limit_of_its_own_and_the_lowest_wins(site, port):
    other = site.plant.serve["operator"].endpoint[1]
    assert mbpoll(other, "-t 4 -r 0", 60) == []
    assert mbpoll(port, LIMIT, 25.5) == []
    assert limits(site) == {"operator": 18, "trader": 25.5}
    assert mbpoll(port, LIMIT + " -c 2") == [25.5, 18]
    assert recorded(site, "to 25.5 kW")["user"] == "trader (127.0.0.1)"
    site.run(100)
    count = len(site.twin.events)
    assert mbpoll(port, LIMIT, 25.5) == []
    site.run(25)
    assert "trader" in limits(site)
    assert [event for _, event in site.twin.events[count:] if event.kind == "command"] == []
    site.run(100)
    assert limits(site) == {"operator": 18}
    assert mbpoll(other, "-t 4 -r 0") == [60]
    assert mbpoll(other, "-t 4 -r 0", 100) == []
    assert mbpoll(port, LOWEST) == [RATED_KW]


def test_a_listed_setpoint_is_held_to_its_range_and_to_the_logics(site, port):
    assert mbpoll(port, "-t 4 -r 4", 55) == []
    assert mbpoll(port, "-t 4 -r 4", 10) == mbpoll(port, "-t 4 -r 4", 150) == "Illegal data value"
    assert mbpoll(port, "-t 4 -r 4") == [55]


def test_a_peer_that_writes_in_every_cycle_does_not_fill_the_record(site, port):
    count = len(site.twin.events)
    for value in 60, 60, 60, 150, 150, 61, 60:
        assert (mbpoll(port, "-t 4 -r 4", value) == []) == (value < 100)
        site.run(1)
    said = [event.message for _, event in site.twin.events[count:] if event.kind == "command"]
    assert [each.split()[-2] for each in said] == ["60", "61", "60"]


@pytest.mark.parametrize(
    ("request_", "answer"),
    [
        ("10 0000 0002 04 7fc00000", "90 03"),  # NaN
        ("10 0000 0002 04 7f800000", "90 03"),  # infinity
        ("10 0000 0002 04 bf800000", "90 03"),  # -1
        ("10 0006 0004 08 7fe0000000000000", "90 03"),  # infinite once it is scaled
        ("10 0000 0002 04 000041a0", "90 03"),  # 20, with its words swapped
        ("06 0000 40a0", "86 02"),  # half of the float
        ("10 0002 0002 04 40a00000", "90 02"),  # only read
        ("10 0000 0004 08 40a00000 40a00000", "90 02"),  # the limit, and then one too far
        ("10 0000 0002 03 40a000", "90 03"),
        ("10 0000 0000 00", "90 03"),
        ("05 0000 ff00", "85 01"),
        ("17 0000 0002 0000 0002 04 40a00000", "97 01"),
        ("04 0000 007e", "84 03"),
        ("04 00", "84 03"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(site, port, request_, answer):
    with connect(port) as sock:
        assert ask(sock, bytes.fromhex(request_)) == bytes.fromhex(answer)
    assert "trader" not in limits(site)


def test_what_a_limit_withheld_can_be_fetched_while_it_is_not_in_force(site):
    with site.client("viewer") as client:
        for route in "history", "history.csv":
            assert client.get(f"/api/v1/{route}?signal=withheld_by_trader_kw").status_code == 200


def test_a_refused_value_is_in_the_record(site):
    assert mbpoll(site.plant.serve["operator"].endpoint[1], "-t 4 -r 7", 1) != []
    assert recorded(site, "holding 7")["user"] == "operator (127.0.0.1)"


def test_an_address_that_is_not_allowed_gets_nothing(site, port):
    with connect(port, "127.0.0.2") as sock:
        with suppress(ConnectionError):
            sock.sendall(framed(bytes.fromhex("10 0000 0002 04 40a00000")))
        assert is_closed(sock)
    assert "trader" not in limits(site)
    assert link(site)["last_refusal"] == "127.0.0.2: The address is not in `allow`."
    recorded(site, "from 127.0.0.2")


def test_frames_may_come_in_pieces_or_together_and_the_last_write_holds(site, port):
    writes = [bytes.fromhex("10 0000 0002 04") + struct.pack(">f", kw) for kw in range(1, 9)]
    data = b"".join(map(framed, writes))
    with connect(port) as sock:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for part in data[:3], data[3:9], data[9:]:
            sock.sendall(part)
        assert sock.makefile("rb").read(96) == 8 * framed(bytes.fromhex("10 0000 0002"))
    assert limits(site) == {"trader": 8}


def test_any_request_gets_an_answer_and_other_protocols_are_hung_up_on(site, port):
    chance = random.Random(1)
    with connect(port) as sock:
        for _ in range(200):
            function = chance.choice([1, 2, 3, 4, 6, 16, chance.randrange(128)])
            data = bytes(
                chance.choices([0, 0, 0, 1, 2, 255], k=chance.choice([4, 4, 0, 3, 7, 252]))
            )
            assert ask(sock, bytes([function]) + data)[0] & 0x7F == function
        sock.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert is_closed(sock)
    wait_for(lambda: "does not speak Modbus" in link(site)["last_refusal"])


def test_idle_connections_give_way_and_one_that_is_in_use_does_not(site, port):
    read = bytes.fromhex("04 0000 0002")
    with connect(port) as used, ExitStack() as held:
        ask(used, read)
        idle = [held.enter_context(connect(port)) for _ in range(2 * MAX_CONNECTIONS)]
        assert mbpoll(port, LEVEL) == [100]
        assert ask(used, read) == bytes.fromhex("04 04 42c80000")
        assert is_closed(idle[0])
        assert link(site)["peers"] == ["127.0.0.1"]


def test_a_port_that_is_taken_raises_an_alarm_until_it_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr("controller.remote.listener._RETRY_S", 0.05)
    taken = socket.create_server(("127.0.0.1", 0))
    port = taken.getsockname()[1]
    with taken, linked({"serve/trader": server(IN_PERCENT, port)}, tmp_path, up=False) as site:
        assert "already in use" in wait_for(lambda: site.outside_alarms.get("serve_trader"))
        assert not link(site)["up"]
        taken.close()
        wait_for(lambda: not site.outside_alarms)
        assert mbpoll(port, "-t 4 -r 0") == [100]
