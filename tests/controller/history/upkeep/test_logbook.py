"""Counters and reminders, against sums made by hand."""

import pytest

from controller.history.backup import back_up
from controller.history.restore import restore
from controller.history.upkeep import reminders
from controller.history.upkeep.logbook import FOLDER, Logbook
from hydro.plant import PlantFileError
from hydro.plant.load import parse_plant
from rigs.plants import DELETE, plant, tables

GREASE = {"name": "Grease", "unit": "g1", "every_running_h": 2, "every_days": 30}
CODE = "g1.service:Grease"


def opened(given, data):
    data.mkdir(exist_ok=True)
    (book := Logbook(given, data / FOLDER)).open()
    return book


def live(book, *spells, from_s=0):
    """Each spell is a state, its seconds and the power."""
    for state, seconds, power_kw in spells:
        for steady_s in range(from_s, from_s + seconds):
            book.count(steady_s, {"g1": state}, {"g1.power_kw": power_kw})
        from_s += seconds


def job(given, book, now_s=0):
    [found] = reminders.jobs(given, book, now_s)
    return found


def test_counters_add_to_their_starting_values_and_leave_out_what_is_not_known(tmp_path):
    before = {"running_h": 41_200, "starts": 310, "trips": 7, "energy_kwh": 1e6}
    book = opened(plant({"units/g1/counters": before}), tmp_path)
    live(
        book,
        ("stopped", 10, 0),
        ("running", 1800, 20),
        ("unknown", 900, 0),
        ("running", 1800, -3),  # no start, and motoring makes nothing
        ("tripped", 10, 0),
        ("unknown", 10, 0),
        ("tripped", 10, 0),
        ("unknown", 10, 0),
        ("running", 900, 8),
    )
    live(book, ("running", 1, 30), from_s=90_000)  # nothing is assumed for a gap
    expected = {"running_h": 41_201.25, "starts": 312, "trips": 8, "energy_kwh": 1e6 + 12}
    assert book.counters("g1") == expected


def test_a_meter_counts_where_no_power_is_wired_even_if_it_is_reset(tmp_path):
    points = "devices/switchgear/points/"
    meter = {"table": "input", "address": 0, "type": "float32"}
    data = tables({f"{points}g1.power_kw": DELETE, f"{points}g1.energy_kwh": meter})
    book = opened(parse_plant(data, observe=True), tmp_path)
    for hour, count_kwh in enumerate([5000, 5020, 5020, 0, 15, 99_999, 100_004]):
        book.count(3600 * hour, {"g1": "running"}, {"g1.energy_kwh": count_kwh})
    assert book.counters("g1")["energy_kwh"] == 20 + 15 + 5


def test_a_trip_by_a_restart_counts_once(tmp_path):
    for state, trips in ("running", 0), ("tripped", 1), ("tripped", 1):
        live(book := opened(plant(), tmp_path), (state, 2, 0))
        book.write(book.text())
        assert (book.counters("g1")["trips"], book.counters("g1")["starts"]) == (trips, 0)


def test_a_job_is_due_at_the_first_of_its_intervals(tmp_path):
    given = plant({"service": [GREASE | {"elapsed_pct": 75}]})
    book = opened(given, tmp_path)
    assert not job(given, book)["due"]
    assert [job(given, book, days * 86_400)["due"] for days in (7, 8)] == [False, True]
    live(book, ("running", 1790, 0))
    assert not job(given, book)["due"]
    live(book, ("running", 20, 0), from_s=1790)
    assert job(given, book)["due"]
    book.mark(CODE, "g1", 0, "ann", None)
    assert [each["used"] for each in job(given, book)["intervals"]] == [0, 0]


def test_a_job_may_go_by_the_starts_of_a_piece_of_equipment(tmp_path):
    given = plant(
        {
            "signals/pump_command": {"kind": "contact"},
            "devices/governor/points/pump_command": {"table": "coil", "address": 9},
            "equipment/pump": {"output": "pump_command", "every_s": 600, "run_s": 30},
            "service": [{"name": "Seal", "equipment": "pump", "every_starts": 2}],
        }
    )
    book, due = opened(given, tmp_path), []
    for second, on in enumerate([0, 1, 1, 0, 1]):
        book.count(second, {"g1": "stopped"}, {"pump_command": on})
        due.append(job(given, book)["due"])
    assert due == [False] * 4 + [True]


def test_a_backup_restored_onto_a_card_that_has_run_adds_up(tmp_path, monkeypatch):
    given = plant({"service": [GREASE]})
    for card, born_s, seconds in ("old", 1e9, 5401), ("new", 2e9, 1801):
        with monkeypatch.context() as patch:
            patch.setattr("time.time", lambda born_s=born_s: born_s)
            book = opened(given, tmp_path / card)
        job(given, book)
        if card == "old":
            live(book, ("running", 3601, 10), from_s=-9000)
            book.mark(CODE, "g1", 0, "ann", None)
        live(book, ("running", seconds, 10))
        book.write(book.text())
    back_up(tmp_path / "old", tmp_path / "backup.zip")
    for _ in range(2):
        restore(tmp_path / "backup.zip", tmp_path / "new")
        book.add(book.read_new())
        assert book.counters("g1")["running_h"] == 3
        found = job(given, book)
        assert (found["signed_by"], found["intervals"][0]["used"]) == ("ann", pytest.approx(2))


def test_one_damaged_copy_costs_nothing_and_two_are_named(tmp_path):
    live(book := opened(plant(), tmp_path), ("running", 3601, 10))
    book.write(book.text())
    for copy, hours in zip(sorted((tmp_path / FOLDER).iterdir()), (1, 0), strict=True):
        copy.write_text(copy.read_text().replace('"starts": 0', '"starts": 9'))
        book = opened(plant(), tmp_path)
        assert (book.counters("g1")["running_h"], bool(book.unreadable)) == (hours, not hours)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"service": [{"name": "Oil"}]}, r"service\[0\]: expected every_running_h"),
        ({"service": [GREASE | {"unit": "g2"}]}, r"service\[0\].unit: no such unit"),
        ({"service": [GREASE, {"name": "Grease", "every_starts": 5}]}, r"service\[1\].name"),
        ({"service": [{"name": "Oil", "equipment": "x", "every_days": 1}]}, "no contact switches"),
        ({"monitoring/ambient": "hall_c"}, "monitoring.ambient: no device carries"),
    ],
)
def test_a_mistake_names_its_key(changes, words):
    with pytest.raises(PlantFileError, match=words):
        plant(changes)
