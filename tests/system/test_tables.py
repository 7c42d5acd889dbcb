"""Tables from rehearsed runs: their uncertainty, their combination and their exports."""
import json
import shutil
import sqlite3
import statistics
import subprocess

import pytest
from conftest import ROOT, cellbench

TABLE_1 = ROOT / "tests/data/an2412_table1.tsv"
POINTS = ("full_mah", "standby_empty_mah", "active_empty_mah")


def result(*args):
    return json.loads(cellbench(*args, "--json").stdout)


def profile(folder, name, **changes):
    """A shipped profile with some of its keys changed."""
    lines = (ROOT / "profiles" / name).read_text().splitlines()
    lines = [line for line in lines if line.split("=")[0].strip() not in changes]
    at = lines.index("[procedure]") + 1
    lines[at:at] = [f"{key} = {value}" for key, value in changes.items()]
    path = folder / name
    path.write_text("\n".join(lines) + "\n")
    return path


def misses(run):
    """The points whose true value lies outside the stated uncertainty."""
    truth = run["simulation"]["true_tables"]
    return [(key, measured, true) for key in POINTS
            for measured, true, doubt
            in zip(run["tables_unrounded"][key], truth[key], run["uncertainty"][key])
            if abs(measured - true) > doubt + 0.001]


def compile_and_run(folder, header, expression):
    (folder / "tables.h").write_text(header)
    (folder / "main.c").write_text(
        f'#include "tables.h"\nint main(void) {{ return !({expression}); }}\n')
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c"],
                   cwd=folder, check=True)
    subprocess.run(["./a.out"], cwd=folder, check=True)


def compile_tree(folder, source):
    """Returns a function that gives a property's cells."""
    if not shutil.which("dtc"):
        pytest.skip("dtc is not installed")
    done = subprocess.run(["dtc", "-o", folder / "out.dtb"], input=source, text=True,
                          capture_output=True, check=True)
    assert done.stderr == ""
    return lambda node, name: [int(cell) for cell in subprocess.check_output(
        ["fdtget", "-t", "i", folder / "out.dtb", node, name]).split()]


def test_a_run_verifies_and_its_uncertainty_covers_the_truth(tmp_path):
    db = tmp_path / "db"
    run = result("rehearse", profile(tmp_path, "an2412.ini", break_in_cycles=6), "--db", db)
    assert misses(run) == []
    assert run["uncertainty"]["basis"] == "monitor"
    assert 0 < max(max(run["uncertainty"][key]) for key in POINTS) <= 2
    assert run["verification"]["passed"] and run["verification"]["worst_error_percent"] < 1
    assert run["break_fit"]["source"] == "fitted" and run["break_fit"]["temperature_c"] == 20
    assert len(run["break_in"]) == 6 and run["drift"]["correction_a"] == 0
    assert all(want in ("..", got)
               for want, got in zip(run["eeprom"].split(), run["eeprom_read_back"].split()))

    # Stripped to the five columns that the evaluation kit logs, it gives the same points.
    log = cellbench("export", 1, "--db", db, "--format", "maxim").stdout
    (tmp_path / "bare.txt").write_text(
        "".join("\t".join(row.split("\t")[:5]) + "\n" for row in log.splitlines()))
    bare = result("analyze", tmp_path / "bare.txt")
    assert bare["source"] == "log" and bare["tables"]["temperatures_c"] == [0, 10, 20, 30, 40]
    for key in (*POINTS, "empty_to_full_min"):
        assert bare["tables_unrounded"][key] == pytest.approx(run["tables_unrounded"][key], abs=0.3)


@pytest.mark.soak
def test_the_uncertainty_covers_the_truth_95_times_in_100():
    runs = [result("rehearse", ROOT / "profiles/an2412.ini", "--seed", seed)
            for seed in range(1, 101)]
    assert sum(not misses(run) for run in runs) >= 95
    assert max(max(run["uncertainty"][key]) for run in runs for key in POINTS) <= 2
    assert max(run["verification"]["worst_error_percent"] for run in runs) < 1


def test_without_a_monitor_the_result_says_what_the_instruments_allow(tmp_path):
    db = tmp_path / "db"
    run = result("rehearse", profile(tmp_path, "short.ini", program="no"), "--adapter", "none",
                 "--load", "siglent-sdl1000x", "--db", db)
    assert run["uncertainty"]["full_mah"] == [None] * 5
    assert any("accuracy is not known" in warning for warning in run["warnings"])

    with sqlite3.connect(db) as connection:
        connection.execute("UPDATE stored_facts SET json = ? WHERE name = 'accuracy'",
                           ['{"current_error_a": 0.01, "current_error_gain": 0.002}'])
    run.update(result("export", 1, "--db", db, "--format", "json"))
    assert run["uncertainty"]["basis"] == "instruments" and misses(run) == []
    assert any("good to 10 mA + 0.2 %" in warning for warning in run["warnings"])


def test_combine_gives_the_mean_and_names_the_outlier(tmp_path):
    db, short = tmp_path / "db", ROOT / "profiles/short.ini"
    runs = [result("rehearse", short, "--db", db, "--seed", seed) for seed in (1, 2, 3)]
    (tmp_path / "odd.ini").write_text("[cell]\nbased_on = an2412\ncapacity = 800 mAh\n")
    runs.append(result("rehearse", short, "--db", db, "--cell", tmp_path / "odd.ini"))
    fulls = [run["tables_unrounded"]["full_mah"][0] for run in runs]

    lot = result("combine", 1, 2, 3, 4, "--db", db)
    mean, deviation = lot["tables_unrounded"], lot["spread"]["deviation"]
    assert mean["full_mah"][0] == pytest.approx(statistics.mean(fulls), abs=0.002)
    assert deviation["full_mah"][0] == pytest.approx(statistics.stdev(fulls), abs=0.002)
    assert [outlier["run"] for outlier in lot["outliers"]] == [4]
    assert int("".join(lot["eeprom"].split()[:2]), 16) == round(statistics.mean(fulls))
    assert result("combine", 1, 2, 3, "--db", db)["outliers"] == []
    assert "run 4 (simulated) is an outlier" in cellbench("combine", 1, 2, 3, 4, "--db", db).stdout

    other = tmp_path / "other.ini"
    other.write_text(short.read_text().replace("250 mA", "260 mA"))
    cellbench("rehearse", other, "--db", db)
    assert "differ in active_current" in cellbench("combine", 1, 5, "--db", db, status=2).stderr
    assert "named twice" in cellbench("combine", 1, 1, "--db", db, status=2).stderr


def test_a_fitted_break_point_stays_within_its_byte(tmp_path):
    rows = [line.split("\t")[:5] for line in TABLE_1.read_text().splitlines()]
    for row in rows[1:]:
        row[2], row[4] = (f"{3 * float(value):.2f}" for value in (row[2], row[4]))
    log = tmp_path / "large.tsv"
    log.write_text("".join("\t".join(row) + "\n" for row in rows))

    fitted = result("analyze", log)
    assert fitted["tables"]["break_point_mah"] == 255 and fitted["eeprom"].split()[0x12] == "FF"
    assert any("303 mAh, is more than" in warning for warning in fitted["warnings"])
    given = result("analyze", log, "--break-point", "303mAh")
    assert given["eeprom"] is None and given["tables"]["full_mah"][0] == 2845
    assert "break point is 303" in given["eeprom_refusal"]["cause"]


def test_table_1_exports(tmp_path):
    def export(name, *more, status=0):
        return cellbench("analyze", TABLE_1, "--break-point", "100mAh", "--format", name, *more,
                         status=status)

    assert export("eeprom").stdout.splitlines()[-2:] == [
        "20: 03 B4 09 03 01 01 .. .. .. .. 1D 22 2D 58 5F 78",
        "30: .. .. 64 .. .. .. .. 0E 0A 09 0A 1F 15 10 0D 0A"]
    lines = export("ds2780", "--sense-resistor", "20mOhm").stdout.splitlines()
    ds2780 = " ".join(line[4:] for line in lines[-2:])
    assert ds2780.startswith(".. .. ")
    assert ds2780.endswith("0B 32 0C 06 02 02 05 0F 16 1B 24 35 11 0F 11 18" + " .." * 8)
    assert "--sense-resistor" in export("ds2780", status=2).stderr
    assert "kind ocv" in export("devicetree", status=2).stderr
    assert json.loads(export("json").stdout)["tables"]["full_mah"] == [948, 957, 960, 961, 962]
    compile_and_run(tmp_path, export("c-header").stdout,
                    "cellbench_full_mah[1] == 957 && cellbench_active_empty_mah[0] == 91 && "
                    "cellbench_eeprom[1] == 0xB4 && CELLBENCH_EEPROM_MASK == 0xFF84FC3F")


def test_open_circuit_exports_compile(tmp_path):
    db = tmp_path / "db"
    ocv = profile(tmp_path, "ocv.ini", temperatures="25 C, -5 C", pulse_charge="10 %", rest="5 min")
    ocv.write_text(ocv.read_text() + "[limits]\nmin_charge_temperature = -10 C\n")
    # A table below zero takes a charge there, which the simulator rightly calls abuse.
    run = json.loads(cellbench("rehearse", ocv, "--db", db, "--json", status=1).stdout)
    assert run["state"] == "finished" and run["simulation"]["abuse"] == "charging too cold"
    with sqlite3.connect(db) as connection:
        connection.execute("UPDATE stored_runs SET cell = ?", ("*/ oops /* ??/\n\\",))

    def export(name):
        return cellbench("export", 1, "--db", db, "--format", name).stdout

    cells = compile_tree(tmp_path, export("devicetree"))
    assert cells("/battery", "ocv-capacity-celsius") == [-5, 25]
    table = cells("/battery", "ocv-capacity-table-1")
    microvolts, percent = table[::2], table[1::2]
    assert percent == list(range(100, -1, -2))
    assert microvolts == sorted(set(microvolts), reverse=True)
    assert microvolts[0] == pytest.approx(run["ocv"][1]["open_circuit_v"][0] * 1e6, abs=1)
    hot, hundred, cold, colder_percent = cells("/battery", "resistance-temp-table")
    assert (hot, hundred, cold) == (25, 100, -5) and colder_percent > 150

    cells = compile_tree(tmp_path, "/dts-v1/;\n" + export("zephyr"))
    assert cells("/fuel-gauge", "ocv-capacity-table-0") == microvolts[::-5]
    compile_and_run(tmp_path, export("c-header"),
                    f"cellbench_ocv_uv[1][CELLBENCH_OCV_POINTS - 1] == {microvolts[0]} && "
                    "cellbench_ocv_temperatures_c[0] == -5 && "
                    "cellbench_resistance_mohm[0][25] > cellbench_resistance_mohm[1][25]")
