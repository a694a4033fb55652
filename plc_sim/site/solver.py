"""Finds readings at which one of the owner's conditions is true, or false.

A condition changes only near the numbers written in it and the other signals that it reads, so a
few candidates for each signal are enough. It is a search, and may miss an answer that exists.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from random import Random
from typing import Final

from hydro.plant import Plant, site
from hydro.plant.expression import Expression
from hydro.plant.ranges import plausible

_TRIES: Final = 300
_NUDGE: Final = 1e-3
_MARGINS: Final = (0.1, 0.01, 0.0)  # beyond a limit, as a share of it

Values = dict[str, float]


class Solver:
    def __init__(self, plant: Plant) -> None:
        self._plant, self.book = plant, site.Rulebook(plant)

    def solve(
        self, goal: Expression, wanted: bool, values: Mapping[str, float], free: Collection[str]
    ) -> Values | None:
        """Return few changes among `free` that give the wanted result, or None."""
        formulas = site.behind(goal.names, self.book.formulas)
        inputs = self.book.inputs(goal)
        known = {name: values[name] for name in inputs if name in values}

        def meets(changes: Values) -> bool:
            result(formulas, tried := known | changes)
            return goal.holds(tried) is wanted

        if meets({}):
            return {}
        numbers = {0.0, *(n for each in (goal, *formulas.values()) for n in each.numbers)}
        choices = {n: self._candidates(n, numbers, known) for n in inputs if n in free}
        found = next(filter(meets, _guesses({n: c for n, c in choices.items() if c})), None)
        for name in list(found or ()):
            if found and meets(fewer := {n: value for n, value in found.items() if n != name}):
                found = fewer
        return found

    def _candidates(self, name: str, numbers: set[float], known: Values) -> list[float]:
        """Those well beyond a limit come first, and of them the nearest."""
        if self._plant.describe(name).is_contact:
            return [0.0, 1.0]
        low, high, full_scale, _ = plausible(self._plant, name)
        now = known.get(name, 0.0)
        others = {0.0, *islice((value for n, value in known.items() if n != name), 4)}
        found = []
        for margin in _MARGINS:
            near = {
                other + sign * (number + side * margin * (number or 1.0))
                for other in others
                for number in numbers
                for sign in (1, -1)
                for side in (1, -1)
            }
            found += sorted(near, key=lambda value: (abs(value - now), value))
        # A formula may scale the signal, so that no written number is near its limit.
        start = low if math.isfinite(low) else -full_scale
        found += [start + (full_scale - start) * n / 50 for n in range(1, 50)]
        return [value for value in dict.fromkeys(found) if low <= value <= high]


def result(formulas: Mapping[str, Expression], values: Values) -> float | None:
    """Work the formulas out in turn, into `values`, and return the last one's result."""
    value = None
    for name, formula in formulas.items():
        if (value := formula.value(values)) is not None:
            values[name] = value
    return value


def towards(
    formulas: dict[str, Expression], sources: list[str], wanted: float, values: Mapping[str, float]
) -> Values:
    """Return readings of `sources` that bring the last formula to a value, if it is linear.

    It is a step of Newton's method: on all of them together, or failing that on the last alone.
    """
    known = {n: values[n] for each in formulas.values() for n in each.names if n in values}
    now = result(formulas, dict(known))
    for moved in sources, sources[-1:]:
        if now is None or now == wanted:
            break
        if next(reversed(formulas.values())).kind == "contact":
            flipped = {name: float(not known[name]) for name in moved}
            if result(formulas, known | flipped) == wanted:
                return flipped
            continue
        nudged = result(formulas, known | {name: known[name] + _NUDGE for name in moved})
        if nudged is not None and abs(slope := (nudged - now) / _NUDGE) > 1e-7:
            return {name: known[name] + (wanted - now) / slope for name in moved}
    return {}


def _guesses(choices: dict[str, list[float]]) -> Iterator[Values]:
    for name, values in choices.items():
        yield from ({name: value} for value in values)
    chance = Random(0)
    for _ in range(_TRIES if len(choices) > 1 else 0):
        yield {name: chance.choice(values) for name, values in choices.items()}
