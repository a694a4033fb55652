"""Files made to exhaust the reader, in a process whose memory and CPU time the kernel caps."""

import resource
import subprocess
import sys

from hydro.plant.load import find_plant
from hydro.plant.text import read_toml

SOUND = find_plant("inya").read_text()
POINT = '{table = "holding", address = 0}'
DEVICE = 'url = "modbus-tcp://127.0.0.1:5020"'


def lines(pattern, count):
    return "".join(pattern.replace("#", str(n)) + "\n" for n in range(count))


HOSTILE = {
    "dotted key": "a." * 30_000 + "a = 1",
    "quoted key": "\"a.\" . 'b'." * 30_000 + "a = 1",
    "unfinished key": "a." * 300_000,
    "spaced from the web": "a\N{NO-BREAK SPACE}." * 30_000 + "a = 1",
    "key behind a text": 'x = """\n""""\n' + "a." * 30_000 + "a = 1",
    "header": "[" + "a." * 30_000 + "a]",
    "many deep keys": lines("k#" + ".a" * 15 + " = 1", 20_000),
    "most deep keys allowed": "[" + "a." * 15 + "a]\n" + lines("k#" + ".a" * 15 + " = 1", 1990),
    "many tables": lines("[t#]", 100_000),
    "unknown keys": lines("k#=1", 90_000),
    "fewer unknown keys": lines("scan_ms#=1", 19_000) + SOUND,
    "units": SOUND + lines("[units.u#]\nturbine = {type = 1}", 6000),
    "points": f"{SOUND}[devices.x]\n{DEVICE}\n[devices.x.points]\n" + lines(f"s# = {POINT}", 6000),
    "devices": SOUND + lines(f"[devices.d#]\n{DEVICE}\npoints.heartbeat = {POINT}", 400),
    "profiles": SOUND + lines(f'[devices.d#]\n{DEVICE}\nprofile = "eastron-sdm630"', 6000),
    "a ring of signals": SOUND
    + "".join(f'[signals.s{n}]\nvalue = "s{(n + 1) % 600}"\n' for n in range(600)),
    "unknown names": SOUND + lines("[signals.s#]\nvalue = '1'\n[alarms.a#]\nwhen = 't#'", 4000),
    "nesting": "a = " + "[" * 300 + "]" * 300,
    "deeper nesting": "a = " + "{a = " * 20_000,
    "quotes": '"\\' * 400_000,
    "number": "format = 0x" + "f" * 900_000,
    "long key": "k" * 900_000 + " = 1",
}
READER = """
import sys
from hydro.plant import PlantFileError, load_plant
for path in sys.argv[1:]:
    try:
        load_plant(path)
    except PlantFileError as error:
        print(len(str(error)))
"""


def test_each_is_refused_in_words_that_can_be_read_through(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (200_000_000,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20,) * 2)

    for name, text in HOSTILE.items():
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-c", READER, *(tmp_path / name for name in HOSTILE)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 0, done.stderr
    lengths = list(map(int, done.stdout.split()))
    assert (len(lengths), max(lengths) < 200_000) == (len(HOSTILE), True)


def test_dots_in_texts_comments_and_numbers_are_not_keys(tmp_path):
    dots = "a." * 40
    text = f'# {dots}\na = \'{dots}\'\nb = """\n{dots}"""\nc = [{"1.5, " * 40_000}]'
    (tmp_path / "a.toml").write_text(text)
    assert read_toml(tmp_path / "a.toml") == {"a": dots, "b": dots, "c": [1.5] * 40_000}
