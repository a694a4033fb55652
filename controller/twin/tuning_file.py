"""Writing gains into a plant file, leaving every other byte as its owner had it."""

import codecs
import os
import re
import shutil
import tempfile
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

import tomlkit

# UTF-32's marks begin like UTF-16's, so they are tried first.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)

Gains = Mapping[str, Mapping[str, float]]  # by unit


class CannotWriteError(Exception):
    """The file is left as it was."""


def write_gains(path: Path, gains: Gains) -> None:
    path = path.resolve()  # so that a link stays a link
    try:
        data = path.read_bytes()
        if not os.access(path, os.W_OK):
            raise CannotWriteError(f"{path}: is read-only")
        encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
        if encoding == "utf-8" and b"\0" in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        _replace(path, _edited(path, data.decode(encoding), gains).encode(encoding))
    except OSError as error:
        raise CannotWriteError(f"{path}: cannot be written: {error.strerror}") from None


def _edited(path: Path, text: str, gains: Gains) -> str:
    body = text.lstrip("\ufeff")
    head, body = text[: len(text) - len(body)], body.rstrip("\x1a")
    tail = text[len(head) + len(body) :]
    ends = re.findall(r"\r+\n?|\n", body)
    plain = re.sub(r"\r+\n?", "\n", body)
    expected = tomllib.loads(plain)
    for unit, values in gains.items():
        expected["units"][unit].setdefault("governor", {}).update(values)
    edited = _with_gains(plain, gains)
    try:
        intact = tomllib.loads(edited) == expected
    except tomllib.TOMLDecodeError:
        intact = False
    if not intact:
        raise CannotWriteError(
            f"{path}: its layout cannot be edited safely; copy the gains by hand"
        )
    return head + _with_line_ends(plain, ends, edited) + tail


def _with_gains(text: str, gains: Gains) -> str:
    for name, values in gains.items():
        document: Any = tomlkit.parse(text)
        unit = document["units"][name]
        header = re.search(rf"(?m)^[ \t]*\[units\.{re.escape(name)}\.\w+\]", text)
        if "governor" in unit:
            unit["governor"].update(values)
        elif header:
            # Ahead of the unit's first table, where it parts no comment from what it describes.
            before = re.sub(r"(?m)(^[ \t]*#.*\n)*\Z", "", text[: header.start()])
            table = f"[units.{name}.governor]\n{tomlkit.dumps(values)}\n"
            text = before + table + text[len(before) :]
            continue
        else:
            unit["governor"] = tomlkit.inline_table()
            unit["governor"].update(values)
        text = tomlkit.dumps(document)
    return text


def _with_line_ends(old: str, ends: list[str], new: str) -> str:
    """Give each line that was there its own line end back, and a new line the commonest."""
    usual = max(set(ends), key=ends.count, default="\n")
    own: dict[str, list[str]] = {}
    for line, end in zip(old.split("\n"), ends, strict=False):
        own.setdefault(line, []).append(end)
    *lines, last = new.split("\n")
    return "".join(line + (own[line].pop(0) if own.get(line) else usual) for line in lines) + last


def _replace(path: Path, data: bytes) -> None:
    """A power cut leaves the old file or the new one, never a part."""
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    temporary = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        shutil.copymode(path, temporary)
        if os.geteuid() == 0:
            os.chown(temporary, path.stat().st_uid, path.stat().st_gid)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
