"""Harm to the plant that no signal shows."""

from typing import Literal, NamedTuple


class Incident(NamedTuple):
    time_s: float
    code: Literal["column_separation", "out_of_phase_close"]
    unit: str | None
    message: str
