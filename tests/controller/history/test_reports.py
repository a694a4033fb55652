import csv
import io
import json

import numpy as np
import pytest

from controller.history.reports import as_csv, as_html, as_json, as_text, build_report
from rigs import month
from rigs.histories import DAY_S, event, fill, opened
from rigs.month import midnight_s, site

LATER_S = midnight_s(2027, 6, 1)
JANUARY_5_S = midnight_s(2026, 1, 5)  # a Monday


def report(folder, columns, changes=None, period="2026-01-05", start_s=JANUARY_5_S, now_s=LATER_S):
    history, _ = opened(folder)
    fill(history, start_s, columns)
    wired = [name for name in columns if ".is_" not in name and ".has_" not in name]
    return build_report(history, site(wired, changes), period, now_s)


def by(records, key):
    return {record[key]: record for record in records}


def steady(value, seconds=DAY_S):
    return np.full(seconds, float(value))


@pytest.mark.parametrize(
    ("number", "left_out", "hours"),
    [
        (3, (), 31 * 24 - 1),
        pytest.param(10, (), 31 * 24 + 1, marks=pytest.mark.slow),
        pytest.param(3, month.METERS, 31 * 24 - 1, marks=pytest.mark.slow),
    ],
)
def test_each_cause_is_found_within_2_percent_of_a_months_energy(tmp_path, number, left_out, hours):
    start_s, columns, truth = month.simulate(number)
    columns = {name: values for name, values in columns.items() if name not in left_out}
    found = as_json(report(tmp_path, columns, period=f"2026-{number:02}", start_s=start_s))
    totals, allowed_kwh = found["totals"], 0.02 * truth["delivered"]
    for loss in found["losses"]:
        print(loss["cause"], 100 * (loss["lost_kwh"] - truth[loss["cause"]]) / truth["delivered"])
        assert truth[loss["cause"]] > 1.5 * allowed_kwh  # so that finding nothing would fail
        assert loss["lost_kwh"] == pytest.approx(truth[loss["cause"]], abs=allowed_kwh)
    assert totals["delivered_kwh"] == pytest.approx(truth["delivered"], rel=1e-3)
    lost_kwh = sum(loss["lost_kwh"] for loss in found["losses"])
    assert totals["possible_kwh"] == pytest.approx(totals["delivered_kwh"] + lost_kwh)
    assert totals["measured_h"] == totals["length_h"] == hours
    out_h = 24 * sum(b - a for cause in ("trips", "grid_outage") for a, b in month.DAYS[cause])
    (unit,) = found["units"]
    assert unit["starts"] == 3
    assert unit["running_h"] == pytest.approx(hours - out_h, abs=0.02)
    assert unit["availability_pct"] == pytest.approx(100 * (1 - out_h / hours), abs=0.01)


def test_a_dead_generators_ballast_is_not_blamed_for_the_rest_of_the_minute(tmp_path):
    # Every other half minute the unit stands, with its ballast switched fully in.
    running = np.tile(np.repeat([1.0, 0.0], 30), 1440)
    columns = {
        "g1.is_running": running,
        "g1.power_kw": 30 * running,
        "g1.ballast_command_pct": np.where(running, 25.0, 100.0),
    }
    found = report(tmp_path, columns, {"units/g1/ballast/rated_kw": 36})
    assert found.total("delivered_kwh") == pytest.approx((30 - 0.25 * 36) * 12)


def test_a_tripped_unit_costs_only_what_its_neighbour_cannot_take(tmp_path):
    history, _ = opened(tmp_path)
    one = {"power_kw": month.power_kw(0.2), "flow_m3s": 0.2, "is_running": 1, "is_tripped": 0}
    two = {"power_kw": 0, "flow_m3s": 0, "is_running": 0, "is_tripped": 1}
    values = {f"g1.{k}": v for k, v in one.items()} | {f"g2.{k}": v for k, v in two.items()}
    values |= {"g1.ballast_command_pct": 0}
    columns = {name: steady(value, 7200) for name, value in values.items()}
    columns["river_flow_m3s"] = np.repeat([0.2, 0.24], 3600) + month.RESERVED_M3S
    fill(history, JANUARY_5_S, columns)
    plant = site(["g1.power_kw"], {"intake": {"loss_m": 4.0}})
    # Twice the rated flow through the same intake: its loss is stated for both units.
    intake = plant.intake.model_copy(update={"loss_m": 16.0})
    units = dict.fromkeys(["g1", "g2"], plant.units["g1"])
    plant = plant.model_copy(update={"units": units, "intake": intake})
    rows = as_json(build_report(history, plant, "2026-01-05", LATER_S))["rows"]
    shared_kw = 9.80665 * 0.24 * (27 - month.LOSS_S2_M5 * 0.24**2) * 0.66
    assert rows[0]["trips_kwh"] == pytest.approx(0, abs=0.01)
    assert rows[1]["trips_kwh"] == pytest.approx(shared_kw - month.power_kw(0.2), abs=0.01)


@pytest.mark.parametrize(("day", "hours"), [((3, 29), 23), ((10, 25), 25)])
def test_the_night_tariff_follows_the_local_clock_when_it_changes(tmp_path, day, hours):
    periods = [
        {"name": "Weekdays", "price_per_kwh": 9.0, "days": ["mon", "fri"]},
        {"name": "Summer", "price_per_kwh": 9.0, "months": [7]},
        {"name": "Night", "price_per_kwh": 0.05, "start": "22:10", "end": "06:00"},
    ]
    start_s = midnight_s(2026, *day)
    found = as_json(
        report(
            tmp_path,
            {"g1.power_kw": steady(12, 2 * DAY_S), "g1.ballast_command_pct": steady(0, 2 * DAY_S)},
            {"tariff": {"price_per_kwh": 0.1, "periods": periods}},
            "2026-{:02}-{:02}".format(*day),
            start_s - 3600,
        )
    )
    day_h = 16 + 10 / 60
    assert len(found["rows"]) == hours
    assert by(found["tariff"], "name")["Night"]["delivered_kwh"] == pytest.approx(
        12 * (hours - day_h)
    )
    assert found["totals"]["revenue"] == pytest.approx(12 * (day_h * 0.1 + (hours - day_h) * 0.05))


def test_each_breach_is_listed_and_one_across_midnight_is_one(tmp_path):
    flow, level = steady(0.15, 2 * DAY_S), steady(127, 2 * DAY_S)
    flow[3600:4200], flow[4000] = 0.19, 0.19
    level[DAY_S - 600 : DAY_S + 300] = 126.4
    limits = {"maximum_abstraction_m3s": 0.18, "minimum_level_m": 126.5, "maximum_daily_m3": 12970}
    columns = {"g1.flow_m3s": flow, "headwater_level_m": level}
    found = as_json(report(tmp_path, columns, {"licence": limits}, "2026-01"))
    assert [
        (b["check"], b["start"][8:16], b["end"][8:16], b["worst"]) for b in found["breaches"]
    ] == [
        ("daily_volume", "05T00:00", "06T00:00", pytest.approx(0.15 * DAY_S + 0.04 * 600)),
        ("abstraction", "05T01:00", "05T01:10", 0.19),
        ("minimum_level", "05T23:50", "06T00:05", 126.4),
    ]


def test_the_years_volume_is_judged_in_the_years_report(tmp_path):
    limits = {"licence": {"maximum_yearly_m3": 8000}}
    found = as_json(report(tmp_path, {"g1.flow_m3s": steady(0.1)}, limits, "2026"))
    assert len(found["rows"]) == 12
    assert by(found["licence"], "check")["yearly_volume"]["verdict"] == "breached"
    assert found["totals"]["abstraction_m3"] == pytest.approx(8640)


@pytest.mark.parametrize(
    ("missing_s", "verdict"), [(0, "kept"), (6, "incomplete"), (DAY_S, "not measured")]
)
def test_a_gap_is_never_compliance(tmp_path, missing_s, verdict):
    reserved = steady(0.07)
    reserved[:missing_s] = np.nan
    found = as_json(report(tmp_path, {"reserved_flow_m3s": reserved}))
    check = by(found["licence"], "check")["reserved_flow"]
    assert check["verdict"] == verdict
    assert check["gap_h"] == pytest.approx(missing_s / 3600, abs=1e-4)
    assert found["totals"]["generated_kwh"] is None


def test_a_dead_flow_meter_is_a_gap_though_the_gate_is_known(tmp_path):
    columns = {"g1.flow_m3s": steady(np.nan), "g1.gate_pct": steady(10)}
    found = as_json(report(tmp_path, columns, {"licence": {"maximum_abstraction_m3s": 1}}))
    assert by(found["licence"], "check")["abstraction"]["verdict"] == "not measured"


def test_reserved_flow_comes_from_the_outlets_rating_or_is_not_measured(tmp_path):
    columns = {"headwater_level_m": np.repeat([127, 126.25], DAY_S // 2)}
    outlet = {"reserved_outlet": {"sill_level_m": 126.0, "capacity_m3s": 0.1}}
    (breach,) = as_json(report(tmp_path / "rated", columns, outlet))["breaches"]
    assert (breach["start"][11:16], breach["worst"]) == ("12:00", 0.1 * 0.25**0.5)
    (check,) = as_json(report(tmp_path / "unrated", columns))["licence"]
    assert (check["verdict"], check["breaches"]) == ("not measured", None)


def test_todays_report_ends_now(tmp_path):
    columns = {"g1.power_kw": steady(10, 5430), "reserved_flow_m3s": steady(1, 5430)}
    found = as_json(report(tmp_path, columns, period="today", now_s=JANUARY_5_S + 5429.5))
    assert found["totals"]["generated_kwh"] == pytest.approx(10 * 5430 / 3600, abs=1e-3)
    assert found["licence"][0]["verdict"] == "kept"


@pytest.mark.parametrize(
    "period", ["", "2026-13", "2026-02-30", "0001", "2999", "2026-1", "2026\n"]
)
def test_a_bad_period_is_refused(tmp_path, period):
    with pytest.raises(ValueError, match=r"expected a period|not a date|not begun"):
        report(tmp_path, {}, period=period)


@pytest.mark.parametrize("period", ["2026-01-05", "2026-02"])
def test_peoples_text_stays_text_in_every_form(tmp_path, period):
    text = '=1+1<script>"&'
    opened(tmp_path)[1].write([], [event(1, JANUARY_5_S + 9, kind="trip", message=text)])
    tariff = {
        "price_per_kwh": 1,
        "currency": "@<b>",
        "periods": [{"name": text, "price_per_kwh": 2}],
    }
    changes = {"plant/name": text, "tariff": tariff}
    found = report(tmp_path, {"g1.power_kw": steady(-1)}, changes, period)
    page = as_html(found)
    assert "<script" not in page
    assert "<b>" not in page
    assert "=1+1&lt;script&gt;" in page
    cells = [cell for row in csv.reader(io.StringIO(as_csv(found))) for cell in row]
    assert cells.count(f"'{text}") == (3 if period == "2026-01-05" else 2)
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert json.loads(json.dumps(as_json(found), allow_nan=False))["plant"] == text
    assert as_text(found).startswith(text)


def test_a_dip_that_trips_a_unit_is_no_outage(tmp_path):
    values = {"g1.power_kw": 0, "g1.flow_m3s": 0, "g1.is_running": 0, "g1.is_tripped": 1}
    columns = {name: steady(value, 120) for name, value in values.items()}
    columns["river_flow_m3s"] = steady(0.15 + month.RESERVED_M3S, 120)
    columns["grid_voltage_v"] = np.repeat([50.0, 400.0], [3, 117])
    totals = as_json(report(tmp_path, columns))["totals"]
    assert totals["grid_outage_kwh"] == 0
    assert totals["trips_kwh"] == pytest.approx(month.power_kw(0.15) / 30, rel=0.01)
