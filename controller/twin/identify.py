"""The water and mechanical starting times of a real unit, from a recorded step or rejection."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from hydro.plant import Plant, derived, staging
from hydro.plant.text import read_text
from plc_sim.physics.runner import Runner

Array = NDArray[np.float64]

MAX_BYTES: Final = 50_000_000
_NEEDED: Final = ("speed_rpm", "gate_pct", "power_kw")
_BEFORE_S: Final = 1.0
_AFTER_S: Final = 12.0
_LEAST_SWING: Final = 0.005
_WORST_FIT: Final = 0.1  # rms, as a share of the swing


@dataclass(frozen=True, kw_only=True)
class Estimate:
    plant: Plant  # with the fitted inertia, and the penstock length that gives the fitted Tw
    unit: str
    water_s: float
    mechanical_s: float
    misfit_pct: float

    def lines(self) -> Iterator[str]:
        inertia_kgm2 = self.plant.units[self.unit].generator.inertia_kgm2
        yield f"The record fits {self.unit} within {self.misfit_pct:.2f} % of rated speed, rms."
        yield (
            f"Mechanical starting time {self.mechanical_s:.3g} s: inertia_kgm2 = {inertia_kgm2:.4g}"
        )
        yield (
            f"Water starting time {self.water_s:.3g} s: penstock length_m = "
            f"{self.plant.penstock.length_m:.4g}, which then counts casing and draft tube too"
        )
        yield "Copy those two values into the plant file: `--write` changes only the gains."


def identify(plant: Plant, path: Path) -> Estimate:
    """Fit a rigid water column and the rotor to a CSV of one unit running alone, off the grid.

    Raises ValueError, naming the cause, if the record cannot settle the two times.
    """
    columns = _read_csv(path)
    recorded = [n for n in plant.units if all(f"{n}.{signal}" in columns for signal in _NEEDED)]
    if not recorded or "time_s" not in columns:
        wanted = ", ".join(f"{next(iter(plant.units))}.{signal}" for signal in _NEEDED)
        raise ValueError(f"{path}: expected the columns time_s, {wanted}")
    name = max(recorded, key=lambda unit: np.nanstd(columns[f"{unit}.speed_rpm"]))
    event = _Event(plant, name, columns, path)
    unit = plant.units[name]
    share = unit.turbine.rated_flow_m3s / derived.total_flow_m3s(plant)
    filed_s = np.array([derived.water_time_s(plant, unit) * share, derived.mechanical_time_s(unit)])
    fit = least_squares(lambda x: event.errors(*filed_s * np.exp(x)), [0.0, 0.0], bounds=(-2, 2))
    misfit = float(np.sqrt(np.mean(fit.fun**2)))
    if fit.active_mask.any() or misfit > _WORST_FIT * event.swing:
        raise ValueError(
            f"{path}: the model does not fit this record (speed is off by {100 * misfit:.1f} % "
            "rms); "
            "check the plant file's ratings, and that the unit ran alone and off the grid"
        )
    water, mechanical = (float(factor) for factor in np.exp(fit.x))
    tables = plant.model_dump(exclude_unset=True)
    tables["penstock"]["length_m"] *= water
    tables["penstock"]["friction_factor"] = derived.friction_factor(plant) / water  # the same loss
    tables["units"][name]["generator"]["inertia_kgm2"] *= mechanical
    return Estimate(
        plant=Plant.model_validate(tables),
        unit=name,
        water_s=water * derived.water_time_s(plant, unit),
        mechanical_s=mechanical * filed_s[1],
        misfit_pct=100 * misfit,
    )


class _Event:
    """The seconds around the first swing of speed, per unit."""

    def __init__(self, plant: Plant, name: str, columns: dict[str, Array], path: Path) -> None:
        turbine = plant.units[name].turbine
        time_s, speed = columns["time_s"], columns[f"{name}.speed_rpm"] / turbine.rated_speed_rpm
        moved = np.flatnonzero(abs(speed - speed[0]) > _LEAST_SWING)
        if not moved.size or not abs(speed[0] - 1) < 0.05:
            raise ValueError(
                f"{path}: expected a record that begins at rated speed, and in which the speed "
                "then "
                f"moves by {100 * _LEAST_SWING:g} % or more"
            )
        at_s = time_s[moved[0]]
        kept = (time_s >= at_s - _BEFORE_S) & (time_s <= at_s + _AFTER_S)

        def column(signal: str, base: float) -> Array:
            values: Array = columns.get(f"{name}.{signal}", np.zeros_like(time_s))[kept]
            return values / base

        self._speed, self._steps_s = speed[kept], np.diff(time_s[kept])
        self._opening = np.sum(
            [
                [share * derived.flow_at_gate_pu(turbine, y) for y in column(gate, 100)]
                for share, gate in staging.openings(turbine)
            ],
            axis=0,
        )
        self._power = column("power_kw", turbine.rated_power_kw)
        self._used = 1 - column("deflector_pct", 100)
        if f"{name}.deflector_pct" not in columns and column("deflector_command", 1).any():
            raise ValueError(f"{path}: the deflector swung in, and nothing shows how far")
        if not np.isfinite([self._speed, self._opening, self._power, self._used]).all():
            raise ValueError(f"{path}: there are gaps within {_AFTER_S:g} s of the event")
        if not self._steps_s.size or not 0 < self._steps_s.min() <= self._steps_s.max() <= 0.25:
            raise ValueError(f"{path}: expected rising times, at most 0.25 s apart")
        self._runner = Runner(turbine)
        self._gross = derived.gross_head_m(plant) / turbine.rated_head_m
        loss_m = derived.waterway_loss_s2_m5(plant) * turbine.rated_flow_m3s**2
        self._loss = loss_m / turbine.rated_head_m
        self.swing = float(np.ptp(self._speed))

    def errors(self, water_s: float, mechanical_s: float) -> Array:
        runner, pumped = self._runner, self._runner.flow_per_speed
        speed, head, flow = float(self._speed[0]), 1.0, 0.0
        for _ in range(20):
            flow = runner.flow(self._opening[0], head, speed)
            head = max(0.0, (head + self._gross - self._loss * flow * flow) / 2)
        # The record begins steady, so any imbalance there is an error of the efficiency curve.
        torque = runner.torque(self._opening[0], head, speed, self._used[0])
        gain = self._power[0] / speed / torque if min(torque, self._power[0]) > 0.1 else 1.0
        speeds = [speed]
        for dt_s, opening, power, used in zip(
            self._steps_s, self._opening[1:], self._power[1:], self._used[1:], strict=True
        ):
            impedance = water_s / dt_s + self._loss * flow
            half = impedance * opening * (1 - pumped) / 2
            still = self._gross + water_s / dt_s * flow - impedance * opening * pumped * speed
            head = (math.sqrt(half * half + max(0.0, still)) - half) ** 2
            flow = runner.flow(opening, head, speed)
            torque = runner.torque(opening, head, speed, used)
            surplus = (gain * torque if torque > 0 else torque) - power / max(speed, 0.1)
            speeds.append(speed := max(0.0, speed + dt_s * surplus / mechanical_s))
        return np.asarray(np.array(speeds) - self._speed, dtype=np.float64)


def _read_csv(path: Path) -> dict[str, Array]:
    """Read the CSV of a trial or a trip record, also after a spreadsheet has saved it."""
    lines = [line for line in read_text(path, MAX_BYTES).split("\n") if line.strip(' ,;\t"')]
    lines = lines[next((n for n, line in enumerate(lines) if "time_s" in line), len(lines)) :]
    if len(lines) < 2:
        return {}
    separator = max(",;\t", key=lines[0].count)
    header, *rows = csv.reader(lines, delimiter=separator)
    return {
        name.strip(): np.array(
            [_number(row[index]) if index < len(row) else math.nan for row in rows]
        )
        for index, name in enumerate(header)
    }


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan  # a gap, which is refused if it falls within the event
