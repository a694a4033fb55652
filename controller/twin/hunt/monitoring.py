"""A watch for low output that is quick enough for a false alarm to show within a run."""

from random import Random
from typing import Any


def equip(tables: dict[str, Any], seed: int) -> None:
    if Random(f"monitoring {seed}").random() < 0.5:
        tables["monitoring"] = {"low_output_s": 60}
