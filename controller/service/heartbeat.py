"""A call to an outside watcher while the scan runs, so that silence is noticed too."""

from collections.abc import Callable
from typing import Final

import urllib3

from controller.history.secrets import SecretError, read_secret
from hydro.plant.schema.service import Notices

_TIMEOUT_S: Final = 10
_RETRY_S: Final = 30.0
_FAILURES_FOR_ALARM: Final = 3


class Heartbeat:
    def __init__(self, settings: Notices, scanning: Callable[[], bool]) -> None:
        self._settings, self._scanning = settings, scanning
        self._failures = 0
        self.problem: str | None = None

    def step(self) -> float:
        """Call once, and return how many seconds to wait."""
        if not self._scanning():
            return 1.0
        error = self._call()
        self._failures = self._failures + 1 if error else 0
        failing = self._failures >= _FAILURES_FOR_ALARM
        self.problem = f"The outward heartbeat fails: {error}." if failing else None
        return min(self._settings.heartbeat_s, _RETRY_S) if error else self._settings.heartbeat_s

    def _call(self) -> str | None:
        file = self._settings.heartbeat_url_file
        try:
            url = read_secret("heartbeat_url_file", file, "HEADRACE_HEARTBEAT_URL")
            if not url and file is None:
                return None
            if not url.startswith(("http://", "https://")):
                return "expected a URL that starts with http:// or https://"
            reply = urllib3.request(
                "GET", url, timeout=_TIMEOUT_S, retries=False, preload_content=False
            )
        except SecretError as error:
            return str(error)
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            return f"no answer ({type(error).__name__})"  # its text would hold the URL
        reply.close()
        return f"the answer was {reply.status}" if reply.status >= 300 else None
