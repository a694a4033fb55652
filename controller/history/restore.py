"""Bringing a backup into a data folder, on which a controller may be running."""

import fcntl
import itertools
import json
import os
import shutil
import sqlite3
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from typing import Final

from controller import state_format
from controller.history import backup, database
from controller.history.backup import BackupError
from controller.history.database import Database, HistoryError
from controller.history.merge import merge
from controller.history.past import has_controlled

_STATE: Final = state_format.FILE_NAME
_SPARE_STATE: Final = state_format.spare_of(Path(_STATE)).name
_ACCOUNTS: Final = "accounts.sqlite3"
_MAX_FILES: Final = 100_000
_SPARE_BYTES: Final = 50_000_000
_UNSOUND: Final = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, RuntimeError, sqlite3.Error)


def restore(archive: Path, data: Path, *, keep_accounts: bool = False) -> list[str]:
    """Check the whole archive before changing anything, and return what was done, in words."""
    if not archive.is_file():
        raise BackupError(f"{archive}: no such file")
    data.mkdir(parents=True, exist_ok=True, mode=0o700)
    if not os.access(data, os.W_OK):
        raise BackupError(f"{data}: it cannot be written; check its owner, or use a new card")
    if data.stat().st_uid != os.geteuid():  # the controller could not read what this user wrote
        raise BackupError(f"{data}: it belongs to another user; run the restore as that user")
    with tempfile.TemporaryDirectory(prefix=".restore-", dir=data) as work:
        staged = Path(work)
        names = _unpack(archive, staged)
        with _folder(data) as running:
            done = []
            if names & {_STATE, _SPARE_STATE}:  # first, while the history is the folder's own
                done.append(_restore_state(staged, data, running=running))
            if database.FILE_NAME in names:
                done.append(_restore_history(staged, data, running=running))
            if _ACCOUNTS in names:
                done.append(_restore_accounts(staged, data, keep=keep_accounts))
            others = names - {database.FILE_NAME, _ACCOUNTS, _STATE, _SPARE_STATE}
            missing = [name for name in others if not (data / name).exists()]
            for name in missing:
                (data / name).parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                backup.put_in_place(staged / name, data / name)
            return [*done, f"Trip records and other files: {len(missing)} added."]


@contextmanager
def _folder(data: Path) -> Iterator[bool]:
    """Yield whether a controller runs here. If none does, none can start meanwhile."""
    with (data / backup.LOCK).open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            running = False
        except BlockingIOError:
            running = True
        yield running


def _unpack(path: Path, staged: Path) -> set[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            _check(archive, shutil.disk_usage(staged).free)
            members = [
                m for m in archive.infolist() if m.filename != backup.MANIFEST and not m.is_dir()
            ]
            for member in members:
                file = Path(archive.extract(member, staged))  # which checks its CRC
                file.chmod(0o600)
                os.utime(file, (time.time(), time.mktime((*member.date_time, 0, 0, -1))))
                if file.suffix == ".sqlite3":
                    backup.check_database(file)
        if (staged / database.FILE_NAME).exists():
            with Database(staged).reading():
                pass  # migrates an older format, and refuses a newer one
    except _UNSOUND as error:
        raise BackupError(f"{path}: not a sound backup: {error}") from error
    except (ValueError, HistoryError) as error:
        raise BackupError(f"{path}: {error}") from error
    except OSError as error:  # of either disk, or from a wrong offset in the archive
        raise BackupError(f"{path}: it cannot be unpacked: {error}") from error
    return {member.filename for member in members}


def _check(archive: zipfile.ZipFile, free_bytes: int) -> None:
    members = archive.infolist()
    if (
        backup.MANIFEST not in archive.namelist()
        or archive.getinfo(backup.MANIFEST).file_size > 1e6
    ):
        raise ValueError("expected a file written by `headrace backup`")
    manifest = json.loads(archive.read(backup.MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("format") != backup.FORMAT:
        raise ValueError(f"expected a backup of format {backup.FORMAT}; install the newer headrace")
    if manifest.get("files_crc32") not in (None, backup.files_crc32(archive)):  # 0.1.0 wrote none
        raise zipfile.BadZipFile("its files are not those that were backed up")
    if len(members) > _MAX_FILES:
        raise ValueError(f"it holds more than {_MAX_FILES} files")
    for name in (member.filename.removesuffix("/") for member in members):
        path = PurePosixPath(name)
        if (
            path.is_absolute()
            or ".." in path.parts
            or str(path) != name
            or not backup.belongs(name)
        ):
            raise ValueError(f"{name[:100]!r} has no place in a data folder")
    needed_bytes = 2 * sum(member.file_size for member in members) + _SPARE_BYTES
    if needed_bytes > free_bytes:
        raise ValueError(
            f"it needs {needed_bytes / 1e6:.0f} MB free; there are {free_bytes / 1e6:.0f}"
        )


def _restore_state(staged: Path, data: Path, *, running: bool) -> str:
    copies = _STATE, _SPARE_STATE
    if running or any(state_format.read(data / name) is not None for name in copies):
        return "Saved state: kept as it is, so that no trip is undone."
    if not any((data / name).exists() for name in copies) and not has_controlled(data):
        for name in copies:
            if (staged / name).exists():
                _forbid_restarts(staged / name)
                backup.put_in_place(staged / name, data / name)
        return "Saved state: restored, because there was none."
    # The folder has lost a state that was newer than the backup's.
    for name in copies:
        if state_format.read(staged / name) is not None:
            backup.put_in_place(staged / name, data / _SPARE_STATE)
            return (
                "Saved state: this folder's was lost, so every unit will come back tripped, with"
                " the backup's locks and settings. Check for locks that were set since."
            )
    return "Saved state: this folder's was lost, and the backup's is damaged."


def _forbid_restarts(path: Path) -> None:
    """Someone may have stopped or locked a unit since the backup, so none may resume from it."""
    state = state_format.read(path) or {}
    units = state["units"].values() if isinstance(state.get("units"), dict) else ()
    if [unit for unit in units if isinstance(unit, dict) and unit.pop("resumes", False)]:
        path.write_text(state_format.with_checksum(json.dumps(state)))


def _restore_history(staged: Path, data: Path, *, running: bool) -> str:
    source, target = Database(staged), Database(data)
    try:
        try:
            merge(source, target)
        except HistoryError:
            if running or not target.damaged:
                raise
            target.set_aside()
            merge(source, target)
            return f"History: restored; the damaged one is now {target.files_set_aside()[-1]}."
    finally:
        source.close()
        target.close()
    return "History: what was missing has been added."


def _restore_accounts(staged: Path, data: Path, *, keep: bool) -> str:
    path = data / _ACCOUNTS
    if not path.exists():
        backup.put_in_place(staged / _ACCOUNTS, path)
        return "Accounts: restored."
    if keep:
        return "Accounts: kept as they are."
    asides = (data / f"accounts.before-restore-{n}" for n in itertools.count(1))
    aside = next(aside for aside in asides if not aside.exists())
    aside.touch(0o600)
    try:
        backup.copy_database(path, aside)
        backup.copy_database(staged / _ACCOUNTS, path)
    except sqlite3.OperationalError as error:
        raise BackupError(f"{path}: {error}; the history is restored, so try again") from error
    except sqlite3.DatabaseError:  # damaged, so no one is using it
        path.replace(aside)
        backup.put_in_place(staged / _ACCOUNTS, path)
    return (
        "Accounts: now as in the backup, so check for users and tokens that were removed since."
        f" The former ones are in {aside.name}."
    )
