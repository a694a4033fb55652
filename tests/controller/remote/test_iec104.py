"""The station against c104, which is lib60870, and against frames written out by hand."""

import random
import socket
import struct
from contextlib import suppress
from datetime import UTC, datetime

import c104
import pytest

from controller.remote.iec104 import apci, asdu, station
from rigs.plants import free_port
from rigs.processes import wait_for
from tests.support.links import RATED_KW, broken, limits, link, linked, recorded, silent_scan

MANY = {f"spare_{n}": {"address": 1000 + n} for n in range(40)}  # more than one frame holds
POINTS = {
    "tailwater_level_m": {"address": 100, "deadband": 0.5},
    "grid_breaker_closed": {"address": 101},
    "own_limit_kw": {"address": 70000, "scale": 1000},
    "alarm_active": {"address": 103},
    "power_limit_kw": {"address": 200},
    "g1.setpoint_power_pct": {"address": 201, "select": True},
    **MANY,
}
STARTDT, STOPDT, TESTFR = (bytes([0x68, 4, code, 0, 0, 0]) for code in (0x07, 0x13, 0x43))
INTERROGATION = "64 01 06 00 0700 000000 14"
ACTIVATION = c104.Cot.ACTIVATION


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    url = f"iec104://127.0.0.1:{free_port()}"
    changes = {
        "serve/dso": {"url": url, "allow": ["127.0.0.1"], "common_address": 7, "points": POINTS},
        "signals": {name: {"value": f"g1.gate_pct + {n}"} for n, name in enumerate(MANY)},
    }
    with linked(changes, tmp_path_factory.mktemp("site")) as started:
        yield started


class Centre:
    """c104's client. `heard` has each point's reports as lib60870 has decoded them."""

    def __init__(self, port):
        self.client, self.heard = c104.Client(tick_rate_ms=50, command_timeout_ms=20_000), {}
        self.connection = self.client.add_connection("127.0.0.1", port, c104.Init.MUTED)
        self.station = self.connection.add_station(common_address=7)

        def found(
            client: c104.Client, station: c104.Station, io_address: int, point_type: c104.Type
        ) -> None:
            station.add_point(io_address=io_address, type=point_type).on_receive(received)

        def received(
            point: c104.Point, previous_info: c104.Information, message: c104.IncomingMessage
        ) -> c104.ResponseState:
            report = message.type, message.cot, point.value, point.quality, point.recorded_at
            self.heard.setdefault(point.io_address, []).append(report)
            return c104.ResponseState.SUCCESS

        self.client.on_new_point(found)
        self.client.start()
        wait_for(lambda: self.connection.state == c104.ConnectionState.OPEN_MUTED)
        self.connection.unmute()
        wait_for(lambda: self.connection.state == c104.ConnectionState.OPEN)

    def last(self, address):
        return self.heard[address][-1]

    def set(self, address, value, mode=c104.CommandMode.DIRECT, kind=c104.Type.C_SE_NC_1):
        point = self.station.add_point(io_address=address, type=kind, command_mode=mode)
        point.value = float(value)
        try:
            return point.transmit(cause=ACTIVATION)
        finally:
            self.station.remove_point(address)


@pytest.fixture
def centre(site):
    yield (made := Centre(site.plant.serve["dso"].endpoint[1]))
    made.client.stop()
    wait_for(lambda: not link(site)["peers"])


class Wire:
    def __init__(self, site):
        self.sock = socket.create_connection(site.plant.serve["dso"].endpoint, 30)
        self.sent = self.received = 0

    def frame(self):
        """Return the next one without its start and length; nothing once the station hangs up."""
        with suppress(ConnectionResetError):
            if head := self.sock.recv(2, socket.MSG_WAITALL):
                frame = self.sock.recv(head[1], socket.MSG_WAITALL)
                self.received += not frame[0] & 1
                return frame
        return b""

    def until(self, wanted):
        """Return the frames up to the one that is wanted, or up to the end."""
        frames = [self.frame()]
        while frames[-1] and not wanted(frames[-1]):
            frames.append(self.frame())
        return frames

    def start(self):
        self.sock.sendall(STARTDT)
        assert self.frame() == bytes.fromhex("0b000000")
        return self

    def send(self, data, acknowledge=True):
        data = bytes.fromhex(data) if isinstance(data, str) else data
        control = struct.pack("<HH", 2 * self.sent, 2 * self.received * acknowledge)
        self.sock.sendall(bytes([0x68, 4 + len(data)]) + control + data)
        self.sent += 1

    def acknowledge(self):
        self.sock.sendall(bytes.fromhex("68 04 0100") + struct.pack("<H", 2 * self.received))

    def ask(self, data):
        """Return the cause byte of the answer, in which 0x40 says no."""
        self.send(data := bytes.fromhex(data) if isinstance(data, str) else data)
        return self.until(lambda frame: frame[4:5] == data[:1] and frame[6] != 10)[-1][6]


@pytest.fixture
def wire(site):
    made = []
    yield lambda: made.append(Wire(site)) or made[-1]
    for each in made:
        each.sock.close()
    wait_for(lambda: not link(site)["peers"])


def setpoint(value, address=200, *, select=False, cause=6, tag=b""):
    head = bytes([63 if tag else 50, 1, cause, 0, 7, 0]) + address.to_bytes(3, "little")
    return head + struct.pack("<fB", value, 0x80 * select) + tag


def power_pct(site):
    return site.do(site.twin.logic.status)["units"]["g1"]["settings"]["power_pct"]["value"]


def test_an_interrogation_gives_the_listed_points_and_no_other(centre):
    assert centre.connection.interrogation(common_address=7)
    wait_for(lambda: len(centre.heard) >= 44)
    assert centre.heard.keys() == {100, 101, 103, 70000, *range(1000, 1040)}
    asked = c104.Cot.INTERROGATED_BY_STATION
    assert centre.last(100)[:3] == (c104.Type.M_ME_NC_1, asked, 100)
    assert centre.last(101)[:3] == (c104.Type.M_SP_NA_1, asked, True)
    assert centre.last(70000)[2] == pytest.approx(RATED_KW / 1000)
    assert [centre.last(1000 + n)[2] for n in range(40)] == pytest.approx(range(40), abs=0.1)
    assert all(centre.last(address)[3].is_good() for address in centre.heard)
    centre.station.get_point(100).read()
    wait_for(lambda: centre.last(100)[1:3] == (c104.Cot.REQUEST, 100))
    assert centre.connection.clock_sync(common_address=7)
    assert centre.connection.test(common_address=7)


def test_changes_come_by_themselves_with_their_time_and_quality(site, centre):
    site.set("tailwater_level_m.offset", 0.4)
    site.run(2)
    before_s = site.do(lambda: site.now_s)
    site.set("tailwater_level_m.offset", 0.75)
    [(kind, cause, value, quality, at)] = wait_for(lambda: centre.heard.get(100))
    assert (kind, cause, value) == (c104.Type.M_ME_TF_1, c104.Cot.SPONTANEOUS, 100.75)
    assert quality.is_good()
    assert before_s - 0.01 <= at.replace(tzinfo=UTC).timestamp() <= site.now_s
    site.set("tailwater_level_m.offset", 0)
    with broken(site, "tailwater_level_m"):
        wait_for(lambda: centre.last(100)[3] == c104.Quality.Invalid)
    with silent_scan(site):
        stale = c104.Quality.Invalid | c104.Quality.NonTopical
        wait_for(lambda: 101 in centre.heard and centre.last(101)[3] == stale)
        assert centre.last(101)[0] == c104.Type.M_SP_TB_1
        assert not centre.set(200, 5)
    wait_for(lambda: centre.last(101)[3].is_good())


def test_c104_sets_a_limit_directly_and_by_selecting_first(site, centre):
    assert centre.set(200, 12.5)
    assert limits(site) == {"dso": 12.5}
    assert centre.set(200, 9, c104.CommandMode.SELECT_AND_EXECUTE)
    assert recorded(site, "from 12.5 kW to 9 kW")["user"] == "dso (127.0.0.1)"
    assert not centre.set(200, -1)
    assert limits(site) == {"dso": 9}
    wait_for(lambda: 70000 in centre.heard and centre.last(70000)[2] == pytest.approx(0.009))
    assert centre.set(200, RATED_KW, kind=c104.Type.C_SE_TC_1)
    assert limits(site) == {}
    assert not centre.set(201, 40)
    assert centre.set(201, 40, c104.CommandMode.SELECT_AND_EXECUTE)
    assert power_pct(site) == 40


def test_a_selection_is_for_one_value_one_connection_and_one_time(site, wire, monkeypatch):
    one, other, before = wire().start(), wire().start(), power_pct(site)
    select, execute = setpoint(70, 201, select=True), setpoint(70, 201)
    assert [one.ask(select), one.ask(setpoint(71, 201)), one.ask(execute)] == [7, 0x47, 0x47]
    assert [one.ask(select), other.ask(select), other.ask(execute)] == [7, 0x47, 0x47]
    assert [one.ask(setpoint(70, 201, cause=8)), one.ask(execute)] == [9, 0x47]
    with monkeypatch.context() as patched:
        patched.setattr(station, "SELECTED_FOR_S", -1)
        assert [one.ask(select), one.ask(execute)] == [7, 0x47]
    assert power_pct(site) == before
    assert [other.ask(select), other.ask(execute), other.ask(execute)] == [7, 7, 0x47]
    assert power_pct(site) == 70


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (setpoint(float("nan")), 7),
        (setpoint(float("inf"), select=True), 7),
        (setpoint(5, cause=0x86), 0x87),  # a test
        (setpoint(5, tag=bytes.fromhex("0000 00 00 01 01 14")), 7),  # sent in 2020
        (setpoint(5, tag=bytes(7)), 7),
        (setpoint(5, cause=3), 45),
        (setpoint(5, 100), 47),  # only read
        (setpoint(5, 999), 47),
        ("32 01 06 00 0800 c80000 0000a040 00", 46),
        ("32 01 06 00 ffff c80000 0000a040 00", 46),
        ("2d 01 06 00 0700 650000 01", 44),  # a single command
        ("64 01 06 00 0700 000000 15", 7),  # a group
        ("66 01 05 00 0700 c80000", 47),
    ],
)
def test_a_bad_request_gets_the_standards_refusal(site, wire, request_, cause):
    assert wire().start().ask(request_) == cause | 0x40
    assert limits(site) == {}


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        ("474554202f20", "does not speak"),
        ("68 0e 0000 0000" + INTERROGATION, "before STARTDT"),
        ("68 04 07000000  68 0e 0200 0000" + INTERROGATION, "out of sequence"),
        ("68 04 07000000  68 04 0100 f000", "was not sent"),
        ("68 04 07000000  68 06 0000 0000 6401", "too short"),
        ("68 04 07000000  68 0f 0000 0000 32 01 06 00 0700 c80000 0000", "wrong length"),
        ("68 04 ff000000", "control frame"),
    ],
)
def test_a_broken_frame_ends_its_connection_alone(site, wire, frames, words):
    sound, broken_ = wire().start(), wire()
    broken_.sock.sendall(bytes.fromhex(frames))
    assert broken_.until(lambda _: False)[-1] == b""
    wait_for(lambda: words in (link(site)["last_refusal"] or ""))
    assert sound.ask(INTERROGATION) == 7


def test_no_message_makes_the_station_fail(site, wire):
    chance = random.Random(1)
    peer = wire().start()
    for _ in range(150):
        kind, size = chance.choice(
            [(50, 5), (63, 12), (100, 1), (102, 0), (103, 7), (107, 9), (0, 3)]
        )
        head = bytes([kind, 1, chance.choice([5, 6, 6, 8, 0xFF]), 0, 7, 0])
        peer.send(
            head + chance.choice([b"\xc9\0\0", b"\x64\0\0", bytes(3)]) + chance.randbytes(size)
        )
        assert peer.until(lambda frame: len(frame) > 4)[-1]
        peer.acknowledge()
    assert link(site)["error"] is None


def test_at_most_k_frames_go_unacknowledged_and_stopdt_waits_for_them(wire):
    peer = wire().start()
    for _ in range(4):  # each takes five frames
        peer.send(INTERROGATION, acknowledge=False)
    peer.sock.sendall(STOPDT + TESTFR)
    frames = peer.until(lambda frame: frame[0] == 0x83)
    assert peer.received == 12
    assert frames[-2] == bytes.fromhex("0100 0800")  # the fourth was acknowledged without data
    peer.acknowledge()
    assert peer.frame() == bytes.fromhex("23000000")


def test_the_counts_wrap_after_32767():
    class Loop:
        peer, written = "", b""

        def send(self, data):
            self.written = data

    session = apci.Session(connection := Loop())
    session._control(0x07)
    for count in range(1, 32770):
        session.send([b"x"])
        session._take_acknowledgement(count % 32768)
    assert connection.written == bytes.fromhex("68 05 0000 0000") + b"x"


def test_a_silent_peer_is_tested_and_then_dropped(site, wire, monkeypatch):
    monkeypatch.setattr(apci, "T3_S", 0.1)
    monkeypatch.setattr(apci, "T1_S", 0.3)
    assert wire().until(lambda _: False) == [TESTFR[2:], b""]


def test_a_contacts_changes_wait_for_the_link_and_are_repeated_until_acknowledged(site, wire):
    def changes(peer):
        peer.sock.sendall(TESTFR)
        frames = [f for f in peer.until(lambda frame: frame[0] == 0x83) if f[4:5] == b"\x1e"]
        objects = [f[at : at + 11] for f in frames for at in range(10, len(f), 11)]
        return [each[3] for each in objects if each[0] == 101]

    def hang_up(peer):
        peer.sock.close()
        wait_for(lambda: not link(site)["peers"])

    def noticed():
        [found] = site.context.remotes._links.values()
        return found._reported["grid_breaker_closed"][0].quality

    changes(peer := wire().start())
    peer.acknowledge()
    hang_up(peer)
    with broken(site, "grid_breaker_closed"):
        wait_for(lambda: noticed() == "bad")
    wait_for(lambda: noticed() == "good")
    for acknowledges in False, True:
        peer = wire().start()
        assert changes(peer) == [0x80, 0x01]
        if acknowledges:
            peer.acknowledge()
        hang_up(peer)
    assert changes(wire().start()) == []


def test_a_time_tag_is_cp56time2a():
    at_s = datetime(2024, 2, 29, 23, 59, 58, 250_000, UTC).timestamp()  # a Thursday
    assert asdu.time_tag(at_s) == bytes(
        [*(58_250).to_bytes(2, "little"), 59, 23, 4 * 32 + 29, 2, 24]
    )
    assert asdu.time_of(asdu.time_tag(at_s)) == at_s
