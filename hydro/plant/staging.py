"""What several jets or cells make of a flow. Controller, simulator and study all use this.

Each gate works on the unit's own efficiency curve, at its own share of its own rating. Flows are
per unit of the unit's rated flow, and a yield is such a flow times its efficiency.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Final

from hydro.design.turbine import Curve, interpolate
from hydro.plant.schema.machines import Turbine

Stage = tuple[int, ...]  # the gates that are open, counted from 0

_CURVE_POINTS: Final = 100
_JUST_ABOVE: Final = 1e-4


def shares(turbine: Turbine) -> list[float]:
    given = turbine.gates_pct or [100.0]
    return [each / sum(given) for each in given]


def stages(gates: Iterable[int]) -> list[Stage]:
    """Return every choice of these gates, the fewest first."""
    pool = list(gates)
    return [stage for size in range(len(pool)) for stage in combinations(pool, size + 1)]


def yield_of(curve: Curve, gates: Iterable[tuple[float, float]]) -> float:
    """`gates` has each one's share, and its flow as a part of that share.

    The losses at no load are the whole rotor's, however few gates feed it. So the gain from
    staging sets in between the no-load flow and twice that.
    """
    flow = apart = 0.0
    for share, part in gates:
        flow += share * part
        apart += share * part * interpolate(curve, part)
    together, no_load = flow * interpolate(curve, flow), curve[0][0]
    return together + (apart - together) * min(max(flow / no_load - 1, 0.0), 1.0)


def stage_yield(curve: Curve, capacity: float, flow: float) -> float:
    """The gates of a stage are opened alike, and pass no more than their capacity."""
    return yield_of(curve, [(capacity, min(flow / capacity, 1.0))])


def best_curve(curve: Curve, gates: Sequence[float]) -> Curve:
    """Return the efficiency against flow, with the best stage at each."""
    capacities = {round(sum(gates[n] for n in stage), 9) for stage in stages(range(len(gates)))}
    flows = {step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)}
    flows |= {c + above for c in capacities if c < 1 for above in (0, _JUST_ABOVE)}
    best = [
        (flow, max(stage_yield(curve, c, flow) for c in capacities if c >= flow) / flow)
        for flow in sorted(flows)
        if flow > curve[0][0]
    ]
    return [curve[0], *best]


def openings(turbine: Turbine) -> list[tuple[float, str]]:
    """Return each gate's share, and the name of its opening within the unit."""
    if not turbine.gates_pct:
        return [(1.0, "gate_pct")]
    return [(share, f"gate_{n}_pct") for n, share in enumerate(shares(turbine), 1)]
