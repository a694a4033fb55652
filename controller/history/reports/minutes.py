"""One day of the history, minute by minute."""

import sqlite3
from typing import Final

import numpy as np

from controller.history import series
from controller.history.blocks import Floats
from controller.history.database import layout_names
from controller.history.summary import Summary, summarise

# A busy machine misses a sample now and then, and the last few are not yet written.
_MAY_LACK_S: Final = 5


class Minutes:
    def __init__(self, db: sqlite3.Connection, start_s: int, end_s: int) -> None:
        self._db, self.start_s, self._end_s = db, start_s, end_s
        self._read: dict[str, Summary] = {}
        self._hours: dict[tuple[str, int], Floats] = {}
        self.times_s = np.arange(start_s, end_s, 60)
        self.lengths_s: Floats = np.minimum(60.0, end_s - self.times_s)

    def __getitem__(self, name: str) -> Summary:
        if name not in self._read:
            found = summarise(self._db, name, self.start_s, self._end_s, self.start_s, 60)
            whole = (found.seconds > 0) & (found.seconds >= self.lengths_s - _MAY_LACK_S)
            self._read[name] = found._replace(
                seconds=np.where(whole, self.lengths_s, found.seconds)
            )
        return self._read[name]

    def names(self, prefix: str) -> list[str]:
        """Return the signals that begin so, and may have a value in these minutes."""
        sealed = self._db.execute(
            "SELECT signal FROM blocks WHERE step_s = 60 AND start_s > ? AND start_s < ?",
            (self.start_s - series.BLOCK_SPAN_S[60], self._end_s),
        )
        found = {name for (name,) in sealed if isinstance(name, str)}
        for (text,) in self._db.execute(
            "SELECT names FROM layouts WHERE id IN"
            " (SELECT layout FROM recent WHERE time >= ? AND time < ?)",
            (self.start_s, self._end_s),
        ):
            found.update(layout_names(text))
        return sorted(name for name in found if name.startswith(prefix))

    def mean(self, name: str, otherwise: Floats | float = np.nan) -> Floats:
        mean = self[name].mean
        return np.where(np.isnan(mean), otherwise, mean)

    def seconds(self, minute: int, name: str, otherwise: Floats | float) -> Floats:
        """Return the 60 values of the minute with this index."""
        hour, at_s = divmod(self.start_s + 60 * minute, series.HOUR_S)
        if (name, hour) not in self._hours:
            span = hour * series.HOUR_S, (hour + 1) * series.HOUR_S
            self._hours[name, hour] = series.read(self._db, [name], *span)[name].values
        values = self._hours[name, hour][at_s : at_s + 60]
        return np.where(np.isnan(values), otherwise, values)

    def hours(self, *names: str) -> Floats:
        """Return for how long all of these signals were good."""
        return np.asarray(np.min([self[name].seconds for name in names], axis=0) / 3600)
