"""The saved state on the disk: two copies of one JSON object, each with a checksum.

The checksum is one more key, which the first release ignores and does not write.
"""

import json
import zlib
from pathlib import Path
from typing import Any, Final

FILE_NAME: Final = "state.json"
DEMO_FILE_NAME: Final = "demo-state.json"
ADVISOR_FILE_NAME: Final = "advisor-state.json"
ONLY_OBSERVED: Final = "only-observed"  # an empty file, in a folder that has never had a state

_CHECKSUM: Final = "crc32"
_KEYS_WITHOUT_CHECKSUM: Final = {"format", "units", "settings"}
_MAX_BYTES: Final = 4_000_000


def spare_of(path: Path) -> Path:
    return path.with_suffix(".spare")


def with_checksum(text: str) -> str:
    """Take the `json.dumps` of a state, and return what its files hold."""
    return json.dumps(json.loads(text) | {_CHECKSUM: zlib.crc32(text.encode())})


def read(path: Path) -> dict[str, Any] | None:
    """Return one copy's state, or None if it is missing, unreadable or damaged."""
    try:
        with path.open("rb") as file:
            state = json.loads(file.read(_MAX_BYTES))
        if not isinstance(state, dict):
            return None
        if state.keys() == _KEYS_WITHOUT_CHECKSUM:
            return state
        checksum = state.pop(_CHECKSUM, None)
        return state if checksum == zlib.crc32(json.dumps(state).encode()) else None
    except (OSError, ValueError, RecursionError):
        return None
