"""Time and memory of `headrace design` against the record's length.

Each figure is the better of two fresh processes. The baseline starts Python, imports numpy and
averages the same file with `loadtxt`, which knows its layout.
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

HEADRACE = str(Path(sys.executable).with_name("headrace"))
BASELINE = (
    "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1, usecols=1).mean()"
)
RECORDS = ((50, 1440), (1, 15), (5, 15), (10, 15))  # years, and minutes between values
REPEATS = 2


def write_record(path: Path, years: float, minutes: int) -> int:
    """Row by row, because a child's peak memory starts from its parent's."""
    count, scatter = round(years * 365.25 * 1440 / minutes), random.Random(1)
    start, width = datetime.fromisoformat("1975-01-01"), 10 if minutes == 1440 else 16
    with path.open("w") as file:
        file.write("date,flow_m3s\n")
        for step in range(count):
            date = (start + timedelta(minutes=step * minutes)).isoformat()[:width]
            season = 0.8 * math.cos(math.tau * step * years / count)
            file.write(f"{date},{scatter.lognormvariate(0.5 + season, 0.5):.3f}\n")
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
