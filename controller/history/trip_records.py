"""Reading the trip records in a data folder's `trips`."""

import csv
import gzip
import io
import json
import math
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from controller.logic.messages import Event
from controller.logic.recording import RECORD_FORMAT, SUFFIX, Layout
from hydro.plant import Plant

MAX_BYTES: Final = 400_000_000  # unpacked; the longest record of the largest plant is smaller
_MAX_LINE_BYTES: Final = 8_000_000
_SUMMARY: Final = {"time": float, "trip_s": float, "unit": str | None, "code": str, "message": str}
_CUT_SHORT: Final = (EOFError, zlib.error, gzip.BadGzipFile)


class RecordError(ValueError):
    """A trip record is missing or cannot be read."""


@dataclass
class Record:
    id: str
    time: float  # of the trip, in Unix seconds
    trip_s: float  # the same moment in the logic's own time
    unit: str | None
    code: str
    message: str
    tables: dict[str, Any]  # the plant file, with its settings
    plant: Plant
    state: Any  # of the logic, before the first row
    layout: Layout
    data: bytearray
    notes: dict[int, dict[str, Any]]  # commands, outside alarms and events, by row

    def rows(self) -> Iterator[tuple[float, ...]]:
        return self.layout.row.iter_unpack(self.data)

    def times_s(self) -> list[float]:
        """Return the time of each scan, counted from the trip."""
        return [row[0] - self.trip_s for row in self.rows()]

    def events(self) -> list[tuple[float, Event]]:
        times_s = self.times_s()
        return [
            (times_s[index], Event(*event))
            for index, notes in self.notes.items()
            for event in notes.get("events", ())
        ]


def path_of(folder: Path, record_id: str) -> Path:
    path = folder / f"{record_id}{SUFFIX}"
    if not re.fullmatch(r"[\w-]{1,120}", record_id, re.ASCII) or not path.is_file():
        raise RecordError("There is no such trip record.")
    return path


def list_records(folder: Path) -> list[dict[str, Any]]:
    """Describe each record, newest first. One that cannot be read has the code `unreadable`."""
    found = []
    for path in folder.glob(f"*{SUFFIX}"):
        try:
            stat = path.stat()
        except FileNotFoundError:
            continue  # retention has just removed it
        try:
            with gzip.open(path) as file:
                about = _summary(file)
            del about["trip_s"]
        except (OSError, ValueError, RecursionError, *_CUT_SHORT) as error:
            about = {"time": stat.st_mtime, "unit": None, "code": "unreadable"}
            about["message"] = f"This record cannot be read: {error}"
        found.append({"id": path.stem, **about, "size_bytes": stat.st_size})
    return sorted(found, key=lambda record: record["time"], reverse=True)


def load(path: Path) -> Record:
    """Read a record. One that is still being written, or was cut short, ends early."""
    try:
        with gzip.open(path) as file:
            about = _summary(file)
            start = json.loads(file.readline(_MAX_LINE_BYTES))
            plant = Plant.model_validate(start["plant"])
            record = Record(
                id=path.stem,
                **about,
                tables=start["plant"],
                plant=plant,
                state=start["state"],
                layout=Layout(plant),
                data=bytearray(),
                notes={},
            )
            _read_blocks(file, record)
        record.events()
    except (OSError, ValueError, RecursionError, *_CUT_SHORT) as error:
        raise RecordError(f"{path}: cannot be read as a trip record: {error}") from None
    except (AttributeError, LookupError, TypeError) as error:
        raise RecordError(f"{path}: the trip record is damaged: {error!r}") from None
    return record


def series(record: Record, names: Iterable[str] | None = None) -> dict[str, list[float | None]]:
    """Return `time_s` from the trip and these signals, or all, with None where not good."""
    columns = record.layout.columns
    found: dict[str, list[float | None]] = {"time_s": [round(t, 6) for t in record.times_s()]}
    wanted = list(columns if names is None else names)
    if unknown := [name for name in wanted if name not in columns]:
        raise RecordError(f"The record has no signal {unknown[0]}.")
    picked = [[row[columns[name]] for name in wanted] for row in record.rows()]
    for name, values in zip(wanted, zip(*picked, strict=True), strict=True):
        found[name] = [value if math.isfinite(value) else None for value in values]
    return found


def to_csv(record: Record) -> str:
    """Return `time_s` and a column per signal, a row per scan, empty where not good."""
    columns, text = series(record), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def _summary(file: gzip.GzipFile) -> dict[str, Any]:
    about = json.loads(file.readline(_MAX_LINE_BYTES))
    if not isinstance(about, dict) or about.get("format") != RECORD_FORMAT:
        raise ValueError(f"expected a record of format {RECORD_FORMAT}")
    for key, kind in _SUMMARY.items():
        if not isinstance(about.get(key, ...), kind):
            raise ValueError(f"its `{key}` is missing or wrong")
    return {key: about[key] for key in _SUMMARY}


def _read_blocks(file: gzip.GzipFile, record: Record) -> None:
    size = record.layout.row.size
    try:
        while line := file.readline(_MAX_LINE_BYTES):
            block = json.loads(line)
            wanted = block["rows"] * size
            if wanted < 0 or file.tell() + wanted > MAX_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_BYTES // 10**6} MB")
            rows = file.read(wanted)
            if len(rows) < wanted:
                break
            first = len(record.data) // size
            record.notes |= {first + int(row): notes for row, notes in block["notes"].items()}
            record.data += rows
    except _CUT_SHORT:
        if not record.data:
            raise
    if not record.data:
        raise ValueError("it holds no scan")
