"""What a limit cost, against what the same plant made without it."""

import numpy as np
import pytest

from controller.history import states
from controller.history.reports import as_csv, as_html, as_json, as_text, build_report
from controller.logic import setpoints
from controller.twin.settle import settle
from controller.twin.twin import Twin
from rigs.histories import DAY_S, START_S, opened, sample
from tests.support.regulated import invented

NAME = "user:<b>a.b"
GENERAL = {"name": "Invented", "connection": "grid", "scan_ms": 50}


@pytest.mark.twin
@pytest.mark.parametrize(
    ("mode", "inflow", "limit_kw", "sealed"),
    [
        pytest.param("level", "70 %", 40, False, marks=pytest.mark.slow),
        ("level", "70 %", 0, True),
        ("power", "120 %", 40, False),
        pytest.param("power", "120 %", 80, False, marks=pytest.mark.slow),
    ],
)
def test_a_limit_is_blamed_for_what_the_power_fell_by(tmp_path, mode, inflow, limit_kw, sealed):
    unit, tariff = {"setpoints": {"power_pct": 70}}, {"price_per_kwh": 0.1, "currency": "EUR"}
    twin = Twin(invented(mode, plant=GENERAL, unit=unit, tariff=tariff))
    settle(twin, "running", {"inflow_m3s": inflow})
    rows, powers_kw = [], []
    for second in range(300):
        if second == 90:
            twin.command("limit", None, name=NAME, power_kw=limit_kw)
        twin.run(1.0)
        values = {name: twin.truth[name] for name in twin.plant.wired if name in twin.truth}
        values |= {name: v for name, _, v in setpoints.channels(twin.plant, twin.logic.status())}
        values |= states.as_signals({"g1": twin.state("g1")}, {})
        rows.append(sample(START_S + second, values))
        powers_kw.append(twin.truth["g1.power_kw"])
    history, writer = opened(tmp_path)
    writer.write(rows + [sample(START_S + 7200, {"heartbeat": 1})] * sealed, [])
    report = build_report(history, twin.plant, "2026-01-05", START_S + DAY_S)
    fall_kwh = (np.mean(powers_kw[30:90]) * 210 - sum(powers_kw[90:])) / 3600
    if limit_kw > 70:
        assert as_json(report)["limits"] == []
        return
    (found,) = as_json(report)["limits"]
    print(mode, limit_kw, found["lost_kwh"] / fall_kwh)
    assert found["name"] == NAME
    assert found["lost_kwh"] == pytest.approx(fall_kwh, rel=0.05)
    assert found["lost_revenue"] == pytest.approx(0.1 * fall_kwh, rel=0.05)
    assert found["held_h"] == pytest.approx(210 / 3600, rel=0.05)
    assert NAME in as_csv(report)
    assert NAME in as_text(report)
    assert "user:&lt;b&gt;a.b" in as_html(report)
