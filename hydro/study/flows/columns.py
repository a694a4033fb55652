"""What each column of a block holds, and which one is the flow."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Final

from hydro.study.flows import limits, words
from hydro.study.flows.layout import Block
from hydro.study.flows.record import FlowFileError, FlowOptions
from hydro.study.flows.stamps import CLOCK, ZONE, split_stamp
from hydro.study.flows.table import cell, listing, sample
from hydro.study.flows.units import has_other_unit, units_in
from hydro.study.flows.values import is_number, units_shown

# Names whose meaning their agency fixes: the USGS's codes of parameters and statistics.
_CODES: Final = {
    "00060": "discharge, cfs",
    "00061": "discharge, cfs",
    "30208": "discharge, m3/s",
    "00065": "level (ft)",
    "00001": "maximum",
    "00002": "minimum",
}


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Counted from 1, as `--column` does."""
    name: str
    meaning: str
    """The name, with what the heading says about it."""
    cells: list[str]

    @property
    def label(self) -> str:
        return f"column {self.number}" + (f" {self.name[:60]!r}" if self.name else "")

    @cached_property
    def distinct(self) -> list[str]:
        return [text for text in dict.fromkeys(self.cells) if text]

    @cached_property
    def numeric(self) -> bool:
        examples = sample(self.distinct, 50)
        numbers = sum(is_number(text) and not split_stamp(text) for text in examples)
        with_digits = sum(bool(re.search(r"\d", text)) for text in examples)
        return 2 * numbers > with_digits


def read_columns(block: Block) -> list[Column]:
    width = max(block.width, len(block.header))
    limits.require_within(width, limits.MAX_COLUMNS, "columns")
    limits.require_within(width * len(block.rows), limits.MAX_CELLS, "cells")
    # One line may explain several columns, as in "H in cm, Q in l/s".
    names = "|".join(re.escape(name) for name in block.header if name)
    clause_end = re.compile(rf"[,;:] +(?=(?:{names})\b)" if names else "\n")
    clauses = [clause for note in block.notes[-300:] for clause in clause_end.split(note)]
    notes = [(re.findall(r"[^\W_]+", words.fold(clause[:200])), clause) for clause in clauses]
    columns = []
    for index in range(width):
        name = cell(block.header, index)
        key = re.findall(r"[^\W_]+", words.fold(name))
        # A legend's line begins with the name that it explains.
        legend = [note for start, note in notes if key and sorted(start[: len(key)]) == sorted(key)]
        explained = "" if units_in(name) or has_other_unit(name) else "".join(legend[-1:])
        meaning = " ".join(filter(None, [name, explained or explain_code(name)]))
        cells = [row[index] if index < len(row) else "" for row in block.rows]
        columns.append(Column(index + 1, name, meaning, cells))
    return columns


def explain_code(text: str) -> str:
    codes = [code for code in re.findall(r"[^\W_]+", text) if code in _CODES]
    return ", ".join(_CODES[code] for code in codes)


def names_flow(text: str) -> bool:
    return bool(units_in(text)) or (words.FLOW.found_in(text) and not names_other_quantity(text))


def names_other_quantity(text: str) -> bool:
    if units_in(text):
        return False
    # A lone h or w beside a flow's name is a time step or an initial.
    rest = (
        re.sub(r"(?i)(?<![^\W\d_])[hw](?![^\W\d_])", "", text)
        if words.FLOW.found_in(text)
        else text
    )
    return has_other_unit(text) or words.OTHER_QUANTITY.found_in(rest)


def clock_column(columns: list[Column], date_column: int) -> Column | None:
    for column in columns[date_column + 1 : date_column + 2] + columns[:date_column][-1:]:
        examples = sample(column.distinct, 20)
        clocks = 2 * sum(bool(CLOCK.fullmatch(text)) for text in examples) > len(examples)
        named = words.CLOCK.begins(column.name) and len(words.words_of(column.name)) < 4
        if clocks or (named and column.numeric and not names_flow(column.name)):
            return column
    return None


def zone_column(columns: list[Column]) -> Column | None:
    for column in columns:
        named = {"tz", "zone", "timezone", "zeitzone"} & set(words.words_of(column.name))
        if named and all(column.cells) and all(map(ZONE.fullmatch, column.distinct)):
            return column
    return None


def flow_column(columns: list[Column], date_number: int, options: FlowOptions) -> Column:
    """Choose among the columns that are not the date or the time."""
    if options.column is not None:
        return _named_column(columns, options.column)
    numeric = [column for column in columns if column.numeric]
    measured = [column for column in columns if not _is_qualifier(column)]
    named = [column for column in measured if names_flow(column.meaning)]
    rest = [c for c in measured if c.numeric and not names_other_quantity(c.meaning)]
    candidates = (
        [column for column in named if column.numeric]
        or [column for column in rest if units_shown(sample(column.distinct, 20))]
        or named[:1]
        or [column for column in rest if _names_a_value(column)]
        or [column for column in rest if not _is_identifier(column, date_number)]
    )
    if not candidates:
        found = listing(column.name or f"column {column.number}" for column in numeric)
        raise FlowFileError(
            f"has no flow column, only {found}; if one is the flow, give --column and --unit"
            if numeric
            else "has no flow column: no numbers stand beside the dates"
        )
    if options.station is not None:
        # One station's column may be named for its flow and another's only for the station.
        candidates = (
            _matching([*candidates, *rest], options.station, prefer=candidates) or candidates
        )
    candidates = [c for c in candidates if not words.is_extreme(c.meaning)] or candidates
    if len(candidates) > 1 and not _same_in_other_units(candidates):
        found = ", ".join(column.label for column in candidates[:8])
        raise FlowFileError(
            f"is ambiguous: several columns or stations could be the flow ({found}); "
            "choose one with --column"
        )
    return candidates[0]


def _same_in_other_units(columns: list[Column]) -> bool:
    """Tell whether the columns are one flow, given in m3/s and in cfs for instance."""
    units = [units_in(column.name) for column in columns]
    if len({found[0] for found in units if len(found) == 1}) < len(columns):
        return False
    for cells in zip(*(sample(column.cells) for column in columns), strict=True):
        if not any(map(is_number, cells)):
            continue
        if not all(re.fullmatch(r"\d+([.,]\d+(e0)?)?", text) for text in cells):
            return False
        flows = [float(t.replace(",", ".")) * u[0].m3s for t, u in zip(cells, units, strict=True)]
        if max(flows) > 1.02 * min(flows):
            return False
    return True


def _is_qualifier(column: Column) -> bool:
    return words.QUALITY.found_in(column.name) and not units_in(column.name)


def _names_a_value(column: Column) -> bool:
    return words.VALUE.found_in(column.name) and not words.STATION.begins(column.name)


def _is_identifier(column: Column, date_number: int) -> bool:
    """Tell whether whole numbers name a station, count rows or repeat part of the date."""
    if not all(text.isdecimal() for text in column.distinct):
        return False
    spellings = (
        words.STATION,
        words.PARAMETER,
        words.YEAR,
        words.MONTH,
        words.DAY,
        words.DAY_OF_YEAR,
    )
    if len(words.words_of(column.name)) == 1 and any(s.begins(column.name) for s in spellings):
        return column.number < date_number or not words.STATION.begins(column.name)
    if column.number > date_number:
        return False
    first = int(column.cells[0] or 0) if len(column.cells[0]) < 20 else 0
    counts = column.cells == [str(first + step) for step in range(len(column.cells))]
    return (
        counts
        or 2 * len(column.distinct) <= len(column.cells)
        or words.STATION.found_in(column.name)
    )


def _matching(columns: list[Column], wanted: str, prefer: list[Column]) -> list[Column]:
    key = words.fold(wanted).strip()
    whole = re.compile(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])")
    exact = [column for column in columns if words.fold(column.name) == key]
    found = list(dict.fromkeys(exact or [c for c in columns if whole.search(words.fold(c.name))]))
    return [column for column in found if column in prefer] or found


def _named_column(columns: list[Column], wanted: str) -> Column:
    found = [column for column in columns if column.name == wanted]
    found = found or [column for column in columns if str(column.number) == wanted]
    found = found or _matching(columns, wanted, prefer=[c for c in columns if c.numeric])
    if len(found) != 1:
        choices = ", ".join(column.label for column in (found or columns)[:12])
        raise FlowFileError(f"--column {wanted!r} fits {len(found)} columns; choose from {choices}")
    return found[0]
