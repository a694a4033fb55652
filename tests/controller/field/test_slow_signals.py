import time

from rigs.field import Rogue, at, scanning, until, wired


async def test_a_signal_that_may_be_old_outlasts_its_device_for_as_long_as_declared():
    points = {"tailwater_level_m": at("input", 0, max_age_s=600), "dc_voltage_v": at("input", 1)}
    async with Rogue() as radio:
        radio.put("input", 0, 100, 24)
        plant = wired({"radio": {"url": radio.url, "points": points}})
        async with scanning(plant) as scan:
            await until(lambda: len(scan.values) == 2)
            await radio.__aexit__(None, None, None)
            await scan.becomes("dc_voltage_v", "stale")
            assert scan.values == {"tailwater_level_m": 100}
            [poller], inputs = scan.field._pollers, await scan.field.read()
            poller.collect(
                time.monotonic() - inputs.ages_s["tailwater_level_m"] + 601, late := {}, {}
            )
            assert late == {}
