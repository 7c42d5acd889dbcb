"""Notes, corrections, the list of runs and the list of packs."""
import csv
import io
import json
import os
import shutil
import subprocess
import sys

import openpyxl
import pytest
from conftest import BUILD, ROOT, cellbench
from daemon import OVER_TCP
from test_cycles import change, fact
from test_report import HOSTILE, Page


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A run with tables, and two capacity checks."""
    db = tmp_path_factory.mktemp("records") / "runs.db"
    results = [json.loads(cellbench("rehearse", ROOT / "profiles" / name, "--db", db, "--seed",
                                    seed, "--json").stdout)
               for seed, name in enumerate(["short.ini", *["capacity-check.ini"] * 2], 1)]
    # 2024-03-10 at 00:30, 12:00 and 23:30 UTC.
    change(db, *(("UPDATE stored_runs SET cell = ?, started = ? WHERE id = ?", cell, time, run)
                 for run, (cell, time) in enumerate(
                     [("A10", 1710030600), ("A9", 1710072000), ("A1", 1710113400)], 1)))
    return db, results


@pytest.fixture
def bench(daemon, stored):
    made = daemon({**OVER_TCP, "channels": 2}, time_scale=20, start=False)
    shutil.copy(stored[0], made.db)
    return made.start()


def test_notes_and_corrections_keep_their_history_in_every_document(bench):
    run = bench.cli_json("start", "capacity-check", "--channel", 1, "--cell", "B71", "--operator",
                         "Kim", "--note", "lot 7")["run"]
    long_note = "é" * 900 + "\nsecond line"
    bench.cli("note", run, HOSTILE, "--by", "Ola")
    bench.cli("note", run, long_note)
    bench.cli("correct", run, "--cell", "B17", "--operator", "=Kim Lee", "--by", "Ola")
    bench.cli("correct", run, "--cell", "B17")
    queued = bench.cli_json("start", "capacity-check", "--channel", 1)["run"]
    bench.cli("correct", queued, "--cell", "C1")
    assert (bench.channel(1)["cell"], bench.channel(1)["queue"][0]["cell"]) == ("B17", "C1")
    bench.kill()

    shown = bench.cli_json("show", run, "--db", bench.db)
    assert (shown["cell"], shown["operator"]) == ("B17", "=Kim Lee")
    assert [(e["kind"], e["text"], e["previous"], e["by"]) for e in shown["history"]] == [
        ("operator", "Kim", "", "Kim"), ("note", "lot 7", "", "Kim"), ("note", HOSTILE, "", "Ola"),
        ("note", long_note, "", ""), ("cell", "B17", "B71", "Ola"),
        ("operator", "=Kim Lee", "Kim", "Ola")]
    text = bench.cli("show", run, "--db", bench.db).stdout
    assert 'Cell ID corrected from "B71" to "B17"' in text and "Operator: =Kim Lee" in text

    bench.start()
    assert bench.channel(1)["cell"] == "B17"
    bench.cli("note", 2, HOSTILE)
    assert Page(bench.cli("report", 2).stdout).rows("notes")[0][2] == HOSTILE
    book = bench.request("GET", "/api/v1/runs/2/export?format=xlsx").body
    assert any(row[0] == "Note" and HOSTILE in row[1]
               for row in openpyxl.load_workbook(io.BytesIO(book))["Summary"].values)
    for words, found in ("b71", [run]), ("LOT ola", [run]), ("lot 8", []), ("l%7", []):
        assert [one["run"] for one in bench.cli_json("runs", "--search", words)["runs"]] == found


def test_bad_notes_are_refused(bench):
    for args, cause in [(("note", 9, "x"), "no run 9"), (("note", 1, " "), "empty"),
                        (("note", 1, "x" * 2001), "at most 2000"),
                        (("correct", 1), "nothing to correct"),
                        (("correct", 1, "--cell", "x" * 101), "at most 100")]:
        assert cause in bench.cli(*args, status=2).stderr
    assert bench.get("runs/1")["history"] == []


def test_runs_are_filtered_and_sorted_alike_from_the_daemon_and_the_file(bench, stored):
    def listed(*options):
        reply = bench.cli_json("runs", *options)
        assert reply == bench.cli_json("runs", *options, "--db", bench.db)
        assert reply["total"] == len(reply["runs"])
        return [one["run"] for one in reply["runs"]]

    bench.env["TZ"] = "JST-9"
    capacities = [stored[1][n]["cycles"][-1]["discharged_mah"] for n in (1, 2)]
    assert listed("--cell", "a1") == [3]
    assert listed("--state", "tripped") == [] and listed("--state", "Finished") == [1, 2, 3]
    assert listed("--since", "2024-03-11") == [3]
    assert listed("--since", "2024-03-10 12:00 UTC") == listed("--since", "2024-03-10T14:00+02:00")
    assert listed("--since", "2024-03-10T12:00Z") == [2, 3]
    assert listed("--sort", "cell") == [3, 2, 1] and listed("--sort=-run") == [3, 2, 1]
    assert listed("--sort", "capacity") == [1, *sorted((2, 3), key=lambda n: capacities[n - 2])]
    assert [one["run"] for one in bench.get("runs?sort=cell&limit=1&offset=1")["runs"]] == [2]

    runs, tables = bench.get("runs")["runs"], stored[1][0]["tables"]
    span = tables["full_mah"][2] - tables["active_empty_mah"][2]
    assert runs[0]["headline"].startswith(f"{span} mAh at 20 °C")
    assert [one["capacity_mah"] for one in runs[1:]] == capacities
    assert "2024-03-10 09:30 JST" in bench.cli("runs").stdout
    for option, value, cause in [("since", "10/03/2024", "year first"),
                                 ("since", "2024-02-30", "not a date"),
                                 ("state", "finshed", '"finished"'), ("sort", "colour", "Choose")]:
        assert cause in bench.cli("runs", f"--{option}", value, status=2).stderr
        bench.get(f"runs?{option}={value}", status=400)


@pytest.mark.parametrize("count", [1, 47, 48, 49, 3000])
def test_the_headline_is_the_last_whole_cycle_of_however_many(stored, tmp_path, count):
    db = shutil.copy(stored[0], tmp_path)
    cycles = [{"cycle": n, "discharged_mah": 5000 - n, "partial": n > count, "phase": '],\\"['}
              for n in range(1, count + 2)]
    change(db, fact(2, "result", {"cycles": cycles, "verdict": {"result": "fail"}}))
    run = json.loads(cellbench("runs", "--db", db, "--json").stdout)["runs"][1]
    assert run["capacity_mah"] == 5000 - count and run["headline"].endswith("FAIL")


def test_empty_and_repeated_ids_are_warned_of(bench):
    def warnings(channels, cells):
        return bench.post("check", profile="capacity-check", channels=channels,
                          cells=cells)["id_warnings"]

    assert warnings(["1", "2"], ["A", "B"]) == []
    assert warnings(["1", "2"], ["A", " "]) == ["the cell on channel 2 has no ID"]
    assert "channels 1 and 2 have the same ID" in warnings(["1", "2"], ["A", "a"])[0]
    bench.cli("start", "capacity-check", "--channel", 1, "--cell", "A")
    assert warnings(["1"], ["A"]) == []
    assert "same ID" in bench.cli("start", "capacity-check", "--channel", 2, "--cell", "A").stderr


def test_a_voltage_that_does_not_suit_the_profile_is_warned_of(bench):
    profile = bench.steps_profile("Discharge at 100 mA for 1 minute")
    profile.write_text(profile.read_text().replace("lco", "lfp"))
    volts = bench.wait_for_channel(voltage_v=bool)["voltage_v"]
    assert volts > 3.75
    assert bench.post("check", profile="short", channels=["1"], cells=[])["voltage_warnings"] == []
    started = bench.cli("start", profile, "--channel", 1, "--cell", "A")
    assert "LFP" in started.stdout and "950 mAh" in started.stdout
    assert started.stderr.count("Warning: channel 1: ") == 1 and " V" in started.stderr


def test_written_packs_are_listed_and_exported(bench, tmp_path):
    roms = [bench.wait_for_channel(name, pack=bool)["pack"] for name in (1, 2)]
    before = bench.get("packs")["total"]
    preview = bench.cli_json("eeprom", "write", 1, "--channel", 1, "--dry-run")
    assert "cover only" in preview["warnings"][0] and bench.get("packs")["total"] == before
    written = [bench.cli_json("eeprom", "write", 1, "--channel", name, "--operator", '=K,"m"')
               for name in (1, 2)]
    assert written[1]["synchronized"] is False
    assert "not synchronized" in bench.cli("eeprom", "read", "--channel", 2).stdout
    bench.cli("eeprom", "restore", "--channel", 1)

    bench.cli("packs", 1, "--output", tmp_path / "packs.csv")
    exported = (tmp_path / "packs.csv").read_bytes()
    assert exported == bench.request("GET", "/api/v1/packs?format=csv").body
    assert [(row["rom"], row["source_runs"], row["bytes"], row["operator"], row["state"])
            for row in csv.DictReader(exported.decode().splitlines())][:2] == [
        (roms[1], "1", written[1]["eeprom"], "'=K,\"m\"", "not synchronized"),
        (roms[0], "1", written[0]["eeprom"], "'=K,\"m\"", "restored")]
    assert bench.get("packs?run=2")["total"] == 0
    assert f"pack {roms[1]} was programmed with the tables of run 1" in bench.log()
    assert "written no tables" in bench.cli("eeprom", "sync", "--channel", 1, status=1).stderr


def test_a_batch_is_written_pack_by_pack_and_synchronized(daemon, stored):
    bench = daemon(OVER_TCP, time_scale=200, start=False)
    shutil.copy(stored[0], bench.db)
    first = bench.start().wait_for_channel(pack=bool)["pack"]
    blank = bench.sim.truth()["eeprom"]
    assert "Packs written: 0" in bench.cli("eeprom", "batch", 1, input="\n\nq\n").stdout
    assert bench.sim.truth()["eeprom"] == blank
    twice = bench.cli("eeprom", "batch", 1, "--operator", "Kim", input="\ny\nn\n\nn\n").stdout
    assert "holds these tables already" in twice and "Packs written: 1" in twice

    bench.sim.inject("cell", "swapped")
    second = bench.wait_for_channel(pack=lambda rom: rom not in ("", first))["pack"]
    unwritten = bench.sim.truth()["eeprom"]
    assert "Run 4 charges" in bench.cli("eeprom", "batch", 1, input="\ny\ny\nq\n").stdout
    assert bench.wait_for_end(4)["state"] == "finished"
    assert [(one["pack"], one["operator"], one["state"])
            for one in bench.cli_json("packs")["packs"][-2:]] == \
        [(first, "Kim", "not synchronized"), (second, "", "synchronized")]
    pack = bench.cli_json("eeprom", "read")
    full = pack["tables"]["full_mah"]
    assert pack["synchronized"] and min(full[2:4]) - 2 < pack["acr_mah"] < max(full[2:4]) + 2
    bench.cli("eeprom", "restore")
    assert bench.sim.truth()["eeprom"] == unwritten != pack["eeprom"]


def test_watch_fits_80_columns(bench):
    bench.cli("start", "an2412", "--channel", 1, "--cell", "LOT-2024-0007-CELL-000017")
    bench.wait_for_channel(time_left_s=bool, voltage_v=bool)
    screen, terminal = os.openpty()
    watch = subprocess.Popen([BUILD / "cellbench", "watch"], env=bench.env, stdout=terminal,
                             stderr=sys.stderr)
    os.close(terminal)
    with open(screen) as lines:
        titles = next(line for line in lines if "CHANNEL" in line)
        row = lines.readline().rstrip()
        watch.kill()
        watch.wait()
    assert titles.rstrip().endswith("TIME LEFT") and row.endswith(" h") and len(row) < 80


@pytest.mark.parametrize("typed, meant", [("stpo", "stop"), ("abort", "stop"), ("staus", "status"),
                                          ("list", "runs"), ("ship", None), ("swap", None)])
def test_a_wrong_command_never_leads_to_stop_by_a_far_guess(typed, meant):
    message = cellbench(typed, status=2).stderr
    assert f'"{meant}"' in message if meant else '"stop"' not in message
