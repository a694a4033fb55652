import pytest

from hydro.plant import PlantFileError, load_plant
from hydro.plant.load import find_plant
from rigs.field import at, write_plant
from rigs.outside import reference_data
from rigs.plants import DELETE, plant
from rigs.processes import headrace

POINTS = "devices/governor/points"


def test_the_interfaces_example_loads():
    example = load_plant(reference_data("design/plant.toml"))
    assert example.units["g1"].turbine.rated_power_kw == 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_a_file_from_windows_reads_like_a_clean_one(tmp_path, encoding):
    text = find_plant("inya").read_text(encoding="utf-8")
    (tmp_path / "p.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_plant(tmp_path / "p.toml") == load_plant("inya")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"#" * 1_000_001, "larger than the limit"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b'# \xb0\nname = "\xe8"\n', "line 2 is not Unicode"),
        (b"format = 1\nx = 1,5", "line 2"),
    ],
    ids=["size", "nesting", "code page", "syntax"],
)
def test_an_unreadable_file_names_the_cause(tmp_path, content, words):
    (tmp_path / "p.toml").write_bytes(content)
    with pytest.raises(PlantFileError, match=words):
        load_plant(tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"format = 1", b"format = 1  # at 5 \xb0C, in Windows-1252"),
        (b"format = 1", "format\N{NO-BREAK SPACE}= 1".encode()),
        (b'"g1.speed_rpm"', b"g1.speed_rpm"),
    ],
)
def test_a_harmless_slip_changes_nothing(tmp_path, old, new):
    data = find_plant("inya").read_bytes()
    assert old in data
    (tmp_path / "p.toml").write_bytes(data.replace(old, new))
    assert load_plant(tmp_path / "p.toml") == load_plant("inya")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("diameter_m = 0,45", "decimal point"),
        ("diameter_m = .45", "as in 0.5"),
        ("rated_power_kw = 100 kW", "number alone"),
        ("type = francis  # or “kaplan”", "put text in"),
        ("name = “Creek”", "straight quotes"),
        ('x = { node = "ns=2;s=On", invert = True }', "small letters"),
        ('token_file = "C:\\Users\\me"', "single quotes"),
        ("overspeed = { pickup_pct = 160,", "on one line"),
        ("format = 1", "given twice"),
        ("```toml", "Markdown"),
    ],
)
def test_a_line_that_is_not_toml_gets_its_remedy(tmp_path, line, remedy):
    (tmp_path / "p.toml").write_text(f"format = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(PlantFileError, match=f"line 2.*; .*{remedy}"):
        load_plant(tmp_path / "p.toml")


def test_a_plant_of_inputs_alone_is_checked_for_observing(tmp_path):
    meter = {"url": "modbus-tcp://127.0.0.1", "points": {"g1.power_kw": at("input", 0)}}
    write_plant(path := tmp_path / "p.toml", {"devices": {"meter": meter}})
    refused = headrace("check", path)
    assert (refused.returncode, "--observe" in refused.stderr) == (2, True)
    blind = headrace("check", path, "--observe")
    assert (blind.returncode, "protection.overspeed: overspeed needs" in blind.stderr) == (2, True)
    write_plant(path, {"devices": {"meter": meter}, "units/g1/protection": {}})
    assert headrace("check", path, "--observe").returncode == 0


MISTAKES = [
    ({f"{POINTS}/g1.speed_rpm/table": "inputs"}, "\"g1.speed_rpm\".table: expected 'coil'"),
    ({f"{POINTS}/g1.brake_command": at("input", 50)}, "an output cannot be written there"),
    ({"forebay/aera_m2": 3}, "forebay.aera_m2: unknown key; did you mean `area_m2`?"),
    ({"penstock/length_m": -3}, "penstock.length_m: expected more than 0, got -3"),
    ({"plant/scan_ms": "20"}, "plant.scan_ms: expected a number"),
    ({"units/g1/turbine/rated_power_kw": 50}, "rated_power_kw: expected less than the 42.38 kW"),
    ({f"{POINTS}/g1.sped_rpm": {"table": "input", "address": 40}}, "did you mean `g1.speed_rpm`?"),
    ({f"{POINTS}/heartbeat": {"table": "holding", "address": 1}}, "overlaps the output"),
    ({f"{POINTS}/headwater_level_m": DELETE}, "level control needs the signal `headwater_level_m`"),
]


@pytest.mark.parametrize(("change", "words"), MISTAKES)
def test_a_mistake_is_named_with_its_remedy(change, words):
    with pytest.raises(PlantFileError) as refusal:
        plant(change)
    assert words in str(refusal.value)


def test_all_mistakes_are_told_at_once():
    with pytest.raises(PlantFileError) as refusal:
        plant({path: value for change, _ in MISTAKES for path, value in change.items()})
    assert [words for _, words in MISTAKES if words not in str(refusal.value)] == []
