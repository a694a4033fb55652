"""What follows from `[grid]`: its windows per unit of rated, and who can do what it asks."""

from typing import Final, NamedTuple

from hydro.plant import drives
from hydro.plant.schema import grid as schema
from hydro.plant.schema.plant import Plant


class Window(NamedTuple):
    voltage: tuple[float, float]
    frequency: tuple[float, float]

    def holds(self, voltage: float | None, frequency: float | None) -> bool | None:
        """Return None if what is known lies inside, but not all is known."""
        if voltage is not None and not self.voltage[0] <= voltage <= self.voltage[1]:
            return False
        if frequency is not None and not self.frequency[0] <= frequency <= self.frequency[1]:
            return False
        return None if voltage is None or frequency is None else True


USUAL: Final = Window((0.85, 1.12), (0.95, 1.03))  # and an island's, whatever the file says


def _window(plant: Plant, given: schema.Window | None, otherwise: Window) -> Window:
    def span(
        pair: list[float] | None, base: float, usual: tuple[float, float]
    ) -> tuple[float, float]:
        return (pair[0] / base, pair[1] / base) if pair else usual

    given = given or schema.Window()
    return Window(
        span(given.voltage_pct, 100, otherwise.voltage),
        span(given.frequency_hz, plant.plant.frequency_hz, otherwise.frequency),
    )


def _at_least_usual(window: Window) -> Window:
    return Window(*((min(*a, *b), max(*a, *b)) for a, b in zip(USUAL, window, strict=True)))


def healthy_window(plant: Plant) -> Window:
    asked = _window(plant, plant.grid.reconnect, USUAL)
    return _window(plant, plant.grid.healthy, _at_least_usual(asked))


def live_window(plant: Plant) -> Window:
    """Inside it the grid is there to hold a unit's speed, however strict its operator is."""
    return _at_least_usual(healthy_window(plant))


def reconnect_window(plant: Plant) -> Window:
    return _window(plant, plant.grid.reconnect, healthy_window(plant))


def sets_reactive_power(plant: Plant, name: str) -> bool:
    wired = all(
        drives.has(plant, f"{name}.{each}")
        for each in ("voltage_command_pct", "reactive_power_kvar")
    )
    return plant.units[name].generator.type == "synchronous" and (wired or not plant.devices)
