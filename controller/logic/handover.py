"""Logic that was built from a changed plant file goes on where the running one stands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from controller.logic.controller import Controller, Logic
from controller.logic.core.settings import Settings
from hydro.plant import Plant


def rehearse(new: Logic) -> None:
    """Do the slow part of `hand_over` beforehand: the first recall of a kind of block."""
    list(new.recall(new.capture()))


def hand_over(old: Logic, old_plant: Plant, new: Logic, plant: Plant) -> None:
    """Copy the declared state. A block that is new starts afresh, and `old` is left as it is."""
    list(new.recall(old.capture()))
    if not (isinstance(old, Controller) and isinstance(new, Controller)):
        return
    for settings in _settings(new).values():
        kept, settings.changed = settings.changed, {}
        settings.take_up(kept, new.news)  # which tells of those that the file no longer allows
    for name, unit in new.units.items():
        if unit.latch.awaits_restart and not old.units[name].latch.awaits_restart:
            unit.restart.keep_off()
        if (old_plant.units[name].governor, old_plant.forebay) != (
            plant.units[name].governor,
            plant.forebay,
        ):
            unit.governor.resume()
    new.station.parties.follow_file(new.news)


def lost_trip(old: Logic, new: Logic) -> str | None:
    """Object to a file that no longer knows a latched trip, or that would lift its lock-out."""
    if isinstance(old, Controller) and isinstance(new, Controller):
        for name, unit in old.units.items():
            for code in unit.latch.details.keys() - new.units[name].latch.known.keys():
                return (
                    f"{name} is tripped by `{code}`, which the file no longer has; reset it first"
                )
            known = new.units[name].latch.known
            for each in unit.latch.latched:
                if each.reset == "at_plant" != known[each.code].reset:
                    return f"{name} is locked out by `{each.code}`; reset it at the plant first"
    return None


def lost_signal(old: Logic, new: Logic) -> str | None:
    """Object to a file that would trip a unit for want of a signal. `new` has made one step."""
    if isinstance(old, Controller) and isinstance(new, Controller):
        for name, unit in old.units.items():
            before, after = (each.supervision.signals.missing for each in (unit, new.units[name]))
            if unit.sequencer.active and (lacking := [n for n in after if n not in before]):
                return f"{name} would trip, as there is no good value of {', '.join(lacking)}"
    return None


def overruled(old: Logic, new: Logic, changed: Sequence[str]) -> Iterator[str]:
    """Name the changed keys that an operator's `set` outranks, and the values that it loses."""
    keys = [words.partition(":")[0] for words in changed]
    for prefix, settings in _settings(old).items():
        allowed = _settings(new)[prefix].all
        for name, value in settings.changed.items():
            if name not in allowed or replace(allowed[name]).change(value):
                yield f"{prefix}{name} was set to {value}, which the file no longer allows"
                continue
            for key in keys:
                if key.startswith(prefix) and key.rpartition(".")[2] == name:
                    yield f"{key} stays at {value}, as an operator has set it"


def _settings(logic: Logic) -> dict[str, Settings]:
    """By the beginning of their keys in the plant file."""
    units = logic.units if isinstance(logic, Controller) else {}
    return {"": logic.settings} | {f"units.{n}.": u.governor.settings for n, u in units.items()}
