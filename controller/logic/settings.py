"""Modes and set-points that an operator may change while the plant runs."""

from dataclasses import dataclass


@dataclass(kw_only=True)
class Setting:
    """A number between two limits from the plant file, or one of some choices."""

    label: str
    value: float | str
    symbol: str = ""
    low: float = 0.0
    high: float = 0.0
    choices: tuple[str, ...] = ()

    @property
    def number(self) -> float:
        return float(self.value)

    def change(self, value: object) -> str | None:
        """Take a new value, or return why not."""
        if self.choices:
            if not isinstance(value, str) or value not in self.choices:
                return f"{self.label} must be one of {', '.join(self.choices)}."
        elif (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not self.low <= value <= self.high
        ):
            limits = f"from {self.low:g} to {self.high:g} {self.symbol}".rstrip()
            return f"{self.label} must be {limits}."
        self.value = value
        return None
