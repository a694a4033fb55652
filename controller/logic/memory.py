"""The logic's whole state as JSON's types, and back. No class needs code of its own for it.

A node is a scalar or a list that begins with its kind. Only instances of the logic's own classes
are ever made from one, so reading a record cannot run other code.
"""

import sys
from collections import deque
from types import FunctionType, MethodType
from typing import Any, Final

_SCALARS: Final = frozenset((bool, int, float, str, type(None)))
_PACKAGES: Final = ("controller.logic.", "simple_pid.")
_SEQUENCES: Final[dict[str, Any]] = {
    "list": list,
    "set": set,
    "tuple": tuple,
    "frozenset": frozenset,
}
_MISSING: Final = object()


def capture(root: object) -> Any:
    """Return the state of everything that `root` holds."""
    return _capture(root, {})


def recall(target: object, state: Any, as_built: Any) -> None:
    """Put a captured state into a newly built `target`.

    `as_built` is the capture of a new logic for the recorded plant. Whatever has not changed since
    then is a setting, and stays as the target has it: so the target may have other settings.
    """
    _Recall().node(state, as_built, target)


def _capture(value: Any, seen: dict[int, int]) -> Any:
    kind = type(value)
    if kind in _SCALARS:
        return value
    if kind is tuple:
        return ["tuple", None, _items(value, seen)]
    if kind is MethodType:
        return ["method", value.__name__, _capture(value.__self__, seen)]
    if isinstance(value, FunctionType | type) or kind.__module__.startswith("hydro."):
        return ["fixed"]  # code, or the plant file and the models that follow from it
    if isinstance(value, tuple | frozenset):
        items = sorted(value) if kind is frozenset else value
        return [_name(kind), None, _items(items, seen)]
    if id(value) in seen:
        return ["same", seen[id(value)]]
    number = seen[id(value)] = len(seen)
    if kind is dict:
        return ["dict", number, _items(value, seen), _items(value.values(), seen)]
    if kind is deque:
        return ["deque", number, _items(value, seen), value.maxlen]
    if kind is list or kind is set:
        return [kind.__name__, number, _items(sorted(value) if kind is set else value, seen)]
    slots = (name for base in kind.__mro__ for name in getattr(base, "__slots__", ()))
    held = getattr(value, "__dict__", None) or {name: getattr(value, name) for name in slots}
    return [_name(kind), number, dict(zip(held, _items(held.values(), seen), strict=True))]


def _items(items: Any, seen: dict[int, int]) -> list[Any]:
    if _SCALARS.issuperset(map(type, items)):
        return list(items)
    return [item if type(item) in _SCALARS else _capture(item, seen) for item in items]


def _name(kind: type) -> str:
    if kind.__name__ in _SEQUENCES:
        return kind.__name__
    if not kind.__module__.startswith(_PACKAGES):
        raise TypeError(f"the logic holds a {kind.__name__}, which is not plain data")
    return f"{kind.__module__}:{kind.__name__}"


def _class(name: str) -> Any:
    module, _, class_name = name.partition(":")
    found = getattr(sys.modules.get(module), class_name, None)
    if not isinstance(found, type) or not found.__module__.startswith(_PACKAGES):
        raise ValueError(f"{name} is no class of this version's logic")
    return found


class _Recall:
    def __init__(self) -> None:
        self._made: dict[int, Any] = {}
        self._reused: set[int] = set()

    def node(self, state: Any, built: Any, now: Any) -> Any:
        """Return the value for a place that holds `now`, and held `built` at the beginning."""
        if not isinstance(state, list):
            unchanged = type(state) is type(built) and state == built and now is not _MISSING
            return now if unchanged else state
        kind = state[0]
        if not (isinstance(built, list) and built[0] == kind):
            built = None
        if kind == "fixed":
            return now
        if kind == "same":
            return self._made.get(state[1], now)
        if kind == "method":
            owner = self.node(state[2], built and built[2], getattr(now, "__self__", _MISSING))
            if state[1].startswith("__") or type(owner) is not _class(_name(type(owner))):
                raise ValueError(f"{state[1]} is no method of the logic")
            return getattr(owner, state[1])
        if kind == "dict":
            return self._dict(state, built, now)
        if isinstance(state[2], dict):
            return self._object(state, built, now)
        made = self._made[state[1]] = self._sequence(state, built, now)
        return made

    def _sequence(self, state: list[Any], built: Any, now: Any) -> Any:
        kind, _, items, *rest = state
        flat = not any(isinstance(item, list) for item in items)
        if flat and built and built[2] == items and now is not _MISSING:
            return now
        aligned = (
            built and isinstance(now, list | tuple) and len(items) == len(built[2]) == len(now)
        )
        before = zip(built[2], now, strict=True) if aligned else [(_MISSING, _MISSING)] * len(items)
        values = [self.node(item, *pair) for item, pair in zip(items, before, strict=True)]
        if kind == "deque":
            return deque(values, *rest)
        return _SEQUENCES[kind](values) if kind in _SEQUENCES else _class(kind)._make(values)

    def _dict(self, state: list[Any], built: Any, now: Any) -> dict[Any, Any]:
        made: dict[Any, Any] = {}
        self._made[state[1]] = made
        now = now if isinstance(now, dict) and built else {}
        before = dict(zip(map(repr, built[2]), built[3], strict=True)) if built else {}
        for key_state, value in zip(state[2], state[3], strict=True):
            key, was = self.node(key_state, _MISSING, _MISSING), repr(key_state)
            if key in now or was not in before:  # otherwise the other settings left it out
                made[key] = self.node(value, before.get(was, _MISSING), now.get(key, _MISSING))
        added = {k: v for k, v in now.items() if isinstance(k, str) and repr(k) not in before}
        made.update({key: value for key, value in added.items() if key not in made})
        return made

    def _object(self, state: list[Any], built: Any, now: Any) -> Any:
        kind = _class(state[0])
        frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
        if type(now) is not kind or frozen or id(now) in self._reused:
            now, built = object.__new__(kind), None
        self._made[state[1]] = now
        self._reused.add(id(now))
        before = built[2] if built else {}
        for name, value in state[2].items():
            if name.startswith("__"):
                raise ValueError(f"{name} is no state of the logic")
            held = self.node(value, before.get(name, _MISSING), getattr(now, name, _MISSING))
            if held is not _MISSING:
                object.__setattr__(now, name, held)
        return now
