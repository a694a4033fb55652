"""The demo's panel. On a real plant these routes answer 404."""

from fnmatch import fnmatchcase
from typing import Annotated, Final

from fastapi import APIRouter, HTTPException
from pydantic import Field

from controller.history.status import OwnEvent
from controller.web.context import Context, Ctx, Operator, Viewer
from controller.web.shapes import Answer, refusals

router = APIRouter(tags=["Demo"], responses=refusals(404))

# These conditions change nothing but what a sensor reads.
_SEEN_ONLY_BY: Final = {
    "flood": ("flood_contact",),
    "local_mode": ("local_mode",),
    "maintenance_lock": ("maintenance_lock",),
    "unbalance": ("current_l?_a", "winding_*"),
    "earth_fault": ("earth_*",),
    "hot_bearing": ("bearing_1_*",),
    "lost_cooling": ("*_temperature_c",),
    "gas": ("gas_contact",),
    "external_contact": ("external_contact",),
    "mains_relay_contact": ("mains_relay_contact",),
}

Changes = Annotated[
    dict[Annotated[str, Field(max_length=100)], Annotated[float, Field(allow_inf_nan=False)]],
    Field(max_length=20),
]


class Condition(Answer):
    label: str
    symbol: str | None
    """A switch has none."""
    low: float
    high: float
    per_unit: bool
    is_fault: bool
    faulty: float
    """A value that shows the fault."""
    is_owners: bool
    """One of the plant file's own signals."""


class Simulation(Answer):
    conditions: dict[str, float]
    catalogue: dict[str, Condition]
    faults: dict[str, float]
    """Those of sensors, outputs and devices that have been caused and not repaired."""
    unseen: list[str]
    """Conditions that do nothing here, since the plant lacks their sensor."""


def _is_unseen(name: str, wired: frozenset[str]) -> bool:
    unit, dot, rest = name.rpartition(".")
    sensors = _SEEN_ONLY_BY.get(rest, ())
    own = [s.removeprefix(unit + dot) for s in wired if s.rpartition(".")[0] == unit]
    return bool(sensors) and not any(fnmatchcase(s, sensor) for s in own for sensor in sensors)


async def _ask(context: Context, changes: dict[str, float]) -> Simulation:
    if context.demo is None:
        raise HTTPException(404, "This is a real plant, not the demo.")
    try:
        found = await context.demo.set(changes)
    except ValueError as error:
        raise HTTPException(422, str(error)) from None
    wired = context.plant.wired
    return Simulation(**found, unseen=[n for n in found["catalogue"] if _is_unseen(n, wired)])


def _in_words(name: str, new: float, before: Simulation) -> str:
    target, _, fault = name.rpartition(".")
    known = before.catalogue.get(name)
    what = f"“{known.label if known else fault}”"
    if target:
        what += f" of {target.replace('devices.', 'device ')}"
    if known and known.symbol is not None:
        return f"{what} went from {before.conditions[name]:g} to {new:g} {known.symbol}".strip()
    change = {0.0: "was turned off", 1.0: "was turned on"}.get(new, f"went to {new:g}")
    return f"{what} {change}"


@router.get("/demo")
async def conditions(context: Ctx, _: Viewer) -> Simulation:
    """The simulator's river, load, grid and faults."""
    return await _ask(context, {})


@router.post("/demo")
async def change_conditions(changes: Changes, context: Ctx, who: Operator) -> Simulation:
    """Change some of them, by name. Operator."""
    context.commands.take(who.name, "commands")
    before, after = await _ask(context, {}), await _ask(context, changes)
    for name, new in changes.items():
        message = f"In the simulator, {_in_words(name, new, before)}."
        context.keeper.record(OwnEvent(kind="system", code="demo", message=message, user=who.name))
    return after
