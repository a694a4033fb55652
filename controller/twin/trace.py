"""Every signal's true value in each scan of a trial."""

import csv
from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path


class Trace:
    def __init__(self, names: Sequence[str], period_s: float, origin_s: float) -> None:
        self.names = list(names)
        self.period_s = period_s
        self.origin_s = origin_s  # on the twin's clock
        self._rows = array("d")

    def __len__(self) -> int:
        return len(self._rows) // len(self.names)

    def add(self, values: Mapping[str, float]) -> None:
        """The simulator gives its signals in one fixed order."""
        self._rows.fromlist(list(values.values()))

    @property
    def times_s(self) -> list[float]:
        return [round(row * self.period_s, 6) for row in range(len(self))]

    def column(self, name: str, from_s: float = 0.0, to_s: float | None = None) -> Sequence[float]:
        width = len(self.names)
        first = max(0, round(from_s / self.period_s)) * width + self.names.index(name)
        return self._rows[
            first : None if to_s is None else round(to_s / self.period_s + 1) * width : width
        ]

    def write_csv(self, path: Path) -> None:
        width = len(self.names)
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["time_s", *self.names])
            for row, time_s in enumerate(self.times_s):
                values = self._rows[row * width : (row + 1) * width]
                writer.writerow([time_s, *(f"{value:.8g}" for value in values)])
