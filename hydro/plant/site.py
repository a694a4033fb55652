"""The owner's tables, made ready for use. The logic, the probe and the simulator share this."""

import difflib
import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Final

from hydro.plant import signals
from hydro.plant.expression import STATES, Expression, Kind, parse
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.site import Alarm, Equipment

STATE: Final = "state"


class Scope:
    """The names that an expression may read, and their types."""

    def __init__(self, plant: Plant, also: Mapping[str, Kind] = {}) -> None:
        self._units, self._possible = list(plant.units), set(plant.signal_names)
        # A study's file wires nothing at all.
        names = plant.wired & self._possible if plant.devices else self._possible
        self.kinds: dict[str, Kind] = {
            name: "contact" if plant.describe(name).is_contact else "number"
            for name in sorted(names - {signals.HEARTBEAT})
        }
        self.kinds |= {f"{unit}.{STATE}": "state" for unit in plant.units}
        self.kinds |= also

    def parse(self, text: str, kind: Kind | None = "contact") -> Expression:
        """Raises ExpressionError."""
        return parse(text, kind, self._kind_of, self._units)

    def _kind_of(self, name: str) -> Kind:
        if name in self.kinds:
            return self.kinds[name]
        if name in self._possible:
            raise ValueError(f"`{name}` is not wired; add it to a device's points")
        if name in STATES:
            raise ValueError(f"a state needs quotes: write '{name}'")
        raise ValueError(f"unknown signal `{name}`; {remedy(name, self.kinds)}")


def remedy(name: str, known: Iterable[str]) -> str:
    """Offer only a slip of the pen: `pump_command` is no misspelt `trip_command`."""
    (unit, rest), is_output = signals.split(name), signals.is_output(name)
    # Of two names that differ only in their unit, the one of the same unit comes last, and stays.
    alike = (each for each in known if signals.is_output(each) == is_output)
    by_stem = {_stem(n): n for n in sorted(alike, key=lambda n: (signals.split(n)[0] == unit, n))}
    close = [by_stem[each] for each in difflib.get_close_matches(_stem(rest), by_stem, 1, 0.85)]
    own = "declare a signal of your own under [signals]"
    return f"did you mean `{close[0]}`? If not, {own}" if close else own


def _stem(name: str) -> str:
    return signals.split(name)[1].partition("_command")[0].lower()


def formulas(plant: Plant) -> dict[str, Expression]:
    """Return the computed signals, each after those that it reads. Raises CycleError."""
    texts = {name: own.value for name, own in plant.signals.items() if own.value is not None}
    if not texts:
        return {}
    scope = Scope(plant)
    return in_order({name: scope.parse(text, None) for name, text in texts.items()})


def in_order(found: Mapping[str, Expression]) -> dict[str, Expression]:
    reads = {name: sorted(each.names & found.keys()) for name, each in found.items()}
    return {name: found[name] for name in TopologicalSorter(reads).static_order()}


def _reached(names: Iterable[str], found: Mapping[str, Expression]) -> set[str]:
    seen, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            waiting += found[name].names if name in found else ()
    return seen


def sources(names: Iterable[str], found: Mapping[str, Expression]) -> list[str]:
    """Return the names with each computed one replaced by all that it comes from."""
    return sorted(name for name in _reached(names, found) if name not in found)


def behind(names: Iterable[str], found: Mapping[str, Expression]) -> dict[str, Expression]:
    """Return the formulas that these names need, in their order."""
    reached = _reached(names, found)
    return {name: formula for name, formula in found.items() if name in reached}


def has_formula(plant: Plant, name: str) -> bool:
    return name in plant.signals and plant.signals[name].value is not None


def inputs_of(plant: Plant, name: str) -> list[str]:
    """Return what a computed signal comes from; any other comes from itself."""
    if name not in plant.computed:
        return [name]
    inferred = plant.inferred
    return [each for n in sources([name], formulas(plant)) for each in inferred.get(n, [n])]


class Rulebook:
    """Parses the rules of a valid plant, and notes what they read."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self.formulas = plant, formulas(plant)
        self.read = {name for each in self.formulas.values() for name in each.names}

    @cached_property
    def _scope(self) -> Scope:
        return Scope(self._plant)

    def parse(self, text: str) -> Expression:
        found = self._scope.parse(text)
        self.read |= found.names
        return found

    def inputs(self, *expressions: Expression | None) -> list[str]:
        """Return the wired signals and the states behind these."""
        return sources((n for each in expressions if each for n in each.names), self.formulas)


def range_of(plant: Plant, name: str) -> tuple[float, float]:
    """Return the range that the owner gave a signal."""
    low, high = (name in plant.signals and plant.signals[name].range) or (-math.inf, math.inf)
    return low, high


def units_of(plant: Plant, rule: Alarm | Equipment) -> list[str]:
    """Return the units that a rule concerns."""
    named = [rule.unit] if rule.unit else []
    if isinstance(rule, Equipment) and not rule.stops_units:
        own = signals.split(rule.output)[0]
        named = [*dict.fromkeys(named + rule.needing)] or ([own] if own else [])
    return named or list(plant.units)


def simulators_scope(plant: Plant) -> Scope:
    """A stand-in may also read what no sensor shows: the physics, and other stand-ins."""
    unwired = [name for name in plant.signal_names if name != signals.HEARTBEAT]
    kinds: dict[str, Kind] = dict.fromkeys(plant.simulation.signals, "number")
    kinds |= {name: "contact" if plant.describe(name).is_contact else "number" for name in unwired}
    return Scope(plant, kinds)


def as_if_built_in(plant: Plant, faults: Iterable[str]) -> Iterator[str]:
    """Rename the hunt's faults of the owner's signals, for its excuses.

    One that a built-in input comes from counts as that input's. One that works or calls equipment
    or a limit is `signals.NAME`. Any other, such as an alarm's sensor or a proof, excuses nothing.
    """
    book, equipment = Rulebook(plant), plant.equipment.values()
    texts = [text for each in equipment for text in (each.on_when, each.off_when, each.only_when)]
    texts += [each.when for each in plant.limits.values()]
    acting = {*book.inputs(*(book.parse(text) for text in texts if text))}
    acting |= {output for each in equipment for output in each.outputs}
    acting |= {f"{e.stem}_{end}" for e in equipment if e.sluice for end in ("pct", "open", "shut")}
    found = book.formulas
    supplied = {name: sources([name], found) for name in found if signals.built_in(name)}
    for fault in faults:
        name, _, how = fault.rpartition(".")
        fed = [f"{each}.{how}" for each, own in supplied.items() if name in own]
        yield from fed or [f"signals.{fault}"] * (name in plant.signals and name in acting)
