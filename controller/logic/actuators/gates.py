"""A unit's gate, or its jets or cells, as the one gate that the loops know.

That gate's opening is the one at which all of them alike would pass the present flow. As a block
it stands among those that measure; the governor then calls `move` or `shut`.
"""

from collections.abc import Iterator
from typing import Final, Literal

from controller.logic.actuators.positioner import Positioner
from controller.logic.actuators.staging import Stager, hand_over
from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip
from controller.logic.core.readings import GATE_NEARLY_SHUT, GATES_ALIKE
from hydro.plant import Plant, drives, staging

# Which gates to use: few for a fine speed, all for a quick one, or those that make most power.
Use = Literal["few", "all", "best"]

_REVIEW_S: Final = 1.0
_LOST_FOR_S: Final = 1.5  # by then a unit that has lost them all has tripped
_HANDOVER_PACE: Final = 0.6  # leaves room for a drive that is slower than its file says
_IN_STEP: Final = 0.01
_POWER_DOUBT: Final = 0.06  # of rated: the file's constants are never exact
_FALSE_METER: Final = 0.4  # no reckoning drifts this far, so the meter is what is wrong
_CORRECTS_IN_S: Final = 120.0


class Gates(Block):
    each: dict[str, Positioner]  # by number, from 1
    stager: Stager
    _aims: list[float]
    left_out: dict[str, str]  # with the reason, until the next start
    _lost_s: list[float]
    _use: Use | None = None  # None while they are shut
    _waited_s: float = 0.0
    _short: bool = False  # one that is left out passes more than is wanted

    def __init__(self, plant: Plant, name: str, offer: Offer) -> None:
        turbine, found = plant.units[name].turbine, drives.gates(plant, name)
        self._offer, self._machine, self._shares = offer, offer.machine, staging.shares(turbine)
        self.each = {str(n): Positioner(plant, each) for n, each in enumerate(found, 1)}
        self._all, self.stager = list(self.each.values()), Stager(turbine)
        self._aims, self._lost_s, self.left_out = [0.0] * len(found), [0.0] * len(found), {}
        self._whole, self._alike = f"{name}.gate_pct", GATES_ALIKE.format(name)
        self._inferred = {self._whole, *(f"{each.stem}_pct" for each in found)}
        self._inferred.intersection_update(plant.inferred)
        self.infers = bool(self._inferred) or len(found) > 1
        self._in_step = _IN_STEP + 2 * drives.smallest_move(plant, found[0]) + found[0].backlash
        self._in_step += (found[0].lag_s or 0.3) / min(turbine.gate_open_s, turbine.gate_close_s)
        self.stager.for_starting(range(len(found)))
        self.starting_share = self.stager.capacity(self.stager.stage)
        self.stager.stage = ()

    def step(self, scan: Scan, report: Report) -> None:
        """Add the openings that no sensor gives to the scan's values."""
        if not self.infers:
            return
        values = {n: value for n, value in scan.values.items() if n not in self._inferred}
        for gate in self._all:
            gate.sense(values)
            if gate.is_known and not gate.actuator.sensor:
                values[f"{gate.actuator.stem}_pct"] = 100 * gate.position
        placed = len(self._all) > 1 and all(gate.is_placed for gate in self._all)
        if placed and any(gate.is_known for gate in self._all):
            positions = [gate.position for gate in self._all]
            self._offer.widest_jet = max(positions)
            weighted = sum(share * at for share, at in zip(self._shares, positions, strict=True))
            values.setdefault(self._whole, 100 * weighted)
            values[self._alike] = 100 * self._machine.gate(sum(self._flows(positions)))
        scan.values = values
        report.outputs.update((name, values[name]) for name in self._inferred if name in values)

    def shut(self, scan: Scan, outputs: Outputs) -> float:
        """Return the opening that has been commanded so far, as `move` does."""
        self._sense(scan)
        self._use, self.stager.stage, self._short = None, (), False
        for n, gate in enumerate(self._all):
            self._aims[n] = gate.actuator.reach(self._aims[n], 0.0, scan.dt_s)
            gate.shut(scan, outputs)
        return self._machine.gate(sum(self._flows(self._aims))) if len(self._all) > 1 else 0.0

    def move(self, wanted: float, use: Use, calm: bool, scan: Scan, outputs: Outputs) -> float:
        self._sense(scan)
        self._correct_by_power(scan.dt_s)
        if len(self._all) == 1:
            self._all[0].move(wanted, scan, outputs, calm=calm)
            return wanted
        if self._use is None:
            self.left_out, self._aims = {}, [clip(gate.position, 0.0, 1.0) for gate in self._all]
        able, flow = self._able(), self._machine.flow(wanted)
        for n, gate in enumerate(self._all):
            if n not in able:
                self._aims[n] = clip(gate.position, 0.0, 1.0)
        flows = self._flows(self._aims)
        stray = sum(each for n, each in enumerate(flows) if n not in able)
        self._short = stray > flow + GATE_NEARLY_SHUT
        self._choose(flow - stray, able, use, scan.dt_s)
        handing_over = self._share_out(flow, stray, flows, able, scan.dt_s)
        for n, gate in enumerate(self._all):
            if n in able and (n in self.stager.stage or self._aims[n] > 0):
                gate.move(self._aims[n], scan, outputs, calm=calm and not handing_over)
            else:
                gate.shut(scan, outputs)
        return self._machine.gate(sum(self._flows(self._aims)))

    def failures(self) -> Iterator[tuple[str, str]]:
        """Yield the number of each gate that has failed, and how."""
        for n, (number, gate) in enumerate(self.each.items()):
            if gate.fault:
                yield number, _words(gate)
            elif self._lost_s[n] > _LOST_FOR_S and len(self._all) > 1:
                source = "sensor" if gate.actuator.sensor else "limit switches"
                yield number, f"has no good position from its {source}"

    @property
    def cannot_govern(self) -> bool:
        """Whether the unit must stop, because leaving out what has failed is not enough."""
        failed = [gate for gate in self._all if gate.fault]
        if len(self._all) == 1 or self._use is None:
            return bool(failed)
        return (self._short and bool(failed)) or len(self.left_out) == len(self._all)

    @property
    def are_shutting(self) -> bool:
        """Whether one is still on its way. That ends: it arrives, or it is found stuck."""
        return any(gate.shutting and gate.position >= GATE_NEARLY_SHUT for gate in self._all)

    def _sense(self, scan: Scan) -> None:
        for n, gate in enumerate(self._all):
            if not self.infers:
                gate.sense(scan.values)
            self._lost_s[n] = (self._lost_s[n] + scan.dt_s) * gate.blind

    def _flows(self, openings: list[float]) -> list[float]:
        flow = self._machine.flow
        return [s * flow(clip(y, 0.0, 1.0)) for s, y in zip(self._shares, openings, strict=True)]

    def _able(self) -> list[int]:
        self.left_out = dict(self.failures()) | self.left_out
        return [n for n, number in enumerate(self.each) if number not in self.left_out]

    def _choose(self, flow: float, able: list[int], use: Use, dt_s: float) -> None:
        stager, changed, self._use = self.stager, use != self._use, use
        changed |= not set(stager.stage) <= set(able)
        self._waited_s += dt_s
        if use == "all" or not able:
            stager.stage = tuple(able)
        elif use == "few" and (changed or not stager.stage):
            stager.for_starting(able)
        elif use == "best" and (changed or self._waited_s >= _REVIEW_S):
            stager.review(flow, able, min(self._waited_s, 2 * _REVIEW_S))
            self._waited_s = 0.0

    def _share_out(
        self, flow: float, stray: float, flows: list[float], able: list[int], dt_s: float
    ) -> bool:
        """Move the aims on. Return whether one gate is handing over to another."""
        machine, stage, aims = self._machine, self.stager.stage, self._aims
        part = clip((flow - stray) / self.stager.capacity(stage), 0.0, 1.0) if stage else 0.0
        goals = [
            machine.gate(part) if n in stage else 0.0 if n in able else aim
            for n, aim in enumerate(aims)
        ]
        reach = self._all[0].actuator.reach
        next_ = [reach(aim, goal, dt_s) for aim, goal in zip(aims, goals, strict=True)]
        moves = [to - aim for aim, to in zip(aims, next_, strict=True)]
        if not min(moves) < 0 < max(moves):
            self._aims = next_
            return False
        lagging = any(abs(aims[n] - self._all[n].position) > self._in_step for n in able)
        # One that never catches up must be asked for more, or it would not be found stuck.
        pace = _HANDOVER_PACE / 4 if lagging else _HANDOVER_PACE
        shared = hand_over(flows, self._flows(next_), flow, pace)
        self._aims = [
            clip(machine.gate(each / share), min(aim, to), max(aim, to))
            for each, share, aim, to in zip(shared, self._shares, aims, next_, strict=True)
        ]
        return True

    def _correct_by_power(self, dt_s: float) -> None:
        """A run time drifts with every pulse, and the power shows where the gate really is."""
        offer, power = self._offer, self._offer.readings.power
        if self.infers and power is not None and offer.is_plainly_generating:
            surplus = power - self._machine.power(offer.flow)
            if abs(surplus) > _FALSE_METER:
                return
            surplus -= clip(surplus, -_POWER_DOUBT, _POWER_DOUBT)
            for gate in self._all:
                if not gate.shutting:
                    gate.correct(surplus * dt_s / _CORRECTS_IN_S)


def _words(gate: Positioner) -> str:
    """A reckoned position is no fact, so without a sensor the switches are named."""
    how = "stood at" if gate.fault == "stuck" else "went the wrong way, to"
    if gate.actuator.sensor:
        return f"{how} {100 * gate.position:.0f} %"
    if gate.fault == "reversed":
        return "left its shut switch while it was lowered"
    if gate.seen is None:
        return "did not reach its limit switch"
    end = "open" if gate.seen else "shut"
    return f"stayed on its {end} switch: it is jammed or reversed, or that switch has stuck"
