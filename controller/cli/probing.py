"""What `probe` shows."""

import asyncio
import math
import sys
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.cli.shared import print_json
from controller.field.driver import DeviceError
from controller.field.probe import Findings, Probe
from hydro.plant import Plant


def run(plant: Plant, *, as_json: bool, live: bool, trust: bool, observe: bool = False) -> bool:
    """Return whether every input was good; a live view that was ended counts as done."""
    if trust:
        _pin_certificates(plant)
    if live:
        with suppress(KeyboardInterrupt):
            asyncio.run(_watch(plant, observe))
        return True
    findings = asyncio.run(_once(plant, observe))
    if as_json:
        found = asdict(findings)
        for reading in found["signals"].values():
            if reading["raw"] is not None and not math.isfinite(reading["raw"]):
                reading["raw"] = None
        print_json(found)
    else:
        _console().print(_view(plant, findings))
    return all(reading.quality == "good" for reading in findings.signals.values())


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else 160)


def _pin_certificates(plant: Plant) -> None:
    for name, device in plant.devices.items():
        path = Path(device.server_certificate_file or "")
        if not device.is_opcua or device.security == "none" or path.exists():
            continue
        from controller.field.opcua.session import offered_certificate
        from hydro.plant import certificates

        try:
            certificate = asyncio.run(offered_certificate(device))
        except DeviceError as error:
            print(f"{name}: nothing was pinned: {error}", file=sys.stderr)
            continue
        certificates.save(certificate, path)
        print(
            f"{name}: pinned {path}. Compare it with the one that the device shows:\n"
            f"  SHA-256 {certificates.fingerprint(certificate)}",
            file=sys.stderr,
        )


async def _once(plant: Plant, observe: bool) -> Findings:
    probe = Probe(plant, observe=observe)
    try:
        return await probe.read()
    finally:
        await probe.close()


async def _watch(plant: Plant, observe: bool) -> None:
    probe, console = Probe(plant, observe=observe), _console()
    try:
        with Live(console=console, auto_refresh=False, transient=not console.is_terminal) as screen:
            while True:
                view = _view(plant, await probe.read())
                if console.is_terminal:
                    screen.update(view, refresh=True)
                else:
                    console.print(view)
                await asyncio.sleep(1)
    finally:
        await probe.close()


def _view(plant: Plant, findings: Findings) -> Group:
    table = Table("Signal", "Device", "Raw", "Value", "Quality", "Round trip", box=None)
    table.columns[0].overflow = "fold"
    notes: dict[str, list[str]] = defaultdict(list)
    for name, reading in findings.signals.items():
        value = "-" if reading.value is None else str(reading.value).lower()
        if reading.value is not None and (symbol := plant.describe(name).symbol) is not None:
            value = f"{reading.value:.7g} {symbol}"
        table.add_row(
            name,
            reading.device or "(computed)",
            "-" if reading.raw is None else f"{reading.raw:.10g}",
            Text(value),  # a unit such as [m] is no markup
            Text(reading.quality, "green" if reading.quality == "good" else "red"),
            "-" if reading.round_trip_ms is None else f"{reading.round_trip_ms:.1f} ms",
        )
        subject = f"Device {reading.device}" if reading.device in findings.errors else name
        for note in filter(None, (reading.problem, *(f"Hint: {hint}" for hint in reading.hints))):
            if note not in notes[subject]:
                notes[subject].append(note)
    return Group(table, *(Text("\n  ".join((f"\n{key}", *lines))) for key, lines in notes.items()))
