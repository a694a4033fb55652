"""Mistakes and risks in `[serve]` and `[mqtt]`."""

from collections.abc import Iterator
from ipaddress import ip_address, ip_network
from itertools import combinations
from typing import Final

from hydro.plant import codec, derived, served, signals
from hydro.plant.problems import Problem, key_path, nearest
from hydro.plant.rules.site import BUILT_IN_LIMITS
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.remote import ServedPoint, Server
from hydro.plant.validation import is_whole

_PLAIN: Final = ServedPoint(address=0)


def _points(plant: Plant) -> Iterator[tuple[str, str, Server, ServedPoint]]:
    """Points that are already reported as wrong are passed over, so that the rest are checked."""
    for party, server in plant.serve.items():
        for name, point in server.points.items() if _has_protocol(server) else ():
            if is_whole(point):
                yield key_path("serve", party, "points", name), name, server, point


def _has_protocol(server: Server) -> bool:
    try:
        return bool(server.endpoint)
    except (AttributeError, ValueError):
        return False


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def names_are_known(plant: Plant) -> Iterator[Problem]:
    known, catalogue = served.servable(plant), plant.signal_names
    for key, name, _, _ in _points(plant):
        if name in known:
            continue
        if signals.split(name)[1].startswith(served.SETPOINT):
            yield Problem(key, f"no such set-point; expected {', '.join(served.writable(plant))}")
        elif name not in catalogue or name == signals.HEARTBEAT:
            yield Problem(key, "unknown signal; " + nearest(name, known, "see docs/remote.md"))
        elif plant.devices:
            yield Problem(key, "is not wired; add it to a device's points, or remove it here")


def keys_suit_their_point(plant: Plant) -> Iterator[Problem]:
    known = served.servable(plant)
    written = {server.url: served.written_by(plant, server) for server in plant.serve.values()}
    for key, name, server, point in _points(plant):
        if name not in known:
            continue
        for applies, what, keys in (
            (server.is_modbus, "Modbus", ("deadband", "select")),
            (not server.is_modbus, "IEC 104", ("table", "type", "order", "bit", "sentinels")),
            (known[name].is_contact, "a contact", ("scale", "offset", "deadband")),
            (not known[name].is_contact, "a number", ("bit", "invert")),
            (name not in written[server.url], "a point that is only read", ("raw_range", "select")),
        ):
            if applies and (given := [k for k in keys if getattr(point, k) != getattr(_PLAIN, k)]):
                yield Problem(key, f"`{given[0]}` means nothing to {what}; remove it")
                break


def points_fit_their_protocol(plant: Plant) -> Iterator[Problem]:
    known = served.servable(plant)
    for key, name, server, given in _points(plant):
        point = given.coding()
        if not server.is_modbus:
            if given.address == 0:
                yield Problem(key, "0 stands for no object in IEC 104; expected 1 or more")
        elif point.table is None:
            yield Problem(key, "a Modbus point takes `table`; add it")
        elif given.address + codec.width(point) > 65536:
            yield Problem(key, "runs past address 65535")
        elif name in known and not known[name].is_contact and codec.in_bit_table(point):
            yield Problem(key, "a number cannot be held in one bit; use table input or holding")
        elif point.bit is not None and not codec.has_bit(point, point.bit):
            yield Problem(key, f"has no bit {point.bit}; use a register of a whole-number type")
        elif point.sentinels and (codec.is_bit(point) or codec.no_data(point) is None):
            yield Problem(key, "has no room for that sentinel; check `type`, `table` and `bit`")
        elif name == served.LIMIT and not codec.fits(point, derived.total_power_kw(plant)):
            yield Problem(key, f"the plant's rated power does not fit a {point.type} at this scale")


def points_do_not_overlap(plant: Plant) -> Iterator[Problem]:
    owners: dict[tuple[object, ...], str] = {}
    for key, name, server, given in _points(plant):
        point = given.coding()
        masks = [0xFFFF] * (codec.width(point) if server.is_modbus else 1)
        if point.bit is not None and codec.has_bit(point, point.bit):
            masks = codec.pack(point, 1 << point.bit)
        bits = [
            (id(server), point.table, address, bit)
            for address, mask in enumerate(masks, given.address)
            for bit in range(16)
            if mask >> bit & 1
        ]
        for other in sorted({owners.setdefault(bit, name) for bit in bits} - {name}):
            yield Problem(key, f"overlaps `{other}`; give each its own address")


def servers_are_whole(plant: Plant) -> Iterator[Problem]:
    for party, server in plant.serve.items():
        key = f"serve.{party}"
        if party == "mqtt":
            yield Problem(key, "that name is the broker's; choose another")
        if not server.points:
            yield Problem(f"{key}.points", "nothing is served; list at least one point")
        if server.is_modbus and server.common_address != 1:
            yield Problem(f"{key}.common_address", "means nothing to Modbus; remove it")


def ports_are_free(plant: Plant) -> Iterator[Problem]:
    for (first, one), (second, other) in combinations(plant.serve.items(), 2):
        hosts = {ip_address(each.endpoint[0]) for each in (one, other)}
        meet = len(hosts) == 1 or any(host.is_unspecified for host in hosts)
        if meet and one.endpoint[1] == other.endpoint[1]:
            yield Problem(f"serve.{second}.url", f"{first} listens on that port; choose another")
    for party, server in plant.serve.items():
        host, port = server.endpoint
        for name, device in plant.devices.items():
            is_here = ip_address(host).is_unspecified and _is_local(device.endpoint[0])
            if device.endpoint[1] == port and (is_here or device.endpoint[0] == host):
                yield Problem(
                    f"serve.{party}.url", f"is where the device {name} is; choose another port"
                )


def broker_keys_agree(plant: Plant) -> Iterator[Problem]:
    if (mqtt := plant.mqtt) is None:
        return
    if mqtt.password_file and not mqtt.user:
        yield Problem("mqtt.password_file", "needs `user`; add it")
    if mqtt.ca_file and not mqtt.is_encrypted:
        yield Problem("mqtt.ca_file", "means nothing without TLS; begin the URL with mqtts://")


def servers_admit_few(plant: Plant) -> Iterator[Problem]:
    for party, server in plant.serve.items():
        networks = [ip_network(each) for each in server.allow]
        may = "read and write" if served.written_by(plant, server) else "read"
        for network in networks:
            if network.prefixlen < (16 if network.version == 4 else 64):
                yield Problem(
                    f"serve.{party}.allow",
                    f"anyone in {network} may {may} its points, with no sign-in; name single "
                    "addresses",
                )
        if _is_local(server.endpoint[0]) and not any(
            network.is_loopback or network.prefixlen == 0 for network in networks
        ):
            yield Problem(
                f"serve.{party}.url",
                "no address in `allow` can reach it there; listen on the address that they call",
            )


def limits_are_as_meant(plant: Plant) -> Iterator[Problem]:
    for party, server in plant.serve.items():
        if served.LIMIT in served.written_by(plant, server):
            if party in (*BUILT_IN_LIMITS, *plant.limits):
                yield Problem(
                    f"serve.{party}", "another limit has this name, so the two would show as one"
                )
        elif served.LIMIT in server.points:
            yield Problem(
                key_path("serve", party, "points", served.LIMIT),
                "can be written only in table holding; to show what holds the plant back, serve "
                "`lowest_limit_kw`",
            )
        elif server.limit_expires_s:
            yield Problem(
                f"serve.{party}.limit_expires_s", f"does nothing without the point `{served.LIMIT}`"
            )


def setpoints_are_followed(plant: Plant) -> Iterator[Problem]:
    for party, server in plant.serve.items():
        written = served.written_by(plant, server)
        for name, unit in plant.units.items():
            point = f"{name}.{served.SETPOINT}power_pct"
            if point in written and unit.grid_control != "power":
                yield Problem(
                    key_path("serve", party, "points", point),
                    f"{name} ignores it while its `grid_control` is {unit.grid_control}; to hold "
                    f"the plant back in every mode, serve `{served.LIMIT}`",
                )


def powers_fit_their_registers(plant: Plant) -> Iterator[Problem]:
    for key, name, server, point in _points(plant):
        unit, rest = signals.split(name)
        if server.is_modbus and rest in ("power_kw", "total_power_kw"):
            rated_kw = (
                plant.units[unit].turbine.rated_power_kw if unit else derived.total_power_kw(plant)
            )
            if not all(codec.fits(point.coding(), share * rated_kw) for share in (-0.1, 1.1)):
                yield Problem(
                    key,
                    f"a {point.type} at this scale cannot show both motoring and full power, "
                    "which would be served as no data; check `type` and `scale`",
                )


def broker_is_guarded(plant: Plant) -> Iterator[Problem]:
    if (mqtt := plant.mqtt) is None:
        return
    if mqtt.user and not mqtt.is_encrypted and not _is_local(mqtt.endpoint[0]):
        yield Problem("mqtt.url", "without mqtts://, the password crosses the network as it is")
    if mqtt.role == "operator" and not mqtt.user:
        yield Problem(
            "mqtt.role", "on a broker with no sign-in, anyone who reaches it can start a unit"
        )


RULES = (
    names_are_known,
    keys_suit_their_point,
    points_fit_their_protocol,
    points_do_not_overlap,
    servers_are_whole,
    ports_are_free,
    broker_keys_agree,
)
RISKS = (
    servers_admit_few,
    limits_are_as_meant,
    setpoints_are_followed,
    powers_fit_their_registers,
    broker_is_guarded,
)
