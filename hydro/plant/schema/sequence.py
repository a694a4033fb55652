"""How units start and meet a live bus."""

from typing import Annotated

from pydantic import Field, field_validator

from hydro.plant.schema.table import NonNegative, Pair, Table

ClosingTime = Annotated[float, Field(ge=0, le=1)]


class Sequence(Table):
    auto_start: bool = False
    """Start without a command whenever nothing blocks it and nobody has stopped the unit."""
    restart_attempts: Annotated[int, Field(ge=0, le=20)] = 0
    """Automatic restarts after faults of the grid or the river. An hour's running renews them."""
    restart_after_s: NonNegative = 300.0
    """How long everything must be healthy before such a restart."""
    restart_after_power_cut: bool = False
    """A unit that was running starts so after the controller's own restart too; at least once."""
    external_sync_check: bool = False
    """A sync-check relay in the closing circuit has the last word on the angle."""
    closing_voltage_pct: Pair | None = None
    """[least, most] above the bus to close: [0, 5], or [-5, 5] with no `voltage_command_pct`."""
    breaker_close_s: ClosingTime = 0.06
    """From the close command to the contacts meeting."""

    @field_validator("closing_voltage_pct")
    @classmethod
    def _is_a_window(cls, window: list[float] | None) -> list[float] | None:
        if window and not -10 <= window[0] < window[1] <= 10:
            raise ValueError("expected [least, most], rising, and both from -10 to 10")
        return window


class Tie(Table):
    rejoin_after_s: NonNegative = 60.0
    """How long the grid must be healthy before the tie closes again."""
    breaker_close_s: ClosingTime = 0.06
    """From the close command to the contacts meeting."""
