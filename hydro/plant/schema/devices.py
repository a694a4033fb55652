"""Field devices and the points on them."""

import re
from typing import Annotated, Final, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, PrivateAttr, field_validator

from hydro.plant import signals
from hydro.plant.schema.table import PRIVATE, Pair, Table

TableName = Literal["coil", "discrete", "input", "holding"]
TypeName = Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
Order = Literal["abcd", "cdab", "badc", "dcba"]

DEFAULT_PORTS: Final = {"modbus-tcp": 502, "modbus-rtu-tcp": 502, "opc.tcp": 4840}
SERIAL: Final = "modbus-rtu"
DEFAULT_BAUD: Final = 9600
OFF: Final = ":off"  # ends the name of a pulsed output's second contact

_URL_FORMS: Final = (
    "modbus-tcp://HOST:PORT, modbus-rtu-tcp://HOST:PORT, modbus-rtu:///dev/PORT "
    "or opc.tcp://HOST:PORT"
)
_HOST: Final = re.compile(r"[\w:%-]{1,63}(\.[\w:%-]{1,63})*\.?")
_NODE: Final = re.compile(
    r"(?:ns=(?P<index>\d{1,4});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<id>i=\d{1,9}|s=.+|g=[\da-fA-F]{8}(-[\da-fA-F]{4}){3}-[\da-fA-F]{12}|b=[\w+/=]+)"
)


def is_breaker_command(name: str) -> bool:
    return name == "grid_breaker_command" or name.endswith(".breaker_command")


def split_node(node: str) -> tuple[int | str, str]:
    """Return a node's namespace, as an index or a URI, and the rest of its id."""
    found = _NODE.fullmatch(node)
    if not found:
        raise ValueError('expected a node id such as "ns=2;s=Speed" or "nsu=urn:maker;i=7"')
    return unquote(found["uri"]) if found["uri"] else int(found["index"] or 0), found["id"]


class Place(Table):
    table: TableName | None = None
    """Modbus: which table holds the point."""
    address: Annotated[int, Field(ge=0, le=65535)] | None = None
    """Modbus: counted from zero, as on the wire."""
    type: TypeName = "uint16"
    """Modbus: how the registers hold the number."""
    order: Order = "abcd"
    """Modbus: the value's bytes as they are sent, `a` the highest."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """One bit of the value; 0 is the lowest."""
    node: str | None = None
    """OPC UA: the node id, its namespace by index (`ns=2;s=Speed`) or URI (`nsu=urn:x;s=Speed`)."""
    invert: bool = False
    """For a contact: 0 means true."""

    @field_validator("node")
    @classmethod
    def _node_id(cls, node: str | None) -> str | None:
        if node is not None:
            split_node(node)
        return node


class Point(Place):
    channel: str | None = None
    """A point of the device's profile, whose keys this one starts from."""
    scale: float = 1.0
    """value = raw * scale + offset."""
    offset: float = 0.0
    """value = raw * scale + offset."""
    range_4_20ma: Pair | None = None
    """The values at 4 and at 20 mA; `scale` then gives mA. Outside 3.6 to 21 mA it is bad."""
    raw_range: Pair | None = None
    """[low, high]: a raw value outside it is bad, and an output is held within it."""
    sentinels: Annotated[list[int | float], Field(max_length=32)] = Field(default_factory=list)
    """Raw numbers, or bit patterns such as 0x8000, by which the device says "no data"."""
    encoding: Literal["plain", "four-quadrant"] = "plain"
    """`four-quadrant` is Schneider's power factor, which runs from -2 to 2."""
    update_ms: Annotated[float, Field(gt=0, le=600_000)] | None = None
    """How often the device itself refreshes the value; every scan unless given."""
    max_age_s: Annotated[float, Field(ge=5, le=3600)] | None = None
    """For a slow input: its last value stays good this long while its device is silent."""
    pulse_ms: Annotated[float, Field(ge=20, le=10_000)] | None = None
    """For a contact output: one pulse of this length when it turns on, not a steady level."""
    off: Place | None = None
    """For a pulsed output: the contact that is pulsed when it turns off, such as an open coil."""

    def off_terminal(self) -> "Point":
        assert self.off is not None
        return Point.model_construct(**dict(self.off), pulse_ms=self.pulse_ms)

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("expected a factor other than 0")
        return scale

    @field_validator("raw_range")
    @classmethod
    def _rising(cls, bounds: list[float] | None) -> list[float] | None:
        if bounds and bounds[0] >= bounds[1]:
            raise ValueError("expected [low, high] with low below high")
        return bounds

    @field_validator("range_4_20ma")
    @classmethod
    def _has_span(cls, ends: list[float] | None) -> list[float] | None:
        if ends and ends[0] == ends[1]:
            raise ValueError("expected two different values, at 4 and at 20 mA")
        return ends


Word = Annotated[int, Field(ge=0, le=65535)]


class Registers(Table):
    address: Word
    """Of the first holding register."""
    values: Annotated[list[Word], Field(min_length=1, max_length=16)]
    """For that register and those after it."""


class WatchdogTime(Table):
    address: Word
    """The holding register that takes `watchdog_s`."""
    step_ms: Annotated[float, Field(ge=1, le=60_000)]
    """What one count in it stands for."""


class WatchdogState(Table):
    address: Word
    """The holding register that shows the watchdog's state."""
    mask: Word = 0xFFFF
    """The bits of it that count."""
    running: Word
    """What they hold while it is armed."""
    expired: Word
    """What they hold once it has expired."""


Steps = Annotated[list[Registers], Field(max_length=16)]


class Watchdog(Table):
    """How the controller arms a Modbus device's watchdog, reads it back and resets it."""

    fed_by: Literal["heartbeat", "writes", "requests"]
    """What keeps it from expiring: a change of `heartbeat`, any write, or any request."""
    time: WatchdogTime | None = None
    """Without it, set `watchdog_s` in the device yourself."""
    state: WatchdogState | None = None
    """Without it, the device is taken not to latch."""
    stop: Steps = Field(default_factory=list)
    """Written first, to stop it and clear an expiry."""
    settings: Steps = Field(default_factory=list)
    """Written next, where they differ, and read back every 10 s."""
    start: Steps = Field(default_factory=list)
    """Written last."""


class Habits(Table):
    """The keys of a device for which its profile may give defaults."""

    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    """Modbus: the device's address."""
    timeout_s: Annotated[float, Field(ge=0.02, le=4)] = 1.0
    """How long to wait for one answer."""
    answer_ms: Annotated[float, Field(ge=50, le=4000)] = 250.0
    """Modbus: how long the other units on its link wait for its answer before they go on."""
    pause_ms: Annotated[float, Field(ge=0, le=1000)] = 0.0
    """Modbus: the silence that it needs on the line before it hears a request."""
    poll_ms: Annotated[float, Field(ge=5, le=2500)] | None = None
    """How often to read the device; unless given, every scan or as often as its link allows."""
    max_registers: Annotated[int, Field(ge=4, le=125)] = 120
    """Modbus: the most registers, or bits, that one request may carry."""
    max_gap: Annotated[int, Field(ge=0, le=120)] = 0
    """Modbus: how many unwired addresses a read may span to save a request."""
    write_function: Literal["multiple", "single"] = "multiple"
    """Modbus: functions 15 and 16, or 5 and 6. A 32-bit value always goes by 16."""
    mask_write: bool = False
    """Modbus: set a register's bit by function 22, rather than by reading the register first."""
    self_powered: bool = False
    """A meter that is powered by what it measures, and so is silent while that is dead."""
    watchdog: Watchdog | None = None
    """Modbus: a watchdog that the controller arms and reads back."""


class Device(Habits):
    url: str
    """`modbus-tcp://`, `modbus-rtu-tcp://` or `opc.tcp://HOST:PORT`; `modbus-rtu:///dev/PORT`."""
    profile: str | None = None
    """A shipped profile's name, or the path of your own `.toml` file."""
    measures: str | None = None
    """Wires a meter's profile: a unit's name, `bus`, `grid` or `consumers`."""
    omit: list[str] = Field(default_factory=list)
    """Signals that `measures` should leave unwired."""
    reversed: bool = False
    """The meter of `measures` counts the other way round: its powers change sign."""
    baud: Annotated[int, Field(ge=300, le=4_000_000)] | None = None
    """Of the serial line; 9600 unless given. Behind a gateway, it lets `check` find the load."""
    parity: Literal["none", "even", "odd"] = "none"
    """Of the serial line."""
    stop_bits: Literal[1, 2] = 1
    """Of the serial line."""
    watchdog_s: Annotated[float, Field(ge=0.2, le=600)] = 1.0
    """How long the device waits for its watchdog to be fed before it shuts its part down."""
    security: Literal["none", "sign-and-encrypt"] = "sign-and-encrypt"
    """OPC UA: `none` must be said."""
    security_policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )
    """OPC UA: the ciphers for `sign-and-encrypt`."""
    server_certificate_file: Annotated[str | None, PRIVATE] = None
    """OPC UA: the one certificate trusted, DER or PEM; `certificates/DEVICE.der` unless given."""
    client_certificate_file: Annotated[str | None, PRIVATE] = None
    """OPC UA: the controller's own; `certificates/headrace.client.der`, made at first use."""
    client_key_file: Annotated[str | None, PRIVATE] = None
    """OPC UA: its private key; `certificates/headrace.client.key`, made at first use."""
    user: Annotated[str | None, PRIVATE] = None
    """OPC UA: whom to sign in as; anonymous unless given."""
    password_file: Annotated[str | None, PRIVATE] = None
    """OPC UA: holds the user's password; otherwise it comes from `HEADRACE_PASSWORD_<DEVICE>`."""
    points: dict[str, Point] = Field(default_factory=dict)
    """Signal names, and where each is found."""
    _owners: dict[str, signals.Channel] = PrivateAttr(default_factory=dict)

    def describe(self, name: str) -> signals.Channel:
        """Return the channel of one of its points."""
        return self._owners.get(name) or signals.describe(name)

    def carrying(self, owners: dict[str, signals.Channel]) -> Self:
        """Return a copy that knows these signals of the owner's."""
        device = self.model_copy()
        device._owners = owners
        return device

    @field_validator("url")
    @classmethod
    def _known_form(cls, url: str) -> str:
        # No message here quotes the URL: it might hold a password.
        if "@" in url:
            raise ValueError("a URL takes no user or password; use `user` and `password_file`")
        if "?" in url:
            raise ValueError("a URL takes no options; use keys such as `baud` and `unit_id`")
        try:
            parts = urlsplit(url)
            on_network = parts.scheme in DEFAULT_PORTS and parts.hostname and parts.port != 0
        except ValueError:
            raise ValueError(f"expected {_URL_FORMS}") from None
        if not on_network and not (parts.scheme == SERIAL and parts.path.strip("/")):
            raise ValueError(f"expected {_URL_FORMS}")
        if on_network and not _HOST.fullmatch(parts.hostname or ""):
            raise ValueError("expected a host's name or address, without spaces or doubled dots")
        if on_network and parts.scheme != "opc.tcp" and parts.path.strip("/"):
            raise ValueError("a Modbus URL ends with its port; a device's address is `unit_id`")
        return url

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    @property
    def is_opcua(self) -> bool:
        return self.scheme == "opc.tcp"

    @property
    def is_serial(self) -> bool:
        return self.scheme == SERIAL

    @property
    def endpoint(self) -> tuple[str, int]:
        """Host and port; or a serial port's path and 0. Devices that agree in it share a link."""
        parts = urlsplit(self.url)
        if self.is_serial:
            return "/" + (parts.netloc + parts.path).lstrip("/"), 0
        return parts.hostname or "", parts.port or DEFAULT_PORTS[parts.scheme]

    @property
    def terminals(self) -> dict[str, Point]:
        """The points, and each pulsed output's `off` contact under its name plus `OFF`."""
        return self.points | {
            name + OFF: point.off_terminal() for name, point in self.points.items() if point.off
        }
