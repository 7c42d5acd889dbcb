"""Writing, listing and correcting profiles, as a technician does."""
import json
import os
import pty
import re
import subprocess

import pytest
from conftest import BUILD, ROOT, cellbench

SINGLE = ROOT / "profiles/stations/single.ini"
NOTE = (ROOT / "profiles/an2412.ini").read_text()
STEPS = "[cell]\nchemistry = nmc\ncapacity = 1 Ah\n[procedure]\nkind = steps\n[steps]\n"


def draft(*options):
    return json.loads(cellbench("new-profile", *options, "--json").stdout)


def errors_of(text, tmp_path, *options):
    """{line: "cause remedy"}"""
    (tmp_path / "p.ini").write_text(text)
    said = cellbench("check", "p.ini", *options, cwd=tmp_path, status=2).stderr
    found = re.findall(r"cellbench: p\.ini:?(\d*): (.*)\n  (.*)", said)
    assert len(found) == said.count("cellbench:")
    return {int(line or 0): f"{cause} {remedy}" for line, cause, remedy in found}


def line_of(text, words):
    return text[:text.index("\n" + words)].count("\n") + 2


def test_a_new_profile_is_commented_and_runs_on_the_example_bench(tmp_path):
    path = tmp_path / "mine.ini"
    cellbench("new-profile", "--chemistry", "NMC", "--capacity", "3000mAh", "--name", "30Q",
              "--output", path)
    report = json.loads(cellbench("check", path, "--station", SINGLE, "--json").stdout)
    assert report["kind"] == "fuel-gauge" and report["warnings"] == []
    assert report["summary"].startswith("For one 3000 mAh NMC cell (30Q): charges it to 4.2 V")
    assert path.read_text().count("#") > 10
    again = cellbench("new-profile", "--chemistry", "lfp", "--capacity", "1Ah", "--output", path,
                      status=2)
    assert "already exists" in again.stderr and "30Q" in path.read_text()


@pytest.mark.parametrize("capacity, line", [
    ("3000mAh", "program = no"), ("2000mAh", "layout = linux")])
def test_a_slow_charge_gets_a_layout_that_holds_it(capacity, line):
    made = draft("--chemistry", "nmc", "--capacity", capacity, "--charge-current", "C/5")
    assert f"\n{line} " in made["text"] and made["warnings"] == []


def test_a_cold_table_is_charged_warm():
    made = draft("--chemistry", "lco", "--capacity", "1Ah", "--temperatures",
                 "40, 30, 20, 10, 0, -10, -20 C")
    assert "\ntemperature = 25 °C" in made["text"]


@pytest.mark.parametrize("options, words", [
    (["--chemistry", "Li-ion"], "charge voltage"),
    (["--chemistry", "LiFePO4", "--charge-voltage", "4.2V"], "4.2 V is above 3.8 V"),
    (["--chemistry", "cr2032", "--kind", "ocv"], "never be charged"),
    (["--chemistry", "nmc", "--charge-current", "3C"], "3 A is above 1 A"),
    (["--chemistry", "nmc", "--name", "a\n[limits]\nmax_voltage = 4.4 V"], "one line"),
    ([], "chemistry: it is needed"),
])
def test_no_profile_comes_of_unsafe_answers(options, words):
    done = cellbench("new-profile", "--capacity", "1Ah", *options, status=2)
    assert words in done.stderr and not done.stdout


def test_on_a_terminal_it_asks_again_until_it_understands():
    ours, theirs = pty.openpty()
    os.write(ours, b"lead\n\nLiFePO4\n1500\n1500 mAh\nsteps\nIFR18650\n3.65 V\n" + b"\n" * 20)
    done = subprocess.run([BUILD / "cellbench", "new-profile"], stdin=theirs, text=True,
                          capture_output=True, timeout=30)
    os.close(ours)
    os.close(theirs)
    assert done.returncode == 0 and "has no unit" in done.stderr and "Warning" not in done.stderr
    assert "Hold at 3.65 V until 75 mA" in done.stdout and "IFR18650" in done.stdout


def test_profiles_are_listed_shown_and_copied(tmp_path):
    (tmp_path / "ours.ini").write_text(STEPS + "step = Rest for 1 h\n")
    (tmp_path / "broken.ini").write_text(STEPS + "step = Rest\n")
    listed = json.loads(cellbench("profiles", "--profiles", tmp_path, "--json").stdout)["profiles"]
    by_name = {each["name"]: each for each in listed}
    assert not by_name["ours.ini"]["shipped"] and "never ends" in by_name["broken.ini"]["error"]
    assert all(each["cell_name"] for each in listed if each["shipped"])
    assert re.search(r"an2412.ini +shipped +fuel-gauge +950 mAh lco", cellbench("profiles").stdout)
    assert cellbench("profiles", "an2412").stdout == NOTE
    cellbench("profiles", "an2412", "--output", tmp_path / "copy.ini")
    assert (tmp_path / "copy.ini").read_text() == NOTE
    assert "an2412.ini" in cellbench("profiles", "an2421", status=2).stderr


def test_all_errors_come_at_once_and_none_brings_others(tmp_path):
    text = NOTE
    slips = {"capacity = 950 mAh": "capacity = 950", "taper = 70": "tapper = 70",
             "active_empty = 3.0 V": "active_empty = 3.0 A", "soak = 30 min": "soak = long",
             "program = yes": "program = maybe"}
    for right, wrong in slips.items():
        text = text.replace(right, wrong)
    assert list(errors_of(text, tmp_path)) == [line_of(text, wrong) for wrong in slips.values()]


def test_all_wrong_steps_come_at_once(tmp_path):
    steps = {"Discharge at 1C untill 3.0 V": 'Write "Discharge at 1C until 3.0 V"',
             "Rest 10 min": 'Write "Rest for 10 min"',
             "Charge at 1C until 4.2 V then hold": "two steps",
             "Charge at 1C until 4.4 V": "above 4.2 V",
             "Discharge at C/2 3.0 V": 'Write "Discharge at C/2 until 3.0 V"',
             "Discharge at 1C until 20 %": '"for 20 % of the capacity"'}
    text = STEPS.replace("[steps]", "soak = 1\n[steps]") + "step = Repeat 9 times\n" + "".join(
        f"step = {step}\n" for step in steps) + "step = End\n"
    found = errors_of(text, tmp_path)
    assert "no unit" in found.pop(6) and len(found) == len(steps)
    for said, words in zip(found.values(), steps.values()):
        assert words in said


def test_the_layout_and_the_bench_are_judged_together(tmp_path):
    text = NOTE.replace(", 10 C", "").replace("2.7 V", "2.5 V")
    found = errors_of(text, tmp_path, "--station", SINGLE)
    assert list(found) == [line_of(text, "standby_empty"), line_of(text, "temperatures")]


@pytest.mark.parametrize("layout", ["fuelpack", "linux"])
def test_the_remedies_for_a_large_cell_lead_to_a_valid_profile(layout, tmp_path):
    text = NOTE.replace("950 mAh", "3000 mAh").replace("900 mA", "C/5")
    said, = errors_of(text + f"layout = {layout}\n", tmp_path).values()
    assert "layout = linux" not in said
    faster = re.search(r"charge at (.*?) or more", said)[1]
    for mended in text.replace("C/5", faster), text.replace("program = yes", "program = no"):
        (tmp_path / "p.ini").write_text(mended)
        assert "Warning" not in cellbench("check", tmp_path / "p.ini").stdout


def test_a_charge_that_is_foreseen_to_be_too_long_is_refused(tmp_path):
    text = NOTE.replace("950 mAh", "5 Ah").replace("900 mA", "1.5 A").replace("70 mA", "50 mA")
    said, = errors_of(text, tmp_path).values()
    assert "at most 255 min" in said


@pytest.mark.parametrize("model, words", [
    ("rigol-dl3021", '"rigol-dl3000"?'), ("DL3021A", '"rigol-dl3000"?'),
    ("siglent-sdl1020x-e", '"siglent-sdl1000x"?'), ("acme-1", "Name one of the files")])
def test_a_models_family_is_suggested(model, words, tmp_path):
    (tmp_path / "s.ini").write_text(SINGLE.read_text().replace("rigol-dl3000", model))
    assert words in cellbench("check", "short", "--station", tmp_path / "s.ini", status=2).stderr


def rehearsed(text, tmp_path, *options):
    (tmp_path / "p.ini").write_text(text)
    return json.loads(cellbench("rehearse", tmp_path / "p.ini", "--json", *options).stdout)


@pytest.mark.parametrize("limits, verdict", [
    ("min_capacity = 95 %", "pass"), ("min_capacity = 1100 mAh", "fail"),
    ("max_capacity = 90 %", "fail")])
def test_pass_limits_give_a_verdict(limits, verdict, tmp_path):
    text = (ROOT / "profiles/capacity-check.ini").read_text() + f"[pass]\n{limits}\n"
    db = tmp_path / "runs.db"
    result = rehearsed(text, tmp_path, "--db", db)
    assert result["verdict"]["result"] == verdict
    assert result["verdict"]["capacity_mah"] == max(c["discharged_mah"] for c in result["cycles"])
    assert f"Verdict: {verdict.upper()}" in cellbench("show", 1, "--db", db).stdout
    assert "Verdict" in cellbench("report", 1, "--db", db, "--output", "-").stdout


def test_a_run_that_was_cut_short_has_no_verdict(tmp_path):
    text = (ROOT / "profiles/capacity-check.ini").read_text() + "[pass]\nmax_capacity = 1 Ah\n"
    assert rehearsed(text, tmp_path, "--for", "4h")["verdict"]["result"] == "none"


def test_a_discharge_from_an_unknown_charge_has_no_verdict(tmp_path):
    text = (ROOT / "profiles/storage-charge.ini").read_text() + "[pass]\nmin_capacity = 90 %\n"
    assert rehearsed(text, tmp_path)["verdict"]["result"] == "none"


def test_tables_to_minus_20_are_charged_warm(tmp_path):
    text = (NOTE.replace("40 C, 30 C, 20 C, 10 C, 0 C", "40, 20, -20 C")
            .replace("cycles = 20", "cycles = 0").replace("program = yes", "program = no"))
    said, = errors_of(text, tmp_path).values()
    assert "min_charge_temperature" not in said and '"temperature = 25 °C" to [charge]' in said

    result = rehearsed(text.replace("[charge]", "[charge]\ntemperature = 20 C"), tmp_path)
    tables, truth = result["tables"], result["simulation"]["true_tables"]
    assert tables["temperatures_c"] == [-20, 20, 40] and result["charge_temperature_c"] == 20
    for row in "full_mah", "active_empty_mah", "standby_empty_mah":
        assert tables[row] == pytest.approx(truth[row], abs=1.5)
    assert result["simulation"]["abuse"] is None
    assert not [each for each in result["warnings"] if re.search("EEPROM|settled|charged at", each)]
    charged = [c["charge_temperature_c"] for c in result["cycles"] if c["charged_mah"] > 100]
    assert len(charged) >= 3 and charged == pytest.approx([20] * len(charged), abs=3)


def test_the_fast_profile_gives_the_notes_tables_in_60_hours():
    slow, fast = (json.loads(cellbench("rehearse", name, "--json").stdout)
                  for name in ("an2412", "an2412-fast"))
    assert fast["duration_s"] <= 60 * 3600 and fast["warnings"] == []
    for row in "full_mah", "active_empty_mah", "standby_empty_mah":
        assert fast["tables"][row] == pytest.approx(slow["tables"][row], abs=3)


def test_the_profile_for_a_model_takes_60_hours_and_can_be_fitted(tmp_path):
    db = tmp_path / "runs.db"
    result = json.loads(cellbench("rehearse", "model", "--db", db, "--json").stdout)
    assert result["duration_s"] <= 60 * 3600
    assert [curve["temperature_c"] for curve in result["ocv"]] == [10, 25, 40]
    cellbench("fit", 1, "--db", db, "--output", tmp_path / "cell.model")
