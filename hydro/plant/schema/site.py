"""The owner's own signals, alarms, equipment and limits on power."""

import re
from dataclasses import replace
from typing import Annotated, Final, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from hydro.plant import signals
from hydro.plant.schema.drives.raise_lower import LOWER, RAISE, Pulses
from hydro.plant.schema.protection import Action
from hydro.plant.schema.table import Level, Pair, Percent, Positive, Table

MAX_SIGNALS: Final = 600
MAX_RULES: Final = 300  # of each kind


def _form(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"expected {expected}")
        return text

    return AfterValidator(check)


_NAME: Final = "a name of up to 64 ASCII letters, digits and `_` that begins with a letter"
_LINE: Final = _form(r"[^\x00-\x1f\x7f-\x9f\u2028\u2029]*", "one line of text")

SignalName = Annotated[
    str, _form(r"([A-Za-z][A-Za-z0-9_-]{0,31}\.)?[A-Za-z][A-Za-z0-9_]{0,63}", _NAME)
]
RuleName = Annotated[str, _form(r"[A-Za-z][A-Za-z0-9_-]{0,63}", _NAME)]
Label = Annotated[str, Field(min_length=1, max_length=100), _LINE]
Sentence = Annotated[str, Field(min_length=1, max_length=500), _LINE]
TimeOfDay = Annotated[str, _form(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", 'a time such as "03:00"')]
Seconds = Annotated[float, Field(ge=0, le=31 * 86_400)]
Span = Annotated[float, Field(gt=0, le=366 * 86_400)]


def in_words(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def _rising(bounds: list[float] | None) -> list[float] | None:
    if bounds and bounds[0] >= bounds[1]:
        raise ValueError("expected [low, high] with low below high")
    return bounds


class Signal(Table):
    label: Label | None = None
    """Shown on the pages, in any script; made from the name unless given."""
    kind: Literal["number", "contact"] | None = None
    """`number` unless given."""
    unit: Annotated[str, Field(max_length=16), _LINE] | None = None
    """A number's unit of measure, such as "mm/s"."""
    range: Pair | None = None
    """[low, high]: a reading outside it is bad."""
    value: str | None = None
    """An expression. The signal is then computed, and not wired."""
    safe: bool = False
    """For an output contact: what a device's watchdog sets it to."""

    _is_a_range = field_validator("range")(_rising)

    def channel(self, name: str) -> signals.Channel:
        if built_in := signals.built_in(name):
            return replace(built_in, label=self.label or built_in.label)
        suffix = "_" + re.sub(r"[\W_]+", "_", (self.unit or "").lower()).strip("_")
        label = self.label or in_words(signals.split(name)[1].removesuffix(suffix))
        if self.kind == "contact":
            symbol, output = None, signals.Output(float(self.safe), watchdog=True)
        else:  # a sluice stays where it is without the controller
            symbol, output = self.unit or "", signals.Output(None, 100.0)
        return signals.Channel(label, symbol, output if signals.is_output(name) else None)


class Alarm(Table):
    when: str
    """An expression: the alarm is present while it is true."""
    delay_s: Seconds = 0.0
    """How long it must stay true."""
    clear_when: str | None = None
    """An expression that must be true too before the alarm clears: a dead band."""
    message: Sentence | None = None
    """What happened; made from the name unless given."""
    advice: Sentence | None = None
    """What to do about it."""
    unit: str | None = None
    """The unit that it concerns; every unit unless given."""
    action: Literal["alarm", "block_start", Action] = "alarm"
    """What follows: only the alarm, no start either, or a trip."""
    priority: Literal["high", "medium", "low"] = "medium"
    """Its rank in the alarm list. A trip's is always high."""
    if_unknown: Literal["keep", "true", "false"] = "keep"
    """While `when` is unknown: stay as it is and forbid a start, or count as true or as false."""


class PowerLimit(Table):
    when: str
    """An expression: the limit is in force while it is true."""
    power_pct: Percent
    """The ceiling, in % of all units' rated power."""
    if_unknown: Literal["keep", "true", "false"] = "keep"
    """While `when` is unknown: stay as it is (in force, if never known), or count as that."""


class Sluice(Pulses):
    """A gate beside the turbines that opens to keep the headwater down."""

    level_m: Level
    """The headwater level that it holds."""
    capacity_m3s: Positive
    """What it passes when fully open, at that level."""
    stroke_s: Annotated[float, Field(ge=1, le=3600)]
    """Its time from shut to fully open."""


_SWITCHED_ONLY: Final = (
    *("on_when", "off_when", "every_s", "at", "run_s", "longest_run_s", "rest_s", "proof"),
    *("needed_by", "before_start_s", "stops_units", "refill_s", "if_unknown"),
)


class Equipment(Table):
    output: str
    """One of the owner's outputs: a contact, or a sluice's `X_command_pct` or `X_raise_command`."""
    label: Label | None = None
    """Shown on the pages; made from the name unless given."""
    on_when: str | None = None
    """An expression that switches it on."""
    off_when: str | None = None
    """An expression that switches it off again; unless given, the end of `on_when`."""
    only_when: str | None = None
    """An interlock: unless this is known to be true it stays off, in Hand too."""
    every_s: Span | None = None
    """It starts this long after its last start."""
    at: Annotated[list[TimeOfDay], Field(max_length=48)] = Field(default_factory=list)
    """It starts at these times of day, in `plant.timezone`."""
    run_s: Seconds = 0.0
    """The length of a run by the clock, and the least of any other."""
    longest_run_s: Span | None = None
    """Then it stops, with an alarm."""
    rest_s: Seconds = 0.0
    """The least time from a stop to the next automatic start."""
    proof: str | None = None
    """A contact or an expression that is true while it truly runs."""
    proof_s: Annotated[float, Field(gt=0, le=3600)] = 5.0
    """An alarm is raised once the proof has been lacking for this long."""
    needed_by: str | list[str] | None = None
    """It runs before this unit, or any of these, starts and until standstill."""
    before_start_s: Annotated[float, Field(ge=0, le=600)] = 0.0
    """A start waits until it has run for this long: a horn, or with `needed_by` a pump."""
    stops_units: bool = False
    """The units stop before it comes on, and return after it: a flushing cycle."""
    refill_s: Seconds = 0.0
    """With `stops_units`: how long the units wait once it is off."""
    sluice: Sluice | None = None
    """It is a sluice that holds a level."""
    unit: str | None = None
    """The unit that it belongs to; unless given, those of `needed_by`, the output's, or all."""
    despite_locks: bool = False
    """It goes on under a lock and at local, as a drainage pump must."""
    if_unknown: Literal["off", "on", "keep"] = "off"
    """What it does while `on_when` or `off_when` is unknown."""

    @property
    def needing(self) -> list[str]:
        return [self.needed_by] if isinstance(self.needed_by, str) else self.needed_by or []

    @property
    def stem(self) -> str:
        """What the names of a sluice's signals begin with."""
        return self.output.removesuffix(RAISE).removesuffix("_command_pct")

    @property
    def outputs(self) -> list[str]:
        is_pair = self.sluice and self.output.endswith(RAISE)
        return [self.output, self.stem + LOWER] if is_pair else [self.output]

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        timed, longest_s = self.every_s or self.at, self.longest_run_s or float("inf")
        switched = [key for key in _SWITCHED_ONLY if key in self.model_fields_set]
        for_unit = self.needing or self.before_start_s
        mistakes = {
            f"a sluice takes no {', '.join(switched)}": self.sluice and switched,
            f"a sluice's `output` ends in `_command_pct` or `{RAISE}`": self.sluice
            and self.stem == self.output,
            "`every_s` and `at` need `run_s` or `off_when`, to end the run": timed
            and not (self.run_s or self.off_when),
            "`off_when` needs `on_when`, `every_s` or `at`, to begin the run": self.off_when
            and not (self.on_when or timed),
            "`run_s` must be below `every_s`": self.every_s and self.run_s >= self.every_s,
            "`run_s` and `refill_s` together must be below `every_s`, or the units never return": (
                self.every_s and self.run_s < self.every_s <= self.run_s + self.refill_s
            ),
            "`run_s` must not be above `longest_run_s`": self.run_s > longest_s,
            "`refill_s` needs `stops_units`": self.refill_s and not self.stops_units,
            "`stops_units` cannot go with `needed_by`, `before_start_s` or `despite_locks`": (
                self.stops_units and (for_unit or self.despite_locks)
            ),
        }
        if found := [words for words, applies in mistakes.items() if applies]:
            raise ValueError("; ".join(found))
        return self


class StandIn(Table):
    """How the simulator moves one of the owner's signals, or a quantity that has no sensor."""

    start: float | bool | None = None
    """Its first value; unless given, one at which no rule acts."""
    value: str | None = None
    """An expression that it follows."""
    drift_per_s: float = 0.0
    """How fast it changes by itself, as a sump fills or an accumulator leaks."""
    moved_by: dict[str, float] = Field(default_factory=dict)
    """Outputs, and what each adds to it in a second while it is on."""
    range: Pair | None = None
    """[low, high]: it moves no further; the signal's range unless given."""

    _is_a_range = field_validator("range")(_rising)


Signals = Annotated[dict[SignalName, Signal], Field(max_length=MAX_SIGNALS)]
Alarms = Annotated[dict[RuleName, Alarm], Field(max_length=MAX_RULES)]
AllEquipment = Annotated[dict[RuleName, Equipment], Field(max_length=MAX_RULES)]
PowerLimits = Annotated[dict[RuleName, PowerLimit], Field(max_length=MAX_RULES)]
