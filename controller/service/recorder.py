"""From the link into the history. What cannot be written yet waits in memory."""

import itertools
import os
import shutil
import threading
import time
import uuid
from collections import deque
from dataclasses import asdict
from pathlib import Path
from typing import Final

from controller.history import clock, damage, retention, series, states
from controller.history.database import Database, HistoryError
from controller.history.status import OwnEvent, Storage
from controller.history.writer import Sample, Writer
from controller.scan.link import Message
from controller.web import accounts_file
from hydro.plant import Plant

_KEPT_SAMPLES: Final = 3600
_KEPT_OWN_EVENTS: Final = 2000
_MAX_TEXT: Final = 1000
_LOW_DISK_BYTES: Final = 50_000_000


class Recorder:
    """`flush` waits for the disk and belongs to one thread; nothing else waits for it."""

    def __init__(self, plant: Plant, database: Database) -> None:
        self._plant, self._database = plant, database
        self._writer = Writer(database, _boot_id(), clock.synchronised_at_s)
        self._lock = threading.Lock()
        self._samples: deque[Sample] = deque()
        self._events: list[Message] = []
        self._states: dict[str, str] = {}
        self._names: tuple[str, ...] = ()
        self._uids = (f"{run}-{n}" for run in [uuid.uuid4().hex[:12]] for n in itertools.count())
        self._dropped_samples = self._dropped_events = 0
        self._error: str | None = None
        self._prune_due = True

    def on_sample(self, message: Message) -> None:
        signals = {**message["signals"], **states.as_signals(message["states"], self._states)}
        self._states |= {u: s for u, s in message["states"].items() if s != states.UNKNOWN}
        row = series.Row.pack(signals)
        if row.names != self._names:
            self._names = row.names
        row = row._replace(names=self._names)  # an hour of rows shares one copy
        with self._lock:
            if len(self._samples) < _KEPT_SAMPLES:
                self._samples.append(Sample(message["time"], message["monotonic_s"], row))
            else:
                self._dropped_samples += 1

    def on_event(self, message: Message) -> None:
        """The scan bounds these: it sends only so many that are not acknowledged."""
        with self._lock:
            self._events.append(message)

    def record(self, event: OwnEvent) -> None:
        message: Message = {
            k: v[:_MAX_TEXT] if isinstance(v, str) else v for k, v in asdict(event).items()
        }
        now_s = time.time()
        message["time"] = min(event.time or now_s, now_s)
        message["monotonic_s"] = time.monotonic() - (now_s - message["time"])
        with self._lock:
            if len(self._events) < _KEPT_OWN_EVENTS:
                self._events.append({**message, "uid": event.uid or next(self._uids)})
            else:
                self._dropped_events += 1

    def unwritable_events(self) -> list[Message]:
        """Return the events that wait because the history cannot be written."""
        with self._lock:
            return list(self._events) if self._error else []

    def flush(self) -> list[Message]:
        """Write what waits, and return the events that are now on the disk."""
        with self._lock:
            samples, events = list(self._samples), list(self._events)
        try:
            try:
                self._prune_due |= self._writer.write(samples, events)
            except HistoryError:
                if not self._database.damaged:
                    raise
                self._writer.write(samples, events)  # into a new file
        except HistoryError as error:
            folder = self._database.path.parent
            read_only = folder.is_dir() and not os.access(folder, os.W_OK)
            self._error = "the data folder is read-only" if read_only else str(error)
            return []
        except Exception as error:
            self._error = type(error).__name__  # so that notices go out from memory
            raise
        with self._lock:
            del self._events[: len(events)]
            for _ in samples:
                self._samples.popleft()
        self._error = None
        return events

    def prune(self) -> None:
        if self._prune_due and not self._error:
            try:
                self._prune_due = retention.prune(
                    self._database,
                    self._plant.history,
                    forwarding=bool(self._plant.influxdb),
                    cramped=self._free_bytes() < 2 * _LOW_DISK_BYTES,
                )
            except HistoryError as error:
                self._error = str(error)

    def problems(self) -> dict[str, str | None]:
        """Return each alarm's message, or None."""
        damaged = None
        if aside := self._database.files_set_aside():
            damaged = (
                f"A damaged history was set aside as {aside[-1]}. Restore a backup, then move"
                " that file out of the data folder."
            )
        elif damage.found:
            damaged = "Parts of the history are damaged and read as gaps. Restore a backup."
        accounts = None
        if aside := accounts_file.files_set_aside(self._database.path.parent):
            accounts = (
                "The accounts were damaged, and some may be gone. Restore a backup or add them"
                f" again, then move {aside[-1]} out of the data folder."
            )
        low = self._free_bytes() < _LOW_DISK_BYTES
        return {
            "history": self._error and f"The history cannot be written: {self._error}.",
            "history_damaged": damaged,
            "accounts_damaged": accounts,
            "disk_full": "The data folder's disk is full, or nearly." if low else None,
            "clock": self._writer.clock.problem if self._writer.clock else None,
        }

    def status(self) -> Storage:
        path = self._database.path
        files = [*path.parent.glob(f"{path.name}*"), *retention.trip_record_files(path.parent)]
        return Storage(
            size_bytes=sum(map(retention.size_bytes, files)),
            limit_bytes=round(self._plant.history.maximum_size_mb * 1e6),
            free_bytes=self._free_bytes(),
            waiting_samples=len(self._samples),
            dropped_samples=self._dropped_samples,
            dropped_events=self._dropped_events,
            error=self._error,
        )

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._database.path.parent).free
        except OSError:
            return 0  # the folder has gone, which the next write reports


def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return uuid.uuid4().hex  # every start then counts as a new boot
