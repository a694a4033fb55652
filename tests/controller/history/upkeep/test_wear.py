"""Wear in generated histories. benchmarks/wear.py tries many more."""

import time

import pytest

from controller.history.status import OwnEvent
from controller.history.upkeep.upkeep import Upkeep
from controller.logic.core.messages import Command
from rigs.histories import DAY_S, START_S, opened
from rigs.worn import Life

SENSORS = ["tailwater_level_m", "g1.winding_1_temperature_c", "g1.bearing_2_temperature_c"]
CODES = {"yield": "g1.wear:yield", "bearing": "g1.wear:bearing_1_temperature_c"}


def lived(tmp_path, seed, days):
    life, (history, _) = Life(seed, days, sensors=SENSORS), opened(tmp_path)
    life.write(history)
    return life, history


@pytest.mark.parametrize("seed", [501, 502])
@pytest.mark.parametrize("fault", CODES)
def test_a_fault_is_told_within_three_days_until_it_is_mended(tmp_path, seed, fault):
    life, history = lived(tmp_path, seed, 200)
    day = next(d for d in range(100, 150) if all(life.runs_on(d + n) for n in range(3)))
    assert life.warnings(history, 200) == []
    life.write(history, worn := life.worn(fault, day + 0.5))
    assert life.warnings(history, day + 3.5) == life.warnings(history, day + 30) == [CODES[fault]]
    for name, values in worn.items():
        values[(day + 30) * 96 :] = life.columns[name][(day + 30) * 96 :]
    life.write(history, worn)
    assert life.warnings(history, 200) == []


@pytest.mark.parametrize("fault", CODES)
def test_a_drift_over_half_a_year_is_not_learnt_away(tmp_path, fault):
    life, history = lived(tmp_path, 503, 600)
    assert life.warnings(history, 600) == []
    life.write(history, life.worn(fault, 380, over_days=180))
    assert life.warnings(history, 600) == [CODES[fault]]


async def test_the_warning_is_an_alarm_which_an_engineer_can_have_learnt_anew(
    tmp_path, monkeypatch
):
    life, history = lived(tmp_path, 501, 100)
    life.write(history, life.worn("bearing", 70))
    monkeypatch.setattr(time, "time", lambda: START_S + 100 * DAY_S)
    alarms, events, code = {}, [], CODES["bearing"]
    upkeep = Upkeep(
        life.plant, tmp_path / "book", history.database, alarms.__setitem__, events.append
    )
    upkeep.open()
    await upkeep.judge()
    assert "Bearing 1 temperature of g1 is" in alarms[code]
    assert await upkeep.obey(Command("relearn", None, "eve", {"code": code})) is None
    assert not any(alarms.values())
    words = "Bearing 1 temperature: what is usual is learnt anew."
    assert events == [
        OwnEvent(kind="command", code="relearn", message=words, user="eve", unit="g1")
    ]
