"""The service's own alarms. The scan holds the one alarm list, so they are sent there."""

from controller.scan.link import Link


class ServiceAlarms:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._active: dict[str, str] = {}
        self._is_partial = True  # so the scan keeps those of the service before, too
        self.send()

    def set(self, code: str, message: str | None) -> None:
        """Raise an alarm, or clear it with None."""
        if self._active.get(code) == message:
            return
        if message is None:
            del self._active[code]
        else:
            self._active[code] = message
        self.send()

    def complete(self) -> None:
        """Say that each has now been judged."""
        if self._is_partial:
            self._is_partial = False
            self.send()

    def send(self) -> None:
        self._link.send({"type": "alarms", "alarms": self._active, "partial": self._is_partial})
