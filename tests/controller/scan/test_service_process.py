"""The scan's end of the link, against small programs that stand in for the service."""

import asyncio
import json
import sys

import pytest

from controller.logic.core.messages import Event
from controller.scan import service_process
from controller.scan.service_process import ServiceProcess

SERVICE = """#!{python}
import json, os, socket, sys, time
link = socket.socket(fileno=int(sys.argv[-1])).makefile("rw", 1)
first = not os.path.exists({log!r})
with open({log!r}, "a", 1) as log:
    print(json.dumps(dict(type="alarms", alarms=dict())), file=link, flush=True)
    for line in link:
        log.write(line)
        if first and '"time":98' in line.replace(" ", ""):
            {fault}
"""


@pytest.mark.parametrize(
    "fault",
    [
        "os._exit(1)",
        "print('?', file=link, flush=True)",
        pytest.param("time.sleep(600)", marks=pytest.mark.slow),
    ],
)
async def test_a_failed_service_is_replaced_and_gets_again_what_it_held(
    tmp_path, monkeypatch, fault
):
    log, program = tmp_path / "log", tmp_path / "service"
    program.write_text(SERVICE.format(python=sys.executable, log=str(log), fault=fault))
    program.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(program))
    monkeypatch.setattr(service_process, "_EXIT_WITHIN_S", 0.1)
    monkeypatch.setattr(service_process, "_STUCK_AFTER_S", 5)
    service = ServiceProcess({"type": "hello"}, [])
    service.record(Event("trip", "g1", "overspeed", "Too fast."))
    for second in range(100):  # a backlog, all of which it takes with it
        service.sample({"type": "sample", "time": second})
    running = asyncio.create_task(service.run())

    def received():
        lines = log.read_text().splitlines(keepends=True) if log.exists() else []
        return [json.loads(line) for line in lines if line.endswith("\n")]

    async with asyncio.timeout(120):
        while [message.get("time") for message in received()].count(99) < 1:
            service.flush()
            await asyncio.sleep(0.02)
    running.cancel()
    await asyncio.wait([running])
    assert [message.get("code") for message in received()].count("overspeed") == 2
    assert [each.get("again") for each in received() if each.get("time") == 0] == [None, True]
    assert "service_restart" in [message.get("code") for message in received()]
