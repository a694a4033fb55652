"""The scan process from start to end: its folder, port, priority, tasks and signals."""

import asyncio
import fcntl
import gc
import logging
import os
import signal
import socket
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from controller import state_format
from controller.field.field import Field
from controller.logic.controller import Advisor, Controller, Observer
from controller.scan.loop import Scan
from controller.scan.reload import PlantFile, Reloader, keep_first_version
from controller.scan.service_process import ServiceProcess
from controller.scan.state_file import StateFile
from hydro.plant import Plant

log = logging.getLogger(__name__)

_PRIORITY: Final = 40  # below the kernel's interrupt threads, which carry our packets
_THREADS_GIVE_WAY_S: Final = 0.0002  # the scan waits this long at each call, while a reload builds


@dataclass(frozen=True, kw_only=True)
class Options:
    data: Path
    listener: socket.socket
    web: Mapping[str, Any] = field(default_factory=dict)  # passed on to the service
    observe: bool = False
    advise: bool = False  # with `observe`: the plan's set-point is written all the same
    state_expected: bool = False  # a controller has run on this folder
    demo_panel: socket.socket | None = None
    file: PlantFile | None = None  # without one there is no reload


@contextmanager
def exclusive(data: Path) -> Iterator[None]:
    """Hold the data folder. Raises OSError if another controller has it.

    A folder that cannot be written is no reason to leave the plant without a controller. The state
    then cannot be saved, which raises an alarm and blocks every start.
    """
    try:
        data.mkdir(parents=True, exist_ok=True, mode=0o700)
        with suppress(OSError):
            (data / "lock").touch()
        if not os.access(data, os.W_OK):
            log.error("%s cannot be written: nothing is recorded, and no unit will start", data)
        # Where there is none and none can be made, no controller can start a unit.
        lock = (data / "lock").open() if (data / "lock").exists() else None
    except OSError as error:
        raise OSError(f"{data}: the data folder cannot be used: {error.strerror}") from None
    with lock or nullcontext():
        try:
            if lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(f"another controller is running on {data}") from None
        yield


def run(plant: Plant, options: Options) -> None:
    """Control the plant until a signal has stopped its units."""
    if not options.demo_panel:
        keep_first_version(options.data, plant)
    _take_real_time_priority()
    sys.setswitchinterval(_THREADS_GIVE_WAY_S)
    asyncio.run(_run(plant, options))


def _take_real_time_priority() -> None:
    try:
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(0, policy, os.sched_param(_PRIORITY))
    except (AttributeError, OSError):
        log.warning("No real-time priority: other programs can delay the scan")


def _ending_signals() -> list[signal.Signals]:
    """A terminal that goes away stops the units in order too, except under `nohup`."""
    hangs_up = signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM, *[signal.SIGHUP] * hangs_up]


def _state_file(options: Options) -> StateFile:
    """Neither a demo nor an advisor may touch a controller's state."""
    demos = options.data / state_format.DEMO_FILE_NAME
    if options.demo_panel:
        return StateFile(demos)
    if options.advise:
        return StateFile(options.data / state_format.ADVISOR_FILE_NAME)
    if not options.observe:  # left behind, it would pass a real plant's history off as a demo's
        with suppress(OSError):  # a folder that cannot be written raises its own alarm
            demos.unlink(missing_ok=True)
            state_format.spare_of(demos).unlink(missing_ok=True)
    return StateFile(options.data / state_format.FILE_NAME, expected=options.state_expected)


async def _run(plant: Plant, options: Options) -> None:
    panel = options.demo_panel
    hello = {
        "type": "hello",
        "plant": plant.model_dump(mode="json", exclude_unset=True),
        "data": str(options.data),
        "listener_fd": options.listener.fileno(),
        "demo_fd": panel.fileno() if panel else None,
        "web": dict(options.web),
    }
    service = ServiceProcess(hello, [s.fileno() for s in (options.listener, panel) if s])
    state_file = _state_file(options)
    devices = Field(plant, observe=options.observe, advise=options.advise)
    logic = Advisor if options.advise else Observer if options.observe else Controller
    scan = Scan(plant, devices, service, state_file, logic=logic, records=options.data / "trips")
    gc.freeze()  # so that no collection has to walk the libraries during a scan
    try:
        async with asyncio.TaskGroup() as tasks:
            helpers = [tasks.create_task(devices.run()), tasks.create_task(service.run())]
            if options.file:
                reloader = Reloader(options.file, options.data, scan, devices, service)
                helpers.append(tasks.create_task(reloader.run()))
            scanning = tasks.create_task(scan.run())
            for number in _ending_signals():
                end = scanning.cancel if panel else scan.shut_down
                asyncio.get_running_loop().add_signal_handler(number, end)
            await asyncio.wait([scanning])
            for helper in helpers:
                helper.cancel()
    finally:
        state_file.close()
