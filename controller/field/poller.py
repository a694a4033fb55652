"""One device's conversation, in a task of its own so that it can delay nothing else."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import aclosing
from typing import Final

from controller.field.driver import DeviceError, Driver, Raws
from controller.field.journal import Journal
from controller.field.modbus.watchdog import Watchdog
from controller.field.outbox import REFRESH_S, Outbox
from hydro.plant import codec, signals, watchdogs
from hydro.plant.schema.devices import OFF, Device
from hydro.plant.signals import HEARTBEAT, Quality

_FRESH_S: Final = (0.5, 4.5)  # the bounds of the age at which a value goes stale
_GRACE_S: Final = 0.3  # after a failure, so that a quick reconnect loses no signal
_RETRY_S: Final = (0.05, 0.2, 0.5, 1.0, 2.0, 5.0)
_UNPOWERED_RETRY_S: Final = 1.0  # a start waits for such a meter
_STEADY_S: Final = 2.0  # of service, after which the back-off starts afresh


def _goes_on() -> bool:
    """Python 3.11's `wait_for`, which asyncua uses, can swallow a cancellation."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
    return True


class Poller:
    def __init__(
        self,
        name: str,
        device: Device,
        driver: Driver,
        *,
        scan_s: float,
        slack_s: float,
        oldest_s: Mapping[str, float],
        on_read: Callable[[], None],
        watchdog: Watchdog | None,
    ) -> None:
        """`slack_s` is how long a neighbour may hold the link; `oldest_s` caps some inputs' age."""
        self.name = name
        self._driver, self._on_read = driver, on_read
        self._scan_s, self._period_s = scan_s, (device.poll_ms or 0) / 1000
        self._slack_s, self._oldest_s = slack_s, oldest_s
        self._outbox, self._journal = Outbox(device, scan_s), Journal(name)
        self._wake = asyncio.Event()
        self.watchdog = watchdog
        # Such a watchdog must starve if the logic stalls, so each read waits for a scan's outputs.
        self._is_rationed = watchdog is not None and watchdogs.counts_traffic(device)
        self._logic_ran = asyncio.Event()
        self._serving = False
        self._due_s = self._slowest_s = self._quickest_s = 0.0
        self._good_until_s = self._written_s = -math.inf
        self._fresh_s = _FRESH_S[0]
        # For each request, by the names that it reads: the values, and when they were asked for.
        self._parts: dict[tuple[str, ...], tuple[dict[str, float], float]] = {}
        self._flaws: dict[str, str] = {}
        self._describe(device)
        self.round_trip_s = 0.0
        self.reading = False
        self.failures = self._failures_in_row = 0
        self.error: str | None = None
        self.is_powered = True
        self._unwritten_s = -math.inf  # since when the outputs have waited for the device

    def take_inputs(self, device: Device) -> None:
        """Go on with more inputs, or fewer, on the same connection. Raises DeviceError."""
        self._driver.take_inputs(device)
        self._describe(device)

    def _describe(self, device: Device) -> None:
        self.device, self._points = device, device.points
        inputs = self._inputs = {
            name: codec.decoder(point, contact=device.describe(name).is_contact)
            for name, point in device.points.items()
            if not signals.is_output(name)
        }
        self._strictest_s = min((self._oldest_s.get(name, math.inf) for name in inputs), default=0)
        self._max_ages_s = {n: s for n, point in device.points.items() if (s := point.max_age_s)}
        self._keep_parts(lambda name: name in inputs)
        read = {name for part, _ in self._parts.values() for name in part}
        self._flaws = {n: self._flaws.get(n, "not read yet") for n in inputs if n not in read}

    def is_quicker_than(self, limit_s: float) -> bool:
        return self._period_s <= self._scan_s and self._quickest_s < limit_s

    def request_read(self, now_s: float) -> bool:
        """Start a read if one is due and the device is free."""
        is_due = now_s + self._scan_s / 2 >= self._due_s
        if not (self._serving and self._inputs and is_due) or self.reading:
            return False
        if self._is_rationed:
            if not self._logic_ran.is_set():
                return False
            self._logic_ran.clear()
        self._due_s = now_s + self._period_s
        self.reading = True
        self._wake.set()
        return True

    def request_write(
        self, outputs: Mapping[str, float], inputs: Mapping[str, float], now_s: float
    ) -> None:
        if self.watchdog:
            outputs = self.watchdog.latch.filter(outputs, now_s)
            self._logic_ran.set()
        self._outbox.offer(outputs, inputs, now_s, live=self._serving)
        if self._outbox.is_waiting:
            self._wake.set()

    def collect(self, now_s: float, values: dict[str, float], ages_s: dict[str, float]) -> None:
        """Add the inputs that are good."""
        for part, asked_s in self._parts.values():
            good, age_s = part, now_s - asked_s
            if now_s > self._good_until_s or age_s > self._fresh_s:
                good = {n: v for n, v in part.items() if age_s <= self._max_ages_s.get(n, -1.0)}
            if age_s > self._strictest_s:
                good = {
                    n: value for n, value in good.items() if age_s <= self._oldest_s.get(n, age_s)
                }
            values.update(good)
            ages_s.update(dict.fromkeys(good, age_s))

    def signals(self, now_s: float) -> Iterator[tuple[str, tuple[float | None, Quality]]]:
        good: dict[str, float] = {}
        self.collect(now_s, good, {})
        for name in self._flaws:
            yield name, (None, "bad")
        for part, _ in self._parts.values():
            for name, value in part.items():
                yield name, (value, "good" if name in good else "stale")
        outbox = self._outbox
        is_heard = self._serving and now_s - self._written_s <= self._fresh_s + REFRESH_S
        for name in outbox.names:
            wanted = outbox.wanted.get(name, math.nan)
            if not math.isfinite(wanted):
                yield name, (None, "bad")
            elif name in outbox.flaws or name + OFF in outbox.flaws:
                yield name, (wanted, "bad")
            else:
                yield name, (wanted, "good" if is_heard else "stale")

    def flaws(self) -> dict[str, str]:
        """Return what is wrong with single points of a device that answers."""
        return {} if self.error or not self._serving else self._flaws | self._outbox.flaws

    def undelivered(self, now_s: float) -> Sequence[str]:
        """Name the outputs that are not getting through. A quick reconnect does not count."""
        outbox = self._outbox
        is_unguarded = HEARTBEAT in outbox.flaws or (self.watchdog and not self.watchdog.is_armed)
        if is_unguarded or now_s - self._unwritten_s > self._fresh_s:
            return outbox.names
        if not outbox.flaws:
            return ()
        return [n for n in outbox.names if n in outbox.flaws or n + OFF in outbox.flaws]

    def trouble(self) -> str | None:
        """Return what deserves an alarm. A connection that is made again at once does not."""
        if self.error:
            return self.error if self._failures_in_row > 1 and self.is_powered else None
        if self.watchdog and (trouble := self.watchdog.trouble()):
            return trouble
        return next((f"{name}: {flaw}" for name, flaw in self._outbox.flaws.items()), None)

    async def run(self) -> None:
        """Keep the device served until cancelled. There is no limit on attempts."""
        attempt = 0
        while _goes_on():
            started_s = time.monotonic()
            try:
                try:
                    await self._serve()
                finally:
                    attempt *= not (self._serving and time.monotonic() - started_s > _STEADY_S)
                    self._withdraw()
                    await self._driver.close()
            except DeviceError as error:
                self._fail(str(error), None)
            except Exception as error:  # noqa: BLE001 - no fault in a driver may end the scan
                self._fail(f"unexpected {type(error).__name__} in its driver", error)
            pause_s = _RETRY_S[min(attempt, len(_RETRY_S) - 1)]
            await asyncio.sleep(pause_s if self.is_powered else min(pause_s, _UNPOWERED_RETRY_S))
            attempt += 1

    async def _serve(self) -> None:
        if self._is_rationed:
            await self._logic_ran.wait()
            self._logic_ran.clear()
        await self._driver.connect()
        if watchdog := self.watchdog:
            watchdog.try_afresh()
            await watchdog.serve()
        await self._read()  # first, so that the logic's next outputs rest on fresh inputs
        self._serving = True
        while _goes_on():
            await self._wake.wait()
            self._wake.clear()
            if self._outbox.is_waiting:
                await self._write()
            if self.reading:
                await self._read()
            if watchdog and watchdog.is_due(time.monotonic()) and await watchdog.serve():
                self._outbox.send_afresh()

    def _withdraw(self) -> None:
        self._serving = self.reading = False
        self._written_s = -math.inf
        self._unwritten_s = min(self._unwritten_s, time.monotonic())
        self._good_until_s = min(self._good_until_s, time.monotonic() + _GRACE_S)
        self._outbox.forget()
        self._on_read()

    def _fail(self, reason: str, unexpected: Exception | None) -> None:
        if not self.is_powered and not unexpected:
            self.error = f"{reason}, as is normal while what it measures is dead"
            return
        self.failures += 1
        self._failures_in_row += 1
        self.error = reason
        self._journal.note(reason, time.monotonic(), unexpected)

    async def _read(self) -> None:
        started_s = asked_s = time.monotonic()
        async with aclosing(self._driver.read()) as parts:
            async for raws in parts:
                self._store(raws, asked_s)
                if self._outbox.is_waiting:
                    await self._write()
                asked_s = time.monotonic()
        took_s = asked_s - started_s
        self._quickest_s = min(took_s, self.round_trip_s)  # one hiccup does not make it slow
        self._slowest_s = max(took_s, 0.9 * self._slowest_s)
        self.round_trip_s = took_s
        # The next value is due a period, or a whole pass, after this one; and takes a pass.
        expected_s = 1.25 * max(self._period_s, self._slowest_s) + 1.5 * self._slowest_s + 0.1
        self._fresh_s = min(max(expected_s, _FRESH_S[0]) + self._slack_s, _FRESH_S[1])
        self.reading = False
        self._on_read()
        if self._inputs:
            self._good_until_s = math.inf
            self._answered(asked_s)

    def _store(self, raws: Raws, asked_s: float) -> None:
        inputs, values = self._inputs, {}
        if not raws.keys() <= inputs.keys():  # asked for before `take_inputs`
            raws = {name: raw for name, raw in raws.items() if name in inputs}
        for name, raw in raws.items():
            if isinstance(raw, str):
                self._flaws[name] = raw
            elif (value := inputs[name](raw)) is None:
                self._flaws[name] = codec.flaw(self._points[name], raw) or ""
            else:
                values[name] = value
        if self._flaws:
            self._flaws = {name: flaw for name, flaw in self._flaws.items() if name not in values}
        if (names := tuple(raws)) not in self._parts:  # a block was split, or joined again
            self._keep_parts(lambda name: name not in raws)
        self._parts[names] = values, asked_s

    def _keep_parts(self, keeps: Callable[[str], bool]) -> None:
        self._parts = {
            rest: ({name: part[name] for name in rest if name in part}, at_s)
            for key, (part, at_s) in self._parts.items()
            if (rest := tuple(filter(keeps, key)))
        }

    async def _write(self) -> None:
        raws, due = self._outbox.take(time.monotonic())
        if not raws:
            self._unwritten_s = math.inf
        if due:
            self._unwritten_s = min(self._unwritten_s, time.monotonic())
            refused = await self._driver.write(raws, due, self._outbox.closes)
            self._written_s, self._unwritten_s = time.monotonic(), math.inf
            self._outbox.settle(raws, due, refused, self._written_s)
            if self.watchdog and not refused.keys() >= set(due):
                self.watchdog.latch.fed(self._written_s)
            self._answered(self._written_s)

    def _answered(self, now_s: float) -> None:
        self.error, self._failures_in_row = None, 0
        flaws = self._flaws | self._outbox.flaws
        words = "; ".join(f"{name}: {flaw}" for name, flaw in flaws.items()) if flaws else ""
        self._journal.note((self.watchdog and self.watchdog.trouble()) or words, now_s)
