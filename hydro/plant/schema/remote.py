"""Others who may watch the plant or ask something of it: its servers, and an MQTT broker."""

import re
from collections.abc import Mapping
from ipaddress import ip_address, ip_network
from typing import Annotated, Final, Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from hydro.plant.schema.devices import Order, Point, TableName, TypeName
from hydro.plant.schema.table import NonNegative, Pair, Table

_SERVER_PORTS: Final = {"modbus-tcp": 502, "iec104": 2404}
_BROKER_PORTS: Final = {"mqtt": 1883, "mqtts": 8883}
_HOST: Final = re.compile(r"[\w:%-]{1,63}(\.[\w:%-]{1,63})*\.?")
_TOPIC: Final = re.compile(r"(?!\$)[^/+#]+(/[^/+#]+)*")


def _endpoint(url: str, ports: Mapping[str, int]) -> tuple[str, int]:
    # No message here quotes the URL: it might hold a password.
    if "@" in url:
        raise ValueError("a URL takes no user or password")
    expected = ValueError("expected " + " or ".join(f"{scheme}://HOST:PORT" for scheme in ports))
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
    except ValueError:
        raise expected from None
    more = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in ports or not _HOST.fullmatch(host) or port == 0 or more:
        raise expected
    return host, port or ports[parts.scheme]


class ServedPoint(Table):
    """Where a server shows a value, or takes a set-point."""

    address: Annotated[int, Field(ge=0, le=0xFFFFFF)]
    """Modbus: counted from zero, as on the wire. IEC 104: the information object's address."""
    table: TableName | None = None
    """Modbus: which table holds the point. A set-point can be written only in `holding`."""
    type: TypeName = "uint16"
    """Modbus: how the registers hold the number."""
    order: Order = "abcd"
    """Modbus: the value's bytes as they are sent, `a` the highest."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """Modbus: the bit of the register that holds a contact; 0 is the lowest."""
    sentinels: Annotated[list[int | float], Field(max_length=1)] = Field(default_factory=list)
    """Modbus: the raw number that says "no data", such as [0x8000]."""
    invert: bool = False
    """For a contact: 0 means true."""
    scale: float = 1.0
    """value = raw * scale + offset. For megawatts on the wire, 1000."""
    offset: float = 0.0
    """value = raw * scale + offset."""
    raw_range: Pair | None = None
    """For a set-point: [low, high]. A raw number outside it is refused."""
    deadband: NonNegative = 0.0
    """IEC 104: a change up to this, in the signal's own unit, is not sent by itself."""
    select: bool = False
    """IEC 104: the set-point must be selected before it is executed."""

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

    def coding(self) -> Point:
        """Return it as `hydro.plant.codec` takes it. The range binds only what is written."""
        shared = Point.model_fields.keys() - {"raw_range"}
        return Point.model_construct(**{key: value for key, value in self if key in shared})


class Server(Table):
    """A Modbus TCP server or an IEC 60870-5-104 station, for one party."""

    url: str
    """Where it listens: `modbus-tcp://ADDRESS:PORT` or `iec104://ADDRESS:PORT`."""
    allow: Annotated[list[str], Field(min_length=1, max_length=32)]
    """The addresses, or networks such as "10.8.0.0/24", that may connect."""
    limit_expires_s: Annotated[float, Field(ge=0, le=31 * 86_400)] = 0.0
    """A limit that is not written again within this time ends; 0 keeps it."""
    common_address: Annotated[int, Field(ge=1, le=65534)] = 1
    """IEC 104: the station's common address."""
    points: Annotated[dict[str, ServedPoint], Field(max_length=1000)] = Field(default_factory=dict)
    """Names, and where each is served. Nothing else exists."""

    @field_validator("url")
    @classmethod
    def _known_form(cls, url: str) -> str:
        host, _ = _endpoint(url, _SERVER_PORTS)
        try:
            ip_address("127.0.0.1" if host == "localhost" else host)
        except ValueError:
            raise ValueError("expected an address of this machine, or 0.0.0.0 for all") from None
        return url

    @field_validator("allow")
    @classmethod
    def _networks(cls, allow: list[str]) -> list[str]:
        for each in allow:
            try:
                ip_network(each)
            except ValueError:
                forms = 'an address, or a network by its first address, such as "10.8.0.0/24"'
                raise ValueError(f"expected {forms}, got {each!r:.60}") from None
        return allow

    @property
    def is_modbus(self) -> bool:
        return urlsplit(self.url).scheme == "modbus-tcp"

    @property
    def endpoint(self) -> tuple[str, int]:
        host, port = _endpoint(self.url, _SERVER_PORTS)
        return "127.0.0.1" if host == "localhost" else host, port


class Mqtt(Table):
    """A broker to which the plant publishes its values."""

    url: str
    """`mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS."""
    topic: Annotated[str, Field(max_length=100)] = "headrace"
    """What every topic begins with. Each plant on a broker needs its own."""
    user: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """Whom to sign in as; anonymous unless given."""
    password_file: str | None = None
    """Holds the user's password; otherwise it comes from `HEADRACE_MQTT_PASSWORD`."""
    ca_file: str | None = None
    """The certificate of a private authority that signed the broker's."""
    period_s: Annotated[float, Field(ge=0.2, le=3600)] = 2.0
    """How often every value is sent. A contact, a state or a lost value goes at once."""
    home_assistant: bool = False
    """Announce the values to Home Assistant, under `homeassistant/`."""
    role: Literal["viewer", "operator"] = "viewer"
    """With `operator`, whoever can publish to `TOPIC/command` can command the plant."""

    @field_validator("url")
    @classmethod
    def _known_form(cls, url: str) -> str:
        _endpoint(url, _BROKER_PORTS)
        return url

    @field_validator("topic")
    @classmethod
    def _plain_topic(cls, topic: str) -> str:
        if not (_TOPIC.fullmatch(topic) and topic.isprintable()):
            raise ValueError('expected words joined by /, such as "headrace/mill", without + or #')
        return topic

    @property
    def is_encrypted(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def endpoint(self) -> tuple[str, int]:
        return _endpoint(self.url, _BROKER_PORTS)
