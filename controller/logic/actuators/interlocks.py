"""The guard of the drives' outputs. It shares no state with the positioners that it checks."""

from collections.abc import Mapping
from typing import Final

from controller.logic.core.block import Block, Report
from controller.logic.core.exchange import Offer
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip
from hydro.plant import Plant, drives, signals
from hydro.plant.schema.drives.raise_lower import RAISE, opposite

_SHUT_BLIND_AFTER_S: Final = 2.0


def _pause_s(plant: Plant, raises: str) -> float:
    sluice = next((each.sluice for each in plant.equipment.values() if each.output == raises), None)
    unit = plant.units.get(signals.split(raises)[0] or "")
    keys = sluice or (unit.turbine if unit else None)
    return keys.reversing_pause_ms / 1000 if keys else 0.0


class Interlocks(Block):
    """Keeps each raise and lower pair apart, and each jet's command to its stroke times."""

    _pausing_s: dict[str, float]  # by the contact that is on, or was just now
    _commands: dict[str, float]
    _unheard: list[str]  # jets whose sensor was silent in the last scan
    _waited_s: float = 0.0

    def __init__(self, plant: Plant, offers: Mapping[str, Offer]) -> None:
        raising = sorted(name for name in plant.wired if name.endswith(RAISE))
        self._pairs = [
            (name, opposite(name) or "", offers.get(signals.split(name)[0] or ""))
            for name in raising
        ]
        self._pauses_s = {name: _pause_s(plant, name) for name in raising}
        self._jets = [
            (gate, offers[unit])
            for unit in plant.units
            for gate in drives.gates(plant, unit)
            if gate.kind == "analogue" and not drives.has_plain_gate(plant, unit)
        ]
        self._pausing_s, self._commands, self._unheard = {}, {}, []

    def step(self, scan: Scan, report: Report) -> None:
        if self._pairs:
            self._keep_apart(report.outputs, scan.dt_s)
        if self._jets:
            self._ramp(scan, report.outputs)

    def _keep_apart(self, outputs: Outputs, dt_s: float) -> None:
        """`lower` wins, and neither comes on until the other has been off for the pause."""
        pausing = self._pausing_s
        self._pausing_s = {name: s - dt_s for name, s in pausing.items() if s - dt_s > 1e-6}
        for raises, lowers, offer in self._pairs:
            barred = bool(outputs.get(lowers)) or bool(offer and offer.locked)
            for name, other, allowed in (raises, lowers, not barred), (lowers, raises, True):
                if name in outputs:
                    outputs[name] = bool(outputs[name]) and allowed and other not in pausing
                    if outputs[name]:
                        self._pausing_s[name] = self._pauses_s[raises]

    def _ramp(self, scan: Scan, outputs: Outputs) -> None:
        self._waited_s += scan.dt_s
        unheard, self._unheard = self._unheard, []
        for gate, offer in self._jets:
            name, pct = gate.outputs[0], scan.values.get(f"{gate.stem}_pct")
            last = self._commands.get(name)
            if pct is None:
                self._unheard.append(name)
            elif last is None or name in unheard:
                # Any other number could be a jump: a watchdog may have moved it meanwhile.
                last = clip(pct / 100, 0.0, 1.0 if last is None else last)
            if last is None and self._waited_s < _SHUT_BLIND_AFTER_S:
                outputs.pop(name, None)
                continue
            last = last or 0.0
            highest = 0.0 if offer.tripped else last if offer.locked else 1.0
            wanted = min(outputs.get(name, 0.0) / 100, highest)
            self._commands[name] = gate.reach(last, wanted, scan.dt_s)
            outputs[name] = 100 * self._commands[name]
