"""Field devices and the points on them."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from hydro.plant.schema.table import Pair, Table

TableName = Literal["coil", "discrete", "input", "holding"]
TypeName = Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
Order = Literal["abcd", "cdab", "badc", "dcba"]

DEFAULT_PORTS = {"modbus-tcp": 502, "opc.tcp": 4840}


class Point(Table):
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
    """OPC UA: the node id."""
    scale: float = 1.0
    """value = raw * scale + offset."""
    offset: float = 0.0
    """value = raw * scale + offset."""
    invert: bool = False
    """For a contact: 0 means true."""
    raw_range: Pair | None = None
    """[low, high]: a raw value outside it is bad."""
    update_ms: Annotated[float, Field(gt=0, le=600_000)] | None = None
    """How often the device itself refreshes the value; every scan unless given."""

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


class Device(Table):
    url: str
    """`modbus-tcp://HOST:PORT` or `opc.tcp://HOST:PORT`."""
    unit_id: Annotated[int, Field(ge=0, le=255)] = 1
    """Modbus: the device's address."""
    timeout_s: Annotated[float, Field(ge=0.02, le=4)] = 1.0
    """How long to wait for one answer."""
    poll_ms: Annotated[float, Field(ge=5, le=60_000)] | None = None
    """How often to read the device; every scan unless given."""
    watchdog_s: Annotated[float, Field(ge=0.2, le=600)] = 1.0
    """How long the device waits for the heartbeat before it shuts its part down."""
    security: Literal["none", "sign-and-encrypt"] = "sign-and-encrypt"
    """OPC UA: `none` must be said."""
    points: dict[str, Point] = Field(default_factory=dict)
    """Signal names, and where each is found."""

    @field_validator("url")
    @classmethod
    def _known_scheme(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in DEFAULT_PORTS or not parts.hostname or parts.port == 0:
            forms = " or ".join(f"{scheme}://HOST:PORT" for scheme in DEFAULT_PORTS)
            raise ValueError(f"expected {forms}")
        return url

    @property
    def scheme(self) -> str:
        return urlsplit(self.url).scheme

    @property
    def is_opcua(self) -> bool:
        return self.scheme == "opc.tcp"

    @property
    def endpoint(self) -> tuple[str, int]:
        """Host and port."""
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or DEFAULT_PORTS[parts.scheme]
