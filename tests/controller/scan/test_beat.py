import time

from controller.scan.beat import Beat


async def test_no_scan_is_early_and_missed_ones_are_counted_not_made_up_for():
    beat, started_s = Beat(0.01), time.monotonic()
    for n in range(12):
        await beat.wait()
        status = beat.status()
        assert time.monotonic() - started_s >= (status["count"] + status["overruns"]) * 0.01 - 1e-6
        if n == 0:
            time.sleep(1.01)  # noqa: ASYNC251 - a scan that overruns
    assert status["count"] == 12
    assert status["overruns"] >= 100
    assert status["duration_max_ms"] >= 1010
