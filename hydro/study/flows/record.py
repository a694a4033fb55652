"""What reading a river record takes and gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


class FlowFileError(ValueError):
    """A record that cannot be read, or not in one way only. The message names the cause."""


@dataclass(frozen=True)
class FlowOptions:
    """Answers to what a file leaves open. Each is the command-line flag of the same name."""

    unit: str | None = None
    column: str | None = None
    station: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    missing: str | None = None
    repeats: str | None = None


@dataclass(frozen=True, eq=False)
class FlowRecord:
    """A river's flow, in order of time. Only the hour that ends summer time may occur twice."""

    times: NDArray[np.datetime64]
    """In seconds. UTC if the file gives its offset, else as written."""
    flow_m3s: NDArray[np.float64]
    """NaN where a row marks a gap. A time step with no row has no entry."""
    first: str
    """The time of the first row, in ISO 8601 and with the file's offset."""
    last: str
    understood: dict[str, str]
    """How the file was read, by topic, for a person to check."""

    @property
    def count(self) -> int:
        return len(self.flow_m3s) - self.missing

    @property
    def missing(self) -> int:
        return int(np.isnan(self.flow_m3s).sum())

    @property
    def mean_m3s(self) -> float:
        return float(np.nanmean(self.flow_m3s))

    @property
    def step_s(self) -> int | None:
        """The commonest interval between rows; None for a single row."""
        steps, counts = np.unique(np.diff(self.times).astype(np.int64), return_counts=True)
        return int(steps[counts.argmax()]) if len(steps) else None

    @property
    def absent_steps(self) -> int:
        """How many time steps between the first and the last have no row."""
        steps = np.rint(np.diff(self.times).astype(np.int64) / (self.step_s or 1))
        return int(np.maximum(steps - 1, 0).sum())
