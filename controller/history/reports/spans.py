"""Which version of the plant file applied in each minute of a report."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from hydro.plant import Plant
from hydro.plant.versions import Version


def spans(
    versions: Sequence[Version], start_s: int, end_s: int
) -> Iterator[tuple[Plant, int, int]]:
    """Cut a day where a version began. A minute goes to the version that applied at its end."""
    begins_s = [-math.inf, *(version.time_s // 60 * 60 for version in versions[1:])]
    cuts_s = sorted({int(at_s) for at_s in begins_s if start_s < at_s < end_s})
    for from_s, to_s in pairwise([start_s, *cuts_s, end_s]):
        yield versions[bisect_right(begins_s, from_s) - 1].plant, from_s, to_s


def hours(day_s: int, start_s: int, end_s: int) -> Iterator[tuple[int, slice]]:
    """Yield the beginning of each of a day's hours in a span, and which of its minutes that has."""
    for hour_s in range(start_s - (start_s - day_s) % 3600, end_s, 3600):
        yield hour_s, slice(max(0, hour_s - start_s) // 60, (hour_s + 3600 - start_s) // 60)
