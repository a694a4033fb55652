"""From a file to a record."""

import re
from pathlib import Path
from typing import Final

from hydro.study.flows import limits, words
from hydro.study.flows.date_columns import with_date_column
from hydro.study.flows.decoding import decode
from hydro.study.flows.delimited import read_delimited
from hydro.study.flows.grids import side_by_side, without_grid
from hydro.study.flows.json_tables import read_json
from hydro.study.flows.layout import find_blocks
from hydro.study.flows.record import FlowFileError, FlowOptions, FlowRecord
from hydro.study.flows.repeats import RULES
from hydro.study.flows.selection import choose_block
from hydro.study.flows.series import read_series
from hydro.study.flows.table import Table, listing, text_of
from hydro.study.flows.times import ORDERS
from hydro.study.flows.values import MARKS
from hydro.study.flows.workbook import read_workbook

_UNREAD_FORMATS: Final = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"%PDF": "a PDF; export its table as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}
_JSON: Final = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{"\]])')
_MARKUP: Final = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


def read_flows(path: str | Path, options: FlowOptions | None = None) -> FlowRecord:
    """Read a river's flows from a text, xlsx or JSON file, working out its layout.

    Raises FlowFileError if the file cannot be read, or can be read in more than one way.
    """
    options = options or FlowOptions()
    try:
        _check(options)
        tables = _chosen_sheet(_tables(_contents(Path(path)), options), options.sheet)
        blocks = [
            block
            for table in tables
            for part in side_by_side(with_date_column(without_grid(table)))
            for block in find_blocks(part)
        ]
        if not blocks:
            raise _no_dates(tables)
        return read_series(choose_block(blocks, options), options)
    except FlowFileError as error:
        raise FlowFileError(f"{path}: {error}") from error


def _check(options: FlowOptions) -> None:
    for flag, given, choices in (
        ("--date-order", options.date_order, ORDERS),
        ("--decimal", options.decimal, MARKS),
        ("--repeats", options.repeats, RULES),
    ):
        if given is not None and given not in choices:
            raise FlowFileError(f"{flag} {given!r} is not one of {', '.join(choices)}")


def _contents(path: Path) -> bytes:
    try:
        limits.require_within(path.stat().st_size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            # A pipe has no size.
            data = file.read(limits.MAX_BYTES + 1)
    except OSError as error:
        raise FlowFileError(f"cannot be read: {error.strerror}") from error
    limits.require_within(len(data), limits.MAX_BYTES, "bytes")
    return data


def _tables(data: bytes, options: FlowOptions) -> list[Table]:
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data)
    for signature, kind in _UNREAD_FORMATS.items():
        if data.startswith(signature):
            raise FlowFileError(f"is {kind}")
    text, encoding = decode(data, options.encoding)
    if _MARKUP.match(text):
        raise FlowFileError("is a web page or XML; download the record as CSV, xlsx or JSON")
    return read_json(text) if _JSON.match(text) else [read_delimited(text, f"{encoding} text")]


def _chosen_sheet(tables: list[Table], sheet: str | None) -> list[Table]:
    if sheet is None:
        return tables
    chosen = [table for table in tables if words.fold(table.name) == words.fold(sheet)]
    if not chosen:
        found = listing(table.name for table in tables if table.name) or "none"
        raise FlowFileError(f"--sheet {sheet!r} is not in the file; it has {found}")
    return chosen


def _no_dates(tables: list[Table]) -> FlowFileError:
    table = max(tables, key=lambda table: len(table.rows), default=None)
    if table is None or not table.rows:
        return FlowFileError("is empty; expected rows with a date and a flow")
    middle = len(table.rows) // 2
    return FlowFileError(
        "has no rows with a date and a flow; expected dates such as 2020-01-31 or 31.01.2020, "
        f"but {table.at(middle)} is {text_of(table.rows[middle])[:60]!r}"
    )
