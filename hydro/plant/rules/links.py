"""Whether each link can carry what is wired on it."""

from collections.abc import Iterator
from typing import Final

from hydro.plant import lines, signals, site
from hydro.plant.problems import Problem
from hydro.plant.rules.needs import Need
from hydro.plant.schema.devices import Device
from hydro.plant.schema.drives.stand_ins import meant
from hydro.plant.schema.plant import Plant

# A unit trips a second after one of these goes stale, and must do so within two of its loss.
OLDEST_VITAL_S: Final = 0.85
_VITAL: Final = ("speed_rpm", "gate_pct", "breaker_closed")
_SLOWEST_VITAL_S: Final = 0.4
_FAST_LOOP: Final = (
    "speed_rpm",
    "gate_command_pct",
    "ballast_command_pct",
    "ballast_firing_command_deg",
)
_HEARTBEAT_S: Final = 0.1
_BUSY: Final = 0.8
_ELECTRICAL: Final = ("_v", "_a", "_hz", "_kw", "_kvar", "_kwh", "_deg", "power_factor")


def vital_inputs(plant: Plant) -> list[str]:
    vital = [f"{unit}.{name}" for unit in plant.units for name in _VITAL]
    return [each for name in vital for each in site.inputs_of(plant, name)]


def is_metered(name: str) -> bool:
    name = meant(name)
    return name.endswith(_ELECTRICAL) and name != "dc_voltage_v" and not signals.is_output(name)


def supply_of(device: Device) -> str | None:
    """Return the voltage signal of the side that powers a self-powered meter."""
    metered = sorted(filter(is_metered, device.points), key=lambda name: not name.endswith("_v"))
    if not device.self_powered or not metered:
        return None
    if unit := signals.split(metered[0])[0]:
        return f"{unit}.voltage_v"
    is_grid = metered[0].startswith(("grid_", "export_", "import_"))
    return "grid_voltage_v" if is_grid else "bus_voltage_v"


def silent_when_dead(plant: Plant) -> frozenset[str]:
    """Return the signals that have no value while their side has no voltage."""
    meters = [device for device in plant.devices.values() if device.self_powered]
    return frozenset(name for device in meters for name in device.points if is_metered(name))


def links_are_described_alike(plant: Plant) -> Iterator[Problem]:
    first: dict[tuple[str, int], tuple[str, Device]] = {}
    for name, device in plant.devices.items():
        other_name, other = first.setdefault(device.endpoint, (name, device))
        for key in "scheme", "baud", "parity", "stop_bits":
            if getattr(device, key) != getattr(other, key):
                yield Problem(
                    f"devices.{name}.{'url' if key == 'scheme' else key}",
                    f"differs from that of {other_name}, which shares its link; make them alike",
                )
        if "rtu" in device.scheme and device.unit_id == 0:
            yield Problem(
                f"devices.{name}.unit_id", "0 is a serial line's broadcast; expected 1 or more"
            )


def lines_are_not_overloaded(plant: Plant) -> Iterator[Problem]:
    for line in lines.serial_lines(plant):
        if line.load > 1:
            yield _load_problem(line)


def loops_are_fast_enough(plant: Plant) -> Iterator[Problem]:
    cycles_s, wired = _cycles_s(plant), plant.wired
    supplied = sorted(filter(signals.built_in, plant.signals))
    feeds = [(source, name) for name in supplied for source in site.inputs_of(plant, name)]
    for name, device in plant.devices.items():
        line_s = cycles_s.get(name, 0.0)
        for signal in *device.points, *(fed for source, fed in feeds if source in device.points):
            unit, rest = signals.split(meant(signal))
            # Outputs go out as they change, whatever the poll rate.
            period_s = max(line_s, 0 if signals.is_output(signal) else (device.poll_ms or 0) / 1e3)
            # A unit that keeps its own governor closes no speed loop through us.
            in_loop = rest in _FAST_LOOP and any(f"{unit}.{n}" in wired for n in _FAST_LOOP[1:])
            if in_loop and period_s > plant.scan_s:
                need = f"the speed loop needs it every {plant.plant.scan_ms:g} ms"
            elif rest in _VITAL and period_s > _SLOWEST_VITAL_S:
                need = f"the protection needs it every {_SLOWEST_VITAL_S * 1e3:g} ms"
            else:
                continue
            yield Need(
                f"devices.{name}",
                f"is too slow for `{signal}`: it is served every {period_s * 1e3:.0f} ms, and "
                f"{need}; use a faster link, a higher `baud` or a lower `poll_ms`",
            )


def lines_have_time_to_spare(plant: Plant) -> Iterator[Problem]:
    for line in lines.serial_lines(plant):
        if line.load > _BUSY:
            yield _load_problem(line)


def heartbeats_keep_their_pace(plant: Plant) -> Iterator[Problem]:
    for name, cycle_s in _cycles_s(plant).items():
        if signals.HEARTBEAT in plant.devices[name].points and cycle_s > _HEARTBEAT_S:
            yield Problem(
                f"devices.{name}",
                f"its line lets the heartbeat change only every {cycle_s * 1e3:.0f} ms; "
                "keep `watchdog_s` well above that, or raise `baud`",
            )


def gateways_declare_their_line(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        is_fast = any(signals.split(signal)[1] in _FAST_LOOP[1:] for signal in device.points)
        if is_fast and device.scheme == "modbus-rtu-tcp" and device.baud is None:
            yield Problem(
                f"devices.{name}.baud",
                "the speed loop runs over this gateway's serial line; add it to have that checked",
            )


def self_powered_devices_only_meter(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if device.self_powered and (others := [n for n in device.points if not is_metered(n)]):
            yield Problem(
                f"devices.{name}",
                f"is powered by what it measures, so `{others[0]}` is lost whenever that is dead; "
                "wire it elsewhere, or give the meter a supply and say `self_powered = false`",
            )


def secrets_are_encrypted(plant: Plant) -> Iterator[Problem]:
    for name, device in plant.devices.items():
        if device.is_opcua and device.user and device.security == "none":
            yield Problem(
                f"devices.{name}.security",
                "with `none`, the password may cross the network as it is",
            )


def _cycles_s(plant: Plant) -> dict[str, float]:
    """Return how often each device on a serial line can be served."""
    return {
        name: lines.poll_s(device) + line.cycle_s if device.poll_ms else line.cycle_s
        for line in lines.serial_lines(plant)
        for name, device in line.devices.items()
    }


def _load_problem(line: lines.Line) -> Problem:
    return Need(
        f"devices.{next(iter(line.devices))}",
        f"the serial line {line.name} is loaded to {line.load * 100:.0f} % by "
        f"{', '.join(line.devices)}; raise `poll_ms` or `baud`",
    )


RULES = (links_are_described_alike, lines_are_not_overloaded, loops_are_fast_enough)
RISKS = (
    lines_have_time_to_spare,
    heartbeats_keep_their_pace,
    gateways_declare_their_line,
    self_powered_devices_only_meter,
    secrets_are_encrypted,
)
