"""The rehearsal as one printable page."""

from collections.abc import Iterator
from datetime import datetime
from hashlib import sha256
from importlib.metadata import version
from typing import Final, NamedTuple
from zoneinfo import ZoneInfo

from controller.twin.commission.finding import Finding
from controller.twin.commission.rehearsal import Rehearsal
from hydro.plant import Plant, derived
from hydro.plant.excuses import excuses_of
from hydro.study.page import Facts, Figures, Section, Table, render_page

_METHODS: Final = {
    "Operation": "The controller's own logic, on the simulator that this plant file describes. "
    "Speeds and heads are peaks; their margins are to the overspeed setting and the pipe's rating.",
    "Load rejection": "Every breaker opens at once. After an electrical trip the ballast is dead, "
    "so the plant must pass without. Below 100 %, `hybrid` stands in for `ballast` control, "
    "and its reserve adds to the load.",
    "Grid support": "From rated power, on a stiff grid: a limit, a rise of the frequency, and "
    "steps of the voltage or the load. Times count from when the limit comes, or from the "
    "middle of the rise. This is a simulation, and certifies nothing.",
    "Running unattended": "Faults that pass, with nobody there. The plant must ride through them "
    "and come back as its file says.",
    "Drives": "Each drive that is not a plain analogue gate must do its job, and its failure must "
    "be seen.",
    "The owner's rules": "Each alarm, limit and piece of equipment in turn, provoked by false "
    "readings. Long timers are shortened, and no time of day is waited for.",
    "Licence and schedule": "Four days of an invented river and invented prices.",
    "Loss of control": "At rated power, one device at a time stops answering; then the "
    "controller dies.",
    "Protection": "Each armed element alone, on a false reading beyond its setting. It must trip, "
    "and the unit must end with the water shut and the breaker open.",
    "Hunt for hazards": "Single faults of sensors, actuators, devices, the grid and the river, at "
    "random moments of starts, stops and running. Each is judged by what happened to the machine.",
}
_CHECKLIST: Final = {
    "Wiring": "`headrace probe` shows every input good, and each agrees with a hand instrument.",
    "Single outputs": "With the water isolated and the `local_mode` switch wired and at local, "
    "drive each output from the unit's page. Each moves the right thing in the right sense.",
    "Stroke times": "Time the gate's full opening and closing. Put the times in the plant file.",
    "Trip circuit": "The trip output and the stop button each open the breaker and close the "
    "water, with the controller switched off too.",
    "Watchdogs": "Pull each device's network cable in turn. Its outputs go safe within its "
    "`watchdog_s`, and stay so when the cable is back.",
    "Phase rotation": "Generator and bus turn the same way, and the angle reads zero when they are "
    "in step. Synchronise once with the breaker racked out.",
    "Overspeed device": "The independent device shuts the water at its setting without the "
    "controller.",
    "Loss of mains": "The utility's relay parts the plant from the grid.",
    "Staged rejections": "Reject 25, 50, 75 and 100 %. In an island, use `hybrid` in place of "
    "`ballast` control, which opens the gate fully at any load. Go on to the next only if speed "
    "and head agree with this report. Give a trip record to `headrace tune --record`, put "
    "its values in the plant file, and rehearse again.",
}


class Source(NamedTuple):
    """The plant file."""

    name: str
    content: bytes


def render(rehearsal: Rehearsal, source: Source) -> str:
    basis = Section("What was rehearsed", [*_basis(rehearsal.plant, source)])
    sections = [_summary(rehearsal), basis]
    sections += [_section(rehearsal.plant, *each) for each in rehearsal.sections.items()]
    window = rehearsal.window
    method = "Interpolated between full rejections without ballast."
    sections.append(Section(window.title, [f"{window.measured} {method}", *window.plots]))
    skipped = "Loss of mains" if rehearsal.plant.plant.connection == "island" else None
    rows = [(what, how, "☐") for what, how in _CHECKLIST.items() if what != skipped]
    sections.append(Section("Checklist for the site", [Table(("What", "How", "Done"), rows, 2)]))
    subtitle = "Commissioning rehearsal. Everything here is simulated; the site has the last word."
    return render_page(rehearsal.plant.plant.name, subtitle, sections)


def _summary(rehearsal: Rehearsal) -> Section:
    findings = [finding for section in rehearsal.sections.values() for finding in section]
    passed = sum(finding.passed for finding in findings)
    headline = {
        "Verdict": rehearsal.verdict.capitalize(),
        "Rehearsals passed": f"{passed} of {len(findings)}",
    }
    lists = {
        "What to change": rehearsal.faults,
        "Only assumed: a pass is provisional until these are measured": rehearsal.assumed,
        "Warnings on the plant file": rehearsal.warnings,
    }
    lists["What no software can save on this plant"] = [
        f"{each.rule} {each.remedy}" for each, _ in excuses_of(rehearsal.plant)
    ]
    tables = [Table((title,), [(row,) for row in rows]) for title, rows in lists.items() if rows]
    return Section("Verdict", [Figures(headline), *tables])


def _basis(plant: Plant, source: Source) -> Iterator[Facts]:
    """What ties a printed report to its plant file."""
    limit_m = plant.penstock.maximum_head_m
    yield Facts(
        "Plant",
        {
            "File": source.name,
            "Its SHA-256 begins": sha256(source.content).hexdigest()[:12],
            "Date": f"{datetime.now(ZoneInfo(plant.plant.timezone)):%Y-%m-%d %H:%M %Z}",
            "headrace": version("headrace"),
            "Penstock's rating": "not given" if limit_m is None else f"{limit_m:g} m",
        },
    )
    for name, unit in plant.units.items():
        inertia_kgm2 = unit.generator.inertia_kgm2
        yield Facts(
            f"Unit {name}",
            {
                "Rated power": f"{unit.turbine.rated_power_kw:g} kW",
                "Inertia": f"{inertia_kgm2:g} kg·m² ({derived.mechanical_time_s(unit):.2g} s)",
                "Closing time": f"{unit.turbine.gate_close_s:g} s",
                "Overspeed setting": f"{unit.protection.overspeed.pickup_pct:g} %",
                "Ballast": f"{unit.ballast.rated_kw:g} kW" if unit.ballast else "none",
            },
        )


def _section(plant: Plant, title: str, findings: list[Finding]) -> Section:
    pickup_pct = min(unit.protection.overspeed.pickup_pct for unit in plant.units.values())
    limit_m = plant.penstock.maximum_head_m
    columns = {
        "Rehearsal": [f.title for f in findings],
        "Found": [f.measured for f in findings],
        "Speed, % (margin)": [_peak(f, "peak_speed_pct", pickup_pct, 0) for f in findings],
        "Head, m (margin)": [_peak(f, "peak_head_m", limit_m, 1) for f in findings],
        "Result": ["pass" if f.passed else "FAIL" for f in findings],
    }
    used = {header: cells for header, cells in columns.items() if any(cells)}
    failed = [row for row, finding in enumerate(findings) if not finding.passed]
    table = Table([*used], [*zip(*used.values(), strict=True)], 1 + ("Found" in used), failed)
    return Section(title, [_METHODS[title], table, *(plot for f in findings for plot in f.plots)])


def _peak(finding: Finding, key: str, limit: float | None, decimals: int) -> str:
    if (peak := finding.figures.get(key)) is None:
        return ""
    return f"{peak:.{decimals}f}" + ("" if limit is None else f" ({limit - peak:.{decimals}f})")
