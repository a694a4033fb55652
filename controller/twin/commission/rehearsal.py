"""All the rehearsals that a plant calls for, run on every core."""

from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from multiprocessing import get_context
from typing import Any, Final, Literal, NamedTuple

from controller.logic.governor import governability
from controller.twin.commission import (
    drives,
    grid_support,
    hunting,
    injection,
    market,
    operation,
    rejections,
    shutdown,
    site_rules,
    unattended,
)
from controller.twin.commission.finding import Finding
from controller.twin.rejection import with_units
from controller.twin.settle import NotSettledError
from hydro.plant import Plant
from hydro.plant.rules import RISKS
from hydro.plant.standard_wiring import with_wiring

_SWEEP: Final = "Closing time"
# A wrong guess at one of these changes the verdict.
_DECISIVE: Final = ("inertia_kgm2", "gate_close_s", "maximum_head_m")


class Job(NamedTuple):
    section: str
    title: str
    run: Callable[[], list[Finding]]


@dataclass(frozen=True, kw_only=True)
class Rehearsal:
    plant: Plant
    sections: dict[str, list[Finding]]
    window: Finding  # of closing times: advice, which neither passes nor fails
    warnings: list[str]
    assumed: list[str]

    @property
    def faults(self) -> list[str]:
        """What to change, each thing once. A failed rejection explains trips that fail alike."""
        worst = rejections.worst_risks(self.sections["Load rejection"])
        faults = [f"{risk}." for risk in worst.values()]
        if worst:
            faults.append(self.window.measured)
        for finding in chain(*self.sections.values()):
            if not finding.risks or any(risk.key not in worst for risk in finding.risks):
                faults += finding.faults
        return list(dict.fromkeys(faults))

    @property
    def scenarios(self) -> dict[str, str]:
        """The text of a scenario file for each hazard that the hunt found, by its title."""
        return {f.title: f.scenario for f in self.sections[hunting.SECTION] if f.scenario}

    @property
    def verdict(self) -> Literal["passed", "provisional", "failed"]:
        return "failed" if self.faults else "provisional" if self.assumed else "passed"

    def as_json(self) -> dict[str, Any]:
        return {
            "plant": self.plant.plant.name,
            "verdict": self.verdict,
            "to_change": self.faults,
            "closing_times": self.window.measured,
            "assumed": self.assumed,
            "warnings": self.warnings,
            "scenarios": self.scenarios,
            "rehearsals": [
                {"section": section, "title": f.title, "passed": f.passed, "measured": f.measured}
                | dict(f.figures)
                for section, findings in self.sections.items()
                for f in findings
            ],
        }


def rehearse(
    plant: Plant,
    assumed: Iterable[str] = (),
    on_done: Callable[[int, int, str], None] | None = None,
) -> Rehearsal:
    """`assumed` names the file's guessed keys. `on_done` gets a count, the total and a title."""
    plant = with_wiring(plant)
    jobs = _jobs(market.unlicensed(plant))
    if plant.plant.connection != "island" and (plant.licence.enforce or plant.schedule):
        jobs.insert(0, Job(market.SECTION, "licence and schedule", partial(market.rehearse, plant)))
    sections: dict[str, list[Finding]] = {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for count, (job, findings) in enumerate(zip(jobs, pool.map(_run, jobs), strict=True), 1):
            sections.setdefault(job.section, []).extend(findings)
            if on_done:
                on_done(count, len(jobs), job.title)
    sections[hunting.SECTION] = hunting.merged(sections[hunting.SECTION])
    window = rejections.closing_window(plant, sections.pop(_SWEEP))
    guessed = sorted(key for key in assumed if key.endswith(_DECISIVE))
    if plant.penstock.maximum_head_m is None:
        guessed.append("penstock.maximum_head_m")
    warnings = [str(problem) for rule in (*RISKS, governability.risks) for problem in rule(plant)]
    return Rehearsal(
        plant=plant, sections=sections, window=window, warnings=warnings, assumed=guessed
    )


def _jobs(whole: Plant) -> list[Job]:
    # A unit that starts by itself would spoil a rehearsed start, and undo a rehearsed stop.
    plant = with_units(whole, {"sequence.auto_start": False})
    connection = plant.plant.connection
    on_ballast = any(unit.island_control in ("ballast", "hybrid") for unit in plant.units.values())
    operations = [
        ("start and stop", operation.start_and_stop, True),
        ("load steps", operation.load_steps, connection != "grid"),
        ("loss of the grid", operation.grid_loss, connection != "island"),
        ("loss of all load", operation.consumers_lost, connection != "grid" and on_ballast),
    ]
    alone = Job(unattended.SECTION, "running unattended", partial(unattended.rehearse, whole))
    support = Job(grid_support.SECTION, "grid support", partial(grid_support.rehearse, plant))
    driven = Job(drives.SECTION, "drives", partial(drives.rehearse, plant))
    return [
        *(Job("Operation", title, partial(run, plant)) for title, run, due in operations if due),
        *(
            Job("Load rejection", f"rejection of {pct} %", partial(rejections.staged, plant, pct))
            for pct in rejections.LOADS_PCT
        ),
        *(
            Job(_SWEEP, f"closing in {s:g} s", partial(rejections.with_closing_time, plant, s))
            for s in rejections.sweep_times_s(plant)
        ),
        *([support] if plant.grid.model_fields_set else []),
        *([alone] if unattended.is_due(whole) else []),
        *([driven] if drives.are_fitted(plant) else []),
        Job("Loss of control", "loss of devices and controller", partial(shutdown.losses, plant)),
        *(
            Job("Protection", code, partial(injection.inject, plant, code))
            for code in injection.armed_elements(plant)
        ),
        *(Job(site_rules.SECTION, "the owner's rules", run) for run in site_rules.jobs(plant)),
        *(
            Job(hunting.SECTION, "hunt for hazards", partial(hunting.hunt, whole, seed))
            for seed in range(hunting.SEEDS)
        ),
    ]


def _run(job: Job) -> list[Finding]:
    try:
        return job.run()
    except NotSettledError as error:
        return [
            Finding(title=job.title.capitalize(), measured="could not begin", faults=[str(error)])
        ]
