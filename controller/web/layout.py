"""The plant as the dashboard draws it: its parts, its signals and their normal bands."""

from typing import Final

from controller.logic import setpoints
from controller.logic.catalogue import trips_of
from controller.logic.electrical import synchroniser
from controller.logic.monitoring import offsets
from controller.status import LogicStatus
from controller.web.shapes import Answer
from hydro.plant import Plant, derived, observing, signals, site
from hydro.plant.rules.safety import CLOSING_SLIP_HZ
from hydro.plant.schema.plant import Unit
from hydro.plant.schema.schedule import RECORDED

Range = tuple[float, float]

# Shares of the rated value: what a gauge spans, and what is normal. They only colour the page.
_SPEED: Final = (0.9, 1.1), (0.98, 1.02)
_VOLTAGE: Final = (0.75, 1.25), (0.9, 1.1)
_LOAD: Final = (0.0, 1.2), (0.0, 1.05)


class SignalLayout(Answer):
    label: str
    symbol: str | None
    """Of its unit of measure; a contact has none."""
    scale: Range | None
    normal: Range | None
    device: str
    """Empty for a computed one."""
    most_offset: float | None = None
    """How far the command `offset` may correct it."""
    sources: tuple[str, ...] = ()
    """The signals from which a computed one comes."""
    reckoned: bool = False
    """It is an opening that no sensor shows, which is worked out from its motor's running time."""


class UnitLayout(Answer):
    turbine: str
    generator: str
    rated_power_kw: float
    rated_flow_m3s: float
    rated_speed_rpm: float
    ballast_kw: float | None
    ballast_steps_kw: list[float]
    synchronises: bool


class TripKind(Answer):
    label: str
    advice: str


class ClosingRule(Answer):
    """A breaker closes only within these, with the incoming side slightly fast."""

    angle_deg: float
    slip_hz: float


class Layout(Answer):
    name: str
    connection: str
    timezone: str
    frequency_hz: float
    spill_level_m: float | None
    """This and the next three are null if an observed plant's file has no such table."""
    setpoint_level_m: float | None
    minimum_level_m: float | None
    gross_head_m: float | None
    has_canal: bool
    has_surge_tank: bool
    consumer_groups: list[str]
    useful_loads: list[str]
    units: dict[str, UnitLayout]
    signals: dict[str, SignalLayout]
    own_signals: list[str]
    """Those of `signals` that the plant file declares."""
    setpoints: dict[str, SignalLayout]
    """These have a history, as signals do, but no device."""
    trips: dict[str, TripKind]
    closing: ClosingRule


def _of(rated: float, shares: tuple[Range, Range]) -> tuple[Range, Range]:
    (low, high), (normal_low, normal_high) = shares
    return (low * rated, high * rated), (normal_low * rated, normal_high * rated)


def _plant_bands(plant: Plant) -> dict[str, tuple[Range, Range]]:
    low_m, spill_m = plant.forebay.minimum_level_m, plant.forebay.spill_level_m
    depth_m = spill_m - low_m
    frequency = _of(plant.plant.frequency_hz, _SPEED)
    voltage = _of(derived.bus_voltage_v(plant), _VOLTAGE)
    return {
        # Spilling is normal in a wet season.
        "headwater_level_m": (
            (low_m - 0.25 * depth_m, spill_m + 0.75 * depth_m),
            (low_m, spill_m + 0.5 * depth_m),
        ),
        "bus_frequency_hz": frequency,
        "grid_frequency_hz": frequency,
        "bus_voltage_v": voltage,
        "grid_voltage_v": voltage,
        "consumer_power_kw": _of(derived.total_power_kw(plant), _LOAD),
    }


def _unit_bands(plant: Plant, unit: Unit) -> dict[str, tuple[Range, Range]]:
    turbine, generator = unit.turbine, unit.generator
    slip = generator.rated_slip_pct / 100 if generator.type == "induction" else 0.0
    current = _of(derived.rated_current_a(unit), _LOAD)
    highest_m = plant.penstock.maximum_head_m or 1.3 * derived.gross_head_m(plant)
    return {
        "speed_rpm": _of(turbine.rated_speed_rpm, (_SPEED[0], (_SPEED[1][0], _SPEED[1][1] + slip))),
        "frequency_hz": _of(plant.plant.frequency_hz, _SPEED),
        "voltage_v": _of(generator.rated_voltage_v, _VOLTAGE),
        "power_kw": _of(turbine.rated_power_kw, ((0.0, 1.2), (-0.02, 1.05))),
        "flow_m3s": _of(turbine.rated_flow_m3s, ((0.0, 1.2), (-0.02, 1.1))),
        "pressure_head_m": ((0.0, 1.2 * highest_m), (0.8 * turbine.rated_head_m, highest_m)),
        **dict.fromkeys(("current_a", *signals.PHASE_CURRENTS), current),
    }


def describe_plant(plant: Plant, status: LogicStatus) -> Layout:
    bands, most_offsets = _plant_bands(plant), {} if status["observing"] else offsets.limits(plant)
    forebay = None if "forebay" in plant.left_out else plant.forebay
    if not forebay:
        del bands["headwater_level_m"]
    for name, unit in plant.units.items():
        bands |= {f"{name}.{rest}": band for rest, band in _unit_bands(plant, unit).items()}
    labels = {
        f"useful_load_{number}_command_pct": load.name
        for number, load in enumerate(plant.useful_loads, 1)
    } | {
        f"consumer_group_{number}_command": group.name
        for number, group in enumerate(plant.consumer_groups, 1)
    }
    devices = {name: device for device, given in plant.devices.items() for name in given.points}
    described, inferred = {}, plant.inferred
    wired = plant.wired - {signals.HEARTBEAT}
    if status["observing"]:
        wired -= set(filter(signals.is_output, wired)) - observing.read_back(plant)
    for name in filter(wired.__contains__, plant.signal_names):
        signal = plant.describe(name)
        scale, normal = bands.get(name, ((0, 100) if signal.symbol == "%" else None, None))
        if name in plant.signals and not scale and plant.signals[name].range:
            scale = site.range_of(plant, name)
        described[name] = SignalLayout(
            label=labels.get(name, signal.label),
            symbol=signal.symbol,
            scale=scale,
            normal=normal,
            device=devices.get(name, ""),
            most_offset=most_offsets.get(name),
            sources=tuple(site.inputs_of(plant, name)) if name in plant.computed else (),
            reckoned=any(each.endswith("_shut") for each in inferred.get(name, ())),
        )
    planned = RECORDED.items() if plant.schedule else ()
    return Layout(
        name=plant.plant.name,
        connection=plant.plant.connection,
        timezone=plant.plant.timezone,
        frequency_hz=plant.plant.frequency_hz,
        spill_level_m=forebay.spill_level_m if forebay else None,
        setpoint_level_m=forebay.setpoint_level_m if forebay else None,
        minimum_level_m=forebay.minimum_level_m if forebay else None,
        gross_head_m=derived.gross_head_m(plant)
        if forebay and "tailwater" not in plant.left_out
        else None,
        has_canal=plant.canal is not None,
        has_surge_tank=plant.surge_tank is not None,
        consumer_groups=[group.name for group in plant.consumer_groups],
        useful_loads=[load.name for load in plant.useful_loads],
        units={name: _describe_unit(plant, unit) for name, unit in plant.units.items()},
        signals=described,
        own_signals=[name for name in plant.signals if name in described],
        setpoints={
            name: SignalLayout(label=c.label, symbol=c.symbol, scale=None, normal=None, device="")
            for name, c, *_ in (*setpoints.channels(plant, status), *planned)
        },
        trips={
            code: TripKind(label=t.label, advice=t.advice) for code, t in trips_of(plant).items()
        },
        closing=ClosingRule(
            angle_deg=synchroniser.MAX_ANGLE_DEG,
            slip_hz=min(synchroniser.MAX_SLIP_HZ, CLOSING_SLIP_HZ),
        ),
    )


def _describe_unit(plant: Plant, unit: Unit) -> UnitLayout:
    return UnitLayout(
        turbine=unit.turbine.type,
        generator=unit.generator.type,
        rated_power_kw=unit.turbine.rated_power_kw,
        rated_flow_m3s=unit.turbine.rated_flow_m3s,
        rated_speed_rpm=unit.turbine.rated_speed_rpm,
        ballast_kw=unit.ballast.rated_kw if unit.ballast else None,
        ballast_steps_kw=unit.ballast.steps_kw if unit.ballast else [],
        synchronises=unit.generator.type == "synchronous" and derived.meets_live_bus(plant),
    )
