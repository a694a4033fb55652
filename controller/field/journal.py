"""A device's lines in the log: changes only, and few of those."""

import logging
from typing import Final

log = logging.getLogger("controller.field")

_BURST: Final = 6
_ONE_MORE_S: Final = 4 * 3600.0


class Journal:
    def __init__(self, device: str) -> None:
        self._device = device
        self._state = self._logged = ""
        self._allowance, self._since_s = float(_BURST), 0.0
        self._changes = 0

    def note(self, trouble: str | None, now_s: float, error: Exception | None = None) -> None:
        """Call as often as you like. A state that was held back is logged once that is allowed."""
        state = trouble or ""
        self._changes += state != self._state
        self._state = state
        if state == self._logged:
            return
        self._allowance = min(self._allowance + (now_s - self._since_s) / _ONE_MORE_S, _BURST)
        self._since_s = now_s
        if self._allowance < 1:
            return
        self._allowance -= 1
        text = state or "works again"
        if self._changes > 1:
            text += f" (after {self._changes - 1} changes that were not logged)"
        elif self._allowance < 1:
            text += " (further changes are logged every four hours at most)"
        log.warning("Device %s: %s", self._device, text, exc_info=error)
        self._logged, self._changes = state, 0
