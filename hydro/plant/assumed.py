"""Which values of a plant file its comments mark as assumed."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item

from hydro.plant.text import read_text


def assumed_keys(path: Path) -> set[str]:
    """Return the dotted keys whose own comment, or whose table's, begins with "assumed"."""
    return set(_marked(tomlkit.parse(read_text(path)), "", inherited=False))


def _marked(table: Any, prefix: str, *, inherited: bool) -> Iterator[str]:
    for key, value in table.items():
        comment = value.trivia.comment if isinstance(value, Item) else ""
        marked = inherited or comment.lstrip("# ").lower().startswith("assumed")
        if isinstance(value, dict):
            yield from _marked(value, f"{prefix}{key}.", inherited=marked)
        elif marked:
            yield prefix + key
