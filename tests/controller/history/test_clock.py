import os
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.history import clock, series
from controller.history.writer import Writer, held_from_s
from rigs.histories import DAY_S, START_S, event, opened, sample

YEAR_S = 365 * DAY_S


class Device:
    """Records the count of its samples, and one event with each run of them."""

    def __init__(self, folder):
        self.history, self.writer = opened(folder, "0")
        self.count = self.monotonic_s = self.boots = 0
        self.timesyncd = folder / "timesync"

    def reboot(self):
        self.boots, self.monotonic_s = self.boots + 1, 0
        self.restart()

    def restart(self):
        synchronised = partial(clock.synchronised_at_s, self.timesyncd)
        self.writer = Writer(self.history.database, str(self.boots), synchronised)

    def run(self, wall_s, seconds=10):
        first = event(self.count, wall_s, monotonic_s=self.monotonic_s)
        rows = [
            sample(wall_s + n, {"n": self.count + n}, self.monotonic_s + n) for n in range(seconds)
        ]
        self.writer.write(rows[:1], [first])
        self.writer.write(rows[1:], [])
        self.count += seconds
        self.monotonic_s += seconds

    def times(self):
        """Each count's time."""
        found = {}
        with self.history.database.reading() as db:
            for hour_s in series.hours(db, 0, series.END_OF_TIME_S):
                values = series.read(db, ["n"], hour_s, hour_s + 3600)["n"].values
                found |= {
                    int(values[at]): hour_s + at for at in np.flatnonzero(values >= 0).tolist()
                }
        return found

    def event_times(self):
        return [found["time"] for found in self.history.events()][::-1]


@pytest.fixture
def device(tmp_path):
    return Device(tmp_path)


def spans(*starts_s):
    return [start_s + n for start_s in starts_s for n in range(10)]


@pytest.mark.parametrize("boot_s", [0, START_S - 1800, START_S + 50 * YEAR_S])
def test_samples_after_a_boot_with_a_wrong_clock_move_to_their_true_time(device, boot_s):
    device.run(START_S + 3585)
    device.reboot()
    device.run(boot_s)
    assert bool(device.writer.clock.problem) == (boot_s < START_S)
    device.restart()
    true_s = START_S + DAY_S - 5
    device.run(true_s + 10)
    assert list(device.times().values()) == spans(START_S + 3585, true_s, true_s + 10)
    assert device.event_times() == [START_S + 3585, true_s, true_s + 10]
    assert device.writer.clock.problem is None
    minutes = device.history.trend("n", START_S, START_S + 60 * YEAR_S, 10_000)
    assert [value for value in minutes["mean"] if value] == [14.5]


def test_the_very_first_boot_may_be_in_1970(device):
    device.run(5)
    device.run(START_S + 10)
    assert list(device.times().values()) == spans(START_S, START_S + 10)


@pytest.mark.parametrize("wrong_s", [0, START_S + 3 * DAY_S, START_S + 70 * YEAR_S])
def test_a_clock_that_leaps_and_comes_back_leaves_no_trace(device, wrong_s):
    for wall_s in START_S, wrong_s, START_S + 20:
        device.run(wall_s)
    assert list(device.times().values()) == spans(START_S, START_S + 10, START_S + 20)
    assert device.event_times() == [START_S, START_S + 10, START_S + 20]


@pytest.mark.parametrize(
    "wrong_days", [(2, 5), (2, 7, 2), (5, 2), (0.1, 3), (0.2,), (400, -400, 3), (-5, 2)]
)
def test_a_clock_that_leaps_again_before_it_comes_back_leaves_no_trace(device, wrong_days):
    true_s = [START_S + 10 * n for n in range(len(wrong_days) + 2)]
    for wall_s, days in zip(true_s, (0, *wrong_days, 0), strict=True):
        device.run(wall_s + round(days * DAY_S))
        device.restart()
    assert list(device.times().values()) == spans(*true_s)
    assert device.event_times() == true_s


@pytest.mark.parametrize("restored_s", [-90, -30, 40])
@pytest.mark.parametrize("set_by", ["timesyncd", "timesyncd before the write", "hand"])
def test_times_after_a_blackout_move_when_timesyncd_first_synchronises(device, restored_s, set_by):
    def synchronise(wall_s):
        (device.timesyncd / "synchronized").touch()
        os.utime(device.timesyncd / "synchronized", (wall_s, wall_s))

    device.run(START_S)
    device.timesyncd.mkdir()
    device.reboot()
    true_s = START_S + 6 * 3600
    if set_by == "timesyncd before the write":
        synchronise(true_s + 10)
    device.run(START_S + restored_s)
    with device.history.database.reading() as db:
        assert held_from_s(db) == START_S + 10
    device.restart()
    if set_by != "hand":
        synchronise(true_s + 10)
    device.run(true_s + 10)
    device.run(true_s + 3600)  # a later step says nothing of what came before it
    moved = set_by != "hand" or restored_s < -50
    booted_s = true_s if moved else START_S + max(10, restored_s)
    assert list(device.times().values()) == spans(START_S, booted_s, true_s + 10, true_s + 3600)
    assert device.event_times()[1] == booted_s


def test_a_plant_with_no_time_server_is_neither_alarmed_nor_held_back_for_long(device):
    device.run(START_S)
    device.timesyncd.mkdir()
    device.reboot()
    device.run(START_S + 40, 300)
    with device.history.database.reading() as db:
        assert (device.writer.clock.problem, held_from_s(db)) == (None, series.END_OF_TIME_S)


def test_after_a_step_back_the_history_slows_until_the_clock_meets_it(device):
    device.run(START_S)
    device.run(START_S + 10 - 100, 60)
    assert "set back" in device.writer.clock.problem
    device.run(START_S + 70 - 100, 6100)
    times = device.times()
    assert [times[n] for n in range(10)] == spans(START_S)
    assert len(times) == device.count - 100
    assert times[device.count - 1] == START_S + device.count - 1 - 100
    assert device.writer.clock.problem is None


@pytest.mark.parametrize("seconds", [40, 200])
def test_samples_sent_again_after_a_restart_are_stored_once(device, seconds):
    device.run(START_S, seconds)
    device.restart()
    device.count = device.monotonic_s = 20
    device.run(START_S + 20, seconds - 10)
    assert device.times() == {n: START_S + n for n in range(seconds + 10)}


STEPS = st.sampled_from(
    [0, -3, -90, 90, -3600, 3600, -3 * DAY_S, 3 * DAY_S, 9 * YEAR_S, -9 * YEAR_S]
)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.lists(st.tuples(STEPS, st.sampled_from(["", "restart", "reboot", "1970"])), max_size=6))
def test_whatever_the_clock_does_nothing_is_overwritten_or_reordered(tmp_path_factory, moves):
    device, wall_s = Device(tmp_path_factory.mktemp("clock")), START_S
    for step_s, upset in [(0, ""), *moves]:
        wall_s = 0 if upset == "1970" else max(0, wall_s + 10 + step_s)
        {"restart": device.restart, "reboot": device.reboot}.get(upset, int)()
        device.run(wall_s)
    counts = list(device.times())
    assert counts == sorted(counts)
    assert len(counts) >= device.count - 2 * len(moves)  # a step back costs a sample or two
    assert counts[:10] == list(range(10))
    assert [found["id"] for found in device.history.events()] == list(range(len(moves) + 1, 0, -1))
