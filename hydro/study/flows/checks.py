"""Refuses rows that would otherwise be dropped or read from the wrong cell without notice."""

import re
from typing import Final

from hydro.study.flows import words
from hydro.study.flows.columns import Column, names_flow, names_other_quantity
from hydro.study.flows.layout import Block
from hydro.study.flows.record import FlowFileError
from hydro.study.flows.stamps import split_stamp
from hydro.study.flows.table import cell, text_of
from hydro.study.flows.values import is_number

_MOST_CODES: Final = 12


def refuse_undated_values(block: Block, flow: Column) -> None:
    first, last = min(block.stamps), max(block.stamps)
    for index in block.heading[-1:] + block.others:
        row = block.table.rows[index]
        text = text_of(row)
        if (
            text.startswith("#")
            or words.is_summary(text)
            or (split_stamp(text) and not any(row[1:]))
        ):
            continue
        date = cell(row, block.date_column) if len(row) > 1 else text
        valued = is_number(cell(row, flow.number - 1)) and len(row) > 1
        digits, letters = len(re.findall(r"\d", date)), len(re.findall(r"[^\W\d_]", date))
        like_a_date = digits >= 5 and digits > letters and not re.match(r"[^\W\d_]{5}", date)
        if len(row) == 1:
            # A line that could not be split, unless it is a station's number or a span of years.
            numbers = len(re.findall(r"\d+", text))
            valued = (
                like_a_date and index > first and numbers > 2 and (text[0] + text[-1]).isdecimal()
            )
        if valued and (like_a_date or first < index < last):
            raise FlowFileError(
                f"{block.table.at(index)}: {text[:60]!r} has a value but no date that can be "
                "read; correct the row or remove it"
            )


def refuse_shifted_cells(block: Block, columns: list[Column], flow: Column) -> None:
    if block.table.separator == ",":
        _refuse_split_numbers(block, flow)
    if block.table.separator == " ":
        _refuse_left_out_cells(block, [column for column in columns if column.numeric])


def refuse_spilt_digits(block: Block, columns: list[Column], flow: Column) -> None:
    """The end of an unquoted 1,250 may fill a spare column, so that no row is too long."""
    spare = next((column for column in columns if column.number == flow.number + 1), None)
    if block.table.separator != "," or not (spare and spare.numeric):
        return
    if names_flow(spare.meaning) or names_other_quantity(spare.meaning):
        return
    pointed = any("." in text for text in flow.distinct)
    number = re.compile(r"\d{1,3},\d{3}(\.\d+)?" + ("" if pointed else r"|\d+,\d+"))
    split = [position for position, text in enumerate(spare.cells) if text[:1].isdecimal()]
    if not split or not all(number.fullmatch(f"{flow.cells[p]},{spare.cells[p]}") for p in split):
        return
    shortest = min(len(row) for row, text in zip(block.rows, flow.cells, strict=True) if text)
    longer = all(len(block.rows[position]) > shortest for position in split)
    # Quality codes are few, and measurements have no leading zeros.
    varied = len(spare.distinct) > _MOST_CODES and (
        words.QUALITY.found_in(spare.name) or any(re.match(r"0\d", t) for t in spare.distinct)
    )
    if longer or varied or words.REMARK.found_in(spare.name):
        index = list(block.stamps)[split[0]]
        raise FlowFileError(
            f"{block.table.at(index)}: '{flow.cells[split[0]]},{spare.cells[split[0]]}' is "
            "ambiguous: one number with a comma inside, or two cells; quote the numbers, or give "
            f"--column {flow.number} if they are two"
        )


def _refuse_split_numbers(block: Block, flow: Column) -> None:
    """An unquoted 12,5 or 1,234 among commas turns into two cells."""
    named = max((c + 1 for c, name in enumerate(block.header) if name), default=0)
    usual = len(block.header) or min(len(row) for row in block.rows if len(row) >= flow.number)
    for index, row in zip(block.stamps, block.rows, strict=True):
        if len(row) <= usual and not (
            named and any(row[named:]) and len(row) > named == flow.number
        ):
            continue
        pairs = zip(
            row[block.date_column + 1 : flow.number], row[block.date_column + 2 :], strict=False
        )
        if any(re.fullmatch(r"-?\d+,\d+(\.\d+)?", f"{left},{right}") for left, right in pairs):
            raise FlowFileError(
                f"{block.table.at(index)}: {','.join(row)[:60]!r} has more cells than expected, so "
                "a comma may be inside a number; quote the numbers or separate with semicolons"
            )


def _refuse_left_out_cells(block: Block, numeric: list[Column]) -> None:
    """Between single spaces, a blank cell or a space in a number moves the cells after it."""
    if len(numeric) < 2:
        return
    for position, index in enumerate(block.stamps):
        filled = [bool(column.cells[position]) for column in numeric]
        if not all(filled) and any(is_number(column.cells[position]) for column in numeric):
            raise FlowFileError(
                f"{block.table.at(index)}: has fewer values than other rows and nothing shows "
                "which is left out; mark the gaps or separate with semicolons"
            )
