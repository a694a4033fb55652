"""Whether the plant can do what `[grid]` asks."""

import math
from collections.abc import Iterator

from hydro.design.turbine import interpolate
from hydro.plant import derived, drives, grid, licence, served
from hydro.plant.problems import Problem, key_path
from hydro.plant.rules.needs import Need, needs
from hydro.plant.schema.plant import Plant, Unit

_FURTHEST = 0.1  # of the rated frequency


def there_is_a_grid(plant: Plant) -> Iterator[Problem]:
    if plant.grid.model_fields_set and plant.plant.connection == "island":
        yield Problem("grid", "an island has no grid; remove this, or change `plant.connection`")


def frequencies_fit(plant: Plant) -> Iterator[Problem]:
    rated_hz, given = plant.plant.frequency_hz, plant.grid
    low_hz, high_hz = (1 - _FURTHEST) * rated_hz, (1 + _FURTHEST) * rated_hz
    for key, window in ("healthy", given.healthy), ("reconnect", given.reconnect):
        pair = window.frequency_hz if window else None
        if pair and not low_hz <= pair[0] < rated_hz < pair[1] <= high_hz:
            yield Problem(
                f"grid.{key}.frequency_hz",
                f"expected [lowest, highest] on both sides of {rated_hz:g} Hz, "
                f"from {low_hz:g} to {high_hz:g}",
            )
    if given.over_frequency and not rated_hz < given.over_frequency.from_hz < high_hz:
        yield Problem(
            "grid.over_frequency.from_hz", f"expected above {rated_hz:g} and below {high_hz:g} Hz"
        )


def reconnection_is_healthy(plant: Plant) -> Iterator[Problem]:
    windows = grid.healthy_window(plant), grid.reconnect_window(plant)
    for key, outer, inner in zip(("voltage_pct", "frequency_hz"), *windows, strict=True):
        if inner[0] < outer[0] or inner[1] > outer[1]:
            yield Problem(f"grid.reconnect.{key}", f"expected inside `grid.healthy.{key}`")


def _curve_key(plant: Plant) -> str | None:
    return next((f"grid.{k}" for k in ("q_of_u", "cos_phi_of_p") if getattr(plant.grid, k)), None)


def a_unit_can_follow_the_curve(plant: Plant) -> Iterator[Problem]:
    able = [name for name in plant.units if grid.sets_reactive_power(plant, name)]
    if (key := _curve_key(plant)) and not able:
        yield Need(
            key,
            "needs a synchronous unit with `reactive_power_kvar` wired, and `voltage_command_pct` "
            "or the contacts that raise and lower its voltage",
        )
    for name in able if plant.grid.cos_phi_of_p else ():
        yield from needs(plant, "grid.cos_phi_of_p", "the curve", f"{name}.power_kw")


def _drawn_pct(plant: Plant, unit: Unit) -> float:
    """The most reactive power that the curve draws while the voltage is not high."""
    if points := plant.grid.q_of_u:
        return -interpolate([(voltage, share) for voltage, share in points], 102)
    share = unit.turbine.rated_power_kw / unit.generator.rated_kva
    points = plant.grid.cos_phi_of_p or []
    # The last point holds up to rated power.
    drawn = ((p, -factor) for p, factor in (*points, [100, points[-1][1]]) if factor < 0)
    return max((pct * share * math.tan(math.acos(factor)) for pct, factor in drawn), default=0.0)


def the_curve_suits_each_unit(plant: Plant) -> Iterator[Problem]:
    if not (key := _curve_key(plant)):
        return
    for name, unit in plant.units.items():
        if not grid.sets_reactive_power(plant, name):
            yield Problem(key, f"{name} cannot set its reactive power, so it does not follow this")
            continue
        given, armed = unit.excitation, unit.protection.loss_of_excitation
        if {"grid_control", "power_factor", "reactive_power_pct"} & given.model_fields_set:
            yield Problem(f"units.{name}.excitation", f"`{key}` replaces its reactive control")
        if armed and armed.pickup_pct <= (drawn_pct := _drawn_pct(plant, unit)):
            yield Problem(
                f"units.{name}.protection.loss_of_excitation",
                f"it would operate on the {drawn_pct:.0f} % that `{key}` draws",
            )
        share = min(1.0, unit.turbine.rated_power_kw / unit.generator.rated_kva)
        room_pct = 100 * math.sqrt(1 - share * share)
        if max((abs(pct) for _, pct in plant.grid.q_of_u or ()), default=0) > room_pct:
            yield Problem(
                key, f"at rated power the stator of {name} has room for only {room_pct:.0f} %"
            )


def protection_leaves_room(plant: Plant) -> Iterator[Problem]:
    given, window = plant.grid, grid.reconnect_window(plant)
    edges = {
        "undervoltage": window.voltage[0],
        "overvoltage": window.voltage[1],
        "underfrequency": window.frequency[0],
        "overfrequency": window.frequency[1],
    }
    from_pu = given.over_frequency and given.over_frequency.from_hz / plant.plant.frequency_hz
    for name, unit in plant.units.items():
        key, armed = f"units.{name}.protection", unit.protection
        for code, edge in edges.items() if given.reconnect else ():
            setting = getattr(armed, code)
            if setting and abs(setting.pickup_pct / 100 - 1) < abs(edge - 1) - 1e-9:
                yield Problem(
                    f"{key}.{code}",
                    "it picks up inside `grid.reconnect`, so the unit may connect only to trip",
                )
        if from_pu and armed.overfrequency and armed.overfrequency.pickup_pct / 100 <= from_pu:
            yield Problem(f"{key}.overfrequency", "it trips before `grid.over_frequency` begins")
        if from_pu and not (armed.loss_of_mains or getattr(armed, "mains_relay", None)):
            yield Problem(
                key,
                "`grid.over_frequency` can steady a piece of grid that was cut off, and so hide "
                "that from the frequency elements; arm loss_of_mains",
            )


def no_other_droop_acts(plant: Plant) -> Iterator[Problem]:
    for name in plant.units if plant.grid.over_frequency else ():
        if derived.has_own_governor(plant, name) and not drives.has(
            plant, f"{name}.speed_command_pct"
        ):
            yield Problem(
                "grid.over_frequency",
                f"{name} takes only a power set-point, so its governor's own droop acts too, and "
                "the power may fall further than this asks; give that governor a dead band up to "
                "`from_hz` and the same droop, or wire its speed set-point",
            )


def second_stages_can_operate(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        for code, first in unit.protection:
            if not (second := getattr(first, "second", None)):
                continue
            further_pct = abs(second.pickup_pct - 100) - abs(first.pickup_pct - 100)
            if further_pct * (second.delay_s - first.delay_s) >= 0:
                yield Problem(
                    f"units.{name}.protection.{code}.second",
                    "one stage always operates before the other; make the one further out quicker",
                )


def limits_are_in_per_cent(plant: Plant) -> Iterator[Problem]:
    for name, limit in plant.limits.items():
        if 0 < limit.power_pct <= 1:
            yield Problem(
                key_path("limits", name, "power_pct"),
                f"this stops every unit; did you mean {100 * limit.power_pct:g}?",
            )


def limits_spare_the_island(plant: Plant) -> Iterator[Problem]:
    for name, limit in plant.limits.items() if plant.plant.connection == "grid-or-island" else ():
        if limit.power_pct == 0 and "grid_breaker_closed" not in limit.when:
            yield Problem(
                key_path("limits", name, "when"),
                "this limit holds off the grid too, and would black out the island; if it is the "
                "grid operator's, add `and grid_breaker_closed`",
            )


def limits_outrun_the_licence(plant: Plant) -> Iterator[Problem]:
    if licence.enforced(plant).maximum_flow_change_m3s_min is None:
        return
    servers = (n for n, s in plant.serve.items() if served.LIMIT in served.written_by(plant, s))
    droop = ["over_frequency"] if plant.grid.over_frequency else []
    if names := [*plant.limits, *servers, *droop]:
        yield Problem(
            "licence.maximum_flow_change_m3s_min",
            f"a limit on power ({', '.join(names)}) takes the flow down faster than this; make "
            "sure that the licence allows it",
        )


RULES = (there_is_a_grid, frequencies_fit, reconnection_is_healthy, a_unit_can_follow_the_curve)
RISKS = (
    the_curve_suits_each_unit,
    protection_leaves_room,
    no_other_droop_acts,
    second_stages_can_operate,
    limits_are_in_per_cent,
    limits_spare_the_island,
    limits_outrun_the_licence,
)
