"""What the grid's operator and a trader may ask of a drawn plant."""

from collections.abc import Iterator
from random import Random
from typing import Any

from hydro.plant import Plant, derived, grid
from plc_sim.scenario import Step


def equip(tables: dict[str, Any], seed: int) -> None:
    chance, rated_hz = Random(f"grid {seed}"), tables["plant"]["frequency_hz"]
    if tables["plant"]["connection"] == "island" or chance.random() < 0.5:
        return
    asked: dict[str, Any] = {
        "over_frequency": {"from_hz": rated_hz + 0.2, "droop_pct": chance.choice((3, 5, 12))},
        "reconnect": {
            "voltage_pct": [90, 110],
            "frequency_hz": [0.95 * rated_hz, rated_hz + 0.1],
            "wait_s": chance.choice((5, 20)),
            "ramp_pct_min": chance.choice((150, 300)),
        },
    }
    plant = Plant.model_validate(tables)
    if all(
        grid.sets_reactive_power(plant, name) and f"{name}.power_kw" in plant.wired
        for name in plant.units
    ):
        asked |= chance.choice(
            (
                {"q_of_u": [[92, 25], [96, 0], [104, 0], [108, -25]]},
                {"cos_phi_of_p": [[50, 1.0], [100, -0.97]]},
            )
        )
    tables["grid"] = asked


def passing_faults(plant: Plant) -> Iterator[tuple[str, list[Step]]]:
    """None for a plant without `[grid]`."""
    if not plant.grid.model_fields_set:
        return

    def limit(at_s: float, share: float) -> Step:
        arguments = {"name": "user:trader", "power_kw": share * derived.total_power_kw(plant)}
        return Step(at_s=at_s, command="limit", arguments=arguments)  # type: ignore[arg-type]

    for share in 0.0, 0.1, 0.6:
        yield "operator.limit", [limit(0, share), limit(150, 1)]
    rated_hz = plant.plant.frequency_hz
    for rise_hz in 0.15, 1.0:
        # In steps that loss of mains does not take for an island.
        up = [(n / 2, rated_hz + rise_hz * (n + 1) / 8) for n in range(8)]
        down = [(150 + n / 2, rated_hz + rise_hz * (7 - n) / 8) for n in range(8)]
        steps = [Step(at_s=at_s, set={"grid_frequency_hz": hz}) for at_s, hz in (*up, *down)]
        yield "grid.high_frequency", steps
