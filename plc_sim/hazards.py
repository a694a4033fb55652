"""What must never happen to a plant, its water or its people."""

from typing import Final, Literal, NamedTuple

Code = Literal[
    "overspeed",
    "needless_rejection",
    "out_of_phase_close",
    "closing_onto_fault",
    "brake",
    "pressure",
    "air_in_penstock",
    "motoring",
    "hot_ballast",
    "movement_under_lock",
    "bad_supply",
    "stolen_water",
    "silence",
    "needless_standstill",
    "rule_broken",
    "limit_ignored",
    "early_connection",
    "licence_broken",
]

HAZARDS: Final[dict[Code, str]] = {
    "overspeed": "The speed passed the overspeed setting.",
    "needless_rejection": "The controller opened a breaker above a quarter of rated power, on a "
    "healthy grid, with no trip that demands it.",
    "out_of_phase_close": "Two live sides met more than 20° or 0.5 Hz apart.",
    "closing_onto_fault": "A breaker closed onto a short circuit that had already caused a trip.",
    "brake": "The brake was on above 40 % speed, or while water drove the runner.",
    "pressure": "The head passed `maximum_head_m`, or the water column parted.",
    "air_in_penstock": "Water was drawn with the level below its minimum.",
    "motoring": "The generator ran as a motor for 10 s longer than `reverse_power` allows.",
    "hot_ballast": "The ballast was above its temperature limit for a minute.",
    "movement_under_lock": "A gate or valve opened or a breaker closed while its unit was locked, "
    "tripped or at local, or afterwards with no person's command. Or the tie closed under a lock.",
    "bad_supply": "Consumers were fed more than 15 % off frequency or 25 % off voltage for 10 s.",
    "stolen_water": "The turbines took the reserved flow for longer than their stop needs.",
    "limit_ignored": "A sound plant stayed 5 % of its rating above a party's limit, or above what "
    "the grid's frequency leaves of its rating, for longer than its gate and its water need.",
    "early_connection": "A sound plant met the grid outside the `reconnect` window, or before its "
    "wait was over.",
    "licence_broken": "A sound plant took more, faster or lower than its enforced licence allows.",
    "silence": "A stuck actuator or a false sensor changed what the plant does, and ten minutes "
    "passed with no alarm.",
    "rule_broken": "One of the owner's rules was not kept: a trip did not come, a unit turned "
    "without its equipment, or equipment ran under a lock or before the units had stopped.",
    "needless_standstill": "A passing fault of the grid, the river or a link was over and the "
    "file allows restarts, but the unit stayed off or the bus stayed dead.",
}


class Hazard(NamedTuple):
    time_s: float
    code: Code
    unit: str | None
    detail: str = ""
    lapses: tuple[str, ...] = ()  # what the controller could have done; each voids an excuse

    @property
    def words(self) -> str:
        where = f" ({self.unit})" if self.unit else ""
        return f"Hazard {self.code}{where}: {HAZARDS[self.code]} {self.detail}".strip()
