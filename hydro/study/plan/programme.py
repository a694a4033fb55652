"""A linear programme, written an array at a time, for the HiGHS solver that scipy ships."""

from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linprog
from scipy.sparse import coo_array

from hydro.study.river import Floats

Places = NDArray[np.int64]  # of variables, or of rows
Term = tuple[ArrayLike, Places]  # the first axis is the row; any others are summed

_LONGEST_S: Final = 60.0


class PlanError(Exception):
    """The solver found no plan."""


class _Rows:
    def __init__(self) -> None:
        self._entries: list[Any] = []
        self.sides: Floats = np.empty(0)

    def __call__(self, side: ArrayLike, *terms: Term) -> Places:
        """Add rows that compare the sum of the terms with `side`."""
        rows = len(self.sides) + np.arange(len(terms[0][1]))
        for factors, columns in terms:
            each = np.broadcast_arrays(
                factors, rows.reshape(-1, *[1] * (columns.ndim - 1)), columns
            )
            self._entries.append([array.ravel() for array in each])
        self.sides = np.append(self.sides, np.broadcast_to(side, len(rows)))
        return rows

    def matrix(self, width: int) -> Any:
        factors, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        return coo_array((factors, (rows, columns)), shape=(len(self.sides), width))


class Programme:
    """It maximises the variables' worth."""

    def __init__(self) -> None:
        self._variables = np.empty((0, 3))
        self.exactly, self.at_most = _Rows(), _Rows()

    def add(self, worth: Floats, low: ArrayLike = 0.0, high: ArrayLike = np.inf) -> Places:
        """Add a variable for each of these worths, and return their places in the same shape."""
        places = len(self._variables) + np.arange(worth.size).reshape(worth.shape)
        new = np.stack(np.broadcast_arrays(worth, low, high), axis=-1).reshape(-1, 3)
        self._variables = np.vstack([self._variables, new])
        return places

    def solve(self) -> tuple[Floats, Floats]:
        """Return the variables, and what one more of each `at_most` row's side would be worth."""
        width, at_most, exactly = len(self._variables), self.at_most, self.exactly
        found = linprog(
            -self._variables[:, 0],
            at_most.matrix(width),
            at_most.sides,
            exactly.matrix(width),
            exactly.sides,
            self._variables[:, 1:],
            method="highs",
            options={"time_limit": _LONGEST_S},
        )
        if not found.success:
            raise PlanError(f"the solver found no plan: {found.message}")
        return found.x, -found.ineqlin.marginals
