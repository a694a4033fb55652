"""One positioner against one simulated motor, with nothing else in the loop."""

from dataclasses import replace
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.logic.actuators.positioner import Positioner
from controller.logic.actuators.setter import Setter
from controller.logic.core.messages import Scan
from hydro.plant.drives import Actuator
from hydro.plant.schema.drives.raise_lower import Pulses
from plc_sim.physics.drives import Moved
from rigs.plants import plant

PLANT, DT_S, STROKE_S = plant(), 0.02, 10.0
RAISE, LOWER = "sluice_raise_command", "sluice_lower_command"


def motor(stroke_s=STROKE_S, sensor=True, **keys):
    return Actuator(
        stem="sluice", kind="raise_lower", outputs=(RAISE, LOWER),
        open_s=stroke_s, close_s=stroke_s,
        sensor="sluice_pct" if sensor else None, open_switch=None if sensor else "sluice_open",
        shut_switch=None if sensor else "sluice_shut", keys=Pulses(**keys),
    )  # fmt: skip


class Bench:
    def __init__(self, true_stroke_s=STROKE_S, at=0.0, swapped=False, **keys):
        self.outputs, self.wires, self.ways, self.time_s = {}, {}, [], 0.0
        self.positioner = Positioner(PLANT, motor(**keys))
        self.motor = Moved(motor(true_stroke_s, **keys), self.wires, at)
        self.swapped, self.jammed, self.false, self.undelivered = swapped, False, {}, ()

    def run(self, wanted, seconds, **keys):
        for _ in range(round(seconds / DT_S)):
            at, self.time_s = self.motor.position, self.time_s + DT_S
            values = {"sluice_pct": 100 * at, "sluice_open": at > 0.995, "sluice_shut": at < 0.005}
            scan = Scan(self.time_s, values | self.false, undelivered=self.undelivered, dt_s=DT_S)
            self.positioner.sense(scan.values)
            if wanted is None:
                self.positioner.shut(scan, self.outputs)
            else:
                self.positioner.move(wanted, scan, self.outputs, **keys)
            raises, lowers = self.outputs[RAISE], self.outputs[LOWER]
            assert not (raises and lowers)
            self.ways.append(raises - lowers)
            self.wires[RAISE], self.wires[LOWER] = (
                (lowers, raises) if self.swapped else (raises, lowers)
            )
            if not self.jammed:
                self.motor.step(DT_S)
        return self

    def run_until_fault(self, wanted):
        assert any(self.run(wanted, DT_S).positioner.fault for _ in range(500))

    def push(self, by):
        """Move it without its motor."""
        self.motor.position = self.motor._servo.position = self.motor.position + by
        return self

    def spells(self):
        return [(way, DT_S * len(list(scans))) for way, scans in groupby(self.ways)]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.none() | st.floats(0, 1), st.floats(0.02, 2)), min_size=1, max_size=12),
    st.sampled_from([30.0, 100.0, 250.0]),
    st.floats(0.8, 1.25),
)
def test_any_orders_keep_the_pulse_and_the_pause_and_end_where_they_say(orders, pulse_ms, off_by):
    bench = Bench(off_by * STROKE_S, shortest_pulse_ms=pulse_ms, reversing_pause_ms=500.0)
    for wanted, seconds in orders:
        bench.run(wanted, seconds)
    spells = bench.run(0.4, 15).spells()
    assert all(seconds >= pulse_ms / 1000 for way, seconds in spells[:-1] if way)
    assert all(a * b == 0 for (a, _), (b, _) in pairwise(spells))
    for (before, _), (_, pause_s), (after, _) in zip(spells, spells[1:], spells[2:], strict=False):
        assert before * after >= 0 or pause_s >= 0.5 - 1e-9
    assert bench.motor.position == pytest.approx(0.4, abs=(pulse_ms / 1000 + 2 * DT_S) / STROKE_S)
    assert (bench.positioner.fault, bench.positioner.slow, spells[-1][0]) == (None, False, 0)


def test_the_simulated_motor_ignores_a_pulse_that_is_too_short():
    for scans, moved in (4, 0.0), (5, 0.1 / STROKE_S):
        sluice = Moved(motor(), wires := {RAISE: True})
        for scan in range(20):
            wires[RAISE] = scan < scans
            sluice.step(DT_S)
        assert sluice.position == pytest.approx(moved)


@pytest.mark.parametrize("sensor", [True, False])
def test_a_jammed_motor_is_found_stuck(sensor):
    bench = Bench(sensor=sensor).run(0.5, 7)
    bench.jammed = True
    assert bench.run(None, 3 if sensor else 20).positioner.fault == "stuck"
    assert bench.ways[-1] == -1


def test_a_motor_at_half_speed_is_slow_but_not_stuck():
    positioner = Bench(2 * STROKE_S).run(0.9, 15).positioner
    assert (positioner.slow, positioner.fault) == (True, None)


def test_swapped_wires_are_found_and_lower_is_not_held_against_them():
    bench = Bench(at=0.3, swapped=True).run(None, 20)
    assert bench.positioner.fault == "reversed"
    assert bench.ways[-1] == 0
    assert bench.motor.position < 0.8


def test_swapped_wires_are_found_as_lower_takes_it_off_its_shut_switch():
    bench = Bench(sensor=False, swapped=True).run(0.5, 3)
    assert bench.positioner.fault == "stuck"
    assert bench.run(None, 10).positioner.fault == "reversed"
    assert bench.motor.position < 0.05


def test_a_sensor_that_falls_to_zero_does_not_keep_it_from_shutting():
    bench = Bench().run(0.9, 12)
    bench.false = {"sluice_pct": 0.0}
    assert bench.run(None, 15).motor.position == 0
    assert bench.ways[-1] == 0


def test_a_sensor_that_never_shows_quite_open_is_no_fault():
    bench = Bench(at=1.0)
    bench.false = {"sluice_pct": 97.0}
    assert bench.run(1.0, 30).positioner.fault is None
    assert not any(bench.ways[-500:])


def test_the_run_time_finds_the_opening_and_a_limit_switch_mends_its_drift():
    bench = Bench(1.2 * STROKE_S, sensor=False).run(0.6, 10)
    assert bench.motor.position == pytest.approx(0.6 / 1.2, abs=0.02)
    assert bench.run(1.0, 10).motor.position > 0.995
    assert bench.positioner.position > 0.98


def test_one_found_between_its_switches_is_not_called_shut_until_the_switch_says_so():
    bench = Bench(1.25 * STROKE_S, at=0.95, sensor=False).run(None, STROKE_S + 0.5)
    assert bench.motor.position > 0.05 < bench.positioner.position
    assert bench.run(None, 3).positioner.position < 0.02


def test_nothing_is_raised_over_a_link_that_is_down():
    bench = Bench().run(0.9, 1)
    bench.undelivered = (RAISE, LOWER)
    assert not any(bench.run(0.9, 2).ways[-100:])


def test_the_motors_duty_holds_back_regulation_but_never_shutting():
    bench = Bench(motor_duty_pct=10.0)
    for turn in range(60):
        bench.run(0.9 if turn % 2 else 0.4, 5)
    assert DT_S * sum(map(abs, bench.ways)) <= 0.1 * 600 + 0.1 * 300
    assert bench.run(None, STROKE_S + 1).motor.position == 0


def test_the_starts_in_an_hour_are_kept():
    bench = Bench(motor_starts_per_hour=60.0)
    for turn in range(150):
        bench.run(0.5 if turn % 2 else 0.4, 2)
    assert 10 <= sum(way != 0 for way, _ in bench.spells()) <= 10 + 5


def test_a_spent_motor_still_lowers_for_the_speed_and_for_a_large_error():
    bench = Bench(motor_starts_per_hour=6.0).run(0.8, 10).run(0.9, 5)
    assert bench.run(0.77, 5, calm=True).motor.position == pytest.approx(0.8, abs=0.015)
    assert bench.run(0.4, 6, calm=True).motor.position == pytest.approx(0.4, abs=0.05)
    assert bench.run(0.37, 2).motor.position == pytest.approx(0.37, abs=0.015)


def test_a_shut_switch_that_comes_and_goes_does_not_keep_it_from_shutting():
    bench = Bench(sensor=False).run(None, 2).run(0.4, 8)
    bench.false = {"sluice_shut": True}
    bench.run_until_fault(0.4)
    bench.run(None, 1).false = {}
    assert bench.run(None, 15).motor.position == 0


@pytest.mark.parametrize("switch", ["sluice_shut", "sluice_open"])
def test_a_limit_switch_that_flickers_in_mid_stroke_moves_nothing(switch):
    bench = Bench(sensor=False).run(None, 2).run(0.5, 8)
    bench.false = {switch: True}
    bench.run(0.5, 0.5).false = {}
    assert bench.run(0.5, 8).motor.position == pytest.approx(0.5, abs=0.01)


def test_a_sensor_that_drifts_off_to_full_scale_does_not_keep_it_from_shutting():
    bench = Bench().run(0.6, 8)
    for pct in range(60, 101):
        bench.false = {"sluice_pct": float(pct)}
        bench.run(None, 0.1)
    assert bench.run(None, 10).motor.position == 0


def test_a_sensor_that_drops_out_while_raising_and_comes_back_does_not_either():
    bench = Bench().run(0.9, 6)
    bench.false = {"sluice_pct": 20.0}
    bench.run_until_fault(0.9)
    bench.run(None, 0.7).false = {}
    assert bench.run(None, 15).motor.position == 0


def test_a_gate_that_creeps_is_held_in_place_and_not_called_stuck():
    bench = Bench().run(0.6, 8)
    for _ in range(600):
        bench.push(-0.03 / 60).run(0.6, 1, calm=True)  # 3 % a minute, as past a worn seal
    assert bench.positioner.fault is None
    assert bench.motor.position == pytest.approx(0.6, abs=0.02)


def test_a_welded_raise_contact_is_found_although_lower_holds_the_gate():
    bench = Bench().run(0.6, 8)
    for _ in range(1500):
        bench.push(DT_S / STROKE_S * (bench.ways[-1] == 0)).run(0.6, DT_S, calm=True)
    assert bench.positioner.fault


def test_one_that_has_met_its_stop_is_raised_again_when_it_sinks():
    bench = Bench(at=1.0)
    bench.false = {"sluice_pct": 97.0}
    bench.run(1.0, 5).push(-0.3).false = {}
    assert bench.run(1.0, 5).motor.position > 0.99


def test_a_stroke_that_was_slow_once_is_not_slow_for_ever():
    bench = Bench(sensor=False).run(None, 2).run(0.9, 10)
    bench.jammed = True
    bench.run(None, 6).jammed = False
    assert bench.run(None, 12).positioner.slow
    assert not bench.run(0.5, 6).positioner.slow


def test_lowering_over_a_link_that_is_down_does_not_count():
    setter = replace(motor(sensor=False), open_switch=None, shut_switch=None)
    bench = Bench()
    bench.positioner = Positioner(PLANT, setter, at=0.0)
    bench.run(0.6, 7).undelivered, bench.jammed = (RAISE, LOWER), True
    bench.run(None, 30).undelivered, bench.jammed = (), False
    assert bench.run(None, 10).motor.position == 0


@pytest.mark.parametrize("follows", [True, False])
def test_a_set_point_whose_motor_does_nothing_is_found_by_what_results(follows):
    given = replace(motor(sensor=False), open_switch=None, shut_switch=None)
    setter, real = Setter(PLANT, (given, 0.9, 1.1), 1.0), Moved(given, wires := {}, 0.5)
    for n in range(1500):
        setter.correct(0.9 + 0.2 * real.position, 2.0, DT_S)
        setter.move(1.08, Scan(n * DT_S, {}, dt_s=DT_S), wires, calm=False)
        real.step(DT_S * follows)
    assert setter.is_ignored != follows
