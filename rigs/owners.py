"""Plants with signals and rules of the owner's."""

import tomllib

from hydro.plant import Plant, signals
from hydro.plant.load import parse_plant
from hydro.plant.standard_wiring import standard_devices
from rigs.bench_logic import bench_plant

# All that three ordinary retrofits ask for, the sluice aside.
WHOLE = """
[signals]
"g1.vibration_mm_s" = { label = "Вибрация <b>", unit = "mm/s", range = [0, 25] }
screen_level_m = { unit = "m" }
rack_loss_m = { value = "headwater_level_m - screen_level_m" }
oil_flow_l_min = { unit = "l/min", range = [0, 40] }
sump_high = { kind = "contact" }
sump_wet = { kind = "contact" }
pressure_low = { kind = "contact" }
pressure_high = { kind = "contact" }
curtail_60 = { kind = "contact" }
drain_pump_command = { kind = "contact" }
oil_pump_command = { kind = "contact" }
hydraulic_pump_command = { kind = "contact" }
screen_cleaner_command = { kind = "contact" }
flush_command = { kind = "contact" }
horn_command = { kind = "contact" }

[alarms.vibration_high]
when = "g1.vibration_mm_s > 7.1 and g1.state == 'running'"
delay_s = 3
action = "quick_stop"

[alarms.oil_lost]
when = "oil_flow_l_min < 12 and g1.state == 'running'"
action = "quick_stop"

[alarms.sump_full]
when = "sump_high"

[limits.grid_operator_60]
when = "curtail_60"
power_pct = 60

[equipment.drain_pump]
output = "drain_pump_command"
on_when = "sump_high"
off_when = "not sump_wet"
longest_run_s = 120
despite_locks = true

[equipment.oil_pump]
output = "oil_pump_command"
needed_by = "g1"
proof = "oil_flow_l_min > 8"

[equipment.hydraulic_pump]
output = "hydraulic_pump_command"
on_when = "pressure_low"
off_when = "pressure_high"
longest_run_s = 60

[equipment.screen_cleaner]
output = "screen_cleaner_command"
on_when = "rack_loss_m > 0.3"
every_s = 1800
run_s = 45

[equipment.flushing]
output = "flush_command"
stops_units = true
at = ["03:00"]
run_s = 40
refill_s = 20

[equipment.horn]
output = "horn_command"
before_start_s = 5

[simulation.signals]
accumulator_bar = { start = 120, drift_per_s = -0.5, moved_by = { hydraulic_pump_command = 4.5 } }
pressure_low = { value = "accumulator_bar < 100" }
pressure_high = { value = "accumulator_bar > 140" }
"""


def with_rules(text, plant=None, also=()):
    """The bench's plant, or another, with these tables added and their signals wired."""
    tables = (plant or bench_plant({})).model_dump(exclude_unset=True)
    was_wired = [name for device in tables.pop("devices").values() for name in device["points"]]
    _merge(tables, tomllib.loads(text))
    also = [*(name for name in was_wired if name != signals.HEARTBEAT), *also]
    tables["devices"] = standard_devices(Plant.model_validate(tables), also)
    return parse_plant(tables)


def _merge(tables, more):
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(tables.get(key), dict):
            _merge(tables[key], value)
        else:
            tables[key] = value
