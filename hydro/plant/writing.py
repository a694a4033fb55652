"""Writing a plant file that a person will go on to read and edit."""

from collections.abc import Iterator, Mapping
from typing import Any, Final

import tomlkit

from hydro.plant.problems import key_path
from hydro.plant.schema.plant import Plant
from hydro.plant.schema.table import Table
from hydro.plant.validation import table_in

_NOTE_COLUMN: Final = 30
# Their members are short, and read best one to a line.
_INLINE_MEMBERS: Final = ("points", "protection")


def plant_toml(
    tables: Mapping[str, Any], *, heading: str, notes: Mapping[str, str] = {}, explain: bool = False
) -> str:
    """Return the tables as a plant file.

    `notes` puts a comment on a key or table, by its dotted path. With `explain`, every other key
    gets its line from the manual.
    """
    lines = [f"# {line}".rstrip() for line in heading.splitlines()]
    lines += _lines(tables, (), Plant if explain else None, notes)
    return "\n".join(lines) + "\n"


def _lines(
    table: Mapping[str, Any],
    path: tuple[str, ...],
    model: type[Table] | None,
    notes: Mapping[str, str],
) -> Iterator[str]:
    fields = model.model_fields if model else {}
    inline = bool(path) and path[-1] in _INLINE_MEMBERS
    inner = {key: value for key, value in table.items() if isinstance(value, dict) and not inline}
    if path and len(inner) < len(table):
        yield ""
        yield _noted(f"[{key_path(*path)}]", notes.get(".".join(path)))
    for key, value in table.items():
        if key not in inner:
            manual = fields[key].description if key in fields else None
            note = notes.get(".".join((*path, key)), manual)
            yield _noted(f"{key_path(key)} = {_value(value)}", note)
    for key, value in inner.items():
        # A key that is no field is a name that the user chose, such as a unit's.
        inner_model = table_in(fields[key].annotation) if key in fields else model
        yield from _lines(value, (*path, key), inner_model, notes)


def _noted(text: str, note: str | None) -> str:
    return f"{text:<{_NOTE_COLUMN}} # {' '.join(note.split())}" if note else text


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key_path(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return str(tomlkit.item(value).as_string())
