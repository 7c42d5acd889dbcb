"""Whole runs through the real drivers in virtual time, judged by the simulator's truth."""
import json
import sqlite3
from contextlib import closing

import pytest

from conftest import ROOT, cellbench

PROFILES = ROOT / "profiles"
BRIEF = ROOT / "tests" / "data" / "brief_gauge.ini"
ROWS = ("full_mah", "standby_empty_mah", "active_empty_mah")
TABLE_3 = {"full_mah": [948, 957, 960, 961, 962], "standby_empty_mah": [43, 29, 19, 10, 0],
           "active_empty_mah": [91, 60, 39, 23, 10]}


def rehearse(profile, *options, status=0):
    result = json.loads(cellbench("rehearse", profile, "--json", *options, status=status).stdout)
    judged = result["simulation"]
    assert (judged["abuse"], judged["both_on_s"], judged["outputs_on"]) == (None, 0, False)
    return result


def edited(tmp_path, profile, *replacements):
    text = profile.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path = tmp_path / "edited.ini"
    path.write_text(text)
    return path


def errors(result):
    """Each point's distance from the truth, with the uncertainty that the result states."""
    truth = result["simulation"]["true_tables"]
    found = [(abs(measured - true), stated) for row in ROWS for measured, true, stated in
             zip(result["tables_unrounded"][row], truth[row], result["uncertainty"][row])]
    assert len(found) == 15
    return found


def worst_error(result):
    return max(error for error, _ in errors(result))


def assert_programmed(result):
    pairs = list(zip(result["eeprom"].split(), result["eeprom_read_back"].split()))
    assert len(pairs) == 32 and all(wanted in ("..", held) for wanted, held in pairs)


def kinds(result):
    return [event["kind"] for event in result["events"]]


@pytest.mark.parametrize("seed", range(1, 21))
def test_the_shipped_profile_gives_table_3_and_the_true_charge(seed):
    result = rehearse(PROFILES / "an2412.ini", "--seed", seed)
    assert result["state"] == "finished" and len(result["break_in"]) == 20
    for row in ROWS:
        assert result["tables"][row] == pytest.approx(TABLE_3[row], abs=10)
    assert worst_error(result) < 2
    assert result["verification"]["passed"] and result["verification"]["worst_error_percent"] < 1
    assert "interrupted" not in kinds(result)
    assert_programmed(result)


def test_a_seed_repeats_a_run_exactly():
    first, again, other = (rehearse(BRIEF, "--seed", seed) for seed in (5, 5, 6))
    assert first == again and first["tables_unrounded"] != other["tables_unrounded"]


MODELS = [("--load", model) for model in
          ("siglent-sdl1000x", "bk-8600", "itech-it8800", "korad-kel103")]
MODELS += [("--charger", model) for model in
           ("keysight-e36312a", "keysight-e3631a", "siglent-spd3303x", "siglent-spd1168x",
            "korad-ka3005p")]
MODELS += [("--load", f"keithley-{n}", "--charger", f"keithley-{n}") for n in (2400, 2450, 2460)]
MODELS += [("--chamber", model) for model in ("watlow-f4", "espec-p300", "weiss-simserv", "manual")]
MODELS += [("--adapter", "ds2480b"), ("--relays",)]


@pytest.mark.parametrize("bench", MODELS, ids=lambda bench: bench[-1])
def test_every_model_gives_the_right_table(bench):
    usual = rehearse(PROFILES / "short.ini")
    result = rehearse(PROFILES / "short.ini", *bench)
    assert result["state"] == "finished" and "interrupted" not in kinds(result)
    assert worst_error(result) < 2
    # In this flat window a supply's own few millivolts move the full point by some mAh.
    assert result["tables"]["full_mah"] == pytest.approx(usual["tables"]["full_mah"], abs=25)
    assert_programmed(result)


@pytest.mark.parametrize("bench", [(), ("--load", "keithley-2450", "--charger", "keithley-2450")])
def test_without_a_monitor_the_result_says_what_the_instruments_allow(tmp_path, bench):
    profile = edited(tmp_path, BRIEF, ("program = yes", "program = no"))
    result = rehearse(profile, "--adapter", "none", *bench)
    assert result["state"] == "finished" and result["eeprom_read_back"] is None
    assert result["uncertainty"]["basis"] != "monitor"
    truth = result["simulation"]["true_tables"]
    assert result["tables"]["full_mah"][-1] == pytest.approx(truth["full_mah"][-1], rel=0.01)
    assert any("temperature" in warning for warning in result["warnings"])


def test_layout_linux_leaves_the_other_bytes_alone(tmp_path):
    result = rehearse(edited(tmp_path, BRIEF, ("program = yes", "program = yes\nlayout = linux")))
    image = result["eeprom"].split()
    assert image[0x12] == "5F" and set(image[0x06:0x12] + image[0x13:0x1B]) == {".."}
    assert_programmed(result)


def test_a_pack_that_cannot_be_written_keeps_its_tables_and_is_not_left_empty():
    result = rehearse(BRIEF, "--fault", "monitor:eeprom-locked@5h", status=1)
    assert result["state"] == "failed" and "not programmed" in result["reason"]
    assert worst_error(result) < 2 and result["verification"] is None
    assert result["charged_mah"] - result["discharged_mah"] > -100


def test_break_in_ends_early_only_on_request(tmp_path):
    early = rehearse(edited(tmp_path, PROFILES / "an2412.ini",
                            ("program = yes", "program = yes\nbreak_in_settled = 0.2 %")))
    assert 4 < len(early["break_in"]) < 15
    assert early["tables"]["full_mah"] == pytest.approx(TABLE_3["full_mah"], abs=10)


def test_a_lost_count_starts_again_from_the_reference_and_says_so():
    result = rehearse(BRIEF, "--fault", "monitor:frozen@9h+30s")
    assert "reference-lost" in [event["code"] for event in result["events"]]
    assert result["state"] == "finished" and worst_error(result) < 2


def test_cells_in_one_chamber_each_get_their_own_table():
    first = rehearse(BRIEF, "--channels", 3, "--spread", "3%")
    results = [first, *first["other_channels"]]
    assert all(result["state"] == "finished" and worst_error(result) < 2 for result in results)
    assert len({result["tables"]["full_mah"][-1] for result in results}) == 3


@pytest.mark.parametrize("name", ["capacity-check", "storage-charge", "screen"])
def test_shipped_profiles_finish(name):
    assert rehearse(PROFILES / f"{name}.ini")["state"] == "finished"


def monitor(*options):
    return rehearse(PROFILES / "battery-monitor.ini", *options)


def test_a_coin_cell_warns_after_months_while_its_open_circuit_voltage_looks_good():
    warning = monitor()["battery_monitor"]["first_warning"]
    assert warning["time_s"] > 90 * 86400
    assert warning["loaded_v"] < 2.6 and warning["open_circuit_v"] > 2.9


def test_the_notes_weak_cell_fails_and_is_retested_every_five_seconds():
    found = monitor("--cell", "coin-2v55", "--for", "2h")["battery_monitor"]
    assert found["warning"] and found["first_warning"]["time_s"] < 60
    assert found["tests"] == pytest.approx(7200 / 5, rel=0.15)


def test_the_notes_fresh_cell_passes_once_a_day():
    found = monitor("--cell", "coin-3v15", "--for", "250h")["battery_monitor"]
    assert not found["warning"] and found["tests"] == 11


def test_a_cell_that_recovers_in_place_keeps_its_warning():
    found = monitor("--cell", "coin-2v55", "--for", "3h", "--fault", "cell:recovered@10min")
    assert found["battery_monitor"]["warning"] and found["battery_monitor"]["last_loaded_v"] > 2.6


def test_removal_and_a_fresh_cell_clear_the_warning_and_restore_the_interval():
    result = monitor("--cell", "coin-2v55", "--for", "30h", "--fault", "cell:removed@1min+10s",
                     "--fault", "cell:replaced@69s")
    assert kinds(result).count("battery-replaced") == 1
    assert not result["battery_monitor"]["warning"] and result["battery_monitor"]["tests"] < 20


@pytest.mark.parametrize("option, cause", [
    (("--seed", "-1"), "whole number"), (("--fault", "load"), "TARGET:FAULT"),
    (("--fault", "load:sulky@1h"), "sulky"), (("--for", "3"), "--for"),
    (("--load", "acme"), "acme")])
def test_bad_options_are_named(option, cause):
    assert cause in cellbench("rehearse", BRIEF, *option, status=2).stderr


def test_an_earlier_rehearsals_trip_does_not_hold_the_next(tmp_path):
    db = "--db", tmp_path / "db"
    cellbench("rehearse", "storage-charge", *db, "--fault", "cell:overheating@5min", status=1)
    again = rehearse("storage-charge", *db)
    assert (again["run"], again["state"]) == (2, "finished")


def test_a_stations_database_is_left_alone(daemon):
    bench = daemon({"links": "tcp"})
    bench.wait_for_channel(pack=bool)
    bench.cli("start", "storage-charge")
    bench.stop()
    before = bench.cli_json("show", 1, "--db", bench.db)
    assert "has not ended" in cellbench("rehearse", "screen", "--db", bench.db, status=2).stderr
    assert bench.cli_json("show", 1, "--db", bench.db) == before

    with closing(sqlite3.connect(bench.db)) as db, db:
        db.execute("UPDATE stored_runs SET simulated = 0")
    assert "a real bench" in cellbench("rehearse", "screen", "--db", bench.db, status=2).stderr
