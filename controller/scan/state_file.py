"""The logic's saved state, written by a thread so that the scan never waits for the disk."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any


class StateFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._disk = ThreadPoolExecutor(max_workers=1)
        self._offered: Any = None
        self._write: Future[None] | None = None

    def exists(self) -> bool:
        return self._path.exists()

    def load(self) -> Any:
        """Return the saved state, or None if it cannot be read."""
        try:
            return json.loads(self._path.read_bytes())
        except (OSError, ValueError, RecursionError):
            return None

    def offer(self, state: Any) -> None:
        """Have this state saved, unless it already is."""
        if state != self._offered or self.error:
            self._offered = state
            self._write = self._disk.submit(self._replace, json.dumps(state))

    @property
    def busy(self) -> bool:
        return self._write is not None and not self._write.done()

    @property
    def error(self) -> BaseException | None:
        """Why the last state offered is not on disk."""
        return self._write.exception() if self._write and self._write.done() else None

    def close(self) -> None:
        self._disk.shutdown()

    def _replace(self, text: str) -> None:
        draft = self._path.with_suffix(".new")
        with draft.open("w") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
