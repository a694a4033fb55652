import numpy as np
import pytest

from controller.history.reports import as_csv, as_html, as_json, as_text, build_report
from controller.logic.setpoints import withheld_signal
from rigs.histories import DAY_S, fill, opened
from rigs.month import midnight_s, site


def report(folder, columns, changes, period, start_s, now_s):
    history, _ = opened(folder)
    fill(history, start_s, columns)
    wired = [name for name in columns if ".is_" not in name and name != "price_per_mwh"]
    return build_report(history, site(wired, changes), period, now_s)


def test_the_return_is_for_the_licence_year_and_says_how_much_was_measured(tmp_path):
    flow_m3s = np.repeat([0.3, 0.1, 0.2, np.nan], DAY_S)  # from 31 March, which is last year's
    terms = {"year_starts": "04-01", "maximum_yearly_m3": 26_000, "uncounted_m3": {"2026": 100.0}}
    times_s = midnight_s(2026, 3, 31), midnight_s(2026, 4, 4) - 1
    found = report(tmp_path, {"g1.flow_m3s": flow_m3s}, {"licence": terms}, "licence", *times_s)
    april, year = as_json(found)["abstraction_return"]
    assert april | {"period": "year"} == year
    assert year == pytest.approx(
        {
            "period": "year", "abstraction_m3": 0.3 * DAY_S, "highest_day_m3": 0.2 * DAY_S,
            "highest_flow_m3s": 0.2, "metered_pct": 200 / 3, "estimated_pct": 0,
            "missing_pct": 100 / 3,
        },
        abs=1e-3,
    )  # fmt: skip
    (check,) = (each for each in found.checks if each.code == "yearly_volume")
    assert (check.verdict, check.worst) == ("breached", 26_020)
    assert "Abstraction return" in as_html(found)
    assert "metered_pct" in as_csv(found)
    assert "25,920" in as_text(found)


def test_a_calendar_year_does_not_judge_another_licence_year(tmp_path):
    terms = {"licence": {"year_starts": "04-01", "maximum_yearly_m3": 1}}
    times_s = midnight_s(2026, 1, 1), midnight_s(2026, 1, 2)
    found = as_json(report(tmp_path, {"g1.flow_m3s": np.ones(60)}, terms, "2026", *times_s))
    assert "yearly_volume" not in [check["check"] for check in found["licence"]]
    assert any("licence-2026" in note for note in found["notes"])


def test_rates_and_shares_are_judged(tmp_path):
    hours = np.arange(DAY_S) / 3600
    columns = {
        "g1.flow_m3s": np.where(hours < 12, 0.1, 0.2),
        "g1.is_running": np.ones(DAY_S),
        "river_flow_m3s": np.full(DAY_S, 0.45),
        "headwater_level_m": np.interp(hours, [2, 4, 8, 9], [127, 126.8, 126.8, 126.85]),
    }
    terms = {
        "maximum_hourly_m3": 700, "take_above_reserved_pct": 60, "maximum_level_fall_m_h": 0.08,
        "maximum_level_rise_m_h": 0.08, "maximum_flow_change_m3s_min": 0.05,
    }  # fmt: skip
    changes = {"licence": terms, "river": {"reserved_flow_m3s": 0.05}}
    times_s = midnight_s(2026, 1, 5), midnight_s(2026, 2, 1)
    found = report(tmp_path, columns, changes, "2026-01-05", *times_s)
    seen = {c.code: (c.verdict, round(c.worst, 3)) for c in found.checks if c.worst is not None}
    assert seen == {
        "hourly_volume": ("breached", 720),
        "share": ("kept", 50),
        "level_fall": ("breached", 0.1),
        "level_rise": ("kept", 0.05),
        "flow_change": ("breached", 0.1),
    }
    assert "Share of the river" in as_html(found)


@pytest.mark.parametrize("price_per_mwh", [200, np.nan])
def test_a_limit_is_reported_with_prices_and_no_tariff(tmp_path, price_per_mwh):
    columns = {"g1.power_kw": 50, withheld_signal("licence"): 20, "price_per_mwh": price_per_mwh}
    history, _ = opened(tmp_path)
    fill(history, midnight_s(2026, 1, 5), {k: np.full(3600, float(v)) for k, v in columns.items()})
    plant = site(["g1.power_kw"], {"schedule": {}, "tariff": None})
    found = build_report(history, plant, "2026-01-05", midnight_s(2026, 2, 1))
    assert "<td>licence<td>1.00" in as_html(found)


@pytest.mark.parametrize(("tariff", "more"), [(None, 0), ({"price_per_kwh": 0.5}, 400)])
def test_energy_is_valued_at_the_recorded_prices(tmp_path, tariff, more):
    columns = {
        "g1.power_kw": np.repeat([100.0, 50, 100], DAY_S // 3),
        "g1.ballast_command_pct": np.zeros(DAY_S),
        "price_per_mwh": np.repeat([200, -40, np.nan], DAY_S // 3),
    }
    times_s = midnight_s(2026, 1, 5), midnight_s(2026, 2, 1)
    found = report(tmp_path, columns, {"schedule": {}, "tariff": tariff}, "2026-01-05", *times_s)
    totals = as_json(found)["totals"]
    assert totals["revenue"] == pytest.approx(800 * 0.2 - 400 * 0.04 + more)
    assert totals["timing_gain"] == pytest.approx(144 - 1200 * 0.08)
    assert totals["unpriced_kwh"] == pytest.approx(800)
    assert "800 kWh came while no market price was known" in as_html(found)
