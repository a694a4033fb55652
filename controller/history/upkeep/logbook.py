"""What each unit has done, and who last serviced it. It outlives the history's retention.

The logbook is a folder of volumes, and a counter is the sum over all of them. Only the newest is
written. A controller on a new card begins a volume of its own, so a backup that is restored
afterwards simply adds the earlier one, and nothing is lost or counted twice.
"""

import json
import time
import uuid
from pathlib import Path
from typing import Final, Literal, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from controller import state_format
from controller.history.backup import put_in_place
from controller.status import Counters
from hydro.plant import Plant

FOLDER: Final = "logbook"
DEMO_FOLDER: Final = "demo-logbook"

_FORMAT: Final = 1
_LONGEST_GAP_S: Final = 5.0  # a busy machine misses a sample; nothing is assumed for more
_MOST_POWER: Final = 2.0  # of rated: a meter that moves faster was reset or replaced


class Tally(BaseModel):
    running_h: float = 0.0
    starts: int = 0
    trips: int = 0
    energy_kwh: float = 0.0
    state: str | None = None  # the last that was known


class Mark(BaseModel):
    """A sign-off; or, with no user, the moment at which a reminder was first seen."""

    time: float
    user: str | None = None
    note: str | None = None
    running_h: float = 0.0  # in its own volume
    starts: int = 0


class Volume(BaseModel):
    format: Literal[1] = _FORMAT
    units: dict[str, Tally] = Field(default_factory=dict)
    marks: dict[str, Mark] = Field(default_factory=dict)


class Since(NamedTuple):
    mark: Mark
    running_h: float
    starts: int


def equipment_key(name: str) -> str:
    """Equipment that has a reminder is counted beside the units, by its output."""
    return f"equipment {name}"  # a unit's name has no space


class Logbook:
    """`read_new` and `write` wait for the disk and change nothing else, so a thread may do them."""

    def __init__(self, plant: Plant, folder: Path) -> None:
        self._plant, self._folder, self._wired = plant, folder, plant.wired
        self._name = f"{int(time.time()):011d}-{uuid.uuid4().hex[:8]}"
        self._volumes: dict[str, Volume] = {}  # oldest first
        self._sampled_s: float | None = None
        self._meters: dict[str, tuple[float, float]] = {}  # the last count, and its time
        named = filter(None, (reminder.equipment for reminder in plant.service))
        self._outputs = {equipment_key(name): plant.equipment[name].output for name in named}
        self.unreadable: list[str] = []

    def open(self) -> None:
        found = self.read_new()
        self._name = max(found, default=self._name)
        self.add({self._name: Volume()} | found)

    def read_new(self) -> dict[str, Volume]:
        """Return the volumes that are not known yet, and set those aside that are damaged."""
        found, unreadable = {}, []
        files = (*self._folder.glob("*.json"), *self._folder.glob("*.spare"))
        for name in {path.stem for path in files} - self._volumes.keys():
            copies = self._copies(name)
            sound = next(filter(None, map(state_format.read, copies)), None)
            try:
                found[name] = Volume.model_validate(sound)
            except ValidationError:
                if sound is not None or not _set_aside(copies):  # a later version's stays
                    unreadable.append(copies[0].name)
        self.unreadable = sorted([*unreadable, *(p.name for p in self._folder.glob("*.damaged-*"))])
        return found

    def add(self, volumes: dict[str, Volume]) -> None:
        self._volumes = dict(sorted((volumes | self._volumes).items()))

    def text(self) -> str:
        return json.dumps(self._own.model_dump())

    def write(self, text: str) -> None:
        self._folder.mkdir(exist_ok=True)
        for path in self._copies(self._name):
            draft = path.with_suffix(".new")
            draft.write_text(state_format.with_checksum(text))
            put_in_place(draft, path)

    def count(self, steady_s: float, states: dict[str, str], good: dict[str, float]) -> bool:
        """Count one sample, and return whether a unit started or tripped."""
        gap_s = 0.0 if self._sampled_s is None else steady_s - self._sampled_s
        hours = gap_s / 3600 if 0 < gap_s <= _LONGEST_GAP_S else 0.0
        self._sampled_s, news = steady_s, False
        on = {key: good[output] for key, output in self._outputs.items() if output in good}
        states = states | {key: "running" if value else "stopped" for key, value in on.items()}
        for unit, state in states.items():
            tally = self._own.units.setdefault(unit, Tally())
            tally.running_h += hours * (state == "running")
            tally.energy_kwh += self._made_kwh(unit, steady_s, hours, good)
            if state not in ("unknown", tally.state):
                if tally.state is not None:
                    tally.starts += state == "running"
                    tally.trips += state == "tripped"
                    news |= state in ("running", "tripped")
                tally.state = state
        return news

    def counters(self, unit: str) -> Counters:
        tallies = [v.units[unit] for v in self._volumes.values() if unit in v.units]
        given = self._plant.units[unit].counters
        energy_kwh = round(given.energy_kwh + sum(t.energy_kwh for t in tallies), 4)
        metered = not self._wired.isdisjoint((f"{unit}.power_kw", f"{unit}.energy_kwh"))
        return {
            "running_h": round(given.running_h + sum(t.running_h for t in tallies), 4),
            "starts": given.starts + sum(t.starts for t in tallies),
            "trips": given.trips + sum(t.trips for t in tallies),
            "energy_kwh": energy_kwh if metered else None,
        }

    def mark(
        self, key: str, unit: str | None, time_s: float, user: str | None, note: str | None
    ) -> Mark | None:
        """Begin the interval anew, and return the mark that `put_back` takes to undo that."""
        now, old = self._own.units.get(unit or "", Tally()), self._own.marks.get(key)
        self._own.marks[key] = Mark(
            time=time_s, user=user, note=note, running_h=now.running_h, starts=now.starts
        )
        return old

    def put_back(self, key: str, old: Mark | None) -> None:
        del self._own.marks[key]
        if old:
            self._own.marks[key] = old

    def since(self, key: str, unit: str | None) -> Since | None:
        """What was done since the last sign-off, or failing one since the first mark."""
        volumes = list(self._volumes.values())
        marked = [at for at, volume in enumerate(volumes) if key in volume.marks]
        if not marked:
            return None
        at = max((at for at in marked if volumes[at].marks[key].user), default=marked[0])
        mark = volumes[at].marks[key]
        tallies = [volume.units[unit] for volume in volumes[at:] if unit in volume.units]
        running_h, starts = sum(t.running_h for t in tallies), sum(t.starts for t in tallies)
        return Since(mark, running_h - mark.running_h, starts - mark.starts)

    @property
    def _own(self) -> Volume:
        return self._volumes[self._name]

    def _copies(self, name: str) -> tuple[Path, Path]:
        path = self._folder / f"{name}.json"
        return path, state_format.spare_of(path)

    def _made_kwh(self, unit: str, steady_s: float, hours: float, good: dict[str, float]) -> float:
        if f"{unit}.power_kw" in self._wired:
            return max(0.0, good.get(f"{unit}.power_kw", 0.0)) * hours
        if (count_kwh := good.get(f"{unit}.energy_kwh")) is None:
            return 0.0
        last_kwh, last_s = self._meters.get(unit, (count_kwh, -1.0))
        if count_kwh == last_kwh and last_s >= 0:
            return 0.0
        self._meters[unit] = count_kwh, steady_s
        # An hour's grace, because a meter may count in coarse steps.
        most_h = _MOST_POWER * (1 + (steady_s - last_s) / 3600)
        made_kwh = count_kwh - last_kwh
        rated_kw = self._plant.units[unit].turbine.rated_power_kw
        return made_kwh if 0 < made_kwh <= most_h * rated_kw else 0.0


def _set_aside(copies: tuple[Path, Path]) -> bool:
    """Make room for a backup's copy, but not if the disk only fails to read for now."""
    try:
        for path in filter(Path.exists, copies):
            path.read_bytes()
            path.rename(f"{path}.damaged-1")
    except OSError:
        return False
    return True
