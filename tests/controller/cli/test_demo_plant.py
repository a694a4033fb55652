"""What a demo keeps from its last run."""

import json

from controller import state_format
from controller.cli.demo_plant import renew_state
from controller.logic.core.messages import Command
from controller.twin.twin import Twin
from rigs.owners import WHOLE, with_rules


def test_modes_and_offsets_outlast_the_demo_and_trips_do_not(tmp_path):
    plant, path = with_rules(WHOLE), tmp_path / state_format.DEMO_FILE_NAME
    before, after = Twin(plant), Twin(plant)
    before.run(2)
    for name, unit, arguments in (
        ("equipment", None, {"name": "drain_pump", "mode": "off"}),
        ("offset", None, {"name": "headwater_level_m", "value": 0.04}),
        ("emergency-stop", "g1", {}),
    ):
        assert not any(before.scan(Command(name, unit, "ann", arguments)).refusals)
    path.write_text(state_format.with_checksum(json.dumps(before.logic.saved_state())))
    renew_state(plant, tmp_path)
    after.logic.restore(state_format.read(path))
    after.run(1)
    status = after.logic.status()
    assert status["equipment"]["drain_pump"]["mode"] == "off"
    assert status["offsets"] == {"headwater_level_m": 0.04}
    assert status["units"]["g1"]["trips"] == []
