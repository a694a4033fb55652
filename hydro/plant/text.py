"""Reading TOML files as people's editors save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, Final

from hydro.plant.problems import PlantFileError, Problem

MAX_BYTES: Final = 1_000_000

# UTF-32's marks begin like UTF-16's, so they are tried first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """Return a settings file's text with plain line ends, or raise PlantFileError."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise _refusal(path, f"cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise _refusal(path, f"is larger than the limit of {max_bytes:,} bytes")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise _refusal(path, f"line {line} is not Unicode text; save the file as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    """Return a TOML file's tables, or raise PlantFileError."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _refusal(path, "is nested too deeply to be a settings file") from None
    except ValueError as error:
        raise _refusal(path, f"is not valid TOML: {error}{_quote_line(text, error)}") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _quote_line(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    return ": " + repr(text.split("\n")[int(found[1]) - 1].strip()[:80]) if found else ""


def _refusal(path: Path, message: str) -> PlantFileError:
    return PlantFileError(str(path), [Problem("", message)])
