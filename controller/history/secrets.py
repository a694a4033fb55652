"""Secrets come from a file or the environment, never from the plant file."""

import os
from pathlib import Path


class SecretError(Exception):
    """The secret cannot be read. The message does not hold it."""


def read_secret(key: str, file: str | None, variable: str) -> str:
    """Read it anew each time, so that a corrected file needs no restart."""
    if file is None:
        return os.environ.get(variable, "").strip()
    try:
        return Path(file).read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        # Without the path: someone may have put the secret itself there.
        raise SecretError(f"the file in {key} cannot be read: {error.strerror}") from None
    except ValueError:
        raise SecretError(f"the file in {key} is not UTF-8 text") from None
