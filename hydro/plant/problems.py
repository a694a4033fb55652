"""How mistakes in a plant file are told."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class PlantFileError(ValueError):
    """A plant file cannot be used. `problems` holds every mistake that was found."""

    def __init__(self, source: str, problems: Sequence[Problem]) -> None:
        super().__init__("\n".join(f"{source}: {problem}" for problem in problems))
        self.source = source
        self.problems = list(problems)


def key_path(*parts: str | int) -> str:
    """Return a key as TOML spells it."""
    text = ""
    for part in parts:
        if isinstance(part, int):
            text += f"[{part}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]+", part) else f'"{part}"')
    return text.removeprefix(".")


_SPELT_OUT = {"max": ("maximum", "longest"), "min": ("minimum", "shortest")}


def nearest(word: str, known: Iterable[str], otherwise: str) -> str:
    """Return a remedy for a word that is not known."""
    known, (prefix, _, rest) = list(known), word.partition("_")
    # `max_run_s` looks more like `run_s`, which means the opposite.
    meant = [name for each in _SPELT_OUT.get(prefix, ()) if (name := f"{each}_{rest}") in known]
    matches = meant or difflib.get_close_matches(word, known, n=1)
    return f"did you mean `{matches[0]}`?" if matches else otherwise
