"""The field against a server that misbehaves. Every wait ends on an event, not a time."""

import itertools
import logging
import time

import pytest

from controller.field.journal import Journal
from controller.field.modbus.device import ModbusDriver
from controller.field.modbus.patience import Patience
from rigs.field import Rogue, at, scanning, until, wired
from rigs.plants import free_port

SCHEMES = ["modbus-tcp", "modbus-rtu-tcp"]
POWER, CURRENT, VOLTAGE = "g1.power_kw", "g1.current_a", "g1.voltage_v"
GATE, BREAKER = "g1.gate_command_pct", "g1.breaker_command"
OUTPUTS = {GATE: at("holding", 0), "heartbeat": at("holding", 1), BREAKER: at("coil", 0)}


def device(server, points, **keys):
    return {"url": server.url, "points": points, **keys}


def plc(server, **keys):
    server.put("input", 0, 7)
    server.put("holding", 0, 0, 0)
    server.put("coil", 0, 0)
    return wired({"plc": device(server, {POWER: at("input", 0), **OUTPUTS}, **keys)})


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("shared", [False, True])
async def test_a_late_reply_is_never_taken_for_another_request(scheme, shared):
    async with Rogue(scheme) as server:
        # Replies of one length, so that nothing in an RTU frame tells them apart.
        expected = {POWER: 111, CURRENT: 222, VOLTAGE: 333}
        for n, word in enumerate(expected.values()):
            server.put("input", 10 * n, word)
        points = {name: at("input", 10 * n) for n, name in enumerate(expected)}
        devices = {"meter": device(server, points, timeout_s=0.05)}
        if shared:  # the connection then outlives the timeout, and carries the late reply
            server.put("input", 0, 444, unit=2)
            expected["g1.flow_m3s"] = 444
            devices["other"] = device(server, {"g1.flow_m3s": at("input", 0)}, unit_id=2)
        server.delay_s = 0.01
        async with scanning(wired(devices)) as scan:
            await until(lambda: scan.values == expected)
            server.late_address = 10  # the second read, while a retry begins with the first
            await until(lambda: server.late_address is None and not server.withheld)
            asked = len(server.requests)
            await until(lambda: server.requests[asked:].count((1, 4, 20, 1)) > 3)
            assert scan.field.devices()["meter"]["failures"]
    assert scan.seen == {name: {word} for name, word in expected.items()}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "spoil",
    [lambda f: f[:-1], lambda f: b"\x55" * 300, lambda f: f[:-5] + b"\x04\x04\x00\x09\x00\x09"],
    ids=["cut short", "noise", "wrong length"],
)
async def test_a_spoilt_frame_gives_no_value(scheme, spoil):
    async with Rogue(scheme) as server:
        server.put("input", 0, 7)
        server.spoil = spoil
        plant = wired({"meter": device(server, {POWER: at("input", 0)}, timeout_s=0.05)})
        async with scanning(plant) as scan:
            await until(lambda: scan.field.devices()["meter"]["failures"])
            assert not scan.seen
            server.spoil = lambda frame: frame
            await scan.becomes(POWER)
    assert scan.seen[POWER] == {7}


async def test_a_device_that_is_absent_at_first_or_loses_power_is_picked_up():
    server = Rogue(port=free_port())
    async with scanning(plc(server)) as scan:
        scan.outputs = {GATE: 40}
        assert "connection refused" in (await until(scan.field.alarms))["device_plc"]
        assert scan.field.signals()[POWER] == (None, "bad")
        assert set(scan.field.undelivered()) == {GATE, BREAKER}
        for _ in range(2):
            server.put("holding", 0, 0)
            async with server:
                await scan.becomes(POWER)
                await scan.becomes(GATE)
                assert server.get("holding", 0) == 40
                assert not scan.field.alarms()
                await until(lambda: not scan.field.undelivered())
            await until(lambda: POWER not in scan.values)
            assert scan.field.signals()[POWER] == (7, "stale")
            assert scan.field.signals()[GATE] == (40, "stale")
            await until(lambda: GATE in scan.field.undelivered())


async def test_only_the_output_that_a_device_refuses_is_undelivered():
    async with Rogue() as server, scanning(plc(server)) as scan:
        del server.memory[1, "coil", 0]
        scan.outputs = {GATE: 40, BREAKER: False}
        await until(lambda: scan.field.undelivered() == [BREAKER])
        assert BREAKER in scan.field.alarms()["device_plc"]
        server.put("coil", 0, 0)
        await until(lambda: not scan.field.undelivered())


async def test_a_self_powered_meter_is_missed_only_while_its_side_is_live(monkeypatch):
    monkeypatch.setattr("controller.field.supply._BOOTS_WITHIN_S", 0.1)
    async with Rogue() as io, Rogue() as meter:
        io.put("input", 0, 0)
        devices = {
            "io": device(io, {"g1.breaker_closed": at("input", 0)}),
            "meter": device(meter, {VOLTAGE: at("input", 0)}, timeout_s=0.02, self_powered=True),
        }
        async with scanning(wired(devices)) as scan:
            await until(lambda: len(meter.requests) > 3)
            assert "device_meter" not in scan.field.alarms()
            assert "is normal" in scan.field.devices()["meter"]["error"]
            io.put("input", 0, 1)
            await until(lambda: "device_meter" in scan.field.alarms())


async def test_a_mute_device_goes_stale_while_the_scan_and_another_device_go_on():
    async with Rogue() as mute, Rogue() as sound:
        sound.put("input", 0, 9)
        mute.put("input", 0, 7)
        devices = {
            "mute": device(mute, {POWER: at("input", 0)}, timeout_s=4),
            "sound": device(sound, {CURRENT: at("input", 0)}),
        }
        async with scanning(wired(devices)) as scan:
            await scan.becomes(POWER)
            mute.mute.add(1)
            await scan.becomes(POWER, "stale")
            sound.put("input", 0, 10)
            await until(lambda: scan.values == {CURRENT: 10})
            assert scan.field.devices()["mute"]["failures"] == 0  # all within its one timeout


@pytest.mark.parametrize("scheme", SCHEMES)
async def test_a_dead_unit_holds_up_no_other_on_their_one_connection(scheme):
    async with Rogue(scheme) as server:
        names = {1: POWER, 2: CURRENT}
        for unit in names:
            server.put("input", 0, unit, unit=unit)
        devices = {
            f"u{unit}": device(server, {name: at("input", 0)}, unit_id=unit, timeout_s=4)
            for unit, name in names.items()
        }
        async with scanning(wired(devices)) as scan:
            await until(lambda: scan.values == {POWER: 1, CURRENT: 2})
            server.mute.add(1)
            server.requests.clear()
            await until(lambda: sum(request[0] == 2 for request in server.requests) > 30)
            tries = 1 if scheme == "modbus-tcp" else 3
            assert sum(request[0] == 1 for request in server.requests) <= tries
        assert server.connections == 1


@pytest.mark.parametrize("scheme", SCHEMES)
async def test_a_dead_unit_is_picked_up_when_it_returns(scheme):
    async with Rogue(scheme) as server:
        server.put("input", 0, 2, unit=2)
        devices = {
            "dead": device(server, {POWER: at("input", 0)}, timeout_s=0.1),
            "sound": device(server, {CURRENT: at("input", 0)}, unit_id=2),
        }
        async with scanning(wired(devices)) as scan:
            assert list(await until(scan.field.alarms)) == ["device_dead"]
            server.put("input", 0, 1)
            await until(lambda: scan.values == {POWER: 1, CURRENT: 2})


@pytest.mark.parametrize("scheme", SCHEMES)
async def test_units_that_die_together_cost_a_sound_one_a_single_wait(scheme):
    async with Rogue(scheme) as server:
        names = [POWER, CURRENT, VOLTAGE, *(f"g1.bearing_{n}_temperature_c" for n in range(1, 5))]
        devices = {}
        for unit, name in enumerate(names, 1):
            server.put("input", 0, unit, unit=unit)
            keys = {"unit_id": unit, "timeout_s": 4, "answer_ms": 1000}
            devices[f"u{unit}"] = device(server, {name: at("input", 0)}, **keys)
        async with scanning(wired(devices)) as scan:
            await until(lambda: len(scan.values) == len(names))
            server.mute |= set(range(2, 8))
            server.requests.clear()
            await until(lambda: len({request[0] for request in server.requests}) == len(names))
            asked = len(server.requests)
            await until(lambda: (1, 4, 0, 1) in server.requests[asked:])
            # Six full waits would outlast the first one's timeout.
            assert not any(found["failures"] for found in scan.field.devices().values())


def test_retries_of_dead_units_leave_two_thirds_of_a_line_to_the_others():
    patience = Patience(is_rtu=True)
    for unit in range(4):
        patience.expect(unit, 0.25)
        patience.silent(unit, 0)
    patience.answered(3, 0.01)
    assert [patience.book_retry(unit, 9) for unit in range(4)] == pytest.approx([0, 0.75, 1.5, 0])
    assert patience.hold_s(0, 0, 9) == 0.25


@pytest.mark.parametrize(("delay_s", "requests"), [(0.005, 30), (0.4, 3)])
async def test_units_on_one_connection_are_asked_one_at_a_time(delay_s, requests):
    async with Rogue() as server:
        server.delay_s, devices = delay_s, {}
        for unit, name in enumerate((POWER, CURRENT, VOLTAGE), 1):
            server.put("input", 0, unit, unit=unit)
            points = {name: at("input", 0)}
            devices[f"u{unit}"] = device(server, points, unit_id=unit, timeout_s=4, answer_ms=4000)
        async with scanning(wired(devices)) as scan:
            await until(lambda: len(server.requests) > requests and len(scan.seen) == 3)
    assert (server.connections, server.overlaps) == (1, 0)
    assert scan.seen == {POWER: {1}, CURRENT: {2}, VOLTAGE: {3}}


async def test_a_refused_block_is_split_and_the_missing_point_named():
    async with Rogue() as server:
        server.put("input", 0, 1)
        server.put("input", 2, 3)
        points = {POWER: at("input", 0), CURRENT: at("input", 1), VOLTAGE: at("input", 2)}
        async with scanning(wired({"meter": device(server, points)})) as scan:
            await until(lambda: scan.values == {POWER: 1, VOLTAGE: 3})
            assert scan.quality(CURRENT) == "bad"
            assert await until(lambda: scan.field.devices()["meter"]["points"]) == {
                CURRENT: "input 1 was refused: no such address"
            }
            server.put("input", 1, 2)
            await scan.becomes(CURRENT)
            await until(lambda: server.requests[-1] == (1, 4, 0, 3))


async def test_a_sentinel_or_a_broken_wire_is_no_value():
    async with Rogue() as server:
        server.put("input", 0, 500, 12000)
        points = {
            POWER: at("input", 0, type="int16", scale=0.1, sentinels=[0x8000]),
            CURRENT: at("input", 1, scale=0.001, range_4_20ma=[0, 80]),
        }
        async with scanning(wired({"meter": device(server, points)})) as scan:
            await until(lambda: scan.values == {POWER: 50, CURRENT: 40})
            server.put("input", 0, 0x8000, 0)
            await until(lambda: not scan.values)
            assert set(scan.field.signals().values()) == {(None, "bad")}
    assert scan.seen == {POWER: {50}, CURRENT: {40}}


async def close_breaker(server, scan):
    while not server.get("coil", 0):  # a stall of the machine may rightly make a close lapse
        scan.outputs = {GATE: 40, BREAKER: False}
        await scan.becomes(BREAKER)
        await scan.scans(2)
        scan.outputs[BREAKER] = True
        await until(lambda: server.get("coil", 0) or scan.quality(BREAKER) == "bad")


@pytest.mark.parametrize("seen", [True, False], ids=["connection lost", "behind a gateway"])
async def test_after_a_reboot_outputs_are_written_again_but_never_a_close(seen):
    async with Rogue() as server, scanning(plc(server)) as scan:
        await close_breaker(server, scan)
        for _ in range(2):
            server.put("holding", 0, 0, 0)
            server.put("coil", 0, 0)
            if seen:
                server.hang_up()
            await until(lambda: server.get("holding", 0) == 40)
        await scan.scans(10)
    assert sum(server.written("coil", 0)) == 1


async def test_a_blip_of_the_link_does_not_open_a_closed_breaker():
    async with Rogue() as server, scanning(plc(server)) as scan:
        await close_breaker(server, scan)
        server.hang_up()
        server.writes.clear()
        await until(lambda: len(server.written("holding", 1)) > 10)
        assert server.get("coil", 0) == 1
        scan.outputs[BREAKER] = False
        await until(lambda: server.get("coil", 0) == 0)


async def test_what_was_commanded_during_an_outage_is_not_sent_after_it():
    server = Rogue(port=free_port())
    async with scanning(plc(server)) as scan:
        for gate_pct, close in (90, False), (80, True), (10, True):
            scan.outputs = {GATE: gate_pct, BREAKER: close}
            await scan.scans(2)
        async with server:
            await until(lambda: len(server.written("holding", 1)) > 5)
            assert "dropped" in scan.field.alarms()["device_plc"]
            assert scan.quality(BREAKER) == "bad"
    assert set(server.written("holding", 0)) == {10}
    assert not any(server.written("coil", 0))


async def test_a_write_goes_between_the_reads_of_a_slow_device_whatever_its_poll_rate():
    async with Rogue() as server:
        server.delay_s = 0.03
        server.put("holding", 0, 0)
        names = [f"g1.bearing_{n}_temperature_c" for n in range(1, 5)]
        points = {name: at("input", 10 * n) for n, name in enumerate(names)}
        server.put("input", 0, *range(40))
        plant = wired({"io": device(server, points | {"heartbeat": at("holding", 0)}, poll_ms=300)})
        async with scanning(plant):
            await until(lambda: sum(request[1:3] == (4, 30) for request in server.requests) >= 3)
    functions = [request[1] for request in server.requests[4:]]  # after the opening read
    assert max(len(list(run)) for f, run in itertools.groupby(functions) if f == 4) < 4
    assert functions.count(16) > functions.count(4) / 2
    beats = server.written("holding", 0)
    assert all(a != b for a, b in itertools.pairwise(beats))


async def test_a_bit_of_a_register_leaves_its_neighbours_alone():
    async with Rogue() as server:
        server.put("holding", 5, 0x0F00)
        points = {
            "g1.excitation_command": at("holding", 5, bit=0),
            "g1.brake_command": at("holding", 5, bit=15, type="int16"),
        }
        async with scanning(wired({"io": device(server, points)})) as scan:
            scan.outputs = {"g1.excitation_command": True, "g1.brake_command": True}
            await until(lambda: server.get("holding", 5) == 0x8F01)
            scan.outputs = {"g1.excitation_command": False}
            await until(lambda: server.get("holding", 5) == 0x8F00)
    assert {word & 0x7FFE for word in server.written("holding", 5)} == {0x0F00}


@pytest.mark.parametrize(("choice", "quality"), [("single", "good"), ("multiple", "bad")])
async def test_a_refused_write_is_shown_and_costs_no_input(choice, quality):
    async with Rogue() as server:
        server.functions -= {15, 16}
        async with scanning(plc(server, write_function=choice)) as scan:
            scan.outputs = {GATE: 40, BREAKER: False}
            await scan.becomes(POWER)
            await scan.becomes(GATE, quality)
            assert ("write_function" in str(scan.field.alarms())) == (quality == "bad")
            assert server.get("holding", 0) == (40 if quality == "good" else 0)


async def test_an_observer_sends_nothing_but_reads():
    async with Rogue() as server, scanning(plc(server), observe=True) as scan:
        scan.outputs = {GATE: 40, BREAKER: False}
        await until(lambda: len(server.requests) > 20)
        server.put("holding", 0, 55)
        await until(lambda: scan.field.signals()[GATE] == (55, "good"))  # read back
    assert {request[1] for request in server.requests} <= {1, 2, 3, 4}


async def test_a_fault_in_a_driver_is_logged_and_ends_nothing(monkeypatch, caplog):
    async with Rogue() as server:
        monkeypatch.setattr(ModbusDriver, "write", lambda *_: 1 / 0)
        async with scanning(plc(server)) as scan:
            await until(lambda: "ZeroDivisionError" in caplog.text)
            monkeypatch.undo()
            scan.outputs = {GATE: 40}
            await until(lambda: server.get("holding", 0) == 40)


async def test_a_jump_of_the_wall_clock_ages_nothing(monkeypatch):
    async with Rogue() as server, scanning(plc(server, poll_ms=2500)) as scan:
        await scan.becomes(POWER)
        monkeypatch.setattr(time, "time", lambda: 4e9)
        assert scan.quality(POWER) == "good"


@pytest.mark.parametrize("states", [["no answer"], ["no answer", None], ["refused", "no answer"]])
def test_a_day_of_trouble_is_a_few_lines(states, caplog):
    journal = Journal("meter")
    with caplog.at_level(logging.WARNING):
        for second, state in zip(range(86_400), itertools.cycle(states)):
            journal.note(state, 1e5 + second)
    assert 1 <= len(caplog.records) <= (1 if len(states) == 1 else 12)
