"""A river record as the simulator takes it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.shared import BadInputError

if TYPE_CHECKING:
    from plc_sim.player import River

FlowsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A river record, to be the inflow.")
]


def load_river(path: Path | None, scale: float = 1.0) -> "River | None":
    if path is None:
        return None
    import numpy as np

    from hydro.study.flows import FlowFileError, read_flows
    from plc_sim.player import River

    try:
        record = read_flows(path)
    except FlowFileError as error:
        remedy = "Give such flags to `headrace flows FILE --out CLEAN.csv`, and use that file here."
        raise BadInputError(f"{error}\n{remedy}" if "--" in str(error) else error) from None
    valid = np.isfinite(record.flow_m3s)
    times = record.times[valid]
    return River(
        offsets_s=(times - times[0]).astype(float).tolist(),
        flows_m3s=(scale * record.flow_m3s[valid]).tolist(),
        duration_s=float((times[-1] - times[0]).astype(float)) + (record.step_s or 86_400),
        months=(times.astype("datetime64[M]").astype(int) % 12 + 1).tolist(),
    )
