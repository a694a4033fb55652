"""Each version of the plant file that a controller has run on, kept in its data folder.

A version is one JSON file that never changes, so a backup takes it and a restore merges it like a
trip record. It holds the file's keys less the private ones.
"""

import json
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Final, NamedTuple

from hydro.plant.changes import changes
from hydro.plant.schema.plant import Plant

FORMAT: Final = 1
FOLDER: Final = "plant-versions"
_MAX_BYTES: Final = 8_000_000


class VersionError(OSError):
    """A kept version cannot be read. The message names it."""


class Version(NamedTuple):
    time_s: float  # from when it applied
    user: str
    changes: list[str]
    plant: Plant


def keep(data: Path, plant: Plant, time_s: float, user: str, changed: Sequence[str]) -> None:
    """Raises OSError. A clock that was set back cannot put a version before an earlier one."""
    (data / FOLDER).mkdir(exist_ok=True, mode=0o700)
    earlier = _files(data)
    moment = datetime.fromtimestamp(max([time_s, *map(_time_s, earlier[-1:])]), UTC)
    content = {"format": FORMAT, "time": moment.isoformat(), "user": user, "changes": list(changed)}
    path = data / FOLDER / f"{moment:%Y%m%dT%H%M%SZ}-{len(earlier) + 1:06}.json"
    with (draft := path.with_suffix(".new")).open("w", encoding="utf-8") as file:
        json.dump(content | {"plant": plant.public()}, file, indent=1, ensure_ascii=False)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def keep_if_changed(data: Path, plant: Plant, time_s: float, user: str) -> None:
    """For a controller that starts: its file may have been edited while it was stopped."""
    try:
        last = [_read(path).plant for path in _files(data)[-1:]]
    except VersionError:
        last = []  # reports name it; the history from now on needs a sound one
    public = Plant.model_validate(plant.public())
    changed = [change.words for each in last for change in changes(each, public)]
    if changed or not last:
        keep(data, plant, time_s, user, changed)


def between(data: Path, start_s: float, end_s: float) -> list[Version]:
    """Return those that applied in this span, oldest first. The first of all reaches back for ever.

    Raises VersionError if one of them cannot be read.
    """
    paths: list[Path] = []
    for path in _files(data):
        if (time_s := _time_s(path)) < start_s:
            paths = [path]
        elif time_s < end_s or not paths:
            paths.append(path)
    return [_read(path) for path in paths]


def _files(data: Path) -> list[Path]:
    digit = "[0-9]"
    return sorted((data / FOLDER).glob(f"{digit * 8}T{digit * 6}Z-*.json"))


def _time_s(path: Path) -> float:
    try:
        return datetime.strptime(path.name[:16], "%Y%m%dT%H%M%S%z").timestamp()
    except ValueError:
        raise VersionError(f"{path}: its name holds no date; take it out of the folder") from None


def _read(path: Path) -> Version:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MAX_BYTES))
        if content["format"] == FORMAT:
            time_s = datetime.fromisoformat(content["time"]).timestamp()
            plant = Plant.model_validate(content["plant"])
            return Version(time_s, content["user"], content["changes"], plant)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise VersionError(f"{path}: it is damaged; delete it, then restore a backup") from None
    raise VersionError(f"{path}: expected format {FORMAT}; install the newer headrace")
