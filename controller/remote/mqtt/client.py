"""The connection to the broker. Nothing is queued while it is down: the history is for that."""

import asyncio
import json
import logging
import math
import re
import ssl
import time
from contextlib import suppress
from typing import Final

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from controller.gateway.gateway import Gateway
from controller.history.secrets import SecretError, read_secret
from controller.remote.link import Alarm, Feed, LinkStatus
from controller.remote.mqtt import home_assistant
from controller.remote.mqtt.commands import Commands
from controller.remote.values import UNKNOWN, values_of
from controller.status import PlantStatus
from hydro.plant import Plant, served
from hydro.plant.schema.remote import Mqtt

NO_VALUE: Final = "None"  # which Home Assistant shows as unknown
ALARM_AFTER_S: Final = 60.0
SOUND_AFTER_S: Final = 20.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 10.0
_KEEPALIVE_S: Final = 20  # the broker sends the will after one and a half of these
_LOOK_EVERY_S: Final = 0.1
_LAST_WORD_S: Final = 1.0
_MAX_WAITING: Final = 2000  # messages; an announcement that comes back is one
_MAX_PACKET_BYTES: Final = 8192
_NUMBERED: Final = re.compile(r"^\[.*?\] ")  # as in "[Errno 111] Connection refused"

# The libraries would log a line for each message of a flood. What matters of it is in the status.
_QUIET: Final = logging.Logger("mqtt", logging.CRITICAL)


class MqttClient:
    def __init__(self, plant: Plant, settings: Mqtt, feed: Feed, gateway: Gateway) -> None:
        self._plant, self._settings, self._feed, self._topic = plant, settings, feed, settings.topic
        self.status = LinkStatus(name="mqtt", protocol="MQTT", url=settings.url)
        self._channels = served.readable(plant)
        self._commands = Commands([*plant.units], settings.role, gateway, self.status)
        # That takes in `TOPIC/command` itself.
        self._command_topics = None if settings.role == "viewer" else f"{self._topic}/command/#"
        self._announcements = (
            home_assistant.announcements(plant, settings) if settings.home_assistant else {}
        )

    async def run(self, alarm: Alarm) -> None:
        pause_s, sound_s = _FIRST_PAUSE_S, time.monotonic()
        while True:
            began_s = time.monotonic()
            try:
                await self._connect_and_serve(alarm)
            except* (aiomqtt.MqttError, SecretError, OSError) as errors:
                why = _NUMBERED.sub("", str(errors.exceptions[0])).rstrip(".")
                self.status.error = f"No link to the MQTT broker: {why}."
            finally:
                was_up, self.status.up = self.status.up, False
            _end_if_cancelled()
            # A link that keeps dropping, as when two plants share a topic, is not a sound one.
            if was_up and time.monotonic() - began_s > SOUND_AFTER_S:
                pause_s, sound_s = _FIRST_PAUSE_S, time.monotonic()
            elif time.monotonic() - sound_s >= ALARM_AFTER_S:
                alarm(self.status.error)
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _connect_and_serve(self, alarm: Alarm) -> None:
        password, tls = await asyncio.to_thread(self._credentials)
        async with self._client(password, tls) as client:
            try:
                await self._greet(client)
                _end_if_cancelled()
                self.status.up, self.status.error = True, None
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._publish_values(client))
                    tasks.create_task(self._listen(client))
                    await asyncio.sleep(SOUND_AFTER_S)
                    alarm(None)
                    # Not in the group's exit, where a task's failure would pass for a cancellation.
                    await asyncio.Future()
            finally:
                # A broker drops the will of a client that takes its leave.
                with suppress(aiomqtt.MqttError):
                    await client.publish(
                        f"{self._topic}/status", "offline", 1, retain=True, timeout=_LAST_WORD_S
                    )

    def _credentials(self) -> tuple[str | None, ssl.SSLContext | None]:
        """Read anew for each try, so that a corrected file needs no restart."""
        given = self._settings
        password = read_secret("password_file", given.password_file, "HEADRACE_MQTT_PASSWORD")
        try:
            tls = ssl.create_default_context(cafile=given.ca_file) if given.is_encrypted else None
        except OSError:
            raise SecretError("the file in ca_file cannot be read as a PEM certificate") from None
        return password or None, tls

    def _client(self, password: str | None, tls: ssl.SSLContext | None) -> aiomqtt.Client:
        # Only version 5 can tell that a message which was sent just now is a retained one.
        version, properties = aiomqtt.ProtocolVersion.V311, None
        if self._command_topics:
            version, properties = aiomqtt.ProtocolVersion.V5, Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = _MAX_PACKET_BYTES
        return aiomqtt.Client(
            *self._settings.endpoint,
            username=self._settings.user,
            password=password,
            tls_context=tls,
            # Always the same, or the will of a dead connection could follow the new one's `online`.
            identifier=f"headrace-{home_assistant.node_id(self._settings)}",
            will=aiomqtt.Will(f"{self._topic}/status", "offline", qos=1, retain=True),
            protocol=version,
            properties=properties,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_MAX_WAITING,
            logger=_QUIET,
        )

    async def _greet(self, client: aiomqtt.Client) -> None:
        if self._command_topics:
            options = SubscribeOptions(retainAsPublished=True)
            await client.subscribe(self._command_topics, options=options)
        for topic, payload in self._announcements.items():
            await client.publish(topic, payload, retain=True)
        if self._announcements:
            await client.subscribe(home_assistant.all_topics(self._settings))
        await client.publish(f"{self._topic}/status", "online", qos=1, retain=True)

    async def _publish_values(self, client: aiomqtt.Client) -> None:
        """No value is retained: it would outlive the controller, and still look good."""
        sent: dict[str, float | str] = {}
        due_s, seen = -math.inf, None
        while True:
            if is_due := time.monotonic() >= due_s:
                due_s = time.monotonic() + self._settings.period_s
            if (status := self._feed.status()) is not seen or is_due:
                for name, value in self._values(seen := status).items():
                    old = sent.get(name)
                    both_numbers = isinstance(value, float) and isinstance(old, float)
                    if is_due or (value != old and not both_numbers):
                        payload = value if isinstance(value, str) else f"{value:.10g}"
                        await client.publish(f"{self._topic}/signal/{name}", payload)
                        sent[name] = value
                        self.status.messages += 1
                        self.status.last_message = time.time()
            _end_if_cancelled()
            await asyncio.sleep(_LOOK_EVERY_S)

    def _values(self, status: PlantStatus) -> dict[str, float | str]:
        values = values_of(self._plant, status)
        found: dict[str, float | str] = {}
        for name, channel in self._channels.items():
            if (value := values.get(name, UNKNOWN).good) is None:
                found[name] = NO_VALUE
            else:
                found[name] = json.dumps(bool(value)) if channel.is_contact else float(value)
        for name, unit in status["units"].items():
            found[f"{name}.state"] = unit["state"] if status["scanning"] else NO_VALUE
        return found

    async def _listen(self, client: aiomqtt.Client) -> None:
        whole_plant = f"{self._topic}/command"
        async for message in client.messages:
            topic, payload = message.topic.value, message.payload
            if not payload:
                continue  # someone clears a retained message
            if self._command_topics and message.topic.matches(self._command_topics):
                unit = None if topic == whole_plant else topic.removeprefix(f"{whole_plant}/")
                answer = await self._commands.obey(unit, payload, retained=message.retain)
                await client.publish(f"{self._topic}/answer", json.dumps(answer))
            elif message.retain and topic not in self._announcements:
                # From an earlier plant file: this takes it out of Home Assistant.
                await client.publish(topic, retain=True)
            _end_if_cancelled()


def _end_if_cancelled() -> None:
    """Before Python 3.12, `wait_for` loses a cancellation that comes together with its result."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
