"""OPC UA through asyncua. It polls, so no subscription can die unseen behind a steady value."""

import asyncio
from collections.abc import AsyncGenerator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Final
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from cryptography import x509
from cryptography.exceptions import InvalidSignature

from controller.field.driver import DeviceError, Raws, cause, discard_unsent_on_close
from hydro.plant import PlantFileError, certificates, files, signals
from hydro.plant.schema.devices import Device, split_node

_URI: Final = "urn:headrace:controller"
_SESSION_MS: Final = 15_000  # small servers have few sessions, and a lost one must free its place
_HANDSHAKE_S: Final = 5.0  # a PLC's RSA is slow
_WHOLE: Final = {
    ua.VariantType[name]: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else (0, 2**bits - 1)
    for bits, names in ((8, "SByte Byte"), *((n, f"Int{n} UInt{n}") for n in (16, 32, 64)))
    for name, signed in zip(names.split(), (True, False), strict=True)
}
_WRITABLE: Final = {*_WHOLE, ua.VariantType.Boolean, ua.VariantType.Float, ua.VariantType.Double}
_SIGN_IN: Final = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


def _client(device: Device) -> Any:
    parts = urlsplit(device.url)
    if parts.port is None:
        parts = parts._replace(netloc=f"{parts.netloc}:{device.endpoint[1]}")
    # The library's own check of the server would only repeat our polling.
    client = Client(parts.geturl(), timeout=_HANDSHAKE_S, watchdog_intervall=3600)
    client.name = client.description = "headrace"
    client.application_uri, client.session_timeout = _URI, _SESSION_MS
    return client


async def offered_certificate(device: Device) -> x509.Certificate:
    """Ask the server for its certificate. Nothing vouches for the answer."""
    with _as_device_error():
        endpoints = await _client(device).connect_and_get_server_endpoints()
    for endpoint in endpoints:
        if endpoint.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt:
            return certificates.first_of_chain(endpoint.ServerCertificate)
    raise DeviceError('the server offers no encryption; if that is meant, say security = "none"')


@contextmanager
def _as_device_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DeviceError(cause(error)) from None
    except ua.UaError as error:
        raise DeviceError(str(error) or "no answer") from None
    except (AssertionError, InvalidSignature):
        # How asyncua meets a server that answers its request for a channel with a fault.
        raise DeviceError("no secure channel could be opened") from None


class OpcUaDriver:
    def __init__(self, name: str, device: Device) -> None:
        self._name, self._device, self._terminals = name, device, device.terminals
        self._inputs = [name for name in device.points if not signals.is_output(name)]
        self._client: Any = None
        self._is_sound = False
        self._ids: dict[str, Any] = {}
        self._types: dict[str, Any] = {}
        self._identity: certificates.Identity | None = None
        with suppress(DeviceError):  # `connect` meets the same error, and reports it
            self._credentials()  # making or checking a key would stall a scan, so do it now

    def _credentials(self) -> tuple[x509.Certificate | None, str | None]:
        """Return the pinned certificate and the password, as their files are now."""
        device = self._device
        try:
            password = files.password(self._name, device) if device.user else None
            if device.security == "none":
                return None, password
            self._identity = self._identity or certificates.identity(
                Path(device.client_certificate_file or ""), Path(device.client_key_file or ""), _URI
            )
            pinned = Path(device.server_certificate_file or "")
            if not pinned.is_file():
                raise DeviceError(
                    f"no server certificate at {pinned}; copy it there, or run `headrace probe "
                    '--trust`; a server without encryption needs security = "none"'
                )
            return certificates.load(pinned), password
        except (OSError, PlantFileError) as error:
            raise DeviceError(str(error)) from None

    async def connect(self) -> None:
        device = self._device
        pinned, password = await asyncio.to_thread(self._credentials)
        client = self._client = _client(device)
        if device.user:
            client.set_user(device.user)
            client.set_password(password)
        if pinned and (own := self._identity):
            # `set_security` would read and check the key again on every attempt.
            policy = getattr(security_policies, f"SecurityPolicy{device.security_policy}")
            mode = ua.MessageSecurityMode.SignAndEncrypt
            client.application_uri = own.uri
            client.security_policy = policy(pinned, own.certificate, own.key, mode)
            client.uaclient.set_security(client.security_policy)
        try:
            with _as_device_error():
                async with asyncio.timeout(_HANDSHAKE_S):
                    await client.connect()
        except DeviceError as error:
            raise DeviceError(await self._explain(str(error), pinned)) from None
        discard_unsent_on_close(client.uaclient.protocol.transport.get_extra_info("socket"))
        spaces = await self._ask(client.get_namespace_array())  # a restart may change the indices
        self._ids = {n: _node_id(p.node or "", spaces) for n, p in self._terminals.items()}
        self._types = {}
        await self._learn_types([n for n in self._terminals if n not in self._inputs])
        self._is_sound = True

    async def _explain(self, reason: str, pinned: x509.Certificate | None) -> str:
        if any(status in reason for status in _SIGN_IN):
            return f"the server refused `user` or its password: {reason}"
        if reason in ("connection refused", "no answer", "no such host"):
            return "cannot reach {}:{}: {}".format(*self._device.endpoint, reason)
        if pinned is None:
            return reason
        offered = await offered_certificate(self._device)
        if offered != pinned:
            return (
                f"the server's certificate (SHA-256 {certificates.fingerprint(offered)}) "
                f"is not the one pinned in {self._device.server_certificate_file}"
            )
        return (
            f"{reason}; the server must offer {self._device.security_policy}, "
            f"and trust {self._device.client_certificate_file}"
        )

    async def close(self) -> None:
        client, self._client = self._client, None
        if client is None:
            return
        if not self._is_sound:
            client.disconnect_socket()  # first, so that no command still on its way is delivered
        self._is_sound = False
        with suppress(TimeoutError):  # the peer is gone, so there is nobody to tell
            await asyncio.wait_for(client.disconnect(), self._device.timeout_s)
        client.disconnect_socket()

    async def read(self) -> AsyncGenerator[Raws, None]:
        if self._inputs:
            results = await self._read(self._inputs)
            yield dict(zip(self._inputs, map(_number, results), strict=True))

    async def write(self, raws: Mapping[str, float], due: Sequence[str]) -> dict[str, str]:
        refused = await self._learn_types([name for name in due if name not in self._types])
        bits = [name for name in due if self._terminals[name].bit is not None]
        now = dict(zip(bits, map(_number, await self._read(bits)), strict=True))
        values: dict[Any, Any] = {}
        for name in due:
            raw, bit, node = raws[name], self._terminals[name].bit, self._ids[name]
            word = values[node].Value if node in values else now.get(name, 0)
            if isinstance(word, str):
                refused[name] = word
            if name in refused:
                continue
            if bit is not None:  # the other bits belong to someone else
                raw = _signed(int(word) & ~(1 << bit) | int(raw), self._types[name])
            elif name == signals.HEARTBEAT and self._types[name] == ua.VariantType.Boolean:
                raw %= 2
            values[node] = _variant(raw, self._types[name])
        request = ua.WriteParameters()
        for node, value in values.items():
            # Many PLCs refuse a write that carries a status or a time.
            data = ua.DataValue(value, StatusCode=None)
            request.NodesToWrite.append(ua.WriteValue(node, ua.AttributeIds.Value, Value=data))
        results = await self._ask(self._client.uaclient.write(request)) if values else []
        failed = {node: s.name for node, s in zip(values, results, strict=True) if not s.is_good()}
        for name in due:
            if self._ids[name] in failed:
                refused[name] = f"a write was refused: {failed[self._ids[name]]}"
        return refused

    async def _learn_types(self, names: Sequence[str]) -> dict[str, str]:
        """Find each output's own type, and return why not for the rest."""
        unknown = {}
        declared = await self._read(names, ua.AttributeIds.DataType)
        for name, kind, now in zip(names, declared, await self._read(names), strict=True):
            number = getattr(kind.Value and kind.Value.Value, "Identifier", None)
            standard = [
                t for t in _WRITABLE if t.value == number and not kind.Value.Value.NamespaceIndex
            ]
            # A derived or abstract type shows in the value.
            found = standard[0] if standard else now.Value and now.Value.VariantType
            if found in _WRITABLE:
                self._types[name] = found
            else:
                unknown[name] = f"cannot be written: {_number(now)}"
        return unknown

    async def _read(self, names: Sequence[str], attribute: Any = ua.AttributeIds.Value) -> Any:
        if not names:
            return []
        request = ua.ReadParameters()
        request.TimestampsToReturn = ua.TimestampsToReturn.Neither
        request.NodesToRead = [ua.ReadValueId(self._ids[name], attribute) for name in names]
        return await self._ask(self._client.uaclient.read(request))

    async def _ask(self, request: Any) -> Any:
        self._is_sound = False
        with _as_device_error():
            async with asyncio.timeout(self._device.timeout_s):
                result = await request
        self._is_sound = True
        return result


def _node_id(node: str, spaces: list[str]) -> Any:
    space, rest = split_node(node)
    if isinstance(space, str) and space not in spaces:
        raise DeviceError(f"the server has no namespace {space}, only {', '.join(spaces)}")
    return ua.NodeId.from_string(
        f"ns={spaces.index(space) if isinstance(space, str) else space};{rest}"
    )


def _number(result: Any) -> float | str:
    """An Uncertain status is no good either."""
    if result.StatusCode is not None and not result.StatusCode.is_good():
        return str(result.StatusCode.name)
    value = result.Value.Value if result.Value is not None else None
    return value if isinstance(value, int | float) else "the node holds no number"


def _signed(word: int, kind: Any) -> int:
    """Read a bit pattern as the type does, so that the top bit of a signed word can be set."""
    low, high = _WHOLE.get(kind, _WHOLE[ua.VariantType.UInt64])
    return int((word - low) % (high - low + 1) + low)


def _variant(raw: float, kind: Any) -> Any:
    if kind in _WHOLE:
        low, high = _WHOLE[kind]
        return ua.Variant(round(min(max(raw, low), high)), kind)
    return ua.Variant(bool(raw) if kind == ua.VariantType.Boolean else float(raw), kind)
