"""What a page is made of."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Figures:
    """A few headline values in large type, by label."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Facts:
    """Values by label, half the page wide."""

    title: str
    values: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    """Rows of text, the page's width. The columns after the first `text_columns` align right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    bad_rows: Collection[int] = ()  # by index; they stand out, in print too


@dataclass(frozen=True)
class Series:
    """`x` and `y` are lists or arrays. Bars may have words for `x`; an outline is a polygon."""

    label: str
    x: Any
    y: Any
    kind: Literal["line", "dashed", "area", "bars", "points", "outline"] = "line"


@dataclass(frozen=True)
class Plot:
    """Half the page wide unless `wide`. `levels` are labelled horizontal lines."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    levels: Mapping[str, float] = field(default_factory=dict)
    caption: str = ""
    log_x: bool = False
    log_y: bool = False
    wide: bool = False


# In a paragraph, a bullet or a table's cell, text between backticks is set as code.
Block = str | list[str] | Figures | Facts | Table | Plot  # a paragraph, bullets, and the above


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def number(value: float, digits: int = 3) -> str:
    """Return the value to this many significant digits, but with all of its whole digits.

    >>> number(1234567.8), number(0.012345), number(2.0), number(-0.0)
    ('1,234,568', '0.0123', '2', '0')
    """
    if value == 0:
        return "0"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
