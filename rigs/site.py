"""The real web service on a real port, fed by the logic and the simulator in simulated time."""

import asyncio
import socket
import threading
import time
from collections import deque
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import httpx

from controller.logic import setpoints
from controller.logic.core.messages import Command
from controller.records.recorder import TripRecorder
from controller.scan.beat import Beat
from controller.service.keeper import Keeper
from controller.twin.twin import Twin
from controller.web.accounts import Accounts, Identity
from controller.web.app import create_app
from controller.web.audit import record_changes
from controller.web.context import Context
from controller.web.demo_panel import DemoPanel
from controller.web.live import Live
from controller.web.server import create_server
from hydro.plant import signals
from plc_sim import conditions_of, demo

_TICK_S = 0.2


class _Recorded:
    """The logic, with a trip recorder after each step."""

    def __init__(self, plant, folder, logic, outside_alarms):
        self._outside_alarms = outside_alarms
        self._logic, self.recorder = logic, TripRecorder(plant, folder, logic)

    def __getattr__(self, name):
        return getattr(self._logic, name)

    def step(self, snapshot):
        snapshot.outside_alarms = self._outside_alarms
        result = self._logic.step(snapshot)
        self.recorder.add(snapshot, result)
        return result


class _Patient(Live):
    """A busy machine must not pass for a silent scan, unless the test has silenced it."""

    def __init__(self, site):
        super().__init__(site.plant.plant.name, site.send)
        self._site = site

    @property
    def scanning(self):
        return self._site.speed > 0 or super().scanning


class Site:
    """Stands where the scan's loop does. Use as a context manager."""

    def __init__(self, plant, data, web=None):
        self.plant, self.data, self._web = plant, data, web or {}
        self.accounts = Accounts(data)
        self.twin = Twin(plant)
        self.outside_alarms = {}  # as the scan and the service raise them
        self.twin.logic = _Recorded(plant, data / "trips", self.twin.logic, self.outside_alarms)
        self.speed = 1  # of simulated time against the wall's; 0 silences the scan
        self.extra = {}  # laid over each status
        # Yesterday morning, so that no test runs into midnight or the future.
        yesterday = datetime.now(ZoneInfo(plant.plant.timezone)) - timedelta(days=1)
        self._origin_s = int(yesterday.replace(hour=9, minute=0, second=0).timestamp())
        self._booted_s = time.monotonic()
        self._second = self._recorded = 0
        self._commands = deque()
        self._listener = socket.create_server(("127.0.0.1", 0))
        scheme = "https" if "certificate" in self._web else "http"
        self.url = f"{scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._ready, self._leaving = threading.Event(), False
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()), daemon=True)
        self.token = cache(lambda role: self.accounts.add_token(Identity(role, role), "test"))

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(120)
        return self

    def __exit__(self, *_):
        self._leaving = True
        self._thread.join(120)
        self.twin.logic.recorder.close()

    @property
    def now_s(self):
        return self._origin_s + self.twin.time_s

    def client(self, role=None, **options):
        headers = {"Authorization": f"Bearer {self.token(role)}"} if role else {}
        verify = options.pop("verify", False)  # loading the public roots is slow, and of no use
        return httpx.Client(
            base_url=self.url, headers=headers, timeout=60, verify=verify, **options
        )

    def link(self, role="engineer"):
        return f"{self.url}/login?code={self.accounts.issue('link', Identity('owner', role))}"

    def do(self, work):
        """Call `work` between two scans."""

        async def call():
            return work()

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result(300)

    def run(self, seconds, until=lambda: False):
        for _ in range(round(seconds)):
            if self.do(until):
                return
            self.do(lambda: self._advance(1))

    def run_to(self, state, unit="g1"):
        self.run(600, lambda: self.twin.state(unit) == state)
        assert self.do(lambda: self.twin.state(unit)) == state, self.twin.events[-5:]

    def set(self, name, value):
        self.do(lambda: self.twin.set(name, value))

    def start(self):
        self.run(2)
        for unit in self.plant.units:
            with self.client("operator") as client:
                reply = client.post(f"/api/v1/units/{unit}/commands", json={"command": "start"})
            assert reply.status_code == 202, reply.text
            self.run_to("running", unit)

    def send(self, message):
        """The link to the scan."""
        if message["type"] == "command":
            self._commands.append(message)
            self._loop.call_soon(self._obey)
        return True

    def _set_alarm(self, code, message):
        self.outside_alarms.pop(code, None)
        self.outside_alarms |= {code: message} if message else {}

    def _obey(self):
        while self._commands and self.speed:
            request = self._commands.popleft()
            command = Command(*(request[key] for key in ("name", "unit", "user", "arguments")))
            [refusal] = self.twin.scan(command).refusals
            self._advance(0)
            self.context.live.on_reply({"id": request["id"], "refusal": refusal})

    def _advance(self, seconds):
        twin, keeper = self.twin, self.context.keeper
        twin.run(seconds)
        shown = twin.instruments.values | twin.outputs
        values = {}
        for name in self.plant.wired - {signals.HEARTBEAT}:
            value = shown.get(name)
            good = value is not None and value == value
            values[name] = (value, "good") if good else (None, "bad")
        values |= twin.logic.computed()
        logic = twin.logic.status()
        count = round(twin.time_s / self.plant.scan_s)
        scan = Beat(self.plant.scan_s).status() | {"count": count, "dropped_samples": 0}
        device = {"error": None, "round_trip_ms": 0.0, "failures": 0, "points": {}}
        devices = dict.fromkeys(self.plant.devices, device)
        status = {"time": self.now_s, "signals": values, "scan": scan, "devices": devices}
        self.context.live.on_status(status | logic | self.extra)
        for at_s, event in twin.events[self._recorded :]:
            self._recorded += 1
            stamp = {"time": self._origin_s + at_s, "monotonic_s": self._booted_s + at_s}
            keeper.on_event({"uid": f"site-{self._recorded}", **stamp, **asdict(event)})
        if int(self.now_s) != self._second:
            self._second = int(self.now_s)
            states = {name: unit["state"] for name, unit in logic["units"].items()}
            stamp = {"time": self._second, "monotonic_s": self._booted_s + twin.time_s}
            asked = {name: (v, "good") for name, _, v in setpoints.channels(self.plant, logic)}
            keeper.on_sample({**stamp, "signals": values | asked, "states": states})

    async def _serve(self):
        self._loop = asyncio.get_running_loop()
        ours, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
        catalogue = {name: asdict(found) for name, found in conditions_of(self.plant).items()}
        self._loop.add_reader(theirs, demo._answer, theirs, self.twin.instruments, catalogue)
        with ours, theirs:
            async with Keeper(self.plant, self.data, self) as keeper:
                self.context = Context(
                    plant=self.plant,
                    data=self.data,
                    live=_Patient(self),
                    keeper=keeper,
                    accounts=self.accounts,
                    demo=DemoPanel(ours),
                    hostnames=self._web.get("hostnames", ()),
                )
                self.context.gateway.life_s = 60  # a busy machine must not pass for a stalled link
                server = create_server(create_app(self.context), self._web)
                audit = asyncio.create_task(
                    record_changes(self.accounts, keeper, keeper.alarms.set)
                )
                serving = asyncio.create_task(server.serve([self._listener]))
                self._advance(_TICK_S)
                remotes = asyncio.create_task(self.context.remotes.run(self._set_alarm))
                self._ready.set()
                while not self._leaving:
                    began_s = time.monotonic()
                    if self.speed:
                        self._advance(self.speed * _TICK_S)
                    await asyncio.sleep(max(0.02, began_s + _TICK_S - time.monotonic()))
                server.should_exit = self.context.live.ended = True
                audit.cancel()
                remotes.cancel()
                await serving
