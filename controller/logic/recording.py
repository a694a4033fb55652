"""The layout of a trip record, which the scan writes and the history reads.

The file is gzip, in several members so that one cut short by a power cut loses only its end.
Inside: a line of JSON that describes the trip, a line with the plant and the logic's state, then
blocks. A block is a line of JSON, `{"rows": n, "notes": {row: {...}}}`, and n rows of
little-endian doubles, in which NaN stands for "no good value".
"""

import math
import struct
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, Final

from controller.logic.messages import Command, Outputs, Snapshot
from hydro.plant import Plant, signals

RECORD_FORMAT: Final = 1
SUFFIX: Final = ".trip"
BEFORE_S: Final = 30.0
AFTER_S: Final = 30.0
LONGEST_S: Final = 300.0  # later trips extend a record, up to this

_LEADING: Final = 4  # time, month, state saved, shutting down


class Layout:
    """A row: the leading numbers, every input, every input's age, every output."""

    def __init__(self, plant: Plant) -> None:
        wired = sorted(plant.wired - {signals.HEARTBEAT})
        self.inputs = [name for name in wired if not signals.is_output(name)]
        self.outputs = [name for name in wired if signals.is_output(name)]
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

    def snapshot(
        self, row: Sequence[float], notes: Mapping[str, Any], alarms: Mapping[str, str]
    ) -> Snapshot:
        return Snapshot(
            time_s=row[0],
            month=int(row[1]),
            state_saved=bool(row[2]),
            shutting_down=bool(row[3]),
            values=_present(self.inputs, row[_LEADING:]),
            ages_s=_present(self.inputs, row[self._ages_at :]),
            commands=[Command(*command) for command in notes.get("commands", ())],
            outside_alarms=alarms,
        )

    def written(self, row: Sequence[float]) -> Outputs:
        return _present(self.outputs, row[self._outputs_at :])


def _present(names: list[str], numbers: Sequence[float]) -> dict[str, float]:
    return {name: x for name, x in zip(names, numbers, strict=False) if not math.isnan(x)}
