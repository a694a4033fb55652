"""Whether each actuator's wiring is whole, and its drive is fit for the job."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import derived, drives, lines, signals
from hydro.plant.problems import Problem, key_path
from hydro.plant.rules.needs import Need, needs
from hydro.plant.rules.safety import CLOSING_SLIP_HZ
from hydro.plant.schema.drives import KINDS
from hydro.plant.schema.drives.raise_lower import LOWER, opposite
from hydro.plant.schema.drives.stand_ins import GATE_STEMS, SPEED_PULSES, STEMS, meant
from hydro.plant.schema.plant import Plant

_CLOSING_SLIP_INDUCTION: Final = 0.01
# Beyond these the simulator's units no longer settle; the manual has the figures.
_ISLAND_STEP_PER_S: Final = 0.0035  # of rated flow, over the mechanical starting time
_SYNCHRONISING_HZ_S: Final = 0.16  # the change of acceleration that one pulse makes at no load


def _points(plant: Plant) -> Iterator[tuple[str, str, str]]:
    for device_name, device in plant.devices.items():
        for name in device.points:
            yield key_path("devices", device_name, "points", name), name, device_name


def one_drive_each(plant: Plant) -> Iterator[Problem]:
    wired = plant.wired
    for name in plant.units:
        for stem in (f"{name}.{each}" for each in STEMS):
            known = ([stem + e for e in ends if stem + e in wired] for ends in KINDS.values())
            found = [names[0] for names in known if names and signals.built_in(names[0])]
            if len(found) > 1:
                yield Problem(
                    f"units.{name}", f"`{'` and `'.join(found)}` drive one thing; keep one"
                )
        speeds = [f"{name}.{each}" for each in SPEED_PULSES if f"{name}.{each}" in wired]
        if len(speeds) > 1 or (speeds and f"{name}.speed_rpm" not in plant.inferred):
            yield Problem(
                f"units.{name}",
                f"`{speeds[0]}` is one of two sources of the speed; keep one, and wire a second "
                "sensor as `speed_2_rpm`",
            )
        elif speeds and plant.units[name].turbine.speed_pickup.pulses_per_turn is None:
            key = f"units.{name}.turbine.speed_pickup.pulses_per_turn"
            yield Problem(key, f"is required, since the speed comes from `{speeds[0]}`")


def contacts_come_in_pairs(plant: Plant) -> Iterator[Problem]:
    for key, name, device_name in _points(plant):
        points = plant.devices[device_name].points
        if name.endswith(".speed_count") and getattr(points[name], "scale", 1) != 1:
            yield Problem(key, "a count takes no `scale`; give `speed_pickup.pulses_per_turn`")
        if not signals.built_in(name) or not (other := opposite(name)):
            continue
        if other not in points:
            yield Need(key, f"needs `{other}` on the same device, so that one watchdog has both")
        elif getattr(points[name], "pulse_ms", None):
            yield Problem(key, "the controller times these pulses itself; remove `pulse_ms`")


def gates_match_their_shares(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        key, count = f"units.{name}.turbine.gates_pct", len(unit.turbine.gates_pct or ())
        mine = [rest for owner, rest in map(signals.split, sorted(plant.wired)) if owner == name]
        for number, stem in enumerate(GATE_STEMS[1:], 1):
            found = [r for r in mine if r.startswith(f"{stem}_") and r in signals.DRIVE_SIGNALS]
            if found and number > count:
                yield Problem(key, f"expected a share for gate {number}: `{found[0]}` is wired")
        whole = {"gate_command_pct", *(f"gate{end}" for end in KINDS["raise_lower"])}
        whole |= {"gate_open", "gate_shut"} | ({"gate_pct"} - set(_inferred(plant, name)))
        for rest in sorted(whole.intersection(mine)) if count else ():
            yield Problem(
                key,
                f"each gate has signals of its own, such as `{name}.{rest.replace('_', '_1_', 1)}`;"
                f" remove `{name}.{rest}`, or this key if the gates are linked",
            )
        for formula in sorted(plant.computed.difference(plant.inferred)):
            if formula.startswith(f"{name}.") and meant(formula) != formula:
                key = key_path("signals", formula, "value")
                yield Problem(key, "the controller reads this before any formula; wire it")
        if unit.turbine.blade_cams and unit.turbine.blade_cam_pct:
            yield Problem(f"units.{name}.turbine.blade_cams", "replaces `blade_cam_pct`; keep one")


def _inferred(plant: Plant, name: str) -> list[str]:
    return [rest for owner, rest in map(signals.split, plant.inferred) if owner == name]


def drives_have_their_signals(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        key, gates = f"units.{name}", drives.gates(plant, name)
        for gate in gates:
            if len(gates) > 1:
                yield from needs(plant, key, "each gate", f"{gate.stem}_pct", f"{gate.stem}_shut")
            if len(gates) > 1 and not derived.has_own_governor(plant, name):
                commands = (f"{gate.stem}_command_pct", gate.stem + LOWER)
                yield from needs(plant, key, "each gate", *commands)
            if gate.shut_switch and not gate.sensor and gate.kind != "raise_lower":
                yield Need(key, f"only contacts can do without `{gate.stem}_pct`; wire it")
            elif gate.shut_switch and not gate.sensor and plant.plant.connection != "grid":
                yield Need(key, f"a run time cannot govern an island; wire `{gate.stem}_pct`")
        if drives.setter(plant, name, "speed"):
            what = "a governor that contacts are too slow to stop"
            yield from needs(plant, key, what, f"{name}.trip_command")
            if drives.has(plant, f"{name}.gate_command_pct"):
                yield Problem(key, "has contacts for a governor and a gate command too; keep one")
        if drives.setter(plant, name, "voltage"):
            yield from needs(plant, key, "a voltage set by contacts", f"{name}.voltage_v")
        if (blades := drives.blades(plant, name)) and blades.kind == "raise_lower":
            yield from needs(plant, key, "a blade motor", f"{name}.blade_pct")
        if f"{name}.soft_start_done" in plant.wired and unit.generator.type != "induction":
            yield Problem(f"{key}.generator.type", "only an induction generator has a soft starter")


def contacts_cannot_stay_on(plant: Plant) -> Iterator[Problem]:
    cycles_s = {name: line.cycle_s for line in lines.serial_lines(plant) for name in line.devices}
    for key, name, device_name in _points(plant):
        device, (unit, _) = plant.devices[device_name], signals.split(name)
        if not (unit and name.endswith(KINDS["raise_lower"][0]) and signals.built_in(name)):
            continue
        if not (device.watchdog or signals.HEARTBEAT in device.points):
            yield Problem(key, "WOULD STAY ON if the link failed in a pulse; it needs a watchdog")
        if device.points[name].invert:
            yield Problem(key, "is inverted, so a device that loses its supply would switch it on")
        if (cycle_s := cycles_s.get(device_name, 0.0)) > plant.scan_s:
            yield Problem(
                key,
                f"its line can make a pulse {1000 * cycle_s:.0f} ms longer or shorter; add that to "
                "`shortest_pulse_ms`, or use a faster link",
            )


def drives_are_fine_enough(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        turbine, gate = unit.turbine, drives.gates(plant, name)[0]
        key = f"units.{name}.turbine.shortest_pulse_ms"
        step = derived.flow_at_gate_pu(turbine, min(1.0, drives.smallest_move(plant, gate)))
        cure = "slow the drive down, shorten the pulse, or fit a positioner"
        by_gate = plant.plant.connection != "grid" and unit.island_control == "speed"
        if by_gate and step > _ISLAND_STEP_PER_S * derived.mechanical_time_s(unit):
            yield Problem(
                key,
                f"one pulse changes the power by {100 * step:.1f} %, which is too coarse for an "
                f"island: the frequency will hunt; {cure}",
            )
        if by_gate and step and (turbine.motor_starts_per_hour or turbine.motor_duty_pct < 100):
            yield Problem(
                f"units.{name}.island_control",
                "a gate that must rest cannot hold an island's frequency; add a ballast",
            )
        step *= min(turbine.gates_pct or [100]) / 100
        hz_s = step / derived.mechanical_time_s(unit) * plant.plant.frequency_hz
        synchronises = unit.generator.type == "synchronous" and derived.meets_live_bus(plant)
        if synchronises and not unit.ballast and hz_s > _SYNCHRONISING_HZ_S:
            yield Problem(
                key,
                f"at no load one pulse changes the frequency by {hz_s:.2f} Hz a second, so "
                f"synchronising may take minutes; {cure}",
            )


def pulses_are_fine_enough(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        needed = CLOSING_SLIP_HZ / plant.plant.frequency_hz
        if unit.generator.type == "induction":
            needed = _CLOSING_SLIP_INDUCTION
        if (found := drives.speed_resolution(plant, name)) >= needed:
            yield Problem(
                f"units.{name}.turbine.speed_pickup",
                f"the pulses show the speed in steps of {100 * found:.2g} %, and closing the "
                f"breaker needs less than {100 * needed:.2g} %; time their period, or add teeth",
            )


def gears_give_the_frequency(plant: Plant) -> Iterator[Problem]:
    for name, unit in plant.units.items():
        rpm = unit.turbine.rated_speed_rpm * unit.generator.gear_ratio
        pairs = 60 * plant.plant.frequency_hz / rpm
        if unit.generator.gear_ratio != 1 and abs(pairs / max(1, round(pairs)) - 1) > 0.001:
            right = unit.turbine.rated_speed_rpm * pairs / max(1, round(pairs))
            yield Problem(
                f"units.{name}.generator.gear_ratio",
                f"gives the generator {rpm:.1f} rpm, which is no synchronous speed; with this "
                f"ratio, `rated_speed_rpm` would be {right:.2f}",
            )


OBSERVER_RULES = (one_drive_each, contacts_come_in_pairs, gates_match_their_shares)
RULES = (drives_have_their_signals,)
RISKS = (
    contacts_cannot_stay_on,
    drives_are_fine_enough,
    pulses_are_fine_enough,
    gears_give_the_frequency,
)
