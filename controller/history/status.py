"""What the web may ask of the running recorder, and the shapes of the answers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from controller.history.store import History

if TYPE_CHECKING:
    from controller.history.upkeep.upkeep import Upkeep


@dataclass(frozen=True, kw_only=True)
class Storage:
    size_bytes: int
    limit_bytes: int
    free_bytes: int  # on the disk
    waiting_samples: int  # in memory, not yet written
    dropped_samples: int
    dropped_events: int
    error: str | None


@dataclass(frozen=True, kw_only=True)
class Uplink:
    backlog_s: int  # of samples; an hour that was recorded in part counts in full
    backlog_events: int
    rejected_points: int
    expired_s: int  # deleted for lack of room before they were sent
    last_sent: float | None  # Unix seconds
    error: str | None


@dataclass(frozen=True, kw_only=True)
class NoticeQueue:
    targets: int
    waiting: int
    error: str | None


@dataclass(frozen=True, kw_only=True)
class Status:
    storage: Storage
    uplink: Uplink | None  # None if not configured, or while the history cannot be read
    notices: NoticeQueue | None


@dataclass(frozen=True, kw_only=True)
class OwnEvent:
    """An event of the service's, such as a sign-in. One that repeats a `uid` is stored once."""

    kind: str
    code: str
    message: str
    user: str | None = None
    unit: str | None = None
    uid: str | None = None
    time: float | None = None  # now, unless given


class Keeping(Protocol):
    """Every method may be called from any thread."""

    @property
    def history(self) -> History: ...

    @property
    def upkeep(self) -> "Upkeep":
        """It alone belongs to the event loop."""

    def record(self, event: OwnEvent) -> None:
        """Add an event. Never waits and never raises."""

    def status(self) -> Status:
        """May wait for the disk, but never raises."""

    def test_notice(self, user: str) -> str | None:
        """Send a notice to every target and wait. Return None, or why it failed."""
