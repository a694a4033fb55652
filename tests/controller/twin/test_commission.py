import json
import re

import pytest

from controller.twin.commission import injection, operation, rehearsal, rejections, shutdown
from controller.twin.commission.finding import Finding
from controller.twin.commission.rehearsal import Rehearsal
from controller.twin.commission.report import Source, render
from hydro.plant import Plant, load_plant
from hydro.plant.assumed import assumed_keys
from hydro.plant.load import find_plant
from rigs.plants import DELETE, plant
from rigs.processes import headrace
from tests.support.regulated import invented


def faults(findings):
    return " ".join(fault for finding in findings for fault in finding.faults)


def test_a_closure_that_is_too_fast_fails_with_that_advice():
    found = faults(rejections.staged(plant({"units/g1/turbine/gate_close_s": 0.6}), 100))
    assert "gate_close_s: the closing time is too fast" in found


def test_an_overspeed_setting_that_is_too_low_fails_with_that_advice():
    low = plant({"units/g1/protection/overspeed": {"pickup_pct": 125}})
    assert "overspeed: the setting of 125 % is too low" in faults(rejections.staged(low, 100))


def test_a_fast_closure_is_named_once_and_not_blamed_on_the_trips_that_it_spoils():
    fast = plant({"units/g1/turbine/gate_close_s": 0.6})
    staged = [*rejections.staged(fast, 75), *rejections.staged(fast, 100)]
    tripped = injection.inject(fast, "overspeed")
    assert not tripped[0].passed
    sections = {
        "Load rejection": staged,
        "Protection": [*tripped, Finding(title="", faults=["Another cause."])],
    }
    window = Finding(title="", measured="The window.")
    rehearsal = Rehearsal(plant=fast, sections=sections, window=window, warnings=[], assumed=[])
    closure, *rest = rehearsal.faults
    assert f"head to {max(f.figures['peak_head_m'] for f in staged):.1f} m" in closure
    assert rest == ["The window.", "Another cause."]


def test_a_staged_rejection_in_an_island_begins_at_part_load_under_ballast_control():
    island = load_plant("inya").model_dump(exclude_unset=True)
    island["plant"]["connection"] = "island"
    island["units"]["g1"]["island_control"] = "ballast"
    finding, _ = rejections.staged(Plant.model_validate(island), 25)
    # A quarter of 30 kW for the consumers, and the usual reserve of 15 % in the ballast.
    assert finding.figures["power_kw"] == pytest.approx(0.4 * 30, abs=1)


def test_a_ballast_that_is_too_small_fails_with_that_advice():
    found = faults(operation.consumers_lost(plant({"units/g1/ballast/rated_kw": 10})))
    assert "too small: raise units.g1.ballast.rated_kw from 10 to 33 kW" in found


def test_a_device_without_a_watchdog_fails_the_loss_of_the_controller():
    found = faults(shutdown.losses(plant({"devices/governor/points/heartbeat": DELETE})))
    assert "left with its gate open" in found


def test_an_induction_units_frequency_is_injected_at_the_bus():
    [finding] = injection.inject(load_plant("chanthaburi"), "overfrequency")
    assert finding.passed


def test_an_injected_element_operates_after_its_delay():
    [finding] = injection.inject(plant(), "reverse_power")
    assert finding.passed
    assert 3.0 <= float(re.search(r"after (\S+) s", finding.measured)[1]) <= 3.06


def test_an_injections_peaks_count_from_the_false_reading():
    # The false speed has the island's ballast drag the speed down before the element acts.
    [finding] = injection.inject(invented(), "overspeed")
    assert finding.figures["peak_speed_pct"] > 99.9


def test_the_report_marks_what_failed_and_names_the_file():
    findings = [Finding(title="Sound"), Finding(title="Unsound", faults=["Mend it."])]
    rehearsal = Rehearsal(
        plant=load_plant("josefuv-dul"),
        sections={"Load rejection": findings},
        window=Finding(title=""),
        warnings=[],
        assumed=[],
    )
    page = render(rehearsal, Source("mill.toml", b"abc"))
    assert re.findall(r'<tr class="bad"><td>(\w+)', page) == ["Unsound"]
    assert "ba7816bf8f01" in page  # FIPS 180-2's SHA-256 of "abc"
    assert "Loss of mains" not in page


def test_an_island_with_one_source_of_speed_is_told_to_wire_a_second():
    tables = load_plant("josefuv-dul").model_dump(exclude_unset=True)
    assert faults(injection.inject(Plant.model_validate(tables), "speed_mismatch")) == ""
    del tables["devices"]["g1-plc"]["points"]["g1.frequency_hz"]
    found = faults(injection.inject(Plant.model_validate(tables), "speed_mismatch"))
    assert "wire `frequency_hz` or `speed_2_rpm`" in found


def test_the_window_lies_where_each_peak_meets_its_limit():
    points = [
        Finding(title="", figures={"close_s": s, "peak_head_m": m, "peak_speed_pct": pct})
        for s, m, pct in [(1, 55, 130), (4, 35, 160), (16, 30, 180)]
    ]
    # 45 m and 170 % are half way between their neighbours, on the sweep's scale of equal ratios.
    assert "between 2 s and 8 s " in rejections.closing_window(plant(), points).measured


def test_a_comment_on_the_key_or_its_table_marks_a_value_as_assumed():
    marked = assumed_keys(find_plant("gokcekoy"))
    assert {"penstock.maximum_head_m", "units.g1.generator.inertia_kgm2"} <= marked
    assert "units.g1.turbine.gate_close_s" not in marked


def test_the_report_never_replaces_the_plant_file(tmp_path):
    (path := tmp_path / "plant.toml").write_bytes(original := find_plant("inya").read_bytes())
    result = headrace("commission", "plant.toml", "--out", path, cwd=tmp_path)
    assert (result.returncode, path.read_bytes()) == (2, original)
    assert "is the plant file" in result.stderr


def test_init_without_a_terminal_names_the_flags_that_it_lacks(tmp_path):
    result = headrace("init", "--name", "Mill", input="iland\nisland\n", cwd=tmp_path)
    assert result.returncode == 2
    assert "expected --turbine, --head-m," in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_new_plant_goes_from_its_nameplate_to_a_provisional_pass(tmp_path):
    answers = "Mill <b>race</b>\nisland\nfrancis\n30\n0.25\n58\n1000\n90\n"
    assert headrace("init", input=answers, cwd=tmp_path).returncode == 0
    assert headrace("init", input=answers, cwd=tmp_path).returncode == 2  # it never overwrites
    checked = headrace("check", "plant.toml", "--json", cwd=tmp_path)
    assert json.loads(checked.stdout)["warnings"] == []
    assert "local_mode" in load_plant(tmp_path / "plant.toml").wired  # to drive single outputs
    result = headrace("commission", "plant.toml", "--json", cwd=tmp_path)
    assert json.loads(result.stdout)["to_change"] == []
    assert (result.returncode, json.loads(result.stdout)["verdict"]) == (0, "provisional")
    report = (tmp_path / "commissioning.html").read_text(encoding="utf-8")
    assert "<svg" in report
    assert "<b>race" not in report


def test_loss_of_mains_is_proved_though_its_delay_outlasts_its_window():
    rocof = {"pickup_hz_s": 1, "window_s": 0.5, "delay_s": 1.2}
    protection = {"overspeed": {"pickup_pct": 190, "delay_s": 0.1}, "loss_of_mains": rocof}
    [finding] = injection.inject(
        invented("level", unit={"protection": protection}), "loss_of_mains"
    )
    assert finding.faults == []
    assert float(finding.measured.split()[2]) == pytest.approx(1.2, abs=0.1)


def test_a_unit_that_starts_by_itself_passes_its_start_and_stop():
    plant = invented("level", unit={"sequence": {"auto_start": True}})
    [job] = (job for job in rehearsal._jobs(plant) if job.title == "start and stop")
    assert [finding.faults for finding in job.run()] == [[], []]


def test_loss_of_excitation_is_proved_though_the_regulator_answers_the_false_reading():
    field = {"pickup_pct": 40, "delay_s": 1}
    protection = {"overspeed": {"pickup_pct": 190, "delay_s": 0.1}, "loss_of_excitation": field}
    drawn = invented("level", unit={"protection": protection})
    assert faults(injection.inject(drawn, "loss_of_excitation")) == ""
