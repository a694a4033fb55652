"""What the blocks declare is all that they remember, under the names that records hold."""

import json
from pathlib import Path

import pytest

from controller.logic.controller import Controller, Observer
from controller.logic.core.state import Stateful
from controller.twin.hunt.plants import draw_plant
from controller.twin.hunt.search import Hunt
from hydro.plant import signals
from hydro.plant.load import parse_plant
from rigs.bench_logic import bench_plant

NAMES = Path(__file__).parents[2] / "formats/state-names-2.txt"


def declared(kind=Stateful):
    for each in kind.__subclasses__():
        if each.__module__.startswith("controller."):
            yield from (f"{each.__name__}.{name.lstrip('_')}" for name in each._state_names)
            yield from declared(each)


def test_no_name_that_a_record_may_hold_has_moved_and_none_stands_twice():
    names = list(declared())
    assert len(names) == len(set(names))
    assert set(NAMES.read_text().split()) - set(names) == set(), "a rename needs a migration"


class Forgetful:
    """Two controllers in step. The second is made anew from its declared state, again and again."""

    def __init__(self, plant):
        self._plant, self._first, self._second = plant, Controller(plant), Controller(plant)
        self.units, self.saved_state, self.status = (
            self._first.units,
            self._first.saved_state,
            self._first.status,
        )
        self.station, self._scans = self._first.station, 0

    def restore(self, saved):
        self._first.restore(saved)
        self._second.restore(saved)

    def step(self, snapshot):
        self._scans += 1
        if self._scans % 401 == 0:
            state, self._second = json.dumps(self._second.capture()), Controller(self._plant)
            assert list(self._second.recall(json.loads(state))) == []
        first, second = self._first.step(snapshot), self._second.step(snapshot)
        assert (first.outputs, first.events) == (second.outputs, second.events)
        return first


@pytest.mark.twin
@pytest.mark.parametrize("seed", [7, *(pytest.param(n, marks=pytest.mark.slow) for n in (15, 41))])
def test_the_declared_state_is_enough_to_go_on_exactly(seed):
    assert len(list(Hunt(parse_plant(draw_plant(seed)), Forgetful).cases(seed, 3))) == 3


def test_the_observers_blocks_are_the_controllers_in_the_same_order():
    plant = bench_plant({})
    watching = list(Observer(plant).blocks)
    assert [key for key in Controller(plant).blocks if key in watching] == watching
    assert not any(key.endswith(("guard", "governor", "switches")) for key in watching)


def test_an_output_without_a_rule_keeps_the_controller_from_starting(monkeypatch):
    plant = bench_plant({})
    monkeypatch.setitem(signals.UNIT_SIGNALS, "trip_command", signals.Channel("Forgotten"))
    with pytest.raises(ValueError, match=r"no rule for the output g1\.trip_command"):
        Controller(plant)
