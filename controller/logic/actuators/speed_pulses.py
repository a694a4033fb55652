"""A unit's speed from the pulses of a pick-up: their frequency, their period or their count."""

from collections import deque
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Scan
from hydro.plant import Plant, drives
from hydro.plant.schema.drives.stand_ins import SPEED_PULSES

_FASTEST: Final = 5.0  # of rated speed; a count that runs faster was reset
_AT_REST: Final = 0.02
_FIRST_ANSWER_S: Final = 0.2


class SpeedPulses(Block):
    _edges: deque[tuple[float, float]]  # when the count was seen to change, and the pulses so far
    _count: float | None = None
    _seen_s: float = 0.0

    def __init__(self, plant: Plant, name: str) -> None:
        self._name, self._rated_rpm = f"{name}.speed_rpm", plant.units[name].turbine.rated_speed_rpm
        self._source = plant.inferred[self._name][0]
        self._rated_hz = drives.rated_pulses_hz(plant, name)
        self._window_s, self._edges = drives.counting_s(plant, name), deque()
        self._late_s = drives.update_s(plant, self._source) + plant.scan_s
        # Until a few pulses would have come, a count that stands still says nothing.
        self._first_answer_s = max(_FIRST_ANSWER_S, 3 / self._rated_hz) + self._late_s

    def step(self, scan: Scan, report: Report) -> None:
        values = scan.values = dict(scan.values)
        values.pop(self._name, None)
        if (reading := values.get(self._source)) is None:
            return
        hz: float | None = drives.pulses_hz(self._source, reading)
        if self._source.endswith(SPEED_PULSES[2]):
            hz = self._counted_hz(scan.time_s - scan.ages_s.get(self._source, 0.0), reading)
        if hz is not None and hz <= _FASTEST * self._rated_hz:
            values[self._name] = report.outputs[self._name] = hz / self._rated_hz * self._rated_rpm

    def _counted_hz(self, time_s: float, count: float) -> float | None:
        """Timed from one change of the count to another, so that no part of a pulse is lost."""
        edges, last, gap_s = self._edges, self._count, time_s - self._seen_s + self._late_s
        self._count, self._seen_s = count, time_s
        pulses = 0.0 if last is None else (count - last) % drives.COUNT_WRAPS_AT
        most = 2 + _FASTEST * self._rated_hz * gap_s
        if last is None or pulses > most or gap_s > self._window_s + 3 * self._late_s:
            edges.clear()
            edges.append((time_s, 0.0))
        elif pulses:
            edges.append((time_s, edges[-1][1] + pulses))
        while len(edges) > 2 and edges[-1][0] - edges[1][0] >= self._window_s - 1e-9:
            edges.popleft()
        (first_s, first), (last_s, total) = edges[0], edges[-1]
        if time_s - first_s < self._first_answer_s:
            return None
        hz = (total - first) / (last_s - first_s) if last_s > first_s else 0.0
        # No pulse for a while shows that it is slower than one pulse in that while.
        if (silent_s := time_s - last_s - self._late_s) * hz > 1:
            hz = 1 / silent_s
        return hz if hz > _AT_REST * self._rated_hz else 0.0
