"""The layout of a trip record, which the scan writes and the service reads.

The file is gzip, and each part is a member with its own CRC-32, so damage or a power cut loses only
what follows it. Inside: a line of JSON that describes the trip; a line with the columns, the plant
and the logic's declared state; then blocks. A block is a line of JSON, `{"rows": n, "notes":
{row: {...}}}`, and n rows of little-endian doubles, in which NaN stands for "no good value".
"""

import math
import struct
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, Final

from controller.logic.core.messages import Command, Outputs, Snapshot
from hydro.plant import Plant, signals

RECORD_FORMAT: Final = 2
SUFFIX: Final = ".trip"
BEFORE_S: Final = 30.0
AFTER_S: Final = 30.0
LONGEST_S: Final = 300.0  # later trips extend a record, up to this

_LEADING: Final = 4  # time, month, state saved, shutting down

Symbols = dict[str, str | None]  # each signal's unit of measure; a contact has none


def columns_of(plant: Plant, *, observed: bool = False) -> dict[str, Symbols]:
    wired = sorted(plant.wired - {signals.HEARTBEAT})
    outputs = () if observed else filter(signals.is_output, wired)  # an observer reads them
    made = plant.computed.union(outputs)  # the logic gives both
    return {
        kind: {n: plant.describe(n).symbol for n in wired if (n in made) == is_made}
        for kind, is_made in (("inputs", False), ("outputs", True))
    }


class Layout:
    """A row: the leading numbers, every input, every input's age, every output."""

    def __init__(self, inputs: Symbols, outputs: Symbols) -> None:
        self.inputs, self.outputs, self.symbols = list(inputs), list(outputs), inputs | outputs
        self._ages_at = _LEADING + len(self.inputs)
        self._outputs_at = self._ages_at + len(self.inputs)
        self.row = struct.Struct(f"<{self._outputs_at + len(self.outputs)}d")
        self.columns = {name: _LEADING + at for at, name in enumerate(self.inputs)}
        self.columns |= {name: self._outputs_at + at for at, name in enumerate(self.outputs)}

    def pack(self, snapshot: Snapshot, outputs: Outputs) -> bytes:
        absent = repeat(math.nan)
        return self.row.pack(
            snapshot.time_s,
            snapshot.month,
            snapshot.state_saved,
            snapshot.shutting_down,
            *map(snapshot.values.get, self.inputs, absent),
            *map(snapshot.ages_s.get, self.inputs, absent),
            *map(outputs.get, self.outputs, absent),
        )

    def snapshot(self, row: Sequence[float], notes: Mapping[str, Any]) -> Snapshot:
        """`notes` are the row's commands, and the last that was noted of everything else."""
        return Snapshot(
            time_s=row[0],
            month=int(row[1]),
            state_saved=bool(row[2]),
            shutting_down=bool(row[3]),
            values=_present(self.inputs, row[_LEADING:]),
            ages_s=_present(self.inputs, row[self._ages_at :]),
            commands=[Command(*command) for command in notes.get("commands", ())],
            outside_alarms=notes.get("alarms", {}),
            undelivered=notes.get("undelivered", ()),
            epoch_s=notes.get("epoch_s", 0.0),
        )

    def written(self, row: Sequence[float]) -> Outputs:
        return _present(self.outputs, row[self._outputs_at :])


def _present(names: list[str], numbers: Sequence[float]) -> dict[str, float]:
    return {name: x for name, x in zip(names, numbers, strict=False) if not math.isnan(x)}
