"""The owner's alarms and limits on power: each is one condition, and what follows from it."""

from typing import Final

from controller.logic.core.alarms import SIGNAL_DELAY_S
from controller.logic.core.block import Block, Notice, Report
from controller.logic.core.conditions import Condition, Finding, alarm, blocker
from controller.logic.core.messages import Scan
from controller.logic.core.state import Stateful
from controller.logic.core.timers import OnDelay
from controller.logic.site.batches import batches
from hydro.plant import Plant, signals, site
from hydro.plant.expression import UNKNOWN
from hydro.plant.schema.site import Alarm, in_words

_ADVICE: Final = "Check its sensors. `if_unknown` in the plant file says what it does meanwhile."
BLIND: Final = alarm("rule_blind", "The rule {} cannot be judged: {}.", _ADVICE)
_UNJUDGED: Final = blocker(BLIND.code, BLIND.message, _ADVICE)
_GUESSES: Final = {"true": True, "false": False}
_SHOWN: Final = 4  # signals in a message


def condition_of(name: str, given: Alarm) -> Condition:
    label = in_words(name)
    message, advice = given.message or f"{label}.", given.advice or ""
    if given.action in ("alarm", "block_start"):
        return Condition(name, given.action, message, advice, given.priority)
    return Condition(name, given.action, message, advice, "high", label)


def trips_of(plant: Plant) -> dict[str, Condition]:
    """Return the owner's trips, by their codes."""
    found = (condition_of(name, given) for name, given in plant.alarms.items())
    return {each.code: each for each in found if each.label}


class Blindness(Stateful):
    """Whether a rule's expressions have been unknown for longer than a flicker."""

    _delay: OnDelay
    blind: bool = False

    def __init__(self, name: str, unit: str | None, inputs: list[str]) -> None:
        """`inputs` are the wired signals behind the expressions."""
        self._name, self._unit, self._inputs = name, unit, inputs
        self._delay, self.lacking = OnDelay(SIGNAL_DELAY_S), list[str]()

    def step(self, scan: Scan, report: Report, *, unknown: bool) -> None:
        if unknown:
            self.lacking = [name for name in self._inputs if name not in scan.values]
            # A meter that lives on the voltage which it measures is silent at every standstill.
            unknown = not self.lacking or any(name not in scan.unpowered for name in self.lacking)
        self.blind = unknown
        if self._delay(scan.time_s, unknown):
            notice = Notice(self._unit, self.words, BLIND.priority, BLIND.advice)
            report.alarms[f"{BLIND.code}:{self._name}"] = notice

    @property
    def words(self) -> str:
        lacking = ", ".join(self.lacking[:_SHOWN])
        why = f"no good value of {lacking}" if lacking else "a result is out of range or undefined"
        return BLIND.words(self._name, why)


class AlarmRule(Stateful):
    beyond: bool = False  # its condition holds, though maybe not yet for its delay
    active: bool = False
    _delay: OnDelay
    _blindness: Blindness

    def __init__(self, plant: Plant, name: str, book: site.Rulebook) -> None:
        given = plant.alarms[name]
        self.condition, self.units = condition_of(name, given), site.units_of(plant, given)
        self.when, self._guess = book.parse(given.when), _GUESSES.get(given.if_unknown)
        self._clear_when = book.parse(given.clear_when) if given.clear_when else None
        each = self.condition
        self._notice = Notice(given.unit, each.message, each.priority, each.advice)
        self._delay = OnDelay(given.delay_s)
        self._blindness = Blindness(name, given.unit, book.inputs(self.when, self._clear_when))
        shown = sorted(self.when.names & plant.wired)[:_SHOWN]
        self._shown = {name: plant.describe(name) for name in shown}

    def step(self, scan: Scan, report: Report) -> bool:
        """Return whether its condition is anything but false."""
        holds = self.when.holds(scan.values)
        if holds is False and self.active and self._clear_when:
            clear = self._clear_when.holds(scan.values)
            holds = None if clear is None else not clear
        if self.condition.effect != "alarm":  # for which the input's own alarm is enough
            self._blindness.step(scan, report, unknown=holds is None)
        # While it is unknown the timer runs on, since a fault may drive its sensor off the scale.
        if (taken := self._guess if holds is None else holds) is not None:
            self.beyond = taken
        self.active = self._delay(scan.time_s, self.beyond)
        if self.active and self.condition.label:
            for unit in self.units:
                report.trip(self.condition, unit, self._detail(scan))
        elif self.active:
            report.alarms[self.condition.code] = self._notice
        return holds is not False

    def _detail(self, scan: Scan) -> str:
        if self._blindness.blind:
            return self._blindness.words
        return " ".join(
            _in_words(channel, scan.values[name])
            for name, channel in self._shown.items()
            if name in scan.values
        )

    def hindrance(self) -> Finding | None:
        """Say why it forbids a start."""
        if self.condition.effect == "alarm":
            return None
        if self.active or (self.beyond and self.condition.label):
            return self.condition, self.condition.message
        if self._blindness.blind and self._guess is None:
            return _UNJUDGED, self._blindness.words
        return None


def _in_words(channel: signals.Channel, value: float) -> str:
    shown = ("on" if value else "off") if channel.is_contact else f"{value:.5g} {channel.symbol}"
    return f"{channel.label}: {shown.strip()}."


class AlarmRules(Block):
    rules: dict[str, AlarmRule]
    _stirred: set[str]  # those that must be stepped even while their condition is false

    def __init__(self, plant: Plant, book: site.Rulebook) -> None:
        self.rules = {name: AlarmRule(plant, name, book) for name in plant.alarms}
        self._batches = batches({n: rule.when for n, rule in self.rules.items()}, are_signals=False)
        self._stirred = set()

    def step(self, scan: Scan, report: Report) -> None:
        values, stirred = scan.values, self._stirred
        for batch in self._batches:
            if not batch.has_changed(values) and stirred.isdisjoint(batch.expressions):
                continue
            for name, when in batch.expressions.items():
                try:
                    if not when.read(values) and name not in stirred:
                        continue  # as nearly all are
                except UNKNOWN:
                    pass
                (stirred.add if self.rules[name].step(scan, report) else stirred.discard)(name)

    def causes_present(self, unit: str, trips: list[str]) -> list[Finding]:
        """Say what forbids the reset of these trips."""
        return _hindrances([self.rules[code] for code in trips if code in self.rules], unit)

    def obstacles(self, unit: str, trips: list[str]) -> list[Finding]:
        """Say what else forbids a start."""
        codes = sorted(self._stirred.intersection(self.rules).difference(trips))
        return _hindrances([self.rules[code] for code in codes], unit)


def _hindrances(rules: list[AlarmRule], unit: str) -> list[Finding]:
    return [found for rule in rules if unit in rule.units and (found := rule.hindrance())]


class LimitRule(Stateful):
    in_force: bool = True  # until it is first known
    _told: bool = False  # what the events say of that
    _untold: OnDelay
    _blindness: Blindness

    def __init__(self, plant: Plant, name: str, book: site.Rulebook) -> None:
        given = plant.limits[name]
        self._name, self._power = name, given.power_pct / 100
        self._when = book.parse(given.when)
        self._guess = _GUESSES.get(given.if_unknown)
        self._blindness = Blindness(name, None, book.inputs(self._when))
        self._untold = OnDelay(SIGNAL_DELAY_S)  # so that a flicker cannot fill the record

    def step(self, scan: Scan, report: Report) -> None:
        holds = self._when.holds(scan.values)
        if holds is None or self._blindness.blind:
            self._blindness.step(scan, report, unknown=holds is None)
        if (taken := self._guess if holds is None else holds) is not None:
            self.in_force = taken
        if self.in_force:
            report.limit(self._name, None, self._power)
        if self._untold(scan.time_s, self.in_force != self._told):
            self._told = self.in_force
            news = f"holds the plant to {100 * self._power:g} %" if self.in_force else "has ended"
            report.tell(None, "limit", f"The limit {self._name} {news}.")


class LimitRules(Block):
    rules: dict[str, LimitRule]

    def __init__(self, plant: Plant, book: site.Rulebook) -> None:
        self.rules = {name: LimitRule(plant, name, book) for name in plant.limits}

    def step(self, scan: Scan, report: Report) -> None:
        for rule in self.rules.values():
            rule.step(scan, report)
