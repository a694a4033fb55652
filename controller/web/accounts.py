"""Users, tokens, sessions and sign-in links. No secret is stored, only its hash."""

import hashlib
import re
import secrets
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Final, Literal, NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

Role = Literal["viewer", "operator", "engineer"]
Kind = Literal["token", "session", "link"]

ROLES: Final[tuple[Role, ...]] = ("viewer", "operator", "engineer")
LIFETIME_S: Final[dict[Kind, float | None]] = {"token": None, "session": 7 * 86400, "link": 86400}
MIN_PASSWORD: Final = 10

_SCHEMA: Final = """
CREATE TABLE IF NOT EXISTS users (name TEXT PRIMARY KEY, role TEXT, password_hash TEXT);
CREATE TABLE IF NOT EXISTS secrets (
    hash TEXT PRIMARY KEY, kind TEXT, name TEXT, role TEXT, expires REAL
);
PRAGMA user_version = 1;
"""


class Identity(NamedTuple):
    name: str
    role: Role


class Accounts:
    def __init__(self, data: Path) -> None:
        data.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._path = data / "accounts.sqlite3"
        self._path.touch(mode=0o600)
        self._hasher = PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1)
        with self._open() as db:
            db.executescript(_SCHEMA)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        with closing(sqlite3.connect(self._path, timeout=10)) as db, db:
            yield db

    def has_users(self) -> bool:
        with self._open() as db:
            return db.execute("SELECT 1 FROM users").fetchone() is not None

    def add_user(self, who: Identity, password: str) -> None:
        _check_name(who.name)
        if len(password) < MIN_PASSWORD:
            raise ValueError(f"a password needs at least {MIN_PASSWORD} characters")
        try:
            with self._open() as db:
                db.execute(
                    "INSERT INTO users VALUES (?, ?, ?)", (*who, self._hasher.hash(password))
                )
        except sqlite3.IntegrityError:
            raise ValueError(f"there is already a user named {who.name}") from None

    def check_password(self, name: str, password: str) -> Identity | None:
        with self._open() as db:
            row = db.execute(
                "SELECT role, password_hash FROM users WHERE name = ?", (name,)
            ).fetchone()
        if row is None:
            self._hasher.hash(password)  # takes as long, so that timing gives no names away
            return None
        try:
            self._hasher.verify(row[1], password)
        except VerificationError:
            return None
        return Identity(name, row[0])

    def issue(self, kind: Kind, who: Identity) -> str:
        """Return a new secret. This is the only time that it can be seen."""
        _check_name(who.name)
        secret, lifetime_s = secrets.token_hex(24), LIFETIME_S[kind]
        expires = None if lifetime_s is None else time.time() + lifetime_s
        with self._open() as db:
            db.execute(
                "INSERT INTO secrets VALUES (?, ?, ?, ?, ?)", (_hash(secret), kind, *who, expires)
            )
        return secret

    def identify(self, kind: Kind, secret: str) -> Identity | None:
        with self._open() as db:
            row = db.execute(
                "SELECT name, role FROM secrets "
                "WHERE hash = ? AND kind = ? AND (expires IS NULL OR expires > ?)",
                (_hash(secret), kind, time.time()),
            ).fetchone()
        return Identity(*row) if row else None

    def revoke(self, secret: str) -> bool:
        with self._open() as db:
            return db.execute("DELETE FROM secrets WHERE hash = ?", (_hash(secret),)).rowcount > 0


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _check_name(name: str) -> None:
    if not re.fullmatch(r"[^\x00-\x1f]{1,64}", name):
        raise ValueError("a name needs 1 to 64 printable characters")
