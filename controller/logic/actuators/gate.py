"""From the opening that the loops want to the gate's command."""

from typing import Final

from controller.logic.actuators.gates import Gates, Use
from controller.logic.core.machine import Machine, loop_delay_s
from controller.logic.core.messages import Outputs, Scan
from controller.logic.core.pid import clip
from controller.logic.core.state import Stateful
from hydro.plant import Plant, drives

# Taking up all of the declared play would chatter if there were less.
_BACKLASH_TAKEN: Final = 0.8
_BACKLASH_HASTE: Final = 4.0
_SLACK: Final = 0.006


class Gate(Stateful):
    """The command of the one gate that the loops know, with a servo's play taken up."""

    _last: float = 0.0
    _offset: float = 0.0

    def __init__(self, plant: Plant, name: str, gates: Gates | None) -> None:
        turbine, self._gates = plant.units[name].turbine, gates
        self._name = f"{name}.gate_command_pct"
        self.is_ours = drives.has(plant, self._name)
        # Contacts are steered by the gate's own position, which takes the play up by itself.
        on_servo = drives.gates(plant, name)[0].kind == "analogue"
        self._half_play = on_servo * _BACKLASH_TAKEN * turbine.backlash_pct / 200

    def drive(self, gate: float, use: Use | None, calm: bool, scan: Scan, outputs: Outputs) -> None:
        """A `use` of None shuts it."""
        if not self.is_ours:
            return
        moved = _BACKLASH_HASTE * (gate - self._last)
        self._offset = clip(self._offset + moved, -self._half_play, self._half_play)
        self._last = gate
        command = clip(gate + self._offset, 0.0, 1.0) if 0 < gate < 1 else gate
        if gates := self._gates:
            command = (
                gates.move(command, use, calm, scan, outputs) if use else gates.shut(scan, outputs)
            )
        # Where it is not wired, the guard and the sequence still follow it.
        outputs[self._name] = 100 * command


class Slack(Stateful):
    """Takes up play that the file does not declare, from the gate's measured position.

    At no load a little play keeps the speed swinging by more than the window for closing.
    """

    _lead: float = 0.0

    def __init__(self, plant: Plant, name: str, machine: Machine) -> None:
        self._lag_s = machine.servo_s + loop_delay_s(plant, name, "gate_pct", "gate_command_pct")

    def __call__(self, wanted: float, gate: float, dt_s: float) -> float:
        self._lead = clip(self._lead + (wanted - gate) * dt_s / self._lag_s, -_SLACK, _SLACK)
        return clip(wanted + self._lead, 0.0, 1.0) if wanted else 0.0
