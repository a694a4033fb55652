"""What each control mode needs."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import derived
from hydro.plant.problems import Problem
from hydro.plant.rules.needs import needs
from hydro.plant.rules.physical import outlet_key
from hydro.plant.schema.control import MOST_RESERVE
from hydro.plant.schema.plant import Plant

MODE_SIGNALS: Final[dict[str, tuple[str, ...]]] = {
    "level": ("headwater_level_m",),
    "schedule": ("headwater_level_m",),
    "power": ("{unit}.power_kw",),
}
BALLAST_SIGNALS: Final = {
    "continuous": "ballast_command_pct",
    "phase-angle": "ballast_firing_command_deg",
    "stepped": "ballast_step_1_command",
}


def modes_suit_the_connection(plant: Plant) -> Iterator[Problem]:
    connection = plant.plant.connection
    for name, unit in plant.units.items():
        key = f"units.{name}"
        if connection != "grid" and unit.island_control is None:
            yield Problem(f"{key}.island_control", "an island needs speed, ballast or hybrid here")
        if connection != "island" and unit.grid_control is None:
            yield Problem(f"{key}.grid_control", "a grid needs level, power, flow or schedule here")
        if unit.island_control in ("ballast", "hybrid") and unit.ballast is None:
            yield Problem(f"{key}.island_control", f"needs a [{key}.ballast] table; add one")
        if connection != "grid" and unit.generator.type == "induction":
            yield Problem(
                f"{key}.generator.type",
                'an induction generator cannot feed an island; set connection = "grid"',
            )


def modes_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for key, mode in (
            ("island_control", unit.island_control),
            ("grid_control", unit.grid_control),
        ):
            signals = MODE_SIGNALS.get(mode or "", ())
            if mode in ("ballast", "hybrid") and unit.ballast:
                signals = ("{unit}." + BALLAST_SIGNALS[unit.ballast.type],)
            for signal in signals:
                yield from needs(
                    plant, f"units.{name}.{key}", f"{mode} control", signal.format(unit=name)
                )


def steps_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.ballast and unit.island_control in ("ballast", "hybrid"):
            key = f"units.{name}.ballast.steps_kw"
            for number in range(2, len(unit.ballast.steps_kw) + 1):
                yield from needs(plant, key, "each step", f"{name}.ballast_step_{number}_command")


def settings_have_their_signals(plant: Plant) -> Iterator[Problem]:
    given = plant.dispatch
    for key, value, signal in (
        ("flood_flow_m3s", given.flood_flow_m3s, "river_flow_m3s"),
        ("flood_level_m", given.flood_level_m, "headwater_level_m"),
    ):
        if value is not None:
            yield from needs(plant, f"dispatch.{key}", "stopping in a flood", signal)
    if "rack_cleaner_command" in plant.wired:
        yield from needs(plant, "dispatch", "the rack cleaner", "rack_loss_m")
    if "reserved_gate_command_pct" in plant.wired and plant.reserved_outlet is None:
        yield Problem("reserved_outlet", "the reserved-flow gate needs this table; add it")
    for name, unit in plant.units.items():
        key, excitation = f"units.{name}", unit.excitation
        if given.export_limit_kw is not None:
            meters = ("export_power_kw", f"{name}.power_kw")
            yield from needs(plant, "dispatch.export_limit_kw", "an export limit", *meters)
        if {"grid_control", "power_factor", "reactive_power_pct"} & excitation.model_fields_set:
            for signal in ("voltage_command_pct", "reactive_power_kvar"):
                yield from needs(plant, f"{key}.excitation", "reactive control", f"{name}.{signal}")
        if derived.has_own_governor(plant, name) and plant.plant.connection != "grid":
            yield from needs(plant, key, "an island's governor", f"{name}.speed_command_pct")


def outlet_has_a_margin(plant: Plant) -> Iterator[Problem]:
    due_m3s = max(plant.river.reserved_in(month) for month in range(1, 13))
    if plant.reserved_outlet and due_m3s <= derived.outlet_capacity_m3s(plant) < 1.02 * due_m3s:
        yield Problem(
            outlet_key(plant, "capacity_m3s"),
            f"leaves no margin over the reserved flow of {due_m3s:g} m3/s, so the level is held "
            "above its set-point and the units stop when it dips; enlarge the outlet",
        )


def reserve_fits_the_ballast(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        if unit.island_control != "hybrid" or unit.ballast is None:
            continue
        wanted_kw = unit.governor.reserve_pct / 100 * unit.turbine.rated_power_kw / MOST_RESERVE
        if unit.ballast.rated_kw < wanted_kw:
            yield Problem(
                f"units.{name}.governor.reserve_pct",
                "is cut down to leave the ballast room for a falling load; "
                f"a ballast of {wanted_kw:.3g} kW would hold it all",
            )


RULES = (
    modes_suit_the_connection,
    modes_have_their_signals,
    steps_have_their_signals,
    settings_have_their_signals,
)
RISKS = (outlet_has_a_margin, reserve_fits_the_ballast)
