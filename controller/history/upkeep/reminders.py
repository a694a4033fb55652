"""How far each `[[service]]` job is through its interval."""

from collections.abc import Iterator

from controller.history.upkeep.logbook import Logbook, equipment_key
from controller.status import Interval, Job
from hydro.plant import Plant
from hydro.plant.rules.upkeep import units_of


def jobs(plant: Plant, logbook: Logbook, now_s: float) -> Iterator[Job]:
    """A job that the logbook has never seen begins its first interval now."""
    for reminder in plant.service:
        for unit in units_of(plant, reminder):
            code = f"{unit}.service:{reminder.name}" if unit else f"service:{reminder.name}"
            whose = equipment_key(reminder.equipment) if reminder.equipment else unit
            while (since := logbook.since(code, whose)) is None:
                logbook.mark(code, whose, now_s, None, None)
            mark = since.mark
            before = 0.0 if mark.user else reminder.elapsed_pct / 100
            counts = (
                ("running hours", reminder.every_running_h, since.running_h),
                ("starts", reminder.every_starts, since.starts),
                ("days", reminder.every_days, max(0.0, now_s - mark.time) / 86_400),
            )
            intervals: list[Interval] = [
                {"of": of, "every": every, "used": used + before * every}
                for of, every, used in counts
                if every
            ]
            yield {
                "code": code,
                "name": reminder.name,
                "unit": unit,
                "equipment": reminder.equipment,
                "intervals": intervals,
                "due": any(each["used"] >= each["every"] for each in intervals),
                "signed_by": mark.user,
                "signed_at": mark.time if mark.user else None,
                "note": mark.note,
            }


def words(plant: Plant, job: Job) -> str:
    """They stay the same while it is due, so that the alarm does not change."""
    every = " or ".join(f"{each['every']:g} {each['of']}" for each in job["intervals"])
    label = job["equipment"] and (plant.equipment[job["equipment"]].label or job["equipment"])
    whose = f" on {name}" if (name := job["unit"] or label) else ""
    return f"Service is due{whose}: “{job['name']}”, every {every}. Sign it off under Upkeep."
