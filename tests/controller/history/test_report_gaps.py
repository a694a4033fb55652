"""A report names what it could not know."""

import numpy as np
import pytest

from controller.history import states
from controller.history.database import SIMULATED_UNTIL, set_note
from controller.history.reports import as_json, build_report
from controller.logic import setpoints
from rigs import month
from rigs.histories import DAY_S, fill, opened, sample

START_S = month.midnight_s(2026, 1, 5)
FIRST_HOURS = np.arange(DAY_S) < 6 * 3600


def report(folder, values, changes=None, history=None):
    history = history or opened(folder)[0]
    fill(history, START_S, {name: v + np.zeros(DAY_S) for name, v in values.items()})
    plant = month.site([name for name in values if ".is_" not in name], changes)
    found = as_json(build_report(history, plant, "2026-01-05", START_S + 2 * DAY_S))
    return found, " ".join(found["notes"])


def test_an_unknown_state_is_left_out_of_the_running_hours(tmp_path):
    history, writer = opened(tmp_path)
    seen = ["running"] * 120 + ["unknown"] * 600 + ["running"] * 60
    rows = (states.as_signals({"g1": state}, {"g1": "running"}) for state in seen)
    writer.write([sample(START_S + n, row) for n, row in enumerate(rows)], [])
    found, notes = report(tmp_path, {}, history=history)
    [unit] = found["units"]
    assert (unit["running_h"], unit["recorded_h"], unit["starts"]) == (0.05, 0.05, 0)
    assert "The state of g1 was not known for 23.95 h" in notes


def test_a_meters_gap_and_the_energy_that_the_losses_leave_out_are_named(tmp_path):
    values = {"g1.power_kw": np.where(FIRST_HOURS, np.nan, 20), "g1.is_running": 1}
    values |= {"g1.flow_m3s": np.where(FIRST_HOURS[::-1], np.nan, 0.15)}
    found, notes = report(tmp_path, values | {"g1.ballast_command_pct": 0})
    assert "The power of g1 was not measured for 6.00 h" in notes
    assert "leave out 120.00 kWh" in notes
    lost_kwh = sum(loss["lost_kwh"] for loss in found["losses"])
    assert found["totals"]["possible_kwh"] - lost_kwh + 120 == pytest.approx(20 * 18, abs=0.01)


def test_a_ballast_that_is_not_seen_is_not_delivered(tmp_path):
    values = {"g1.power_kw": 30, "g1.ballast_command_pct": np.where(FIRST_HOURS, 50, np.nan)}
    found, notes = report(tmp_path, values, {"units/g1/ballast/rated_kw": 36})
    assert (found["totals"]["generated_kwh"], found["totals"]["delivered_kwh"]) == (720, 12 * 6)
    assert "ballast of g1 was not measured while it made 540.00 kWh" in notes


def test_the_demos_week_is_named(tmp_path):
    history, _ = opened(tmp_path)
    with history.database.writing() as db:
        set_note(db, SIMULATED_UNTIL, START_S + 9 * 3600)
    assert "9.0 h of this period are simulated" in report(tmp_path, {}, history=history)[1]


def test_a_limit_costs_what_goes_over_the_crest_where_there_is_no_gauge(tmp_path):
    # 1.7 * 2 m * (0.06 m)^1.5 is 0.05 m3/s. The tailwater keeps the head at 27 m.
    values = {"headwater_level_m": 127.26, "tailwater_level_m": 100.26, "g1.flow_m3s": 0.1}
    values |= {"g1.power_kw": month.power_kw(0.1), "g1.is_running": 1, "g1.is_tripped": 0}
    values |= {"g1.ballast_command_pct": 0, setpoints.withheld_signal("export"): 15}
    found, _ = report(tmp_path, values, {"forebay/spillway_width_m": 2})
    lost_kwh = 24 * (month.power_kw(0.15) - month.power_kw(0.1))
    assert found["limits"][0]["lost_kwh"] == pytest.approx(lost_kwh, rel=0.01)
