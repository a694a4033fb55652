"""A trip record as COMTRADE (IEEE C37.111, the 1999 layout, ASCII data)."""

import itertools
import math
import re
import zipfile
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Final, NamedTuple

from controller.records.reader import Record
from hydro.plant import signals

_FULL_SCALE: Final = 99_998
_NO_VALUE: Final = 99_999
_SYMBOLS: Final = {"°": "deg", "°C": "degC", "m³/s": "m3/s"}


class _Scale(NamedTuple):
    middle: float
    step: float


def to_comtrade(record: Record) -> tuple[str, str]:
    """Return the texts of the .cfg and the .dat file. Times are UTC."""
    scales = _scales(record)
    return _configuration(record, scales), "".join(_data(record, scales))


def zip_pieces(record: Record) -> Iterator[bytes]:
    """Yield an archive of both files."""
    scales, packed = _scales(record), _Outflow()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{record.id}.cfg", _configuration(record, scales))
        with archive.open(f"{record.id}.dat", "w") as file:
            for text in _data(record, scales):
                file.write(text.encode())
                yield packed.take()
    yield packed.take()


class _Outflow:
    """A file that cannot seek, so that `zipfile` never goes back to what has been taken."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: bytes, /) -> int:
        self._pieces.append(piece)
        return len(piece)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)

    def flush(self) -> None:
        pass

    def close(self) -> None:
        pass


def _contacts(record: Record) -> list[str]:
    return [name for name, symbol in record.layout.symbols.items() if symbol is None]


def _scales(record: Record) -> dict[str, _Scale]:
    """Each analogue channel spans its own range."""
    columns, contacts = record.layout.columns, _contacts(record)
    ranges: dict[str, tuple[float, ...]] = {name: () for name in columns if name not in contacts}
    for batch in record.batches():
        values = list(zip(*batch, strict=True))
        for name, so_far in ranges.items():
            if good := [*so_far, *filter(math.isfinite, values[columns[name]])]:
                ranges[name] = min(good), max(good)
    halves = {name: [end / 2 for end in ends or (0.0, 0.0)] for name, ends in ranges.items()}
    return {
        name: _Scale(high + low, (high - low) / _FULL_SCALE or 1.0)
        for name, (low, high) in halves.items()  # whose sum cannot overflow
    }


def _plain(text: str) -> str:
    """Return it in ASCII, without commas."""
    return re.sub(r"[^ -+\--~]", "_", text)


def _configuration(record: Record, scales: dict[str, _Scale]) -> str:
    contacts, general, times_s = _contacts(record), record.tables["plant"], record.times_s()
    station = _plain(general["name"])[:64]
    lines = [f"{station},headrace,1999"]
    lines.append(f"{len(scales) + len(contacts)},{len(scales)}A,{len(contacts)}D")
    for number, (name, (middle, step)) in enumerate(scales.items(), 1):
        symbol = record.layout.symbols[name] or ""
        symbol = _plain(_SYMBOLS.get(symbol, symbol))
        lines.append(
            f"{number},{name},,{signals.split(name)[0] or ''},{symbol},"
            f"{step:.12g},{middle:.12g},0,{-_FULL_SCALE},{_FULL_SCALE},1,1,P"
        )
    for number, name in enumerate(contacts, 1):
        lines.append(f"{number},{name},,{signals.split(name)[0] or ''},0")
    # No fixed rate: each scan has its own time stamp, in microseconds.
    lines += [f"{general.get('frequency_hz', 50):g}", "0", f"0,{len(times_s)}"]
    lines += [_stamp(record.time + times_s[0]), _stamp(record.time), "ASCII", "1"]
    return "\r\n".join(lines) + "\r\n"


def _data(record: Record, scales: dict[str, _Scale]) -> Iterator[str]:
    """The format has no gap for a contact, so one that is not good keeps its last state."""
    columns, first_s = record.layout.columns, record.scans_s[0] - record.trip_s
    analogue = [(columns[name], *scale) for name, scale in scales.items()]
    states = {columns[name]: 0 for name in _contacts(record)}
    numbers = itertools.count(1)
    for batch in record.batches():
        lines = []
        for row in batch:
            counts = (
                round((row[at] - middle) / step) if math.isfinite(row[at]) else _NO_VALUE
                for at, middle, step in analogue
            )
            states |= {at: int(bool(row[at])) for at in states if math.isfinite(row[at])}
            stamp_us = round((row[0] - record.trip_s - first_s) * 1e6)
            lines.append(",".join(map(str, (next(numbers), stamp_us, *counts, *states.values()))))
        yield "\r\n".join(lines) + "\r\n"


def _stamp(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).strftime("%d/%m/%Y,%H:%M:%S.%f")
