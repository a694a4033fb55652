"""A whole plant file from a few nameplate values. What is estimated is marked as assumed."""

import math
from dataclasses import dataclass
from typing import Any, Final, Literal

from hydro.design.dynamics import mechanical_starting_time_s, water_starting_time_s
from hydro.design.penstock import darcy_loss_m
from hydro.design.turbine import TYPICAL, TurbineType, power_kw
from hydro.plant.load import parse_plant
from hydro.plant.standard_wiring import standard_devices

Connection = Literal["island", "grid", "grid-or-island"]
GeneratorType = Literal["synchronous", "induction"]

_FRICTION_FACTOR: Final = 0.016
_LOSS_SHARE: Final = 0.05
_MAX_VELOCITY_M_S: Final = 2.5
_LEAST_EFFICIENCY: Final = 0.2
_TAILWATER_M: Final = 100.0


@dataclass(frozen=True, kw_only=True)
class Nameplate:
    """Ratings are one unit's. What is None is estimated."""

    name: str
    connection: Connection
    turbine: TurbineType
    head_m: float
    flow_m3s: float
    speed_rpm: float
    penstock_length_m: float
    power_kw: float | None = None
    gross_head_m: float | None = None
    penstock_diameter_m: float | None = None
    generator: GeneratorType = "synchronous"
    voltage_v: float | None = None
    frequency_hz: float = 50.0
    units: int = 1
    inertia_kgm2: float | None = None
    gate_close_s: float | None = None
    maximum_head_m: float | None = None
    reserved_flow_m3s: float = 0.0
    timezone: str = "UTC"
    gates_pct: tuple[float, ...] = ()
    shortest_pulse_ms: float | None = None  # given for a gate on contacts
    deflector_solenoid: bool = False
    voltage_contacts: bool = False
    pulses_per_turn: int | None = None
    gear_ratio: float | None = None
    soft_starter: bool = False
    built_for_runaway: bool = False


class _Notes(dict[str, str]):
    def choose(self, key: str, given: float | None, estimate: float, why: str = "") -> float:
        if given is not None:
            return given
        self[key] = f"assumed: {why}" if why else "assumed"
        return _round(estimate)


def estimate_tables(plate: Nameplate) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a plant file's tables, and the notes for `plant_toml`. Raises ValueError."""
    _require_plausible(plate)
    notes = _Notes()
    water = _water(plate, notes)
    tables: dict[str, Any] = {
        "format": 1,
        "plant": {
            "name": plate.name,
            "connection": plate.connection,
            "frequency_hz": plate.frequency_hz,
            "timezone": plate.timezone,
        },
        "river": {"reserved_flow_m3s": plate.reserved_flow_m3s},
        **water,
        "units": {
            f"g{number}": _unit(plate, water, f"units.g{number}", notes)
            for number in range(1, plate.units + 1)
        },
    }
    also = [f"{unit}.{signal}" for unit in tables["units"] for signal in _drive_signals(plate)]
    plant = parse_plant(tables, "the nameplate")
    tables["devices"] = standard_devices(plant, ["local_mode", *also])
    for name in tables["devices"]:
        notes[f"devices.{name}"] = "assumed: put the real address and register map here"
    return tables, notes


def _drive_signals(plate: Nameplate) -> list[str]:
    synchronous, impulse = plate.generator == "synchronous", plate.turbine in ("pelton", "turgo")
    for key, possible, what in (
        ("deflector_solenoid", impulse, "a Pelton or a Turgo"),
        ("voltage_contacts", synchronous, "a synchronous generator"),
        ("soft_starter", not synchronous, "an induction generator"),
    ):
        if getattr(plate, key) and not possible:
            raise ValueError(f"{key}: only {what} has that")
    wanted = {
        ("deflector_command",): plate.deflector_solenoid,
        ("voltage_raise_command", "voltage_lower_command"): plate.voltage_contacts,
        ("speed_period_ms",): plate.pulses_per_turn,
        ("soft_start_done", "capacitor_command"): plate.soft_starter,
    }
    return [name for names, fitted in wanted.items() if fitted for name in names]


def _require_plausible(plate: Nameplate) -> None:
    for key, value in vars(plate).items():
        is_size = type(value) in (int, float) and key != "reserved_flow_m3s"
        if is_size and not 1e-5 <= value <= 1e8:
            raise ValueError(f"{key}: expected a positive number of a plant's size, got {value:g}")
    water_kw = power_kw(flow_m3s=plate.flow_m3s, head_m=plate.head_m, efficiency=1)
    if plate.power_kw is not None and plate.power_kw < _LEAST_EFFICIENCY * water_kw:
        raise ValueError(
            f"power_kw: {plate.power_kw:g} is too little for the {water_kw:,.1f} kW in the water; "
            "expected the power in kW, and the flow in m3/s, not l/s"
        )


def _water(plate: Nameplate, notes: _Notes) -> dict[str, Any]:
    flow_m3s, length_m = plate.flow_m3s * plate.units, plate.penstock_length_m

    def loss_m(diameter_m: float) -> float:
        return darcy_loss_m(
            length_m=length_m,
            diameter_m=diameter_m,
            flow_m3s=flow_m3s,
            friction_factor=_FRICTION_FACTOR,
        )

    for_velocity_m = math.sqrt(4 * flow_m3s / (math.pi * _MAX_VELOCITY_M_S))
    for_loss_m = (loss_m(1.0) / (_LOSS_SHARE * plate.head_m)) ** 0.2
    # Heavy water makes a low head ungovernable, so the bore also keeps Tw under 2.5 s.
    unit_bore_s = water_starting_time_s(
        length_m=length_m, diameter_m=1.0, flow_m3s=flow_m3s, head_m=plate.head_m
    )
    diameter_m = notes.choose(
        "penstock.diameter_m",
        plate.penstock_diameter_m,
        max(for_velocity_m, for_loss_m, math.sqrt(unit_bore_s / 2.5)),
    )
    if loss_m(diameter_m) > plate.head_m:
        raise ValueError(
            f"penstock_diameter_m: a bore of {diameter_m:g} m would lose {loss_m(diameter_m):,.0f} "
            "m at rated flow, more than the net head; expected a wider one"
        )
    gross_m = plate.gross_head_m or round(plate.head_m + loss_m(diameter_m), 2)
    setpoint_m = round(_TAILWATER_M + gross_m, 2)
    band_m = min(1.0, 0.15 * plate.head_m)
    notes["forebay"] = "assumed: measure the pond, and put all levels on one datum"
    notes["penstock.friction_factor"] = notes["penstock.wave_speed_m_s"] = "assumed: steel"
    return {
        "forebay": {
            "area_m2": _round(200 * flow_m3s / band_m),
            "spill_level_m": round(setpoint_m + 0.2 * band_m, 2),
            "setpoint_level_m": setpoint_m,
            "minimum_level_m": round(setpoint_m - band_m, 2),
        },
        "tailwater": {"level_m": _TAILWATER_M},
        "penstock": {
            "length_m": length_m,
            "diameter_m": diameter_m,
            "friction_factor": _FRICTION_FACTOR,
            "wave_speed_m_s": 1000,
            "maximum_head_m": notes.choose(
                "penstock.maximum_head_m",
                plate.maximum_head_m,
                1.7 * gross_m,
                "ask the pipe's maker",
            ),
        },
    }


def _unit(plate: Nameplate, water: dict[str, Any], key: str, notes: _Notes) -> dict[str, Any]:
    pipe = water["penstock"]
    water_kw = power_kw(flow_m3s=plate.flow_m3s, head_m=plate.head_m, efficiency=1)
    efficiency = min(0.88, max(0.6, 0.62 + 0.07 * math.log10(water_kw)))
    rated_kw = notes.choose(f"{key}.turbine.rated_power_kw", plate.power_kw, efficiency * water_kw)
    water_s = water_starting_time_s(
        length_m=pipe["length_m"],
        diameter_m=pipe["diameter_m"],
        flow_m3s=plate.flow_m3s * plate.units,
        head_m=plate.head_m,
    )
    # A needle closes slowly behind its deflector. A gate must also catch the speed.
    impulse = plate.turbine in ("pelton", "turgo")
    close_s = notes.choose(
        f"{key}.turbine.gate_close_s",
        plate.gate_close_s,
        max(15, 12 * water_s) if impulse else max(4, 5 * water_s),
        "time it at the site",
    )
    notes[f"{key}.turbine.gate_open_s"] = notes[f"{key}.generator.rated_kva"] = "assumed"
    rotor_s = 3.0 if rated_kw < 500 else 5.0
    per_kgm2_s = mechanical_starting_time_s(
        inertia_kgm2=1, speed_rpm=plate.speed_rpm, power_kw=rated_kw
    )
    unit: dict[str, Any] = {}
    if plate.connection != "grid":
        unit["island_control"] = "ballast"
    if plate.connection != "island":
        unit["grid_control"] = "level"
    unit["turbine"] = {
        "type": plate.turbine,
        "rated_head_m": plate.head_m,
        "rated_flow_m3s": plate.flow_m3s,
        "rated_power_kw": rated_kw,
        "rated_speed_rpm": plate.speed_rpm,
        "gate_open_s": close_s,
        "gate_close_s": close_s,
    }
    unit["generator"] = {
        "type": plate.generator,
        "rated_kva": _round(rated_kw / 0.8),
        "rated_voltage_v": notes.choose(
            f"{key}.generator.rated_voltage_v", plate.voltage_v, 400 if rated_kw < 1000 else 6300
        ),
        "inertia_kgm2": notes.choose(
            f"{key}.generator.inertia_kgm2",
            plate.inertia_kgm2,
            rotor_s / per_kgm2_s,
            f"a mechanical starting time of {rotor_s:g} s; ask the maker",
        ),
    }
    drive = {
        "gates_pct": list(plate.gates_pct),
        "shortest_pulse_ms": plate.shortest_pulse_ms,
        "built_for_runaway": plate.built_for_runaway,
        "speed_pickup": plate.pulses_per_turn and {"pulses_per_turn": plate.pulses_per_turn},
    }
    unit["turbine"] |= {name: value for name, value in drive.items() if value}
    unit["generator"] |= {"gear_ratio": plate.gear_ratio} if plate.gear_ratio else {}
    if plate.connection != "grid":
        unit["ballast"] = {"rated_kw": _round(1.15 * rated_kw)}
        notes[f"{key}.ballast"] = "assumed"
    unit["protection"] = _protection(plate, water)
    notes[f"{key}.protection"] = "suggested: your protection engineer has the last word"
    return unit


def _protection(plate: Nameplate, water: dict[str, Any]) -> dict[str, Any]:
    on_grid = plate.connection == "grid"
    share_pct = 110 if plate.built_for_runaway else 90  # of the runaway speed
    settings: dict[str, Any] = {
        "overspeed": {
            "pickup_pct": round(share_pct * TYPICAL[plate.turbine].runaway_speed),
            "delay_s": 0.1,
        },
        "speed_mismatch": {"pickup_pct": 5, "delay_s": 1.0},
        "short_circuit": {"pickup_pct": 250},
        "overload": {"pickup_pct": 105, "heating_s": 600, "cooling_s": 1800},
        "overcurrent": {"pickup_pct": 120, "curve": "iec-standard-inverse", "time_multiplier": 0.1},
        "reverse_power": {"pickup_pct": 3, "delay_s": 5.0},
        "overvoltage": {"pickup_pct": 115, "delay_s": 2.0},
        "undervoltage": {"pickup_pct": 85, "delay_s": 1.5 if on_grid else 3.0},
        "overfrequency": {"pickup_pct": 104 if on_grid else 110, "delay_s": 0.3 if on_grid else 3},
        "underfrequency": {"pickup_pct": 95 if on_grid else 90, "delay_s": 0.3 if on_grid else 5},
        "low_headwater": {"stop_m": round(water["forebay"]["minimum_level_m"] - 0.2, 2)},
        "high_tailwater": {"stop_m": _TAILWATER_M + _round(min(2.0, 0.4 * plate.head_m))},
        "overpressure": {
            "pickup_pct": max(
                101, min(400, round(97 * water["penstock"]["maximum_head_m"] / plate.head_m))
            ),
            "delay_s": 0.1,
        },
        "penstock_burst": {"pickup_pct": 25, "delay_s": 2.0},
    }
    if plate.generator == "synchronous":
        settings["post_acceleration"] = {"pickup_pct": 150, "window_s": 3}
        settings["loss_of_excitation"] = {"pickup_pct": 40, "delay_s": 1.0}
    if plate.connection != "island":
        settings["loss_of_mains"] = {"pickup_hz_s": 1.0, "window_s": 0.5}
    return settings


def _round(value: float) -> float:
    """Three figures, so that an estimate does not pass for a measurement."""
    rounded = float(f"{value:.3g}")
    return int(rounded) if rounded.is_integer() else rounded
