"""Load rejections, and the closing times that lie between overpressure and overspeed."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Final

from controller.twin.commission.finding import Finding, curve, peaks
from controller.twin.rejection import loaded_twin, reject, rejection_risks, with_units
from controller.twin.trial import Outcome
from hydro.plant import Plant, derived
from hydro.plant.problems import Problem
from hydro.study.page import Plot, Series

LOADS_PCT: Final = (25, 50, 75, 100)
_SWEEP_POINTS: Final = 7

Sweep = Sequence[tuple[float, float]]  # closing time, and a peak


def staged(plant: Plant, load_pct: int) -> list[Finding]:
    loaded = loaded_twin(plant if load_pct == 100 else _throttling(plant), load_pct)
    power_kw = sum(loaded.truth[f"{name}.power_kw"] for name in plant.units)
    cases = {"": False}
    if any(unit.ballast for unit in plant.units.values()):
        cases = {", with ballast": True, ", without ballast": False}
    outcomes = {words: reject(loaded, ballast=ballast) for words, ballast in cases.items()}
    risks = {words: list(rejection_risks(outcome)) for words, outcome in outcomes.items()}
    return [
        Finding(
            title=f"Rejection of {load_pct} %{words}",
            measured=f"from {round(power_kw, 1):g} kW",
            figures={"power_kw": power_kw, **peaks(outcome)},
            faults=[f"{risk}." for risk in risks[words]],
            risks=risks[words],
            plots=_plots(outcomes) if load_pct == 100 and not cases[words] else (),
        )
        for words, outcome in outcomes.items()
    ]


def _throttling(plant: Plant) -> Plant:
    """Ballast control opens the gate fully at any load, which would make every stage the last."""
    tables = plant.model_dump(exclude_unset=True)
    for unit in tables["units"].values():
        if unit.get("island_control") == "ballast":
            unit["island_control"] = "hybrid"
    return Plant.model_validate(tables)


def worst_risks(findings: Sequence[Finding]) -> dict[str, Problem]:
    """Return each setting at fault, in the words of the rejection that is hardest on it."""
    return {
        risk.key: risk
        for figure, setting in [("peak_head_m", "gate_close_s"), ("peak_speed_pct", "overspeed")]
        for finding in sorted(findings, key=lambda finding: finding.figures.get(figure, 0))
        for risk in finding.risks
        if risk.key.endswith(setting)
    }


def _plots(outcomes: dict[str, Outcome]) -> list[Plot]:
    plant = next(iter(outcomes.values())).plant
    name, unit = next(iter(plant.units.items()))

    def curves(signal: str, rated: float | None = None) -> list[Series]:
        return [
            curve(outcome, f"{name}.{signal}", name + words, rated=rated)
            for words, outcome in outcomes.items()
        ]

    speeds = curves("speed_rpm", unit.turbine.rated_speed_rpm)
    heads = curves("pressure_head_m")
    return [
        Plot("Full rejection: speed", "Time, s", "% of rated", speeds, _speed_limit(plant)),
        Plot("Full rejection: head", "Time, s", "m", heads, _head_limit(plant)),
    ]


def _speed_limit(plant: Plant) -> dict[str, float]:
    return {"Overspeed trip": min(u.protection.overspeed.pickup_pct for u in plant.units.values())}


def _head_limit(plant: Plant) -> dict[str, float]:
    limit_m = plant.penstock.maximum_head_m
    return {} if limit_m is None else {"Penstock's rating": limit_m}


def sweep_times_s(plant: Plant) -> list[float]:
    """Times in equal ratios, from well below to well above the file's and the usual one."""
    unit = next(iter(plant.units.values()))
    usual_s = max(3.0, 6 * derived.water_time_s(plant, unit))
    low_s = max(0.1, min(unit.turbine.gate_close_s, usual_s) / 4)
    high_s = min(600.0, max(unit.turbine.gate_close_s, usual_s) * 3)
    ratio = (high_s / low_s) ** (1 / (_SWEEP_POINTS - 1))
    return [float(f"{low_s * ratio**step:.2g}") for step in range(_SWEEP_POINTS)]


def with_closing_time(plant: Plant, close_s: float) -> list[Finding]:
    """One point of the sweep. It is not a verdict on the plant, so it has no faults."""
    changed = with_units(plant, {"turbine.gate_close_s": close_s})
    figures = reject(loaded_twin(changed), ballast=False).figures
    return [Finding(title="", figures={"close_s": close_s, **figures})]


def closing_window(plant: Plant, points: Sequence[Finding]) -> Finding:
    title = "Closing times between overpressure and overspeed"
    figures = [point.figures for point in points if point.figures]
    if len(figures) < 2:
        return Finding(
            title=title, measured="None was found: the plant does not reach rated power."
        )
    heads = [(each["close_s"], each["peak_head_m"]) for each in figures]
    speeds = [(each["close_s"], each["peak_speed_pct"]) for each in figures]
    [pickup_pct] = _speed_limit(plant).values()
    fastest_s = _last_safe_s(heads[::-1], plant.penstock.maximum_head_m or math.inf, math.ceil)
    harmless = all(unit.turbine.built_for_runaway for unit in plant.units.values())
    slowest_s = _last_safe_s(speeds, math.inf if harmless else pickup_pct, math.floor)
    if fastest_s is None or slowest_s is None or fastest_s > slowest_s:
        words = (
            "No closing time keeps both head and speed within their limits: raise the overspeed "
            "setting, or add a flywheel, a relief valve or a stronger pipe."
        )
    else:
        beyond = " or more" if slowest_s >= speeds[-1][0] else ""
        words = (
            f"A `gate_close_s` between {fastest_s:g} s and {slowest_s:g} s{beyond} keeps both "
            "head and speed within their present limits. Choose one well inside: "
            "at a limit there is no margin."
        )

    def plot(what: str, symbol: str, sweep: Sweep, limit: dict[str, float]) -> Plot:
        series = [Series("Without ballast", [s for s, _ in sweep], [peak for _, peak in sweep])]
        return Plot(
            f"{what} against closing time", "Closing time, s", symbol, series, limit, log_x=True
        )

    return Finding(
        title=title,
        measured=words,
        plots=[
            plot("Peak speed", "% of rated", speeds, _speed_limit(plant)),
            plot("Peak head", "m", heads, _head_limit(plant)),
        ],
    )


def _last_safe_s(sweep: Sweep, limit: float, inwards: Callable[[float], int]) -> float | None:
    """Walk from the safe end to where the peak meets the limit, to a tenth of a second."""
    if sweep[0][1] > limit:
        return None
    for (safe_s, safe), (next_s, peak) in pairwise(sweep):
        if peak > limit:
            return inwards(10 * safe_s * (next_s / safe_s) ** ((limit - safe) / (peak - safe))) / 10
    return sweep[-1][0]
