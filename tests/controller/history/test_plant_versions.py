"""Reports go by the plant file of the time, and a restored state restarts nothing."""

import json

import numpy as np
import pytest

from controller import state_format
from controller.history.backup import back_up
from controller.history.reports import as_html, as_json, build_report
from controller.history.restore import restore
from hydro.plant import versions
from rigs.histories import DAY_S, fill, opened
from rigs.month import midnight_s, site

MONDAY_S = midnight_s(2026, 1, 5)
CHANGED_S = MONDAY_S + 10 * 3600 + 20 * 60 + 30
COLUMNS = {"g1.power_kw": 60.0, "g1.flow_m3s": 0.5, "g1.ballast_command_pct": 0.0}


def file(price, most_m3s):
    licence = {"maximum_abstraction_m3s": most_m3s, "maximum_daily_m3": 0.4 * DAY_S}
    return site(
        list(COLUMNS), {"tariff": {"price_per_kwh": price, "currency": "EUR"}, "licence": licence}
    )


@pytest.mark.parametrize("period", ["2026-01-05", "2026-01"])
def test_each_minute_has_the_price_and_the_limit_of_its_time(tmp_path, period):
    history, _ = opened(tmp_path)
    fill(history, MONDAY_S, {name: np.full(DAY_S, value) for name, value in COLUMNS.items()})
    versions.keep(history.data, file(0.1, 0.6), MONDAY_S + 60, "ann", [])
    versions.keep(history.data, file(0.2, 0.4), CHANGED_S, "bo", [])
    versions.keep(history.data, file(9.0, 0.1), midnight_s(2026, 2, 1), "cy", [])
    report = build_report(history, file(5.0, 1.0), period, midnight_s(2026, 3, 1))
    found, before_kwh, after_kwh = as_json(report), 620, 820  # a kWh a minute
    assert found["totals"]["revenue"] == pytest.approx(0.1 * before_kwh + 0.2 * after_kwh)
    priced = [(each["price_per_kwh"], each["delivered_kwh"]) for each in found["tariff"]]
    assert priced == [(0.1, before_kwh), (0.2, after_kwh)]
    checks = {check.code: check for check in report.checks}
    assert checks["abstraction"].breached_h == pytest.approx(after_kwh / 60)
    assert checks["daily_volume"].worst == pytest.approx(0.5 * DAY_S)
    assert "by bo" in as_html(report)
    if period == "2026-01-05":
        assert [row["delivered_kwh"] for row in found["rows"]] == [60] * 24
        assert found["rows"][10]["revenue"] == pytest.approx(20 * 0.1 + 40 * 0.2)
    given = build_report(history, file(5.0, 1.0), period, midnight_s(2026, 3, 1), as_it_was=False)
    assert given.total("revenue") == pytest.approx(5.0 * 1440)


def test_a_unit_does_not_resume_from_a_backups_state(tmp_path):
    (old := tmp_path / "old").mkdir()
    unit = {"active": True, "resumes": True}
    state = {"format": 1, "units": {"g1": unit}, "settings": {}, "tie": {}}
    (old / "state.json").write_text(state_format.with_checksum(json.dumps(state)))
    back_up(old, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "new")
    assert state_format.read(tmp_path / "new/state.json")["units"] == {"g1": {"active": True}}
