import json
import subprocess
import sys
import tomllib

import pytest

from controller.twin.tuning_file import CannotWriteError, write_gains
from hydro.plant import load_plant
from hydro.plant.load import find_plant

GAINS = {"kp": 1.5, "ki_per_s": 0.25}


def headrace(*arguments):
    code = "from controller.cli.main import main; main()"
    return subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("mark", "encoding", "end"),
    [
        ("", "utf-8", "\n"),
        ("\ufeff", "utf-8", "\r\n"),
        ("\ufeff", "utf-16-be", "\r\n"),
        ("", "utf-16-le", "\r"),
    ],
)
def test_writing_keeps_comments_encoding_line_ends_and_mode(tmp_path, mark, encoding, end):
    text = mark + find_plant("inya").read_text(encoding="utf-8").replace("\n", end)
    (path := tmp_path / "plant.toml").write_bytes(text.encode(encoding))
    path.chmod(0o640)
    (link := tmp_path / "link.toml").symlink_to(path)
    write_gains(link, {"g1": {"kp": 9.0}})
    write_gains(link, {"g1": GAINS})
    lines = path.read_bytes().decode(encoding).split(end)
    added = ["[units.g1.governor]", "kp = 1.5", "ki_per_s = 0.25"]
    assert [line for line in lines if line and line not in added] == list(
        filter(None, text.split(end))
    )
    assert load_plant(path).units["g1"].governor.model_dump(exclude_unset=True) == GAINS
    assert (path.stat().st_mode & 0o777, link.is_symlink()) == (0o640, True)


@pytest.mark.parametrize(
    "text",
    [
        "[units.g1.governor] # mine\nkp = 3 # a guess\ndroop_pct = 5\n",
        "[units.g1]\ngovernor = { kp = 3, droop_pct = 5 } # a guess\n",
        "[units.g1]\nturbine.type = 'pelton' # a guess\n",
        "[units.g1.turbine]\ntype = 'pelton' # a guess\n[x]\n[units.g1.governor]\nkp = 3\n",
        "[units]\ng1 = { turbine = { type = 'pelton' } } # a guess",
    ],
)
def test_every_way_of_spelling_the_table_is_edited(tmp_path, text):
    (path := tmp_path / "plant.toml").write_text(text)
    write_gains(path, {"g1": GAINS})
    expected = tomllib.loads(text)
    expected["units"]["g1"].setdefault("governor", {}).update(GAINS)
    assert tomllib.loads(path.read_text()) == expected
    assert "# a guess" in path.read_text()


def test_a_file_that_has_gone_is_a_clear_error(tmp_path):
    with pytest.raises(CannotWriteError, match="cannot be written"):
        write_gains(tmp_path / "gone.toml", {"g1": GAINS})


def test_a_shipped_plant_is_never_written_to():
    result = headrace("tune", "inya", "--write")
    assert (result.returncode, "shipped plant" in result.stderr) == (2, True)


@pytest.mark.slow
def test_tune_replaces_unstable_gains_and_the_file_keeps_them(tmp_path):
    text = find_plant("inya").read_text(encoding="utf-8") + "\n[units.g1.governor]\nkp = 12.0\n"
    (path := tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    result = headrace("tune", str(path), "--write", "--json", "--tries", "3")
    assert result.returncode == 0, result.stderr
    gate = json.loads(result.stdout)["units"]["g1"]["gate"]
    assert gate["before"]["sensitivity_peak"] is None
    assert gate["after"]["sensitivity_peak"] <= 2
    assert load_plant(path).units["g1"].governor.kp == pytest.approx(gate["after"]["kp"], rel=0.005)
