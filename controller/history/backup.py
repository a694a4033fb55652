"""A consistent copy of the data folder in one zip file, taken while the plant runs."""

import json
import os
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Final, NamedTuple

from controller import state_format
from controller.history.database import connect_to_read, is_damage

FORMAT: Final = 1
MANIFEST: Final = "headrace-backup.json"
LOCK: Final = "lock"

_LEFT_OUT: Final = (
    LOCK,
    "demo-state.*",
    state_format.ONLY_OBSERVED,
    "*.damaged-*",
    "*.before-restore-*",
    *(f"*{suffix}" for suffix in ("-wal", "-shm", "-journal", ".new", ".tmp")),
)


class BackupError(Exception):
    """A backup cannot be written or restored. The message says why."""


class Written(NamedTuple):
    names: list[str]
    damaged: dict[str, str]  # databases that were left out, and what is wrong with each


def back_up(data: Path, target: Path) -> Written:
    """Write the archive, whole or not at all. One damaged file does not cost the others."""
    if not data.is_dir():
        raise BackupError(f"{data}: no such data folder")
    if target.exists():
        raise BackupError(f"{target}: it exists already; choose a new name")
    if not target.parent.is_dir():
        raise BackupError(f"{target.parent}: no such folder")
    if target.resolve().is_relative_to(data.resolve()):
        raise BackupError(f"{target}: expected a place outside the data folder")
    written = Written([], {})
    with tempfile.TemporaryDirectory(prefix=".headrace-", dir=target.parent) as work:
        draft = Path(work, "backup.zip")
        draft.touch(0o600)  # it holds password hashes and keys
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            for path in sorted(data.rglob("*")):
                name = path.relative_to(data).as_posix()
                if path.is_file() and belongs(name):
                    _add(archive, path, name, Path(work, "copy"), written)
            created = datetime.now(UTC).isoformat(timespec="seconds")
            manifest = {"format": FORMAT, "created": created, "files_crc32": files_crc32(archive)}
            archive.writestr(MANIFEST, json.dumps(manifest))
        if not written.names:
            raise BackupError(f"{data}: the folder holds nothing sound to back up")
        put_in_place(draft, target)
    return written


def files_crc32(archive: zipfile.ZipFile) -> int:
    """A zip's own list has no checksum, so damage there could lose or empty a file unseen."""
    members = (m for m in archive.infolist() if m.filename != MANIFEST and m.file_size)
    return zlib.crc32(json.dumps(sorted((m.filename, m.CRC) for m in members)).encode())


def belongs(name: str) -> bool:
    return not name.startswith(".") and not any(map(Path(name).match, _LEFT_OUT))


def copy_database(source: Path, target: Path) -> None:
    """Copy one instant of a database through SQLite, so that either side may be in use."""
    with closing(connect_to_read(source)) as old, closing(sqlite3.connect(target, 30)) as new:
        old.backup(new)


def check_database(path: Path) -> None:
    with closing(sqlite3.connect(path)) as db:
        verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
    if verdict != "ok":
        raise sqlite3.DatabaseError("the database is damaged")


def put_in_place(draft: Path, target: Path) -> None:
    """Rename a file so that a power cut leaves all of it or none."""
    _sync(draft)
    draft.replace(target)
    _sync(target.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _add(archive: zipfile.ZipFile, path: Path, name: str, copy: Path, written: Written) -> None:
    try:
        if path.suffix == ".sqlite3":
            copy_database(path, copy)
            check_database(copy)
            archive.write(copy, name)
        else:
            archive.write(path, name)
        written.names.append(name)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise BackupError(f"{path}: {error}") from error
        written.damaged[name] = str(error)
    except FileNotFoundError:
        pass  # retention has just taken it
    finally:
        copy.unlink(missing_ok=True)
