"""From a file to a record."""

from pathlib import Path

import numpy as np

from hydro.study.flows.record import FlowFileError, FlowOptions, FlowRecord


def read_flows(path: str | Path, options: FlowOptions | None = None) -> FlowRecord:
    """Read a file of `date,flow_m3s` rows."""
    header, *lines = Path(path).read_text().splitlines()
    if header != "date,flow_m3s" or options not in (None, FlowOptions()):
        raise FlowFileError(f"{path}: only the layout date,flow_m3s is read so far")
    dates, flows = zip(*sorted(line.split(",") for line in lines), strict=True)
    flow_m3s = np.array([float(flow or "nan") for flow in flows])
    return FlowRecord(np.array(dates, "datetime64[s]"), flow_m3s, dates[0], dates[-1], {})
