"""What the sequence and the protections need."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import derived, drives, site
from hydro.plant.problems import Problem
from hydro.plant.rules.needs import needs
from hydro.plant.schema.plant import Plant, Unit
from hydro.plant.schema.protection import ELEMENT_SIGNALS, READS, InternalFault, Levels
from hydro.plant.signals import UNIT_SIGNALS

ALWAYS_READ: Final = ("speed_rpm", "gate_pct", "breaker_closed")
TIE_SIGNALS: Final = (
    "grid_breaker_closed",
    "grid_breaker_command",
    "grid_voltage_v",
    "grid_frequency_hz",
    "grid_phase_angle_deg",
)
_CONSUMER_ELEMENTS: Final = ("overvoltage", "undervoltage", "overfrequency", "underfrequency")
# At the largest closing slip, an angle this old may be off by half the 10 degrees allowed.
SLOWEST_ANGLE_S: Final = 0.2
# The controller closes at a slip between 0 and this, so the speed must show one in between.
CLOSING_SLIP_HZ: Final = 0.06


def element_signals(unit: str, code: str, setting: object = None) -> list[str]:
    """Return the full names of the signals that an element can read. Its setting may add some."""
    own = [f"{unit}.{name}" for name in getattr(setting, "sensors", ())]
    return [f"{unit}.{n}" if n in UNIT_SIGNALS else n for n in ELEMENT_SIGNALS[code]] + own


def refresh_s(plant: Plant, signal: str) -> float:
    """Return how much later than a scan a change of this signal may be seen."""
    if site.has_formula(plant, signal):
        return max((refresh_s(plant, each) for each in site.inputs_of(plant, signal)), default=0.0)
    return drives.update_s(plant, signal) + drives.own_delay_s(plant, signal)


def units_are_wired(plant: Plant) -> Iterator[Problem]:
    for name in plant.units:
        gate = () if derived.has_own_governor(plant, name) else ("gate_command_pct",)
        for signal in (*ALWAYS_READ, *gate, "breaker_command"):
            yield from needs(plant, f"units.{name}", "every unit", f"{name}.{signal}")


def bus_is_measured(plant: Plant) -> Iterator[Problem]:
    if derived.meets_live_bus(plant):
        for signal in "bus_voltage_v", "bus_frequency_hz":
            yield from needs(plant, "plant.connection", "closing on a live bus", signal)
    if plant.plant.connection == "grid-or-island":
        for signal in TIE_SIGNALS:
            yield from needs(plant, "plant.connection", "grid-or-island", signal)


def units_can_synchronise(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.generator.type == "induction" or not derived.meets_live_bus(plant):
            continue
        yield from needs(plant, f"units.{name}", "synchronising", f"{name}.voltage_v")
        if not unit.sequence.external_sync_check:
            yield from needs(
                plant,
                f"units.{name}",
                "synchronising without sequence.external_sync_check",
                f"{name}.phase_angle_deg",
                f"{name}.sync_permitted",
            )


def elements_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for code, setting in unit.protection:
            if setting is None:
                continue
            key, choices = f"units.{name}.protection.{code}", element_signals(name, code, setting)
            if isinstance(setting, InternalFault):
                current, contact = choices
                measured = setting.pickup_pct is not None
                what = f"{code} {'with' if measured else 'without'} pickup_pct"
                yield from needs(plant, key, what, current if measured else contact)
            elif code == "unbalance":
                for phase in choices:
                    yield from needs(plant, key, code, phase)
            else:
                yield from needs(plant, key, code, *choices)


def level_stages_are_in_order(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for code, setting in unit.protection:
            if isinstance(setting, Levels):
                falling = code == "low_headwater"
                stages = (setting.alarm_m, setting.unload_m, setting.stop_m)
                given = [level for level in stages if level is not None]
                if given != sorted(given, reverse=falling):
                    order = "falling" if falling else "rising"
                    yield Problem(
                        f"units.{name}.protection.{code}",
                        f"expected alarm_m, unload_m and stop_m in {order} order",
                    )


def consumers_are_protected(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        missing = [code for code in _CONSUMER_ELEMENTS if getattr(unit.protection, code) is None]
        if missing and plant.plant.connection != "grid":
            yield Problem(
                f"units.{name}.protection",
                f"THE CONSUMERS ARE NOT PROTECTED against {', '.join(missing)}; arm these",
            )


def possible_elements(plant: Plant, name: str) -> list[str]:
    """Return the elements that this unit's wiring and kind allow."""
    wired, induction = plant.wired, plant.units[name].generator.type == "induction"
    ruled_out = {
        "unbalance": not wired.issuperset(element_signals(name, "unbalance")),
        "loss_of_mains": plant.plant.connection == "island",
        "mains_relay": plant.plant.connection == "island",
        # It always draws reactive power, and a large current as it closes.
        "loss_of_excitation": induction,
        "post_acceleration": induction,
    }
    return [
        code
        for code in ELEMENT_SIGNALS
        if not ruled_out.get(code) and not wired.isdisjoint(element_signals(name, code))
    ]


def wired_elements_are_armed(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        usual = (code for code in possible_elements(plant, name) if READS[code].usual)
        omitted = [code for code in usual if not getattr(unit.protection, code)]
        if omitted:
            yield Problem(
                f"units.{name}.protection",
                f"the wiring would allow these, but they are not armed: {', '.join(omitted)}",
            )


def settings_fit_the_plant(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for code, message in _contradictions(plant, unit):
            yield Problem(f"units.{name}.protection.{code}", message)


def _contradictions(plant: Plant, unit: Unit) -> Iterator[tuple[str, str]]:
    armed, turbine = unit.protection, unit.turbine
    runaway_pct = 100 * derived.runaway_speed_pu(turbine)
    if armed.overspeed.pickup_pct >= runaway_pct and not turbine.built_for_runaway:
        yield "overspeed", f"it can never operate: the runaway speed is {runaway_pct:.0f} %"
    full_load_pct = 100 * turbine.rated_power_kw / unit.generator.rated_kva
    for code in "short_circuit", "overcurrent", "overload":
        if (setting := getattr(armed, code)) and setting.pickup_pct <= full_load_pct:
            yield code, f"it would operate at rated power, which takes {full_load_pct:.0f} %"
    if armed.loss_of_excitation and unit.generator.type == "induction":
        yield "loss_of_excitation", "an induction generator always draws reactive power"
    if armed.loss_of_mains and plant.plant.connection == "island":
        yield "loss_of_mains", "it is blocked in an island, so it can never operate"
    if armed.overpressure:
        limit_m = armed.overpressure.pickup_pct / 100 * turbine.rated_head_m
        static_m = plant.forebay.spill_level_m - plant.tailwater.level_m
        if limit_m <= static_m:
            yield "overpressure", f"{limit_m:.1f} m is within the static head of {static_m:.1f} m"
        if (maximum_m := plant.penstock.maximum_head_m) and limit_m > maximum_m:
            yield "overpressure", f"{limit_m:.1f} m is above the penstock's {maximum_m:g} m"
    if armed.low_headwater and armed.low_headwater.stop_m >= plant.forebay.setpoint_level_m:
        yield "low_headwater", "stop_m is not below the forebay's set-point"
    if armed.high_tailwater and armed.high_tailwater.stop_m <= plant.tailwater.level_m:
        yield "high_tailwater", "stop_m is not above the tailwater's lowest level"


def angles_arrive_in_time(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        late_s = refresh_s(plant, f"{name}.phase_angle_deg")
        has_relay = unit.sequence.external_sync_check or f"{name}.sync_permitted" in plant.wired
        if late_s > SLOWEST_ANGLE_S and not has_relay:
            yield Problem(
                f"units.{name}.sequence",
                f"the phase angle may be {late_s:.2f} s old, which is too slow to synchronise on;"
                " fit a sync-check relay and set external_sync_check",
            )


def speeds_are_fine_enough(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.generator.type == "induction" or not derived.meets_live_bus(plant):
            continue
        signal, hz_per_rpm = (
            f"{name}.speed_rpm",
            plant.plant.frequency_hz / unit.turbine.rated_speed_rpm,
        )
        for key, device in plant.devices.items():
            point = device.points.get(signal)
            if not point or point.node or point.range_4_20ma or "float" in point.type:
                continue
            if (step_hz := abs(point.scale) * hz_per_rpm) >= CLOSING_SLIP_HZ:
                yield Problem(
                    f"devices.{key}.points.{signal}",
                    f"one count is {step_hz:.3f} Hz, which is too coarse to synchronise on;"
                    f" expected less than {CLOSING_SLIP_HZ / hz_per_rpm:.2g} rpm",
                )


RULES = (
    units_are_wired,
    bus_is_measured,
    units_can_synchronise,
    elements_have_their_signals,
    level_stages_are_in_order,
)
RISKS = (
    consumers_are_protected,
    wired_elements_are_armed,
    settings_fit_the_plant,
    angles_arrive_in_time,
    speeds_are_fine_enough,
)
