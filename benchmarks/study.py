"""Time and memory of `headrace design` against the record's length.

Each figure is the best of a few fresh processes. The baseline starts Python, imports numpy and
averages the same file with `loadtxt`, which knows its layout.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HEADRACE = str(Path(sys.executable).with_name("headrace"))
BASELINE = (
    "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1, usecols=1).mean()"
)
RECORDS = ((50, 1440), (1, 15), (2.5, 15), (5, 15), (10, 15))  # years, and minutes between values
REPEATS = 3


def write_record(path: Path, years: float, minutes: int) -> int:
    count = round(years * 365.25 * 1440 / minutes)
    steps = np.arange(count)
    season = 0.8 * np.cos(2 * np.pi * steps * years / count)
    flows = np.exp(0.5 + season + np.random.default_rng(1).normal(0, 0.5, count))
    times = np.datetime64("1975-01-01T00:00") + steps * np.timedelta64(minutes, "m")
    dates = times.astype("datetime64[D]" if minutes == 1440 else "datetime64[m]").astype(str)
    with path.open("w") as file:
        file.write("date,flow_m3s\n")
        file.writelines(f"{date},{flow:.3f}\n" for date, flow in zip(dates, flows, strict=True))
    return count


def measure(*command: object, status: int = 0) -> str:
    runs = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL if status else None}
        with subprocess.Popen([*map(str, command)], **quiet) as process:
            _, ended, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(ended) != status:
            sys.exit(f"{command} did not end with status {status}")
        runs.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss))
    wall_s, cpu_s, peak_kb = map(min, zip(*runs, strict=True))
    return f"{wall_s:5.2f} {cpu_s:5.2f} {peak_kb / 1024:4.0f}"


def main() -> None:
    print(f"Wall s, CPU s and peak MB. Load average {os.getloadavg()[0]:.1f}.")
    print(f"{'record':<22}{'values':>8} | {'baseline':<16} | {'--json':<16} | --out")
    with tempfile.TemporaryDirectory() as folder:
        path, report = Path(folder, "river.csv"), Path(folder, "report.html")
        study = (HEADRACE, "design", "bestanca", "--flows", path)
        for years, minutes in RECORDS:
            label = f"{years:g} years, {minutes} min"
            count = write_record(path, years, minutes)
            columns = (
                measure(sys.executable, "-c", BASELINE, path),
                measure(*study, "--json"),
                measure(*study, "--out", report),
            )
            print(f"{label:<22}{count:>8} | " + " | ".join(columns))
        os.truncate(path, 10**9)
        print(f"{'1 GB, refused':<30} | {'':<16} | {measure(*study, status=2)}")


if __name__ == "__main__":
    main()
