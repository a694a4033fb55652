"""A changed plant file, taken up by a running scan against a real socket."""

import asyncio
import copy
import json
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from controller.field.field import Field
from controller.logic.controller import Controller, Observer
from controller.logic.protection.relay import Relay
from controller.records import reader
from controller.scan.loop import Scan
from controller.scan.reload import PlantFile, Reloader
from controller.scan.service_process import ServiceProcess
from controller.scan.state_file import StateFile
from controller.twin.replay import replay
from hydro.plant import versions
from hydro.plant.load import parse_plant
from rigs.bench_logic import bench_plant
from rigs.field import Rogue, at, until
from rigs.mock_plant import MockPlant

BEARING = "g1.bearing_1_temperature_c"


@pytest.fixture(autouse=True)
def patient_supervision(monkeypatch):
    """A busy machine must not look like a failed device."""
    for name in "SIGNAL_LOSS_S", "BREAKER_OPENS_WITHIN_S", "GATE_FOLLOWS_WITHIN_S":
        monkeypatch.setattr(f"controller.logic.protection.supervision.{name}", 60)


class Listener(ServiceProcess):
    """The scan's end of the link, with the test as the service."""

    def __init__(self):
        super().__init__({}, [])
        self.status, self.events = None, []

    def send(self, message):
        if message["type"] == "status":
            self.status = message
        self.events += [message] * (message["type"] == "event")
        return True

    async def load_spare(self, within_s):
        pass

    async def replace(self, plant, within_s):
        self.status = None
        return await until(lambda: self.status)

    def ask(self, name, /, **arguments):
        request = {"id": 1, "name": name, "unit": "g1", "user": "ann", "arguments": arguments}
        self.commands.append(request | {"expires_s": float("inf")})

    def unit(self):
        return self.status["units"]["g1"]


@asynccontextmanager
async def generating(folder, logic=Controller):
    async with MockPlant(bench_plant({})) as mock:
        tables = mock.tables()
        plant, service, state = parse_plant(tables), Listener(), StateFile(folder / "state.json")
        field = Field(plant, observe=logic is Observer)
        scan = Scan(plant, field, service, state, logic=logic, records=folder / "trips")
        reloader = Reloader(PlantFile(folder, plant), folder, scan, field, service)

        async def reload(changes):
            changed = copy.deepcopy(tables)
            for path, value in changes.items():
                *parents, key = path.split("/")
                table = changed
                for parent in parents:
                    table = table.setdefault(parent, {})
                table[key] = value
            return await reloader.reload(parse_plant(changed).model_dump(exclude_unset=True), "bo")

        tasks = [asyncio.create_task(field.run()), asyncio.create_task(scan.run())]
        try:
            await until(lambda: service.status)
            if logic is Controller:
                await until(lambda: not service.unit()["blocked_by"])
                service.ask("start")
                await until(lambda: service.unit()["state"] == "running")
            yield SimpleNamespace(mock=mock, service=service, reload=reload)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            state.close()


async def test_a_protection_on_an_added_input_acts_and_its_record_replays(tmp_path):
    async with generating(tmp_path) as run:
        run.mock.put("input", 300, 60)
        closed_s = run.mock.changed_s["g1.breaker_command"]
        answer = await run.reload(
            {
                f"devices/mock/points/{BEARING}": at("input", 300),
                "units/g1/protection/temperature": {"delay_s": 0},
            }
        )
        assert (answer["applied"], len(answer["changes"])) == (True, 2)
        assert run.service.status["signals"][BEARING] == (60, "good")
        assert run.service.unit()["state"] == "running"
        assert run.mock.changed_s["g1.breaker_command"] == closed_s
        run.mock.put("input", 300, 86)
        await until(lambda: run.service.unit()["trips"] == ["temperature"])
        assert [e["user"] for e in run.service.events if e["code"] == "reload"] == ["bo"]
    [kept] = versions.between(tmp_path, 0, 1)
    assert (kept.user, kept.changes) == ("bo", answer["changes"])
    [listed] = reader.list_records(tmp_path / "trips")
    replayed = replay(reader.load(reader.path_of(tmp_path / "trips", listed["id"])))
    assert (replayed.error, replayed.differing_scans, replayed.trips[0].code) == (
        None,
        0,
        "temperature",
    )


@pytest.mark.parametrize("logic", [Controller, Observer])
async def test_a_device_of_inputs_can_be_added(tmp_path, logic):
    async with generating(tmp_path, logic) as run, Rogue() as probe:
        probe.put("input", 0, 41)
        device = {"url": probe.url, "points": {BEARING: at("input", 0)}}
        assert (await run.reload({"devices/probe": device}))["applied"]
        await until(lambda: run.service.status["signals"][BEARING] == (41, "good"))


async def test_a_protection_whose_input_does_not_answer_is_refused_and_undone(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("controller.scan.reload._INPUTS_WITHIN_S", 0.2)
    async with generating(tmp_path) as run:
        run.mock.put("input", 300, 60)
        armed = {"units/g1/protection/temperature": {}}
        wrong = {BEARING: at("input", 300, raw_range=[0, 1])}
        for change in (
            {f"devices/mock/points/{BEARING}": wrong[BEARING]},
            {"devices/probe": {"url": "modbus-rtu:///nonexistent/port", "points": wrong}},
        ):
            answer = await run.reload(armed | change)
            assert answer["refused"] == [f"g1 would trip, as there is no good value of {BEARING}"]
            run.service.status = None
            status = await until(lambda: run.service.status)
            assert (BEARING in status["signals"], list(status["devices"])) == (False, ["mock"])
        monkeypatch.setattr("controller.scan.reload._INPUTS_WITHIN_S", 60)
        assert (await run.reload(armed | {f"devices/mock/points/{BEARING}": at("input", 300)}))[
            "applied"
        ]
        assert run.service.unit()["state"] == "running"


async def test_new_logic_that_fails_leaves_the_old_one_running(tmp_path, monkeypatch):
    async with generating(tmp_path) as run:
        step = Relay.step

        def fails_if_armed(relay, *arguments, **options):
            assert len(relay.status()) == 1
            return step(relay, *arguments, **options)

        monkeypatch.setattr(Relay, "step", fails_if_armed)
        answer = await run.reload({"units/g1/protection/overvoltage": {"pickup_pct": 115}})
        assert "AssertionError" in answer["refused"][0]
        run.service.status = None
        await until(lambda: run.service.status)
        assert run.service.unit()["state"] == "running"
    assert not (tmp_path / versions.FOLDER).exists()


async def test_nothing_is_taken_up_beside_what_needs_a_restart(tmp_path):
    async with generating(tmp_path) as run:
        answer = await run.reload({"plant/scan_ms": 10, "units/g1/setpoints/power_pct": 50})
        assert answer["refused"] == ["needs a restart: plant.scan_ms: 20 -> 10"]
        assert run.service.unit()["settings"]["power_pct"]["value"] == 100


async def test_a_lock_and_an_operators_setting_outlast_it(tmp_path):
    async with generating(tmp_path) as run:
        run.service.ask("set", name="power_pct", value=80)
        run.service.ask("lock")
        await until(lambda: run.service.unit()["locked"])
        answer = await run.reload({"units/g1/setpoints": {"power_pct": 50, "flow_pct": 60}})
        assert answer["notes"] == [
            "units.g1.setpoints.power_pct stays at 80, as an operator has set it"
        ]
        unit = run.service.unit()
        values = [unit["settings"][name]["value"] for name in ("power_pct", "flow_pct")]
        assert (unit["locked"], values) == (True, [80, 60])
    assert json.loads((tmp_path / "state.json").read_text())["units"]["g1"]["lock"] == "ann"
