"""The owner's equipment, on the bench."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.logic.controller import Controller
from controller.logic.core.messages import Scan
from controller.logic.handover import hand_over
from controller.logic.site.timetable import Timetable
from hydro.plant.schema.site import Equipment
from rigs.bench_logic import Bench, bench_plant
from rigs.owners import with_rules

SIGNALS = """
[signals]
high = { kind = "contact" }
wet = { kind = "contact" }
turns = { kind = "contact" }
pump_command = { kind = "contact" }
[equipment.pump]
output = "pump_command"
"""
SUMP = 'on_when = "high"\noff_when = "not wet"\n'
FULL = {"high": 1.0, "wet": 1.0}


class Pump(Bench):
    def __init__(self, keys, also=()):
        super().__init__(with_rules(SIGNALS + keys, also=also))

    @property
    def on(self):
        return bool(self.outputs["pump_command"])

    @property
    def alarms(self):
        return [alarm["code"] for alarm in self.logic.status()["alarms"]]

    @property
    def status(self):
        return self.logic.status()["equipment"]["pump"]

    def standing(self):
        self.logic = Controller(self.plant)
        self.given(**{"g1.speed_rpm": 0.0})
        return self

    def restarted(self):
        saved, self.logic = self.logic.saved_state(), Controller(self.plant)
        self.logic.restore(saved)
        self.scan()

    def given(self, **values):
        self.values |= values
        self.scan()
        return self.on

    def mode(self, mode):
        return self.command("equipment", None, name="pump", mode=mode)


def test_two_switches_make_a_dead_band():
    pump = Pump(SUMP)
    levels = [(0, 1), (1, 1), (0, 1), (0, 0), (0, 1), (1, 0)]
    assert [pump.given(high=high, wet=wet) for high, wet in levels] == [0, 1, 1, 0, 0, 0]


def test_a_short_call_gives_the_least_run_and_then_a_rest():
    pump = Pump('on_when = "high"\nrun_s = 4\nrest_s = 3')
    assert pump.given(high=1)
    pump.values["high"] = 0
    assert pump.time_until(lambda: not pump.on, 9) == pytest.approx(4, abs=0.03)
    assert not pump.given(high=1)
    pump.values["high"] = 0
    assert pump.time_until(lambda: pump.on, 9) == pytest.approx(3, abs=0.05)
    assert (pump.status["starts"], pump.status["running_h"]) == (2, pytest.approx(4 / 3600, 0.02))


def test_the_longest_run_ends_it_until_a_person_or_the_level_says_otherwise():
    pump = Pump(SUMP + "longest_run_s = 5")
    pump.given(**FULL)
    assert pump.time_until(lambda: not pump.on, 9) == pytest.approx(5, abs=0.03)
    for values in {"wet": None}, FULL:  # a gap in the signal is no new try
        pump.values |= values
        assert pump.time_until(lambda: pump.on, 2) is None
    assert pump.alarms == ["ran_too_long:pump"]
    assert pump.mode("auto") is None
    assert (pump.on, pump.alarms) == (True, [])
    pump.run(6)
    pump.given(high=0, wet=0)
    assert pump.given(**FULL)


def test_a_timer_counts_from_the_last_start_of_any_kind():
    pump = Pump('on_when = "high"\nevery_s = 10\nrun_s = 2')
    assert pump.time_until(lambda: pump.on, 11) == pytest.approx(10, abs=0.05)
    pump.run(5)
    assert not pump.on
    assert pump.mode("once") is None
    assert pump.time_until(lambda: not pump.on, 3) == pytest.approx(2, abs=0.05)
    assert pump.time_until(lambda: pump.on, 11) == pytest.approx(8, abs=0.05)


def due_times(at, walls_s):
    table = Timetable(Equipment(output="x", at=[at], run_s=1), "Europe/Prague")
    due = [
        wall_s for n, wall_s in enumerate(walls_s) if table.is_due(Scan(n, {}, epoch_s=wall_s - n))
    ]
    return [f"{datetime.fromtimestamp(s, ZoneInfo('Europe/Prague')):%d %H:%M%z}" for s in due]


def test_a_time_of_day_comes_once_a_day_through_summer_time_and_a_clock_that_is_set():
    def minutes(day, count):
        start_s = int(datetime.fromisoformat(f"{day}T00:00Z").timestamp())
        return [start_s + 60 * n for n in range(count)]

    spring, autumn = minutes("2026-03-28", 2880), minutes("2026-10-24", 2880)
    assert due_times("02:30", spring) == ["28 02:30+0100", "29 03:30+0200"]
    assert due_times("2:30", autumn) == ["24 02:30+0200", "25 02:30+0200"]
    assert due_times("02:30", autumn[:40] + autumn[10:60]) == ["24 02:30+0200"]
    assert due_times("02:30", [0, 60, *autumn[600:700]]) == []


@pytest.mark.parametrize(("key", "expected"), [("off", [0, 0]), ("keep", [0, 1]), ("on", [1, 1])])
def test_what_it_does_while_unknown(key, expected):
    found = []
    for before in 0, 1:
        pump = Pump(SUMP + f'if_unknown = "{key}"')
        pump.given(high=before, wet=1)
        found.append(pump.given(high=None, wet=None))
        pump.run(4)
        assert "rule_blind:pump" in pump.alarms
    assert found == expected


def test_a_missing_proof_raises_an_alarm():
    pump = Pump(SUMP + 'proof = "turns"\nproof_s = 2')
    pump.given(**FULL)
    assert pump.time_until(lambda: pump.alarms, 3) == pytest.approx(2, abs=0.03)
    assert pump.alarms == ["no_proof:pump"]
    pump.given(turns=1)
    assert pump.alarms == []


def test_hand_off_and_auto_are_audited_and_kept_with_the_counters():
    pump = Pump(SUMP)
    assert (pump.mode("on"), pump.on) == (None, True)
    pump.run(3.6)
    assert (pump.mode("off"), pump.given(**FULL)) == (None, False)
    assert [e.user for e in pump.events if e.code == "equipment"] == ["ann", "ann"]
    pump.run(11)
    assert pump.alarms == ["held_off:pump"]
    (again := Controller(pump.plant)).restore(pump.logic.saved_state())
    kept = again.status()["equipment"]["pump"]
    assert (kept["mode"], kept["starts"], kept["running_h"]) == ("off", 1, 0.001)
    assert (pump.mode("auto"), pump.on) == (None, True)
    assert "must be one of on, off, auto." in pump.mode("once")
    assert "did you mean `pump`" in pump.command("equipment", None, name="pmup", mode="on")


def test_an_interlock_holds_in_hand_too():
    pump = Pump('only_when = "wet"')
    assert "interlock" in pump.mode("on")
    pump.given(wet=1)
    assert (pump.mode("on"), pump.on) == (None, True)
    assert not pump.given(wet=None)


@pytest.mark.parametrize("key", ["maintenance_lock", "g1.maintenance_lock", "local_mode", "afar"])
def test_nothing_runs_with_someone_at_the_machine_and_hand_does_not_come_back(key):
    pump = Pump(SUMP, also=[key] * (key != "afar"))
    pump.mode("on")

    def turn(on):
        if key == "afar":
            assert pump.command("lock" if on else "unlock") is None
        return pump.given(**({} if key == "afar" else {key: on}))

    assert not turn(True)
    assert pump.mode("on")
    assert not pump.given(**FULL)
    pump.given(high=0, wet=0)
    assert not turn(False)


def test_the_built_in_rack_cleaner_stops_under_a_lock_too():
    bench = Bench(bench_plant({}, also=["rack_loss_m", "rack_cleaner_command"]))
    bench.values["rack_loss_m"] = 1.0
    assert bench.time_until(lambda: bench.outputs["rack_cleaner_command"], 9)
    bench.command("lock")
    assert bench.time_until(lambda: bench.outputs["rack_cleaner_command"], 9) is None


def test_a_key_that_was_never_read_holds_it_off():
    pump = Pump(SUMP, also=["maintenance_lock"])
    pump.logic = Controller(pump.plant)
    assert not pump.given(**FULL, maintenance_lock=None)
    assert pump.given(maintenance_lock=0)


def test_a_drainage_pump_may_go_on_under_a_lock_and_any_pump_beside_a_unit_that_runs_at_local():
    assert Pump(SUMP + "despite_locks = true", ["maintenance_lock"]).given(
        **FULL, maintenance_lock=1
    )
    pump = Pump(SUMP, ["local_mode"]).online()
    assert pump.given(**FULL, local_mode=1)
    assert "local" in pump.mode("on")
    pump = Pump(SUMP + "despite_locks = true", ["local_mode"])
    pump.given(**FULL, local_mode=1)
    assert (pump.mode("off"), pump.mode("auto"), pump.on) == (None, None, True)


def test_the_output_test_works_it_at_local():
    pump = Pump(SUMP, ["local_mode"]).standing()
    drive = {"output": "pump_command", "value": 1, "duration_s": 2, "isolated": 1}
    assert "not at local" in pump.command("drive", **drive)
    pump.given(local_mode=1)
    assert (pump.command("drive", **drive), pump.on) == (None, True)
    assert pump.time_until(lambda: not pump.on, 3) == pytest.approx(2, abs=0.03)


NEEDED = 'needed_by = "g1"\nproof = "turns"\nlongest_run_s = 2\n'


def test_a_start_waits_for_its_oil_which_stays_until_standstill_even_under_a_lock():
    pump = Pump(NEEDED).standing()
    assert (pump.on, pump.command("start")) == (False, None)
    pump.run(4)
    assert (pump.on, pump.outputs["g1.gate_command_pct"]) == (True, 0)
    pump.given(turns=1)
    pump.run(1)
    assert pump.outputs["g1.gate_command_pct"] > 0
    pump.values["g1.speed_rpm"] = 500.0
    assert "g1 needs it" in pump.mode("off")
    pump.command("lock")
    for rpm in range(500, 20, -10):
        pump.values["g1.speed_rpm"] = rpm
        pump.run(0.2)
    assert (pump.unit["state"], pump.on) == ("stopped", True)
    assert not pump.given(**{"g1.speed_rpm": 10.0})


def test_a_start_without_oil_ends_with_the_gate_never_opened():
    pump = Pump(NEEDED).standing()
    pump.mode("off")
    assert "Pump must run first" in pump.command("start")
    pump.mode("auto")
    pump.command("start")
    assert pump.time_until(lambda: pump.trips or pump.outputs["g1.gate_command_pct"], 30)
    assert "It waited for: Pump." in pump.unit["trip_details"][0]["message"]


def test_a_horn_sounds_for_its_time_before_the_gate_moves():
    horn = Pump("before_start_s = 6")
    horn.command("start")
    assert horn.time_until(lambda: horn.on, 1) is not None
    assert horn.time_until(lambda: horn.outputs["g1.gate_command_pct"], 9) == pytest.approx(
        6, abs=0.1
    )
    assert not horn.given()


def test_an_output_that_nothing_commands_is_off():
    bench = Bench(with_rules('[signals.lamp_command]\nkind = "contact"'))
    assert bench.outputs["lamp_command"] == 0


@pytest.mark.parametrize("wet", [0, None])
def test_a_running_unit_never_loses_its_oil_in_silence(wet):
    pump = Pump('needed_by = "g1"\nonly_when = "wet"')
    pump.given(wet=1)
    assert not pump.online().given(wet=wet)
    assert pump.time_until(lambda: "needed_but_off:pump" in pump.alarms, 2) is not None


def test_an_interlock_that_cannot_be_judged_says_so():
    pump = Pump(SUMP + 'only_when = "1 / g1.gate_pct > 0"')
    pump.run(4)
    assert pump.alarms == ["rule_blind:pump"]


@pytest.mark.parametrize("rpm", [None, 30.0])
def test_a_false_speed_does_not_keep_the_oil_on_for_ever(rpm):
    pump = Pump('needed_by = "g1"').standing()
    pump.given(**{"g1.speed_rpm": 100.0})
    pump.command("lock")
    assert pump.given(**{"g1.speed_rpm": rpm})
    pump.scans += round(1500 / pump.plant.scan_s)  # no rotor coasts for longer
    assert not pump.given()


def test_a_shutdown_waits_for_the_standstill_of_a_unit_that_needs_a_pump():
    pump = Pump('needed_by = "g1"').standing()
    pump.snapshot["shutting_down"] = True
    assert pump.given(**{"g1.speed_rpm": 100.0})
    assert [pump.logic.is_safe_to_leave(waited_s) for waited_s in (0, 200, 290)] == [0, 0, 1]
    assert not pump.given(**{"g1.speed_rpm": 0.0})
    assert pump.logic.is_safe_to_leave()


def test_a_run_that_falls_due_under_a_lock_does_not_begin_as_the_lock_is_taken_off():
    pump = Pump('every_s = 5\noff_when = "high"', also=["maintenance_lock"])
    pump.given(maintenance_lock=1)
    pump.run(6)
    assert not pump.given(maintenance_lock=0)


def test_a_restart_gives_a_pump_that_ran_too_long_no_new_run():
    pump = Pump(SUMP + "longest_run_s = 2")
    pump.given(**FULL)
    pump.run(3)
    pump.values |= {"high": None, "wet": None}
    pump.restarted()
    assert (pump.given(**FULL), pump.alarms) == (False, ["ran_too_long:pump"])
    assert (pump.mode("auto"), pump.on) == (None, True)


FLUSH = "stops_units = true\nrun_s = 5\nrefill_s = 8\n"


def test_a_flush_that_a_crash_cuts_short_still_waits_for_the_water():
    flush = Pump(FLUSH).standing()
    flush.mode("once")
    assert flush.on
    flush.restarted()
    assert not flush.on
    assert flush.time_until(lambda: not flush.unit["blocked_by"], 9) == pytest.approx(8, abs=0.1)


def test_a_flush_that_could_not_run_keeps_its_alarm_until_the_next():
    flush = Pump(FLUSH + "every_s = 2000").standing()
    flush.stuck.add("g1.gate_pct")
    flush.given(**{"g1.gate_pct": 50.0})
    flush.mode("once")
    flush.scans += round(901 / flush.plant.scan_s)
    flush.run(2)
    assert "units_not_stopped:pump" in flush.alarms
    flush.scans += round(1100 / flush.plant.scan_s)
    assert flush.given(**{"g1.gate_pct": 0.0})
    assert "units_not_stopped:pump" not in flush.alarms


@pytest.mark.parametrize(("mode", "told"), [("once", False), ("on", True)])
def test_only_a_flush_that_has_no_end_is_a_standstill(mode, told):
    flush = Pump("stops_units = true\nrun_s = 3000", ["headwater_level_m"]).standing()
    flush.values["headwater_level_m"] = 127.25  # it spills
    flush.mode(mode)
    for _ in range(20):
        flush.scans += round(60 / flush.plant.scan_s)
        flush.scan()
    assert ("g1.standstill" in flush.alarms) == told


def test_a_reload_may_take_the_horn_away_while_it_sounds():
    horn = Pump("before_start_s = 6")
    horn.command("start")
    horn.run(1)
    new = Controller(plant := with_rules(SIGNALS))
    hand_over(horn.logic, horn.plant, new, plant)
    horn.logic = new
    assert horn.time_until(lambda: horn.outputs["g1.gate_command_pct"], 2) is not None
