"""A Kaplan's best blade opening. Controller and simulator both use this."""

from hydro.design.turbine import interpolate
from hydro.plant.schema.machines import Turbine


class Cam:
    """Openings run from 0 to 1. Between two heads it is linear, and beyond them level."""

    def __init__(self, turbine: Turbine) -> None:
        one = turbine.blade_cam_pct or [[0, 0], [100, 100]]
        given = [(cam.head_m, cam.cam_pct) for cam in turbine.blade_cams] or [(0.0, one)]
        self._cams = [(m, [(y / 100, b / 100) for y, b in points]) for m, points in given]
        self.follows_head = len(given) > 1

    def __call__(self, gate: float, net_head_m: float) -> float:
        if not self.follows_head:
            return interpolate(self._cams[0][1], gate)
        return interpolate([(m, interpolate(cam, gate)) for m, cam in self._cams], net_head_m)
