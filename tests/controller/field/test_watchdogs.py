"""The shipped watchdog profiles against stand-ins that are written from the makers' manuals."""

import asyncio
import struct

import pytest

from controller.field.latch import Latch
from hydro.plant import PlantFileError
from hydro.plant.load import parse_plant
from hydro.plant.rules import watchdogs as rules
from rigs.field import Rogue, at, scanning, until, wired
from rigs.plants import tables

GATE, VALVE, POWER = "g1.gate_command_pct", "g1.inlet_valve_command", "g1.power_kw"
OPEN, SHUT = {GATE: 50, VALVE: True}, {GATE: 0, VALVE: False}
PATIENT = {"timeout_s": 4, "watchdog_s": 30}  # the test says when it expires


class Coupler(Rogue):
    def power_up(self):
        self.is_expired = False
        self.put("input", 0, 16380)
        self.put("holding", self.OUTPUT, 0)
        self.put("coil", 0, 0)

    def expire(self):
        self.is_expired = True
        self.put("holding", self.OUTPUT, 0)
        self.put("coil", 0, 0)

    def _answer(self, unit, pdu):
        function, address, word = struct.unpack(">BHH", pdu[:5])
        if self.is_expired and address < 0x1000:
            return bytes([function | 0x80, 4])
        if function == 6 and not self.takes(address, word):
            return b"\x86\x03"
        self.show_state()
        return super()._answer(unit, pdu)


class Wago(Coupler):
    PROFILE, OUTPUT, TIME = "wago-750", 0, (0x1000, 300)

    def power_up(self):
        super().power_up()
        self.put("holding", 0x1000, 100, 0xFFFF, *[0] * 9)
        self.is_running = False

    def takes(self, address, word):
        if address == 0x1008 and word in (0xAA55, 0x55AA):
            self.is_running = self.is_expired = False
        if address == 0x1003 and word not in (0, self.get("holding", 0x1003)):
            self.is_running, self.is_expired = True, False
        return not (self.is_running and address in (0x1000, 0x1001))

    def show_state(self):
        self.put("holding", 0x1006, 2 if self.is_expired else int(self.is_running))

    def is_guarding(self):
        writes_only = self.get("holding", 0x1001) == sum(2 ** (f - 1) for f in (5, 6, 15, 16))
        return self.is_running and writes_only


class Beckhoff(Coupler):
    PROFILE, OUTPUT, TIME = "beckhoff-bk9000", 0x801, (0x1120, 30_000)

    def power_up(self):
        super().power_up()
        self.put("holding", 0x1120, 1000, 0, 1)

    def takes(self, address, word):
        if (address, self.get("holding", 0x1121), word) == (0x1121, 0xBECF, 0xAFFE):
            self.is_expired = False
        return True

    def show_state(self):
        self.put("holding", 0x100C, 0x8000 * self.is_expired)

    def is_guarding(self):
        return self.get("holding", 0x1122) == 0


def rack(server, changes=None):
    server.power_up()
    points = {
        POWER: {"channel": "ai-4-20ma", "address": 0, "range_4_20ma": [0, 100]},
        GATE: {"channel": "ao-4-20ma", "address": server.OUTPUT, "range_4_20ma": [0, 100]},
        VALVE: {"channel": "do", "address": 0},
    }
    device = {"url": server.url, "profile": server.PROFILE, "points": points, **PATIENT}
    return parse_plant(tables({"devices": {"io": device}, **(changes or {})}), observe=True)


async def delivers(server, scan):
    scan.outputs = OPEN
    await until(lambda: server.get("coil", 0) and not scan.field.undelivered() and scan.values)
    assert not scan.field.alarms()


@pytest.mark.parametrize("kind", [Wago, Beckhoff])
async def test_a_coupler_is_armed_and_once_expired_is_reset_only_on_purpose(kind):
    async with kind() as server, scanning(rack(server)) as scan:
        assert set(scan.field.undelivered()) == {GATE, VALVE}
        await delivers(server, scan)
        assert server.is_guarding()
        assert server.get("holding", kind.TIME[0]) == kind.TIME[1]
        assert scan.values[POWER] == pytest.approx(50, abs=0.02)  # 12 mA, by Wago's table
        assert server.get("holding", kind.OUTPUT) == pytest.approx(0x3FFF, abs=1)

        server.expire()
        await until(lambda: "watchdog has expired" in str(scan.field.alarms()))
        scan.outputs = SHUT
        server.hang_up()  # neither the safe state nor a new connection resets it
        await until(lambda: server.connections == 2)
        await scan.scans(20)
        assert server.is_expired
        assert set(scan.field.undelivered()) == {GATE, VALVE}

        scan.outputs = OPEN  # nor does a reset while the gate would open
        await scan.scans(2)
        assert scan.field.reset_watchdogs("g1") == ["io"]
        await scan.scans(20)
        assert server.is_expired
        scan.outputs = SHUT
        scan.field.reset_watchdogs("g1")
        await until(lambda: not scan.field.undelivered())
        await delivers(server, scan)


async def test_a_unit_that_may_restart_gets_its_watchdog_back_once_it_is_shut_down():
    changes = {"units/g1/sequence/restart_attempts": 2}
    async with Wago() as server, scanning(rack(server, changes)) as scan:
        await delivers(server, scan)
        server.expire()
        await until(lambda: "watchdog has expired" in str(scan.field.alarms()))
        await scan.scans(20)
        assert server.is_expired
        scan.outputs = SHUT
        await until(lambda: not scan.field.undelivered())
        assert not server.is_expired


@pytest.mark.parametrize("kind", [Wago, Beckhoff])
async def test_a_coupler_that_reboots_within_its_time_stays_off_until_it_is_reset(kind):
    async with kind() as server, scanning(rack(server)) as scan:
        await delivers(server, scan)
        server.hang_up()
        server.power_up()
        server.writes.clear()
        await until(lambda: len(server.written("coil", 0)) > 1)
        assert set(server.written("coil", 0)) == {0}
        assert "watchdog has expired" in scan.field.alarms()["device_io"]
        scan.outputs = SHUT
        scan.field.reset_watchdogs("g1")
        await until(server.is_guarding)
        await delivers(server, scan)


def test_a_valve_stays_shut_until_a_gate_on_another_device_is_commanded_shut():
    url = "modbus-tcp://127.0.0.1"
    relay = {"url": f"{url}:1", "profile": "wirenboard-wb-mr6c"}
    devices = {
        "valve": relay | {"points": {VALVE: {"channel": "relay1"}}},
        "gate": {"url": f"{url}:2", "points": {GATE: at("holding", 0)}},
    }
    changes = {"devices": devices, "units/g1/sequence/restart_attempts": 2}
    plant = parse_plant(tables(changes), observe=True)
    latch = Latch(plant, plant.devices["valve"])
    latch.fed(0)
    assert not latch.filter(OPEN, 2)[VALVE]
    assert not latch.may_reset
    latch.filter(SHUT, 3)
    assert latch.may_reset


async def test_a_watchdog_that_does_not_take_its_time_blocks_the_outputs_after_three_tries():
    async with Wago() as server:
        plant = rack(server)
        server.hears = lambda _: server.put("holding", 0x1000, 100) or True
        async with scanning(plant) as scan:
            scan.outputs = SHUT
            await until(lambda: server.requests.count((1, 3, 0x1006, 1)) > 6)
            assert "not armed: holding 4096 does not hold [300]" in scan.field.alarms()["device_io"]
            assert GATE in scan.field.undelivered()
    assert server.written("holding", 0x1000) == [300] * 3


async def test_an_observer_leaves_the_watchdog_alone():
    async with Wago() as server, scanning(rack(server), observe=True):
        await until(lambda: len(server.requests) > 10)
    assert {request[1] for request in server.requests} <= {1, 2, 3, 4}


def relays(server, **keys):
    server.put("holding", 0, *[0] * 1000)
    server.put("coil", 0, 0)
    server.put("discrete", 0, 1)
    points = {VALVE: {"channel": "relay1"}, "g1.inlet_valve_open": {"channel": "input1"}}
    device = {"url": server.url, "profile": "wirenboard-wb-mr6c", "points": points}
    return wired({"io": device | PATIENT | keys})


async def test_a_watchdog_that_counts_requests_hears_none_once_the_logic_stalls():
    async with Rogue() as server, scanning(relays(server)) as scan:
        await delivers(server, scan)
        assert [server.get("holding", n) for n in (8, 930, 938)] == [30, 0, 1]
        scan.field.write = lambda _: None  # the scan goes on reading
        await scan.scans(10)
        server.requests.clear()
        server.hang_up()
        await scan.scans(40)
        assert len(server.requests) <= 7  # a conversation under way may end
        server.requests.clear()
        await scan.scans(120)
        assert server.requests == []


async def test_a_module_that_does_not_latch_stays_safe_after_a_gap():
    async with Rogue() as server, scanning(relays(server, watchdog_s=1)) as scan:
        scan.outputs = OPEN
        await until(lambda: server.get("coil", 0))
        write, scan.field.write = scan.field.write, lambda _: None
        await asyncio.sleep(1.1)
        server.writes.clear()
        scan.field.write = write
        await until(lambda: len(server.written("coil", 0)) > 1)
        assert set(server.written("coil", 0)) == {0}
        assert "watchdog has expired" in scan.field.alarms()["device_io"]


def described(points, profile="wago-750", **keys):
    return wired(
        {"io": {"url": "modbus-tcp://127.0.0.1", "profile": profile, "points": points, **keys}}
    )


@pytest.mark.parametrize(
    ("points", "keys", "words"),
    [
        ({VALVE: at("coil", 0)}, {"watchdog_s": 0.25}, "steps of 0.1 s"),
        ({VALVE: at("coil", 0)}, {"profile": "beckhoff-bk9000", "watchdog_s": 70}, "up to 65.535"),
        ({VALVE: at("coil", 0)}, {"watchdog": {"fed_by": "heartbeat"}}, "needs `heartbeat`"),
        ({"g1.breaker_command": at("coil", 0)}, {}, "nothing would feed the watchdog"),
        ({VALVE: {"channel": "do"}}, {}, "takes `table` and `address`"),
    ],
)
def test_a_watchdog_that_could_not_work_is_refused(points, keys, words):
    with pytest.raises(PlantFileError, match=words):
        described(points, **keys)


def test_an_output_that_is_unsafe_when_switched_off_gets_a_warning():
    def analogue(address, ends):
        return {"channel": "ao-4-20ma", "address": address, "range_4_20ma": ends}

    points = {
        GATE: analogue(0, [0, 100]),
        "g1.deflector_command_pct": analogue(1, [100, 0]),
        "g1.ballast_command_pct": analogue(2, [0, 100]),
        "g1.trip_command": at("coil", 0),
        "g1.breaker_command": at("coil", 1, pulse_ms=100, off=at("coil", 2)),
    }
    warned = [problem.key for rule in rules.RISKS for problem in rule(described(points))]
    assert [name for name in points if any(name in key for key in warned)] == list(points)[2:]
