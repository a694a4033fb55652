"""The hazard of silence. What a fault changed shows only beside the same run without it."""

from typing import Final

from controller.twin.playback import Playback
from plc_sim.scenario import Step

SILENT_S: Final = 600.0
_LIES: Final = (
    *("frozen", "frozen_at", "offset", "broken"),
    *("stuck", "refused", "stuck_gate", "stuck_breaker", "stuck_tie"),
)
_DIFFERS_FOR_S: Final = 10


def is_lie(condition: str) -> bool:
    return condition.rpartition(".")[2] in _LIES


def without_lies(steps: list[Step]) -> list[Step]:
    """Return the steps with no false sensor and no stuck actuator."""
    return [
        step.model_copy(update={"set": {k: v for k, v in step.set.items() if not is_lie(k)}})
        for step in steps
    ]


def unnoticed_since_s(run: Playback, baseline: Playback) -> float | None:
    """Return since when the run has differed from its baseline, if no alarm has said so."""
    lies_s = [at_s for name, at_s in run.twin.instruments.changed.items() if is_lie(name)]
    if not lies_s or any(
        event.kind in ("alarm", "trip") and time_s >= min(lies_s)
        for time_s, event in run.twin.events
    ):
        return None
    baseline.run_to(run.time_s)
    differing = 0
    for ours, theirs in zip(run.twin.judge.doings, baseline.twin.judge.doings, strict=False):
        differs = any(abs(a - b) > 1 for a, b in zip(ours, theirs, strict=True))
        differing = differing + 1 if differs else 0
    if differing < _DIFFERS_FOR_S:
        return None  # alike, or alike again: a start that took a turn longer is no change
    return run.time_s - differing


def judge_silence(run: Playback, baseline: Playback) -> None:
    since_s = unnoticed_since_s(run, baseline)
    if since_s is not None and run.time_s - since_s >= SILENT_S:
        run.twin.judge.note("silence", None, f"It began at {since_s:.0f} s.")
