"""From the link into the history, and on to InfluxDB, without holding up the web."""

import asyncio
import sqlite3
from collections import deque
from typing import Final

from controller.history.store import History
from controller.scan.link import Link, Message
from controller.service.alarms import ServiceAlarms
from hydro.plant import Plant

_KEPT_SAMPLES: Final = 3600
_RETRY_S: Final = 5.0


class Recorder:
    def __init__(self, plant: Plant, history: History, link: Link, alarms: ServiceAlarms) -> None:
        self._plant, self._history, self._link, self._alarms = plant, history, link, alarms
        self._samples: deque[Message] = deque(maxlen=_KEPT_SAMPLES)
        self._events: list[Message] = []
        self._waiting = asyncio.Event()

    def on_sample(self, message: Message) -> None:
        self._samples.append(message)
        self._waiting.set()

    def on_event(self, message: Message) -> None:
        self._events.append(message)
        self._waiting.set()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._forward())
            while await self._waiting.wait():
                self._waiting.clear()
                await self.flush()

    async def flush(self) -> None:
        samples, events = list(self._samples), self._events
        self._samples.clear()
        self._events = []
        try:
            await asyncio.to_thread(self._history.add, samples, events)
        except sqlite3.Error as error:
            self._samples = deque([*samples, *self._samples], maxlen=_KEPT_SAMPLES)
            self._events[:0] = events
            self._alarms.set("history", f"The history cannot be written: {error}.")
            return
        self._alarms.set("history", None)
        for event in events:
            self._link.send({"type": "ack", "uid": event["uid"]})

    async def _forward(self) -> None:
        if self._plant.influxdb is None:
            return
        from controller.history.influx import Forwarder, ForwardError  # only where it is needed

        forwarder = Forwarder(self._plant.influxdb, self._plant.plant.name, self._history)
        while True:
            try:
                more = await asyncio.to_thread(forwarder.forward)
            except (ForwardError, sqlite3.Error) as error:
                self._alarms.set("influxdb", f"Points are not reaching InfluxDB: {error}.")
                await asyncio.sleep(_RETRY_S)
            else:
                self._alarms.set("influxdb", None)
                await asyncio.sleep(0 if more else 1)
