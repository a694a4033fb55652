"""The true values of the owner's signals. There is no physics behind them, only these habits.

An input stands still, at a value at which no rule acts, unless:

- `[simulation.signals]` lets it drift, be moved by outputs, or follow an expression;
- it is in a `proof`, and so follows its equipment;
- it is a sluice's position or limit switch;
- a built-in input is computed from it, so that it must give what the physics says;
- it has the name of one of the simulator's conditions, and shows that.

Setting one that drifts moves it, and it drifts on from there. Setting any other pins it.
"""

import math
from collections.abc import Collection, Mapping
from typing import Final

from hydro.plant import Plant, signals, site
from hydro.plant.expression import STATES
from hydro.plant.schema.site import Equipment
from plc_sim.site.healthy import first_guess, healthy_values
from plc_sim.site.solver import Values, result, towards

_ANSWERS_S: Final = 0.5
_SILL_BELOW_MINIMUM_M: Final = 0.5


def inputs_of(plant: Plant) -> list[str]:
    """Return the owner's wired inputs, and the quantities that only the simulator has."""
    names = dict.fromkeys([*plant.signals, *plant.simulation.signals])
    computed = plant.computed
    return [name for name in names if not (signals.is_output(name) or name in computed)]


class _Proof:
    def __init__(self, given: Equipment, off: Values, on: Values) -> None:
        self._output, self._lag_s = given.output, min(_ANSWERS_S, given.proof_s / 2)
        self._off, self._on, self._on_s = off, on, 0.0

    def step(self, dt_s: float, commands: Values) -> Values:
        self._on_s = self._on_s + dt_s if commands[self._output] else 0.0
        return self._on if self._on_s >= self._lag_s else self._off


class _Sluice:
    def __init__(self, plant: Plant, given: Equipment) -> None:
        assert given.sluice is not None
        self._given, self._outputs, self._stem = given.sluice, given.outputs, given.stem
        self.opening = 0.0
        self._sill_m = (
            min(plant.forebay.minimum_level_m, given.sluice.level_m) - _SILL_BELOW_MINIMUM_M
        )

    def step(self, dt_s: float, commands: Values) -> Values:
        stroke, (first, *lower) = dt_s / self._given.stroke_s, [commands[n] for n in self._outputs]
        if lower:
            move = stroke * (first - lower[0])
        else:
            move = min(max(first / 100 - self.opening, -stroke), stroke)
        self.opening = min(max(self.opening + move, 0.0), 1.0)
        ends = {
            "pct": 100 * self.opening,
            "open": self.opening > 0.995,
            "shut": self.opening < 0.005,
        }
        return {f"{self._stem}_{end}": value for end, value in ends.items()}

    def flow_m3s(self, level_m: float) -> float:
        depth = max(0.0, level_m - self._sill_m) / (self._given.level_m - self._sill_m)
        return self._given.capacity_m3s * self.opening * math.sqrt(depth)


class StandIns:
    def __init__(
        self, plant: Plant, physics: Mapping[str, float], conditions: Collection[str]
    ) -> None:
        """`physics` holds the built-in signals at rest. `conditions` names the simulator's own."""
        self._plant, self._book, given = plant, site.Rulebook(plant), plant.simulation.signals
        self.commands = {name: 0.0 for name in plant.signals if signals.is_output(name)}
        self.values = {name: first_guess(plant, name) for name in inputs_of(plant)}
        self.values |= {name: physics[name] for name in self.values if name in physics}
        self.values |= {n: float(own.start) for n, own in given.items() if own.start is not None}
        self._mirrored = [name for name in self.values if name in conditions]
        self._pinned: set[str] = set()
        self._moved = {
            name: (own, own.range or site.range_of(plant, name))
            for name, own in given.items()
            if own.drift_per_s or own.moved_by
        }
        scope, texts = site.simulators_scope(plant), {n: own.value for n, own in given.items()}
        self._following = site.in_order({n: scope.parse(t, None) for n, t in texts.items() if t})
        free = {
            name for name in self.values if name in plant.signals and name not in self._mirrored
            if name not in given or (given[name].start is None and not given[name].value)
        }  # fmt: skip
        self._supplying = {
            name: (site.behind([name], self._book.formulas), own)
            for name in filter(signals.built_in, self._book.formulas)
            if (own := [n for n in site.sources([name], self._book.formulas) if n in free])
        }
        self._sluices = [_Sluice(plant, each) for each in plant.equipment.values() if each.sluice]
        self._parts: list[_Proof | _Sluice] = [*self._sluices]
        self._shown: Values = {}
        self.step(0.0)
        self.show(dict(physics), {})
        free -= {name for _, own in self._supplying.values() for name in own}
        free -= {name for sluice in self._sluices for name in sluice.step(0.0, self.commands)}
        off, on = healthy_values(plant, self._shown, free)
        self.values |= off
        for each in plant.equipment.values():
            names = self._book.inputs(self._book.parse(each.proof)) if each.proof else []
            if own := [name for name in names if name in free and name not in self._moved]:
                self._parts.append(_Proof(each, {n: off[n] for n in own}, {n: on[n] for n in own}))

    def set(self, name: str, value: float) -> None:
        self.values[name] = value
        if name not in self._moved:
            self._pinned.add(name)

    def drawn_m3s(self, level_m: float) -> float:
        """What the sluices take from the forebay."""
        return sum(sluice.flow_m3s(level_m) for sluice in self._sluices)

    def step(self, dt_s: float) -> None:
        values = self.values
        for part in self._parts:
            for name, value in part.step(dt_s, self.commands).items():
                if name in values and name not in self._pinned:
                    values[name] = value
        for name, (own, (low, high)) in self._moved.items():
            rate = own.drift_per_s
            for output, per_s in own.moved_by.items():
                rate += per_s * bool(self.commands.get(output, self._shown.get(output)))
            values[name] = min(max(values[name] + rate * dt_s, low), high)

    def show(self, truth: Values, conditions: Mapping[str, float]) -> None:
        """Add the owner's signals to the built-in ones, always in the same order."""
        own = self.values
        own.update({name: conditions[name] for name in self._mirrored if name in conditions})
        shown = self._shown = {**truth, **own, **self.commands, **self._states(truth)}
        for name, formula in self._following.items():
            if name not in self._pinned and (value := formula.value(shown)) is not None:
                shown[name] = own[name] = value
        for name, (formulas, sources) in self._supplying.items():
            if self._pinned.isdisjoint(sources):
                own |= (changes := towards(formulas, sources, truth[name], shown))
                shown |= changes
            elif (value := result(formulas, dict(shown))) is not None:
                truth[name] = value  # a scenario has had the last word
        for name, formula in self._book.formulas.items():
            if name in truth:
                shown[name] = truth[name]
            elif (value := formula.value(shown)) is not None:
                shown[name] = value
        for name in self._plant.signals:
            truth[name] = shown.get(name, math.nan)
        truth.update(own)

    def _states(self, truth: Values) -> Values:
        """The simulator does not know the controller's states, so it goes by what the units do."""
        found: Values = {}
        for name, unit in self._plant.units.items():
            turning = truth[f"{name}.speed_rpm"] > 0.1 * unit.turbine.rated_speed_rpm
            states = {
                "tripped": truth[f"{name}.trip_command"],
                "running": truth[f"{name}.breaker_closed"],
                "starting": truth[f"{name}.gate_pct"] > 2,
                "stopping": turning,
            }
            state = next((state for state, seen in states.items() if seen), "stopped")
            found[f"{name}.{site.STATE}"] = STATES.index(state)
        return found
