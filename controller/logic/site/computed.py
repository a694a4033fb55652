"""What the owner's expressions read beside the inputs: states, outputs and computed signals."""

import math
from collections.abc import Mapping
from typing import Final, Protocol

from controller.logic.core.block import Block, Report
from controller.logic.core.messages import Scan
from controller.logic.protection.sensors import Sensors
from controller.logic.site.batches import Batch, batches
from hydro.plant import Plant, signals, site
from hydro.plant.expression import STATES, UNKNOWN
from hydro.plant.ranges import plausible

_PLACES: Final = {state: place for place, state in enumerate(STATES)}


class HasState(Protocol):
    @property
    def state(self) -> str: ...


class LastOutputs(Block):
    """The outputs that expressions read, as the guard last let them pass."""

    values: dict[str, float]

    def __init__(self, plant: Plant, read: set[str]) -> None:
        rules = {name: plant.describe(name).output for name in sorted(read & plant.wired)}
        self._at_rest = {name: rule.at_rest for name, rule in rules.items() if rule}
        self.values = {}

    def begin(self) -> None:
        """An observer never calls this: it has only what it reads back."""
        self.values = self._at_rest | self.values

    def step(self, scan: Scan, report: Report) -> None:
        for name in self._at_rest:
            if name in report.outputs:
                self.values[name] = report.outputs[name]

    def _recalled(self) -> None:
        self.values = {name: self.values.get(name, value) for name, value in self._at_rest.items()}


class Computed(Block):
    """Adds them to the scan. The report gets the computed ones too, to be shown and recorded."""

    def __init__(
        self, plant: Plant, book: site.Rulebook, outputs: LastOutputs, sensors: Sensors
    ) -> None:
        found = book.formulas
        self._batches = batches(found, are_signals=True)
        self._ranges = {name: plausible(plant, name)[:2] for name in found}
        # The synchroniser and the governor allow for a reading's age.
        self._sources = {n: site.sources([n], found) for n in found if signals.built_in(n)}
        self._outputs, self._sensors = outputs, sensors
        jumps = {name: plausible(plant, name).jump for name in self._sources}
        self._jumps = {name: jump for name, jump in jumps.items() if math.isfinite(jump)}
        self._units: dict[str, HasState] = {}

    def follow(self, units: Mapping[str, HasState]) -> None:
        self._units = {f"{name}.{site.STATE}": unit for name, unit in units.items()}

    def step(self, scan: Scan, report: Report) -> None:
        values = scan.values = {**scan.values, **self._outputs.values}
        for name, unit in self._units.items():
            if unit.state in _PLACES:
                values[name] = _PLACES[unit.state]
        for batch in self._batches:
            if batch.has_changed(values) or len(batch.results) < len(batch.expressions):
                batch.results = self._work_out(batch, values)
            else:
                values.update(batch.results)
            report.outputs.update(batch.results)
        self._sensors.watch_jumps(self._jumps, values, scan.time_s)
        if scan.ages_s and self._sources:
            ages_s = scan.ages_s = dict(scan.ages_s)
            for name, sources in self._sources.items():
                ages_s[name] = max((ages_s.get(each, 0.0) for each in sources), default=0.0)

    def _work_out(self, batch: Batch, values: dict[str, float]) -> dict[str, float]:
        results = {}
        for name, formula in batch.expressions.items():
            try:
                value = formula.read_strictly(values)
            except UNKNOWN:
                value = math.nan
            low, high = self._ranges[name]
            if low <= value <= high:
                values[name] = results[name] = value
            else:
                values.pop(name, None)
        return results
