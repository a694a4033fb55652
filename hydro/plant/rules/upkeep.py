"""What the service reminders and the watch for wear refer to."""

from collections.abc import Iterator

from hydro.plant.problems import Problem, nearest
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.upkeep import Reminder


def units_of(plant: Plant, reminder: Reminder) -> list[str | None]:
    """Return for whom the job falls due. None is the whole plant, or its equipment."""
    if (
        reminder.unit is None
        and reminder.equipment is None
        and (reminder.every_running_h or reminder.every_starts)
    ):
        return [*plant.units]
    return [reminder.unit]


def reminders_can_be_told_apart(plant: Plant) -> Iterator[Problem]:
    seen: set[tuple[str, str | None]] = set()
    for number, reminder in enumerate(plant.service):
        if reminder.unit is not None and reminder.unit not in plant.units:
            remedy = nearest(reminder.unit, plant.units, f"expected {', '.join(plant.units)}")
            yield Problem(f"service[{number}].unit", f"no such unit; {remedy}")
        if (name := reminder.equipment) is not None:
            switched = [
                n
                for n, each in plant.equipment.items()
                if each.output.endswith("_command") and not each.output.endswith("_raise_command")
            ]
            if name not in switched:
                remedy = nearest(name, switched, "see [equipment]")
                yield Problem(f"service[{number}].equipment", f"no contact switches this; {remedy}")
        jobs = {(reminder.name, unit) for unit in units_of(plant, reminder)}
        if jobs & seen:
            yield Problem(f"service[{number}].name", "an earlier reminder has it; choose another")
        seen |= jobs


def ambient_is_wired(plant: Plant) -> Iterator[Problem]:
    name = plant.monitoring.ambient
    if name is not None and name not in plant.wired:
        remedy = nearest(name, plant.wired, "declare it under [signals], and wire it")
        yield Problem("monitoring.ambient", f"no device carries this signal; {remedy}")


RULES = (reminders_can_be_told_apart, ambient_is_wired)
