"""Where the owner's inputs stand on a healthy plant, if the file does not say."""

import math
from collections.abc import Collection, Mapping

from hydro.plant import Plant, signals, site
from hydro.plant.expression import STATES, Expression
from plc_sim.site.solver import Solver, Values

Goal = tuple[Expression, bool]


def first_guess(plant: Plant, name: str) -> float:
    low, high = site.range_of(plant, name)
    usual = 20.0 if name in plant.signals and plant.signals[name].unit == "°C" else 0.0
    return usual if low < usual < high or math.isinf(low) else low + 0.1 * (high - low)


def with_states(plant: Plant, values: Mapping[str, float], state: str) -> Values:
    return {**values, **{f"{unit}.{site.STATE}": STATES.index(state) for unit in plant.units}}


def healthy_values(
    plant: Plant, at_rest: Mapping[str, float], free: Collection[str]
) -> tuple[Values, Values]:
    """Return values at which no rule acts: with all equipment off, and with all of it running."""
    solver = Solver(plant)
    parse, equipment = solver.book.parse, plant.equipment.values()
    # Where two goals disagree the later one wins, so the alarms come last.
    quiet = [(parse(each.on_when), False) for each in equipment if each.on_when]
    quiet += [(parse(each.only_when), True) for each in equipment if each.only_when]
    quiet += [(parse(each.when), False) for each in plant.limits.values()]
    quiet += [(parse(each.when), False) for each in plant.alarms.values()]
    proofs = [parse(each.proof) for each in equipment if each.proof]

    def meet(goals: list[Goal], values: Values) -> Values:
        for goal, wanted in goals:
            values |= solver.solve(goal, wanted, values, free) or {}
        return {name: values[name] for name in free}

    proven = [(proof, True) for proof in proofs]
    on = meet([*proven, *quiet, *proven], _running(plant, at_rest))
    off = meet(
        [*((proof, False) for proof in proofs), *quiet],
        with_states(plant, {**at_rest, **on}, "stopped"),
    )
    return off, on


def _running(plant: Plant, at_rest: Mapping[str, float]) -> Values:
    values = with_states(plant, at_rest, "running")
    values |= {name: 1.0 for name in plant.signals if signals.is_output(name)}
    for name, unit in plant.units.items():
        turbine = unit.turbine
        rated = {"speed_rpm": turbine.rated_speed_rpm, "power_kw": turbine.rated_power_kw}
        rated |= {"flow_m3s": turbine.rated_flow_m3s, "gate_pct": 100.0, "breaker_closed": 1.0}
        values |= {f"{name}.{rest}": value for rest, value in rated.items()}
    return values
