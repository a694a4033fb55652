"""Most of the owner's inputs are contacts, or are read far less often than the scan runs.

So expressions are worked out in batches, and a batch whose inputs have not changed is passed over.
That gives the same results, so none of this is declared state.
"""

from collections.abc import Mapping
from operator import itemgetter
from typing import Final

from hydro.plant.expression import Expression, Values

_SIZE: Final = 25


class Batch:
    def __init__(self, expressions: dict[str, Expression], made: frozenset[str]) -> None:
        """`made` names the signals that it computes itself."""
        self.expressions, self.results = expressions, dict[str, float]()
        inputs = sorted({name for each in expressions.values() for name in each.names} - made)
        self._inputs = itemgetter(*inputs) if inputs else None
        self._last: object = None

    def has_changed(self, values: Values) -> bool:
        """One that lacks an input always has."""
        last = self._last
        try:
            self._last = self._inputs(values) if self._inputs else ()
        except KeyError:
            self._last = None
        return last is None or last != self._last


def batches(expressions: Mapping[str, Expression], *, are_signals: bool) -> list[Batch]:
    items = list(expressions.items())
    parts = (dict(items[first : first + _SIZE]) for first in range(0, len(items), _SIZE))
    return [Batch(part, frozenset(part if are_signals else ())) for part in parts]
