"""Samples and events as InfluxDB's lines, with times in nanoseconds."""

import math
import zlib
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Final

from controller.history import states
from controller.history.blocks import Seconds
from hydro.plant import signals

_TAG_ESCAPES: Final = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\n": r"\ "})
_TEXT_ESCAPES: Final = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})


def sample_lines(plant: str, start_s: int, found: Mapping[str, Seconds]) -> list[str]:
    """One line a second for the plant and for each unit, of the values that are good."""
    fields: dict[str | None, list[list[str]]] = defaultdict(list)
    for name, seconds in found.items():
        if not states.is_state(name):
            unit, field = signals.split(name)
            # Always floats, contacts too: the first write fixes a field's type for good.
            texts = ["" if math.isnan(v) else f"{field}={v!r}" for v in seconds.values.tolist()]
            fields[unit].append(texts)
    lines = []
    for unit, columns in fields.items():
        head = _head("headrace", plant, unit)
        for time_s, row in enumerate(zip(*columns, strict=True), start_s):
            if body := ",".join(filter(None, row)):
                lines.append(f"{head} {body} {time_s * 10**9}")
    return lines


def event_line(plant: str, event: Mapping[str, Any]) -> str:
    body = ",".join(
        f'{key}="{event[key].translate(_TEXT_ESCAPES)}"'
        for key in ("kind", "code", "message", "user")
        if event[key] is not None
    )
    # Events of one instant would overwrite each other. The scan's uids end in a count.
    run, _, count = event["uid"].rpartition("-")
    apart_ns = zlib.crc32(event["uid"].encode()) % 10**6
    if count.isdecimal():
        apart_ns = zlib.crc32(run.encode()) % 100 * 10_000 + int(count) % 10_000
    time_ns = int(event["time"] * 1000) * 10**6 + apart_ns
    return f"{_head('headrace_events', plant, event['unit'])} {body} {time_ns}"


def _head(measurement: str, plant: str, unit: str | None) -> str:
    return f"{measurement},plant={_tag(plant)}" + (f",unit={_tag(unit)}" if unit else "")


def _tag(text: str) -> str:
    # The protocol cannot end a tag with a backslash.
    return (f"{text} " if text.endswith("\\") else text).translate(_TAG_ESCAPES)
