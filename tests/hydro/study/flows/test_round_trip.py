"""Seeded property tests: write a known series in a random form and read it back."""

# ruff: noqa: RUF001, E501

import io
import random
from datetime import timedelta

import numpy as np
import pytest
from openpyxl import Workbook

from hydro.study.flows import FlowFileError, read_flows, write_flows

# Code page; the names of date, level, flow, quality and mean; a gap; the months.
LANGUAGES = [
    ("cp1252", "Date|Stage|Discharge|Flag|Mean", "Ice", "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"),
    ("cp850", "Datum|Wasserstand|Abfluss|Qualität|Mittel", "Lücke", "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez"),
    ("mac_roman", "Date|Hauteur|Débit moyen|Validité|Moyenne", "lacune", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
    ("cp1252", "Fecha|Nivel|Caudal|Calidad|Media", "s/d", "ene feb mar abr may jun jul ago sep oct nov dic"),
    ("cp1252", "Data|Livello|Portata|Qualità|Media", "n.d.", "gen feb mar apr mag giu lug ago set ott nov dic"),
    ("cp1252", "Dato|Vannstand|Vannføring|Kvalitet|Middel", "---", "jan feb mar apr mai jun jul aug sep okt nov des"),
    ("cp1250", "Datum|Hladina|Průtok|Kvalita|Průměr", "chybí", "I II III IV V VI VII VIII IX X XI XII"),
    ("cp1253", "Ημερομηνία|Στάθμη|Παροχή|Ποιότητα|Μέση", "κενό", "Ιαν Φεβ Μαρ Απρ Μαΐ Ιουν Ιουλ Αυγ Σεπ Οκτ Νοε Δεκ"),
    ("cp1254", "Tarih|Seviye|Akım|Kalite|Ortalama", "yok", "Oca Şub Mar Nis May Haz Tem Ağu Eyl Eki Kas Ara"),
    ("cp1251", "Дата|Уровень|Расход|Качество|Среднее", "нет", "янв фев мар апр мая июн июл авг сен окт ноя дек"),
]  # fmt: skip
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%Y%m%d", "%d.%m.%y",
         "%d {} %Y", "%d-{}-%Y", "{} %d, %Y", "parts"]  # fmt: skip
UNITS_M3S = {"m3/s": 1, "m^3/s": 1, "m3 s-1": 1, "l/s": 1e-3, "L/s": 1e-3, "cfs": 0.028316846592}


def known_series(rng):
    step = rng.choice(
        [timedelta(days=1), timedelta(days=1), timedelta(hours=6), timedelta(minutes=15)]
    )
    # After the 12th, so that the order of day and month shows.
    start = np.datetime64(
        f"{rng.randint(1975, 2020)}-{rng.randint(1, 12):02}-{rng.randint(13, 28)}T00:00"
    ).item()
    times = [start + step * index for index in range(rng.randint(40, 120))]
    top = rng.choice([5, 300, 20_000])
    values = [rng.choice([round(rng.uniform(0, top), 2)] * 8 + [0.0, None]) for _ in times]
    return times, [1.25, *values[1:]]


def written(rng, times, values):
    """Return the file's bytes, and what one of its units is in m3/s."""
    page, names, gap_word, months = rng.choice(LANGUAGES)
    date_name, level_name, flow_name, quality_name, mean_name = names.split("|")
    separator = rng.choice([";", "\t", ",", "|", "fixed", "xlsx"])
    spelling, unit = rng.choice(DATES), rng.choice(list(UNITS_M3S))
    decimal = rng.choice(".,")
    marks = str.maketrans(
        {".": decimal, ",": rng.choice(["", "", " ", "'", ".,".replace(decimal, "")])}
    )
    gap = rng.choice(["", gap_word, "-999", "-9999.0", "NaN", "#N/A"])
    timed = times[1] - times[0] < timedelta(days=1)
    apart = timed and (spelling == "parts" or rng.random() < 0.5)

    def date_cells(time):
        clock = [time.strftime("%H:%M")] if timed else []
        if spelling == "parts":
            return [str(time.year), str(time.month), str(time.day), *clock]
        cells = [time.strftime(spelling).format(months.split()[time.month - 1]), *clock]
        return cells if apart else [" ".join(cells)]

    def flow_cell(value):
        if value is None:
            return gap
        return value if separator == "xlsx" else f"{value:,.2f}".translate(marks)

    columns = [(flow_name, unit, [flow_cell(value) for value in values])]
    if rng.random() < 0.6:
        columns.append((level_name, "cm", [str(rng.randint(20, 400)) for _ in times]))
    if rng.random() < 0.5:
        columns.append((quality_name, "", [rng.choice("AB12") for _ in times]))
    rng.shuffle(columns)
    keys = (["Year", "Month", "Day"] if spelling == "parts" else [date_name]) + ["Time"] * apart
    unit_place = rng.choice(["name", "row", "title"])
    top = [["Station 4711"], [f"Export {times[-1]:%Y-%m-%d}"], []][: rng.randint(0, 3)]
    top += [[f"{flow_name} [{unit}]"]] * (unit_place == "title")
    head = [keys + [f"{n} ({u})" if u and unit_place == "name" else n for n, u, _ in columns]]
    head += [[""] * len(keys) + [u for _, u, _ in columns]] * (unit_place == "row")
    body = [date_cells(time) + [cells[i] for *_, cells in columns] for i, time in enumerate(times)]
    body += rng.sample(body, rng.choice([0, 0, 3]))
    rng.choice([len, list.reverse, rng.shuffle])(body)
    foot = [[], [mean_name] + [""] * (len(keys) - 1) + ["7"] * len(columns)] * rng.randint(0, 1)
    if separator == "xlsx":
        return as_workbook(top + head + body + foot), UNITS_M3S[unit]
    lines = ["".join(row) for row in top] + joined(rng, head + body + foot, separator)
    encoding = rng.choice([page, page, "utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
    return rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding), UNITS_M3S[unit]


def joined(rng, rows, separator):
    if separator != "fixed":
        always = rng.random() < 0.2
        return [
            separator.join(f'"{c}"' if always or separator in c else c for c in row) for row in rows
        ]
    widths = [max(len(row[c]) for row in rows if row) for c in range(len(rows[0]))]
    pad = rng.choice([str.ljust, str.rjust])
    return ["  ".join(map(pad, row, widths)) for row in rows]


def as_workbook(rows):
    book, saved = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


SEEDS = [range(300), pytest.param(range(300, 2000), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_known_series_is_read_back(read, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        times, values = known_series(rng)
        data, unit_m3s = written(rng, times, values)
        record = read(data)
        assert record.times.tolist() == times, seed
        expected_m3s = np.array(values, float) * unit_m3s
        np.testing.assert_allclose(record.flow_m3s, expected_m3s, err_msg=f"seed {seed}")


@pytest.mark.parametrize("clock", ["", " 06:30", " 00:00+01:00"])
def test_a_saved_record_reads_back_with_no_flag(read, tmp_path, clock):
    text = "".join(
        f"0{day}/02/2021{clock};{q}\n" for day, q in enumerate(["1,234", "Eis", "999"], 1)
    )
    record = read(text, unit="m3/s", date_order="dmy", decimal="comma", missing="none")
    write_flows(record, tmp_path / "plain.csv")
    again = read_flows(tmp_path / "plain.csv")
    np.testing.assert_array_equal(again.times, record.times)
    np.testing.assert_array_equal(again.flow_m3s, [1.234, np.nan, 999])


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_damaged_file_gives_a_sound_record_or_a_refusal(read, seeds):
    refused = 0
    for seed in seeds:
        rng = random.Random(seed)
        data = bytearray(written(rng, *known_series(rng))[0])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(rng.choice([150, len(data)]))
            data[at : at + rng.choice([0, 1, 9])] = rng.choices(
                b'019.,;-:/"\n eX#\xb3', k=rng.randint(0, 3)
            )
        try:
            record = read(bytes(data))
        except FlowFileError:
            refused += 1
            continue
        assert (np.diff(record.times) >= np.timedelta64(0)).all(), seed
        assert 0 <= record.mean_m3s < np.inf, seed
    assert 0 < refused < len(seeds)
