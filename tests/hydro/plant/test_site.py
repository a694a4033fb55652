"""What the plant file refuses among the owner's tables."""

import tomllib

import pytest

from hydro.plant import PlantFileError, watchdogs
from hydro.plant.excuses import excuse_for
from hydro.plant.load import parse_plant
from hydro.plant.rules.safety import refresh_s
from hydro.plant.rules.site import RISKS
from rigs.plants import tables

WIRED = {
    "probe_m": {"table": "input", "address": 0, "update_ms": 500},
    "float_on": {"table": "discrete", "address": 0},
    "pump_command": {"table": "coil", "address": 0},
}
DECLARED = {"probe_m": {}, "float_on": {"kind": "contact"}, "pump_command": {"kind": "contact"}}
PUMP = '[equipment.pump]\noutput = "pump_command"\n'


def load(text, declared=DECLARED):
    more = tomllib.loads(text)
    more["signals"] = declared | more.get("signals", {})
    data = tables({"devices/own": {"url": "modbus-tcp://127.0.0.1:5099", "points": dict(WIRED)}})
    return parse_plant(data | more)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[alarms.a]\nwhen = "probe_m > 1 or flaot_on"', "alarms.a.when: at character 16, "),
        ('[alarms.a]\nwhen = "floatt_on"', "did you mean `float_on`? If not, declare"),
        ('[alarms.a]\nwhen = "Float_On"', "did you mean `float_on`"),
        ('[alarms.a]\nwhen = "fl\u043eat_on"', "character 3, '\u043eat_on': a signal's name has"),
        ('[alarms.a]\nwhen = "g1.state == running"', "write 'running'"),
        ('[alarms.a]\nwhen = "float_on"\naction = "trip"', "alarms.a.action: expected 'alarm'"),
        (PUMP + "stops_units = true\nevery_s = 60\nrun_s = 30\nrefill_s = 30", "never return"),
        (PUMP + "max_run_s = 5", "did you mean `longest_run_s`"),
        ('[alarms.a]\nwhen = "dc_voltage_v < 20"', "`dc_voltage_v` is not wired"),
        ('[alarms.a]\nwhen = "float_on"\nunit = "g2"', "alarms.a.unit: no such unit"),
        ('[alarms.overspeed]\nwhen = "float_on"', "a built-in trip's code"),
        ('[alarms."a b"]\nwhen = "float_on"', "expected a name of up to 64"),
        ('[alarms.a]\nwhen = "float_on"\nmessage = "a\\nb"', "expected one line"),
        ('[limits.a]\nwhen = "probe_m"\npower_pct = 60', "limits.a.when: at character 1"),
        ('[signals]\na.value = "b"\nb.value = "a + 1"', "goes in a circle: "),
        ('[signals.a]\nvalue = "probe_m > 1"', "gives a contact, but the signal's `kind`"),
        ('[signals.probe_m]\nvalue = "1"', "is wired and has a `value` too"),
        ('[signals.g1.speed_rpm]\nvalue = "probe_m"', "is wired and has a `value` too"),
        ("[signals.g1.speed_rpm]\nrange = [0, 1]", "is built in; only wire it"),
        ('[signals.g1.brake_command]\nvalue = "float_on"', "only the controller drives"),
        ('[signals.lamp_command]\nkind = "contact"\nvalue = "float_on"', "takes no `value`"),
        ('[signals.g1.oil_pressure_bar]\nvalue = "100"', "must come from a sensor"),
        ('[signals.g1.speed_2_rpm]\nvalue = "g1.speed_rpm"', "is checked against"),
        ('[signals.g1.inlet_valve_open]\nvalue = "pump_command"', "from sensors alone"),
        ('[signals."g7.x"]', "there is no unit `g7`"),
        ("[signals.g1.is_running]", "has another meaning"),
        ('[equipment.a]\noutput = "g1.breaker_command"', "no rule may drive it"),
        ('[equipment.a]\noutput = "float_on"', "is an input"),
        (PUMP + '[equipment.b]\noutput = "pump_command"', "already driven by equipment.pump"),
        (PUMP + "every_s = 60", "need `run_s` or `off_when`"),
        (PUMP + 'at = ["24:00"]\nrun_s = 5', 'expected a time such as "03:00"'),
        (PUMP + 'needed_by = ["g1", "g2"]', "needed_by: no such unit"),
        (PUMP + 'on_wen = "float_on"', "did you mean `on_when`"),
        (
            PUMP + "sluice = { level_m = 130, capacity_m3s = 1, stroke_s = 9 }",
            "ends in `_command_pct`",
        ),
        ("[simulation.signals.headwater_level_m]\nstart = 1", "expected a wired input"),
        ("[simulation.signals.probe_m]\nmoved_by = { pmp_command = 1 }", "expected a wired output"),
        ("[alarms]\n" + "".join(f'a{n}.when = "float_on"\n' for n in range(301)), "at most 300"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_names_its_key_and_cause(text, words):
    with pytest.raises(PlantFileError) as caught:
        load(text)
    assert words in str(caught.value)


RANGED = "[signals.probe_m]\nrange = [0, 25]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (RANGED + '[alarms.a]\nwhen = "probe_m > 45 and float_on"', "can never be true"),
        (RANGED + '[alarms.a]\nwhen = "probe_m > 45 or float_on"', ""),
        (RANGED + '[alarms.a]\nwhen = "2 * probe_m > 45"', ""),
        ('[alarms.a]\nwhen = "probe_m > 1 and probe_m < 1.001"', ""),
        ("[alarms.a]\nwhen = \"g1.state == 'tripped' and not float_on\"", ""),
        ('[alarms.a]\nwhen = "1 > 0"', "reads no signal"),
        (PUMP, "only in Hand"),
        (PUMP + 'on_when = "probe_m > 0.8"\noff_when = "probe_m > 0.2"', "without `off_when`"),
        (PUMP + 'on_when = "probe_m > 0.8"\noff_when = "probe_m < 0.2"', ""),
        ("[signals.probe_m]\nrange = [0, 0.002]", "choose a smaller unit"),
    ],
)
def test_a_rule_that_cannot_act_is_warned_of(text, words):
    found = [each.message for risk in RISKS for each in risk(load(text))]
    assert [words in message for message in found] == [True] * bool(words)


def test_the_hunt_excuses_only_a_sensor_that_calls_equipment():
    plant = load(PUMP + 'on_when = "float_on"\n[alarms.a]\nwhen = "probe_m > 1"')
    found = [excuse_for(plant, "silence", None, [f"{name}.frozen"], []) for name in DECLARED]
    assert found == [None, "owners_sensor", "owners_sensor"]


def test_an_undeclared_output_points_to_signals_and_not_to_the_trip_output():
    with pytest.raises(PlantFileError) as caught:
        load("", declared={})
    assert str(caught.value).count("declare a signal of your own under [signals]") == 3
    assert "did you mean" not in str(caught.value)


def test_a_computed_input_is_as_slow_as_its_sensors():
    assert refresh_s(load('[signals.rack_loss_m]\nvalue = "probe_m / 2"'), "rack_loss_m") == 0.5


def test_a_watchdog_switches_the_owners_contact_off_unless_the_file_says_on():
    for text, safe in ("", 0), ('[signals.pump_command]\nkind = "contact"\nsafe = true', 1):
        assert watchdogs.safe_outputs(load(text).devices["own"]) == {"pump_command": safe}
