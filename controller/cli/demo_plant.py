"""The demo's plant: the file's own, moved to loopback and served by a simulator process."""

import json
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from controller import state_format
from hydro.plant import Plant
from hydro.plant.standard_wiring import with_wiring
from plc_sim import devices

_KEPT: Final[tuple[str, ...]] = ("format", "settings", "offsets", "limits", "shelved_s")


def on_loopback(plant: Plant) -> Plant:
    """Return the plant with no address from its file, and with units that start by themselves."""
    tables = devices.on_loopback(with_wiring(plant)).public()
    for unit in tables["units"].values():
        unit.setdefault("sequence", {})["auto_start"] = True
    return Plant.model_validate(tables)


def renew_state(plant: Plant, data: Path) -> None:
    """The simulated machines are new each time. Only what people have set stays."""
    path = data / state_format.DEMO_FILE_NAME
    old = state_format.read(path)
    for each in path, state_format.spare_of(path):
        each.unlink(missing_ok=True)
    if old:
        at_rest = {"trips": {}, "active": False, "held": False}
        units = {
            name: at_rest | {key: unit[key] for key in ("lock", "settings")}
            for name, unit in old["units"].items()
            if name in plant.units
        }
        equipment = {
            name: {key: each[key] for key in ("mode", "running_s", "starts")}
            for name, each in old.get("equipment", {}).items()
        }
        kept = {key: old[key] for key in _KEPT if key in old}
        kept |= {"units": units, "equipment": equipment}
        path.write_text(state_format.with_checksum(json.dumps(kept)))


@contextmanager
def simulator_process(plant: Plant) -> Iterator[socket.socket]:
    """Yield the demo panel's socket once the simulator serves its devices."""
    ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
    with (
        ours,
        theirs,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "plc_sim.demo", str(theirs.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
            encoding="utf-8",
        ) as process,
    ):
        assert process.stdin is not None
        assert process.stdout is not None
        print(plant.model_dump_json(exclude_unset=True), file=process.stdin, flush=True)
        if not process.stdout.readline():
            raise OSError("the simulator did not start")
        yield ours


@contextmanager
def past_week(plant: Plant, data: Path) -> Iterator[None]:
    """Have a week of history simulated meanwhile, unless the folder already has a history."""
    if any(data.glob("history.*")):
        yield
        return
    until = str(int(time.time()))
    command = [sys.executable, "-P", "-m", "controller.cli.demo_week", str(data), until]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdin is not None
        with process.stdin as given:
            given.write(plant.model_dump_json(exclude_unset=True).encode())
        threading.Thread(target=process.wait, daemon=True).start()  # leaves no zombie
        try:
            yield
        finally:
            process.terminate()
