"""The kinds of drive. The logic and the simulator each have a file of the same name for each."""

from typing import Final

from hydro.plant.schema.drives import analogue, raise_lower, solenoid

# The endings of the outputs by which the wiring shows each kind.
KINDS: Final[dict[str, tuple[str, ...]]] = {
    "analogue": analogue.OUTPUTS,
    "raise_lower": raise_lower.OUTPUTS,
    "solenoid": solenoid.OUTPUTS,
}
