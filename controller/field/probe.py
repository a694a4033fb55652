"""Reading every input for a person to look at. Its drivers know no output, so cannot write."""

import asyncio
import time
from dataclasses import dataclass, field

from controller.field import hints
from controller.field.driver import DeviceError, Driver, GarbledError, NoAnswerError, Raws
from controller.field.links import READ_BACK, Links, inputs_only
from controller.field.modbus.device import ModbusDriver
from hydro.plant import Plant, codec, drives, observing, site
from hydro.plant.signals import Quality


@dataclass
class Reading:
    device: str  # empty if it is computed
    raw: float | None = None
    value: float | None = None
    quality: Quality = "bad"
    round_trip_ms: float | None = None
    problem: str | None = None
    hints: list[str] = field(default_factory=list)


@dataclass
class Findings:
    signals: dict[str, Reading]
    errors: dict[str, str]  # of the devices that did not answer


class Probe:
    def __init__(self, plant: Plant, *, observe: bool = False) -> None:
        self._plant = plant
        self._devices = inputs_only(plant.devices, observing.read_back(plant) if observe else ())
        self._links = Links(self._devices)
        self._drivers = {name: self._links.driver(name, d) for name, d in self._devices.items()}
        self._connected: set[str] = set()

    async def read(self) -> Findings:
        """Read each input once, and look for the likely mistake behind those that seem wrong."""
        findings = Findings(
            {n: Reading(name) for name, device in self._devices.items() for n in device.points}, {}
        )
        # One device of a link at a time, and guesses last, so that no round trip includes a wait.
        turns = {device.endpoint: asyncio.Lock() for device in self._devices.values()}

        async def read_in_turn(name: str) -> DeviceError | None:
            async with turns[self._devices[name].endpoint]:
                return await self._read(name, findings)

        failures = await asyncio.gather(*map(read_in_turn, self._devices))
        await asyncio.gather(
            *(
                self._diagnose(name, failure, findings)
                for name, failure in zip(self._devices, failures, strict=True)
            )
        )
        findings.signals = {n.removesuffix(READ_BACK): r for n, r in findings.signals.items()}
        values = {
            n: r.value
            for n, r in findings.signals.items()
            if r.quality == "good" and r.value is not None
        }
        for name, value in drives.inferred_at_once(self._plant, values).items():
            lacking = f"it lacks {' or '.join(self._plant.inferred[name])}"
            reading = Reading("", value=value, problem=lacking if value is None else None)
            self._judge(name, findings.signals.setdefault(name, reading))
        findings.signals |= self._computed(values)
        for name, hint in hints.current_transformers(self._plant, values):
            findings.signals[name].hints.append(hint)
        return findings

    async def close(self) -> None:
        for driver in self._drivers.values():
            await driver.close()
        self._links.close()

    async def _read(self, name: str, findings: Findings) -> DeviceError | None:
        driver: Driver = self._drivers[name]
        try:
            # A silent neighbour may have cost a Modbus link its connection.
            if name not in self._connected or isinstance(driver, ModbusDriver):
                await driver.connect()
                self._connected.add(name)
            asked_s, before = time.monotonic(), driver.retries
            async for raws in driver.read():
                self._note(name, raws, time.monotonic() - asked_s, findings)
                asked_s = time.monotonic()
            if retries := driver.retries - before:
                device = self._devices[name]
                findings.signals[next(iter(device.points))].hints.append(
                    hints.retried(device, retries)
                )
        except DeviceError as error:
            self._connected.discard(name)
            await driver.close()
            findings.errors[name] = str(error)
            for reading in findings.signals.values():
                if reading.device == name and reading.round_trip_ms is None:
                    reading.problem = str(error)
            return error
        return None

    def _note(self, device: str, raws: Raws, took_s: float, findings: Findings) -> None:
        for name, raw in raws.items():
            point, reading = self._devices[device].points[name], findings.signals[name]
            reading.round_trip_ms = round(took_s * 1e3, 2)
            if isinstance(raw, str):
                reading.problem = raw
                continue
            reading.raw, reading.problem = raw, codec.flaw(point, raw)
            reading.value = codec.to_value(
                point, raw, contact=self._devices[device].describe(name).is_contact
            )
            self._judge(name, reading)

    def _judge(self, name: str, reading: Reading) -> None:
        low, high = site.range_of(self._plant, name)
        if reading.value is not None and not low <= reading.value <= high:
            reading.problem = f"it is outside its range of {low:g} to {high:g}"
        elif reading.value is not None:
            reading.quality = "good"

    def _computed(self, values: dict[str, float]) -> dict[str, Reading]:
        """Those that read an output or a state are left out: only the controller knows them."""
        formulas, found = site.formulas(self._plant), {}
        inputs = {name for device in self._devices.values() for name in device.points}
        for name, formula in formulas.items():
            if inputs.issuperset(sources := site.sources([name], formulas)):
                reading = found[name] = Reading("", value=formula.value(values))
                self._judge(name, reading)
                if reading.value is None:
                    lacking = ", ".join(each for each in sources if each not in values)
                    reading.problem = f"it lacks {lacking}" if lacking else "it has no result"
                elif reading.quality == "good":
                    values[name] = reading.value
        return found

    async def _diagnose(self, name: str, failure: DeviceError | None, findings: Findings) -> None:
        device, driver = self._devices[name], self._drivers[name]
        readings = {signal: findings.signals[signal] for signal in device.points}
        if failure:
            is_mute = all(reading.round_trip_ms is None for reading in readings.values())
            if isinstance(failure, GarbledError):
                hint = hints.garbled(device)
            elif isinstance(failure, NoAnswerError) and is_mute:
                hint = await hints.unit_id(device, self._plant, self._links)
            else:
                return
            for reading in readings.values():
                reading.hints.append(hint)
            return
        for signal, reading in readings.items():
            if signal.endswith(READ_BACK):
                continue
            point, value = device.points[signal], reading.value
            if value is not None and hints.is_plausible(self._plant, signal, value):
                if not hints.is_faint(self._plant, signal, point, value):
                    continue
                value = None  # it may well be true, unless another reading makes more sense
            if isinstance(driver, ModbusDriver):
                reading.hints += await hints.placement(self._plant, signal, point, driver)
            if value is not None and not reading.hints:
                reading.hints.append("an unlikely value for this plant; check `type` and `scale`")
