"""The modes and set-points that a unit's wiring makes possible."""

from controller.logic.core.settings import Setting
from hydro.plant import Plant


def unit_settings(plant: Plant, name: str, ballast_size: float) -> dict[str, Setting]:
    unit, connection = plant.units[name], plant.plant.connection
    settings = {
        "control": Setting(label="Control", value="automatic", choices=("automatic", "manual")),
        "gate_pct": Setting(label="Gate, in manual", value=0.0, symbol="%", high=100.0),
    }
    if connection != "grid" and unit.island_control:
        modes = ("speed", "ballast", "hybrid") if ballast_size else ("speed",)
        settings["island_control"] = Setting(
            label="Island control", value=unit.island_control, choices=modes
        )
    if ballast_size:
        settings["reserve_pct"] = Setting(
            label="Ballast reserve",
            value=unit.governor.reserve_pct,
            symbol="%",
            low=2.0,
            high=100.0,
        )
    if connection != "island" and unit.grid_control:
        possible = {
            "level": "headwater_level_m" in plant.wired,
            "power": f"{name}.power_kw" in plant.wired,
            "flow": True,
            "schedule": plant.schedule is not None and "headwater_level_m" in plant.wired,
        }
        settings["grid_control"] = Setting(
            label="Grid control",
            value=unit.grid_control,
            choices=tuple(mode for mode, wired in possible.items() if wired),
        )
        for key, label in (("power_pct", "Power"), ("flow_pct", "Flow")):
            value = getattr(unit.setpoints, key)
            settings[key] = Setting(label=label, value=value, symbol="%", high=100.0)
    return settings
