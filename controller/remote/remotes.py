"""The owner of the plant file's links. A fault in one touches neither the others nor the page."""

import asyncio
import logging
import traceback
from collections.abc import Callable
from functools import partial
from typing import Final

from controller.gateway.gateway import Gateway
from controller.remote.iec104.station import Station
from controller.remote.link import Alarm, Feed, Link, LinkStatus
from controller.remote.modbus import ModbusServer
from controller.remote.party import Party
from hydro.plant import Plant

log = logging.getLogger(__name__)

_AFTER_FAULT_S: Final = 10.0


class Remotes:
    def __init__(self, plant: Plant, feed: Feed, gateway: Gateway) -> None:
        self._links: dict[str, Link] = {}  # by the code of their alarm
        for name, server in plant.serve.items():
            party = Party(plant, name, feed, gateway)
            self._links[f"serve_{name}"] = (ModbusServer if server.is_modbus else Station)(party)
        if plant.mqtt:
            from controller.remote.mqtt.client import MqttClient  # only a plant that has it pays

            self._links["mqtt"] = MqttClient(plant, plant.mqtt, feed, gateway)

    def status(self) -> list[LinkStatus]:
        return [link.status for link in self._links.values()]

    async def run(self, set_alarm: Callable[[str, str | None], None]) -> None:
        """Serve until cancelled. Call it once the feed has a status."""
        async with asyncio.TaskGroup() as tasks:
            for code, link in self._links.items():
                tasks.create_task(_keep_running(link, partial(set_alarm, code)))


async def _keep_running(link: Link, alarm: Alarm) -> None:
    while True:
        try:
            await link.run(alarm)
        except Exception as fault:  # noqa: BLE001 - becomes an alarm, and is tried again
            while isinstance(fault, ExceptionGroup):
                fault = fault.exceptions[0]
            # Where it happened but not its text, which may quote a secret.
            error = f"A fault in the link {link.status.name}: {type(fault).__name__}."
            log.error("%s\n%s", error, "".join(traceback.format_tb(fault.__traceback__)))
            link.status.error = f"{error} The log has more."
            alarm(link.status.error)
        await asyncio.sleep(_AFTER_FAULT_S)
