"""Logic that was built from a changed plant file goes on where the running one stands."""

from collections.abc import Iterator, Sequence

from controller.logic.controller import Controller, Logic
from hydro.plant import Plant


def rehearse(new: Logic) -> None:
    """Do the slow part of `hand_over` beforehand: the first recall of a kind of block."""
    list(new.recall(new.capture()))


def hand_over(old: Logic, old_plant: Plant, new: Logic, plant: Plant) -> None:
    """Copy the declared state. A block that is new starts afresh, and `old` is left as it is."""
    list(new.recall(old.capture()))
    if not isinstance(new, Controller):
        return
    for name, unit in new.units.items():
        if (old_plant.units[name].governor, old_plant.forebay) != (
            plant.units[name].governor,
            plant.forebay,
        ):
            unit.governor.resume()
    new.station.parties.follow_file(new.news)


def lost_trip(old: Logic, new: Logic) -> str | None:
    """Object to a file that no longer knows a latched trip."""
    if isinstance(old, Controller) and isinstance(new, Controller):
        for name, unit in old.units.items():
            for code in unit.latch.details.keys() - new.units[name].latch.known.keys():
                return (
                    f"{name} is tripped by `{code}`, which the file no longer has; reset it first"
                )
    return None


def lost_signal(old: Logic, new: Logic) -> str | None:
    """Object to a file that would trip a unit for want of a signal. `new` has made one step."""
    if isinstance(old, Controller) and isinstance(new, Controller):
        for name, unit in old.units.items():
            before, after = (each.supervision.signals.missing for each in (unit, new.units[name]))
            if unit.sequencer.active and (lacking := [n for n in after if n not in before]):
                return f"{name} would trip, as there is no good value of {', '.join(lacking)}"
    return None


def overruled(old: Logic, changed: Sequence[str]) -> Iterator[str]:
    """Name the changed keys that an operator's `set` outranks."""
    owners = {"": old.settings}
    if isinstance(old, Controller):
        owners |= {f"units.{name}.": unit.governor.settings for name, unit in old.units.items()}
    for key in (words.partition(":")[0] for words in changed):
        for prefix, settings in owners.items():
            if key.startswith(prefix) and (name := key.rpartition(".")[2]) in settings.changed:
                yield f"{key} stays at {settings.changed[name]}, as an operator has set it"
