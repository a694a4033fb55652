"""What to write to one device, and when. No I/O and no clock.

A breaker's close is written once, in answer to the command's rising edge, and never again: the
device may have rebooted unseen, and its breaker's feedback may be slow or on another device.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

from controller.field.driver import TOO_LATE, UNCONFIRMED
from hydro.plant import codec, signals, watchdogs
from hydro.plant.schema.devices import OFF, Device, is_breaker_command
from hydro.plant.schema.drives.raise_lower import opposite
from hydro.plant.signals import HEARTBEAT

REFRESH_S: Final = 0.5  # unchanged outputs are written this often, in case of an unseen reboot
CLOSE_WITHIN_S: Final = 0.3  # any later, and the synchronising check no longer holds
_BEAT_S: Final = 0.08
_OPEN_AGAIN_S: Final = 1.0


@dataclass
class _Pulse:
    state: bool | None = None  # what the last pulse was for
    terminal: str | None = None  # the contact that is on now
    ends_s: float = -math.inf  # infinite until the device has acknowledged the start


class Outbox:
    def __init__(self, device: Device, scan_s: float) -> None:
        self._points = device.terminals
        self.names = watchdogs.outputs_of(device)
        self.names.sort(key=lambda name: not is_breaker_command(name))
        self._contacts = {n for n in self.names if device.describe(n).is_contact}
        self._breakers = {n for n in self.names if is_breaker_command(n)}
        self._opposites = {n: other for n in self.names if (other := opposite(n)) in self.names}
        self._pulses = {n: _Pulse() for n in self.names if self._points[n].pulse_ms}
        is_quick = device.poll_ms is None and "rtu" not in device.scheme
        self._beat_s = 0.0 if is_quick else _BEAT_S - scan_s
        self._refresh_s = min(REFRESH_S, device.watchdog_s / 4) if device.watchdog else REFRESH_S
        self._beat, self._beaten_s, self._refreshed_s = 0, -math.inf, -math.inf
        self._was_closed: dict[str, bool] = {}
        self._close_by_s: dict[str, float] = {}
        self._coded: dict[str, tuple[float, float]] = {}  # the last value, and its raw number
        self._sent: dict[str, float] = {}
        self._feedback: Mapping[str, float] = {}
        self.wanted: Mapping[str, float] = {}
        self.closes: dict[str, float] = {}  # in what was last taken, and by when each must leave
        self.is_waiting = False
        self.flaws: dict[str, str] = {}

    def offer(
        self, outputs: Mapping[str, float], inputs: Mapping[str, float], now_s: float, *, live: bool
    ) -> None:
        """Take a scan's outputs in place of any that still wait. Unless `live`, none is sent."""
        self.wanted, self._feedback = outputs, inputs
        self.is_waiting = live and bool(self.names or HEARTBEAT in self._points)
        for name in self._breakers.intersection(outputs):
            closed = outputs[name] == 1
            if closed and not self._was_closed.get(name, True):
                self._close_by_s[name] = now_s + CLOSE_WITHIN_S if live else -math.inf
            elif not closed:
                self._close_by_s.pop(name, None)
            self._was_closed[name] = closed

    def forget(self) -> None:
        """The link failed: send nothing that was decided before, and assume nothing was kept."""
        self.is_waiting = False
        self._sent.clear()
        self._close_by_s = dict.fromkeys(self._close_by_s, -math.inf)
        for name, pulse in self._pulses.items():
            pulse.terminal = None
            if self._points[name].off:  # a lone pulse may toggle something, so is not repeated
                pulse.state = None

    def send_afresh(self) -> None:
        """The device's outputs may have been switched off."""
        self._sent.clear()

    def take(self, now_s: float) -> tuple[dict[str, float], list[str]]:
        """Return the raw numbers that may be written, and those that must be, most urgent first."""
        self.is_waiting, self.closes = False, {}
        raws: dict[str, float] = {}
        for name in self.names:
            value = self.wanted.get(name)
            if value is not None and not math.isfinite(value):
                self.flaws[name], value = "the command is not a number", None
            closing = self._may_close(name, now_s) if name in self._close_by_s else False
            if name in self._pulses:
                raws |= self._pulse(name, value, closing, now_s)
            elif value is not None and (closing or value != 1 or name not in self._breakers):
                value = 0.0 if name in self._breakers and not closing else value
                if value and (other := self._opposites.get(name)):
                    # The device must have taken the other contact's release first.
                    off = codec.to_raw(self._points[other], False, contact=True)
                    value = value if self._sent.get(other) == off else 0.0
                last = self._coded.get(name)
                if last is None or last[0] != value:  # most outputs stand still
                    raw = codec.to_command(
                        self._points[name], value, contact=name in self._contacts
                    )
                    last = self._coded[name] = value, raw
                raws[name] = last[1]
        # What was refused waits for the refresh, or it would be sent again in every scan.
        due = [name for name, raw in raws.items() if raw != self._sent.get(name)]
        if now_s - self._refreshed_s >= self._refresh_s:
            self._refreshed_s = now_s
            due += [name for name in raws if name not in due]
        if point := self._points.get(HEARTBEAT):
            if now_s - self._beaten_s >= self._beat_s:
                # Counted by writes, so that a coil toggles on a slow link too.
                self._beat, self._beaten_s = (self._beat + 1) % 128, now_s
                due.append(HEARTBEAT)
            raws[HEARTBEAT] = (
                self._beat % 2 << (point.bit or 0) if codec.is_bit(point) else self._beat
            )
        return raws, due

    def settle(
        self, raws: Mapping[str, float], due: list[str], refused: Mapping[str, str], now_s: float
    ) -> None:
        """Note the device's answer to what `take` gave."""
        for terminal in due:
            self._sent[terminal] = raws[terminal]
            if self.flaws and terminal not in refused:
                self.flaws.pop(terminal, None)
        for terminal, reason in refused.items():
            if reason == UNCONFIRMED:
                self._sent.pop(terminal, None)  # so it is due again, unless it was a close
            else:
                self.flaws[terminal] = reason
        for name, pulse in self._pulses.items():
            if pulse.terminal in refused and name not in self._breakers:
                continue  # it stays on, and the refresh tries again
            if pulse.terminal in due and pulse.ends_s == math.inf:
                pulse.ends_s = now_s + (self._points[name].pulse_ms or 0) / 1000

    def _may_close(self, name: str, now_s: float) -> bool:
        if now_s > (by_s := self._close_by_s.pop(name)):
            self.flaws[name] = TOO_LATE
            return False
        self.closes[name] = by_s
        self._sent.pop(name, None)
        return True

    def _pulse(
        self, name: str, value: float | None, closing: bool, now_s: float
    ) -> dict[str, float]:
        pulse, is_breaker = self._pulses[name], name in self._breakers
        terminals = [name, name + OFF] if self._points[name].off else [name]
        if now_s >= pulse.ends_s or value is None:
            pulse.terminal = None
        if value is not None:
            state = value == 1 if is_breaker else bool(value)
            still_closed = is_breaker and self._feedback.get(signals.feedback_of(name))
            again = still_closed and not state and now_s - pulse.ends_s > _OPEN_AGAIN_S
            if state != pulse.state or closing or again:
                pulse.state, pulse.terminal = state, None
                if (closing or not is_breaker) if state else len(terminals) == 2:
                    pulse.terminal, pulse.ends_s = terminals[not state], math.inf
        if is_breaker and pulse.terminal == name and not closing:
            terminals.remove(name)  # on already, and not to be written again
        terminals.sort(key=lambda terminal: terminal == pulse.terminal)  # release before operating
        return {
            t: codec.to_raw(self._points[t], t == pulse.terminal, contact=True) for t in terminals
        }
