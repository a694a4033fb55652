"""The unit of extension: a block looks at the scan, and says in the report what it found."""

from collections.abc import Iterable
from typing import NamedTuple

from controller.logic.core.conditions import Condition, Finding
from controller.logic.core.limits import Limit
from controller.logic.core.messages import Event, Outputs, Scan
from controller.logic.core.state import Stateful
from controller.status import Priority


class Notice(NamedTuple):
    """An alarm that is present in this scan."""

    unit: str | None
    message: str
    priority: Priority
    advice: str = ""
    trip: int = 0  # its place among the unit's trips, from 1


class Report:
    """Begins empty in each scan. A block sees what those before it have put in."""

    __slots__ = ("alarms", "events", "limits", "outputs", "refusals", "trips")

    def __init__(self) -> None:
        self.outputs: Outputs = {}  # one that is left out is not written
        self.events: list[Event] = []
        self.refusals: list[str | None] = []  # for each command: why not, or None
        self.alarms: dict[str, Notice] = {}
        self.trips: dict[str, list[Finding]] = {}  # by unit, with their particulars
        self.limits: dict[str | None, list[Limit]] = {}  # by unit; None for the whole plant

    def alarm(self, condition: Condition, unit: str | None, *particulars: object) -> None:
        notice = Notice(unit, condition.words(*particulars), condition.priority, condition.advice)
        self.alarms[f"{unit}.{condition.code}" if unit else condition.code] = notice

    def trip(self, condition: Condition, unit: str, detail: str = "") -> None:
        self.trips.setdefault(unit, []).append((condition, detail))

    def limit(self, name: str, unit: str | None, power: float) -> None:
        """`power` is per unit of that unit's rating, or with None, of all units' together."""
        self.limits.setdefault(unit, []).append(Limit(name, power))

    def tell(self, unit: str | None, code: str, message: str) -> None:
        self.events.append(Event("state", unit, code, message))


class Block(Stateful):
    def step(self, scan: Scan, report: Report) -> None:
        raise NotImplementedError

    def blockers(self) -> Iterable[Finding]:
        """Say what forbids a start. It is asked only when someone wants to know."""
        return ()
