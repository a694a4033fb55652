"""The files that a plant file points to."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from hydro.plant.problems import PlantFileError, Problem
from hydro.plant.schema.devices import Device
from hydro.plant.text import read_text

# A wheel carries the folder beside this file; a checkout has it at the top.
_HERE: Final = Path(__file__).parent
CONFIG: Final = _HERE / "config" if (_HERE / "config").is_dir() else _HERE.parents[1] / "config"

_CERTIFICATES: Final = {
    "server_certificate_file": "certificates/{device}.der",
    "client_certificate_file": "certificates/headrace.client.der",
    "client_key_file": "certificates/headrace.client.key",
}


def resolve_files(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return a copy of the tables in which every key that ends in `_file` is an absolute path."""
    tables: dict[str, Any] = _resolved("", dict(data), folder)
    devices = tables.get("devices")
    for name, device in devices.items() if isinstance(devices, dict) else ():
        is_opcua = isinstance(device, dict) and str(device.get("url")).lower().startswith("opc.")
        if is_opcua and device.get("security") != "none":
            for key, default in _CERTIFICATES.items():
                device.setdefault(key, _resolved(key, default.format(device=name), folder))
    return tables


def password(name: str, device: Device) -> str:
    """Return the password of a device's user. Raises PlantFileError if there is none."""
    variable = "HEADRACE_PASSWORD_" + name.upper().replace("-", "_")
    if device.password_file:
        found = read_text(Path(device.password_file)).strip("\n")
    else:
        found = os.environ.get(variable, "")
    if not found:
        remedy = f"no password for `user`; put it in `password_file`, or set {variable}"
        raise PlantFileError(f"devices.{name}", [Problem("", remedy)])
    return found


def _resolved(key: str, value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {inner: _resolved(inner, item, folder) for inner, item in value.items()}
    if isinstance(value, list):
        return [_resolved(key, item, folder) for item in value]
    if key.endswith("_file") and isinstance(value, str) and value:
        return str(folder.absolute() / value)
    return value
