"""Declared state: what a part remembers from one scan to the next.

A class declares it as annotated attributes, with their starting values. Whatever else it sets in
`__init__` follows from the plant file, or is renewed in each scan before it is read.
"""

from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import Any, Self, cast, get_args, get_type_hints

from pydantic import TypeAdapter


class Stateful:
    _state_names = ()  # type: tuple[str, ...]
    _state_starts = ()  # type: tuple[tuple[str, Any], ...]

    def __init_subclass__(cls) -> None:
        own = vars(cls).get("__annotations__", {})
        cls._state_names += tuple(own)
        for name in own.keys() & vars(cls).keys():
            cls._state_starts = tuple(sorted([*cls._state_starts, (name, getattr(cls, name))]))
            delattr(cls, name)  # a class attribute of the same name would slow every read

    def __new__(cls, *_: Any, **__: Any) -> Self:
        self = super().__new__(cls)
        for name, value in cls._state_starts:
            setattr(self, name, value)
        return self

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        # A copy whose `__dict__` is updated in one go reads its attributes a fifth more slowly.
        for name, value in attributes.items():
            setattr(self, name, value)

    def capture(self) -> dict[str, Any]:
        """Return it as JSON's types."""
        return {name.lstrip("_"): _plain(getattr(self, name)) for name in self._state_names}

    def recall(self, state: dict[str, Any], path: str = "") -> Iterator[str]:
        """Take up a `capture`, and name each field that it lacks. A wrong one is a ValueError."""
        for name, adapter in _adapters(cast(type, type(self))):
            key, now = name.lstrip("_"), getattr(self, name)
            if key not in state:
                yield f"{path}.{key}"
            elif adapter:
                value = adapter.validate_python(state[key])
                setattr(self, name, deque(value, now.maxlen) if isinstance(now, deque) else value)
            elif isinstance(now, dict):  # other settings may have other parts
                for each in now.keys() & state[key].keys():
                    yield from now[each].recall(state[key][each], f"{path}.{key}.{each}")
            elif now and state[key] is not None:
                yield from now.recall(state[key], f"{path}.{key}")
        self._recalled()

    def _recalled(self) -> None:
        """Renew what follows from the state."""


@cache  # a reload recalls the whole logic within one scan
def _adapters(kind: Any) -> list[tuple[str, TypeAdapter[Any] | None]]:
    hints = get_type_hints(kind)
    return [
        (n, None if _holds_parts(hints[n]) else TypeAdapter(hints[n])) for n in kind._state_names
    ]


def _holds_parts(hint: Any) -> bool:
    is_part = isinstance(hint, type) and issubclass(hint, Stateful)
    return is_part or any(map(_holds_parts, get_args(hint)))


def _plain(value: Any) -> Any:
    if isinstance(value, Stateful):
        return value.capture()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | deque | set):
        return [_plain(each) for each in (sorted(value) if isinstance(value, set) else value)]
    return value
