import io
import zipfile
from datetime import date, time

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from hydro.study.flows import FlowFileError

HEAD = ["Date", "Flow (m3/s)"]
ROWS = [[date(2021, 3, 12), 1.125], [date(2021, 3, 13), 2.875]]


def workbook(epoch=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def with_sheet_changed(data, change):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return saved.getvalue()


BOOKS = {
    "notes first": {"Info": [["Exported", date(2022, 1, 5)]], "Data": [HEAD, *ROWS]},
    "a level sheet": {"H": [["Date", "Level (m)"], [date(2021, 3, 12), 7]], "Q": [HEAD, *ROWS]},
    "indented": {"S": [["Title"], [], *([None, *row] for row in [HEAD, *ROWS, ["Mean", 9]])]},
    "typed cells": {"S": [HEAD, ROWS[0], ["13.03.2021", "2,875"]]},
    "serials": {"S": [HEAD, [44267, 1.125], [44268, 2.875]]},
    "some serials": {"S": [HEAD, ROWS[0], [44268, 2.875]]},
    "serials from 1904": {"epoch": CALENDAR_MAC_1904, "S": [HEAD, [42805, 1.125], [42806, 2.875]]},
    "text in one column": {"S": [["Date;Q (m3/s)"], ["12.03.2021;1,125"], ["13.03.2021;2,875"]]},
}


@pytest.mark.parametrize("name", BOOKS)
def test_workbook(read, name):
    record = read(workbook(**BOOKS[name]))
    assert (record.first, record.last) == ("2021-03-12", "2021-03-13")
    assert record.flow_m3s.tolist() == [1.125, 2.875]


def test_a_time_column(read):
    rows = [[date(2021, 3, 12), time(hour, 15), hour] for hour in (6, 7)]
    assert read(workbook(S=[["Date", "Time", "Q l/s"], *rows])).last == "2021-03-12T07:15:00"


def test_sheets_named_for_years_are_one_record(read):
    sheets = {str(year): [HEAD, [date(year, 1, 1), year]] for year in (2019, 2020, 2021)}
    assert read(workbook(**sheets)).flow_m3s.tolist() == [2019, 2020, 2021]


def test_two_sheets_of_flows_need_a_choice(read):
    data = workbook(Upper=[HEAD, *ROWS], Lower=[HEAD, [date(2021, 3, 12), 7]])
    with pytest.raises(FlowFileError, match=r"Upper.*Lower.*--sheet"):
        read(data)
    assert read(data, sheet="lower").mean_m3s == 7


def test_rows_beyond_the_declared_range_are_read(read):
    data = workbook(S=[HEAD, *ROWS])
    shrunk = with_sheet_changed(data, lambda xml: xml.replace(b'"A1:B3"', b'"A1:B2"'))
    assert b'"A1:B2"' in shrunk
    assert read(shrunk).count == 2


def test_a_far_row_is_refused(read):
    data = workbook(S=[HEAD, *ROWS])
    with pytest.raises(FlowFileError, match="2,000,000 rows"):
        read(with_sheet_changed(data, lambda xml: xml.replace(b'r="3"', b'r="999999999"')))


def test_nested_entities_are_refused(read):
    levels = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    doctype = f'<!DOCTYPE x [<!ENTITY e0 "0123456789">{levels}]>'.encode()
    data = with_sheet_changed(
        workbook(S=[HEAD, *ROWS]), lambda xml: doctype + xml.replace(b"1.125", b"&e9;")
    )
    with pytest.raises(FlowFileError, match="damaged workbook"):
        read(data)
