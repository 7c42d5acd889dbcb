"""Cycles and steps of runs and logs, and what a result says of the bench and of its doubts."""
import csv
import json
import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from conftest import ROOT, cellbench
from daemon import OVER_TCP
from test_report import numbers, report, text

STEPS = "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = steps\n[steps]\n"
HEADER = "Test Time / s,Voltage / V,Current / A,Surface Temperature / degC\n"


def result(*args, **options):
    return json.loads(cellbench(*args, "--json", **options).stdout)


def rehearse_steps(folder, steps, *options):
    profile = folder / "steps.ini"
    profile.write_text(STEPS + "".join(f"step = {step}\n" for step in steps))
    return result("rehearse", profile, *options)


def change(db, *statements):
    with closing(sqlite3.connect(db)) as connection, connection:
        for sql, *values in statements:
            connection.execute(sql, values)


def fact(run, name, value):
    return "INSERT OR REPLACE INTO stored_facts VALUES (?, ?, ?)", run, name, json.dumps(value)


@pytest.fixture
def panasonic(measured_logs):
    folder = measured_logs.parent / "panasonic"
    if not folder.is_dir():
        pytest.skip("the measured logs are not here")
    return lambda name: folder / f"pan18650pf_{name}degC.bdf.csv"


@pytest.mark.parametrize("seed", [1, 4, 5])
def test_a_cold_discharge_is_one_cold_cycle(tmp_path, seed):
    run = rehearse_steps(tmp_path, ["Charge at C/2 until 4.2 V", "Hold at 4.2 V until C/20",
                                    "Soak at -10 C for 1 hour", "Discharge at C/2 until 3.0 V"],
                         "--seed", seed)
    cycle, = run["cycles"]
    assert cycle["temperature_c"] == cycle["discharge_temperature_c"] == pytest.approx(-10, abs=1)
    assert cycle["charge_temperature_c"] == pytest.approx(25, abs=1)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_soak_and_a_discharge_are_one_cycle(tmp_path, seed):
    run = rehearse_steps(tmp_path, ["Soak at 10 C for 1 hour", "Discharge at C/2 for 10 minutes"],
                         "--seed", seed)
    cycle, = run["cycles"]
    assert (cycle["charged_mah"], cycle["discharged_mah"]) == pytest.approx((0, 79.2), abs=1)


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    profile, db = folder / "life.ini", folder / "life.db"
    shipped = (ROOT / "profiles/cycle-life.ini").read_text()
    profile.write_text(shipped.replace("100 times", "3 times"))
    return result("rehearse", profile, "--db", db), db


def test_cycle_life_has_its_figures_and_no_storage_cycle(life):
    run, db = life
    first, *later = cycles = run["cycles"]
    assert len(cycles) == 3 and first["coulombic_efficiency"] is None
    for cycle in later:
        assert cycle["coulombic_efficiency"] == pytest.approx(1, abs=0.002)
        assert cycle["energy_efficiency"] == pytest.approx(
            cycle["discharged_wh"] / cycle["charged_wh"], abs=1e-5)
        assert cycle["retention"] == pytest.approx(
            cycle["discharged_mah"] / first["discharged_mah"], abs=1e-5)
        assert cycle["rated_share"] == pytest.approx(cycle["discharged_mah"] / 950, abs=1e-5)
        assert 3.7 < cycle["mean_discharge_v"] < 3.8 < cycle["mean_charge_v"] < 4.1

    page = report(1, "--db", db)
    assert [y for _, y in page.lines("per-cycle")[0]] == pytest.approx(
        [cycle["discharged_mah"] for cycle in cycles], abs=0.2)
    assert [y for _, y in page.lines("cycle-life")[0]] == pytest.approx(
        [100 * cycle["retention"] for cycle in cycles], abs=0.05)
    assert len(page.rows("steps")) == len(run["steps"])


@pytest.mark.parametrize("recorded", [True, False])
def test_steps_say_why_they_ended(life, recorded):
    run, db = life
    if not recorded:
        log = cellbench("export", 1, "--db", db, "--format", "csv").stdout
        run = result("analyze", "-", input=log)
    steps = [step for step in run["steps"] if step["cycle"] == 2]
    assert [(step["action"], step["end_reason"]) for step in steps] == [
        ("charge", "voltage"), ("hold", "current"), ("rest", "time"), ("discharge", "voltage"),
        ("rest", "time")]
    assert steps[3]["energy_wh"] == -run["cycles"][1]["discharged_wh"]
    assert 0.15 < steps[3]["resistance_ohm"] < 0.25
    assert run["steps"][-1]["cycle"] is None


@pytest.mark.parametrize("name", ["cycles", "steps"])
def test_the_exports_hold_the_results_lists(life, name):
    run, db = life
    rows = csv.DictReader(cellbench("export", 1, "--db", db, "--format", name).stdout.splitlines())

    def value(cell):
        return None if not cell else json.loads(cell) if cell[0] in "-0123456789" or \
            cell in ("true", "false") else cell

    assert [{key: value(cell) for key, cell in row.items()} for row in rows] == run[name]
    assert result("show", 1, "--db", db)[name] == run[name]
    assert "discharge" in cellbench("show", 1, "--db", db).stdout


def counter(log, header, column, step, separator):
    """What the cycler's Wh counter read at the end of each step."""
    lines = log.read_text(errors="replace").splitlines()
    start = next(i for i, line in enumerate(lines) if line.startswith(header))
    rows = [row for row in csv.DictReader(lines[start:], delimiter=separator)
            if row[step].isdigit()]
    return [float(a[column]) for a, b in zip(rows, rows[1:] + [None])
            if not b or a[step] != b[step]]


@pytest.mark.parametrize("name, layout", [
    ("maccor_8cycles_signed.078", ("Rec#", "Watt-hr", "Step", "\t")),
    ("maccor_m50_0degC_unsigned.txt", ("Rec#", "Watt-hr", "Step", "\t")),
    ("neware_halfcell_flat.csv", ("DataPoint", "Energy(Wh)", "Step Index", ",")),
    ("digatron_m50_cell786_0p5C_0degC.csv", ("Step,", "WhAccu", "Step", ",")),
    ("digatron_m50_cell782_0p1C_25degC.csv", ("Step,", "WhAccu", "Step", ",")),
])
def test_energy_agrees_with_the_cyclers_counter(measured_logs, name, layout):
    steps, counted = result("analyze", measured_logs / name)["steps"], \
        counter(measured_logs / name, *layout)
    assert len(steps) == len(counted)
    if "digatron" in name:  # its counter runs on from step to step
        counted = [b - a for a, b in zip([0] + counted, counted)]
    pairs = [(abs(step["energy_wh"]), abs(wh)) for step, wh in zip(steps, counted)
             if step["action"] != "rest"]
    assert len(pairs) >= 4
    for ours, theirs in pairs:
        assert ours == pytest.approx(theirs, rel=0.001, abs=1e-6)


def test_arbins_energy(measured_logs):
    cycle = result("analyze", measured_logs / "arbin_2cycles.csv")["cycles"][1]
    assert (cycle["charged_wh"], cycle["discharged_wh"]) == pytest.approx((3.75583, 3.26066), 0.001)


def test_measured_discharges_keep_their_own_temperatures(panasonic):
    logs = [panasonic(f"pulses_{name}") for name in ("25", "10", "0", "n10", "n20")]
    joined = result("analyze", *logs)
    assert [cycle["discharged_mah"] for cycle in joined["cycles"]] == pytest.approx(
        [2833, 2650, 2503, 2373, 2235], abs=1)
    assert [cycle["temperature_c"] for cycle in joined["cycles"]] == pytest.approx(
        [25, 10, 0, -10, -20], abs=1.5)
    assert any("refilled" in warning for warning in joined["warnings"])
    assert result("analyze", panasonic("c20_25"))["cycles"][0]["temperature_c"] == \
        pytest.approx(25, abs=1)


def discharge_rows(start, temperature, rest=0):
    """1 Ah at 1 A, in ten parts with that many seconds of rest after each."""
    rows, time = [(start, 4.18, 0)], start
    for part in range(10):
        for minute in range(7):
            left = 1 - (part * 6 + minute) / 60
            rows.append((time + 1 + minute * 60, 3 + 0.6 * left + min(0.5, 5 * left), -1))
        time += 362
        rows += [(time + seconds, rows[-1][1] + 0.1, 0) for seconds in range(0, rest + 1, 60)]
        time += rest
    return "".join(f"{t},{v:.4f},{i},{temperature}\n" for t, v, i in rows)


def two_discharges(row):
    """The cycles of a log of 1 Ah at 1 A and 3.5 V, twice, with a charge between."""
    volts = [4 - minute / 60 for minute in range(61)]
    rows = [(3600 * half + 60 * minute, voltage, current)
            for half, current in enumerate((-1, 1, -1))
            for minute, voltage in enumerate(volts[::-current])]
    return result("analyze", "-", input=HEADER + "".join(row(*values) + "\n" for values in rows))[
        "cycles"]


def test_a_reading_that_is_lost_is_not_carried_on_for_hours():
    first, second = two_discharges(lambda t, v, i: f"{t},{v if t < 7500 else ''},{i},25")
    assert (first["discharged_wh"], second["discharged_wh"]) == (pytest.approx(3.5), None)
    cycles = two_discharges(lambda t, v, i: f"{t},{v},{i},{25 if t < 4000 else ''}")
    assert [cycle["temperature_c"] for cycle in cycles] == [25, None]
    cycles = two_discharges(lambda t, v, i: f"{t},{v},{i},{'' if t else 25}")
    assert [cycle["temperature_c"] for cycle in cycles] == [25, 25]


def test_energy_across_a_gap_takes_the_voltage_of_both_sides():
    rows = "".join(f"{60 * n},{4 - n / 60},-1,{n / 60}\n" for n in range(61) if not 10 < n < 50)
    log = "Time (s),Voltage (V),Current (A),Capacity (Ah)\n" + rows
    assert result("analyze", "-", input=log)["discharged_wh"] == pytest.approx(3.5)


def test_an_export_of_only_the_discharges_has_its_cycles():
    rows = "".join(f"{cycle},{60 * n},{4 - n / 60},-1\n" for cycle in (1, 2, 3) for n in range(61))
    log = result("analyze", "-", input="Cycle,Time (s),Voltage (V),Current (A)\n" + rows)
    assert [cycle["discharged_mah"] for cycle in log["cycles"]] == pytest.approx([1000] * 3)
    assert any("refilled" in warning for warning in log["warnings"])


def test_logs_of_discharges_alone_are_a_cycle_each(tmp_path):
    logs = [tmp_path / f"{n}.csv" for n in range(3)]
    for log, temperature in zip(logs, (25, 25, "")):
        log.write_text(HEADER + discharge_rows(0, temperature))
    cycles = result("analyze", *logs)["cycles"]
    assert [cycle["discharged_mah"] for cycle in cycles] == pytest.approx([1000] * 3, abs=4)
    assert [cycle["temperature_c"] for cycle in cycles] == [25, 25, None]


def test_rests_are_not_running_time():
    answer = result("thresholds", "-", "--trip", "3.8V", "--reserve", "30min",
                    input=HEADER + discharge_rows(0, 25, rest=1200))
    left = answer["trips"][0]["temperatures"][0]["nominal"]
    assert (left["charge_mah"], left["time_s"]) == pytest.approx((500, 1800), rel=0.01)
    assert answer["reserve"]["temperatures"][0]["voltage_v"] == pytest.approx(3.8, abs=0.005)


def test_thousands_of_cycles_come_out_whole_or_not_at_all():
    rows = ((3.3, 1), (4.2, 1), (4.1, -1), (3.0, -1))
    log = HEADER + "".join(f"{(n + 1) // 2 * 3600},{rows[n % 4][0]},{rows[n % 4][1]},25\n"
                           for n in range(4 * 3000))
    analysis = result("analyze", "-", input=log)
    assert [cycle["cycle"] for cycle in analysis["cycles"]] == list(range(1, 3001))
    assert {cycle["discharged_mah"] for cycle in analysis["cycles"]} == {1000}
    assert [step["cycle"] for step in analysis["steps"]] == [n // 2 + 1 for n in range(6000)]
    assert len(report("-", input=log).lines("per-cycle")[0]) <= 1400


def test_lists_that_cannot_be_kept_are_an_error(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text(HEADER + "".join(f"{n * 60},{3.7 + n // 2 % 2 / 10},{n // 2 % 2},25\n"
                                    for n in range(4000)))
    refusal = cellbench("analyze", log, "--json", status=1,
                        env=os.environ | {"TMPDIR": str(tmp_path / "absent")})
    assert "temporary file" in refusal.stderr and "TMPDIR" in refusal.stderr


@pytest.fixture(scope="module")
def short_run(tmp_path_factory):
    db = tmp_path_factory.mktemp("short") / "short.db"
    return result("rehearse", ROOT / "profiles/short.ini", "--db", db), db


@pytest.fixture
def short(short_run, tmp_path):
    return short_run[0], shutil.copy(short_run[1], tmp_path)


def test_measured_conditions_stand_beside_the_commanded(short):
    run, db = short
    measured = run["measured_conditions"]
    for key, commanded in run["conditions"].items():
        assert measured[key] == pytest.approx(commanded, rel=0.03)
    assert measured["full"]["temperature_c"] == pytest.approx([0, 10, 20, 30, 40], abs=3)
    assert "measured" in cellbench("show", 1, "--db", db).stdout

    page = report(1, "--db", db)
    assert ["Active current", "250 mA"] in [row[:2] for row in page.rows("conditions")]
    assert all(len(svg.findall("text[@class='y-tick']")) >= 3 for svg in page.root.iter("svg"))


def test_the_bench_check_is_shown(short):
    db = short[1]
    bench = {"lines": ["The leads have <0.4 Ohm."], "advice": ["Use 4 wires."]}
    change(db, fact(1, "bench", bench))
    assert result("show", 1, "--db", db)["bench"]["advice"] == ["Use 4 wires."]
    page = report(1, "--db", db)
    for shown in cellbench("show", 1, "--db", db).stdout, text(page["bench-check"]):
        assert "The leads have <0.4 Ohm." in shown and "Use 4 wires." in shown


def test_a_doubt_stands_beside_its_number_everywhere(short):
    run, db = short
    assert run["doubts"] == [] and run["doubtful"] is None
    end = next(step["end_s"] for step in run["steps"] if step["action"] == "charge" and
               step["phase"] == "measure" and abs(step["temperature_c"] - 10) < 4)
    doubt = {"time_s": end, "temperature_c": 10, "point": "full", "reason": "a contact was loose"}
    change(db, fact(1, "doubts", [doubt, doubt | {"time_s": 100}]),
           ("UPDATE stored_samples SET flags = flags | 16 WHERE time_ms = ?", round(end * 1000)))

    now, full = result("show", 1, "--db", db), run["tables"]["full_mah"][1]
    assert now["doubts"] == [doubt]
    assert now["doubtful"]["full_mah"] == [False, True, False, False, False]
    assert f" {full}*" in cellbench("show", 1, "--db", db).stdout
    assert "a contact was loose" in text(report(1, "--db", db)["warnings"])
    cell = report(1, "--db", db).rows("tables")[0][2]
    assert numbers(cell)[0] == full and "doubtful" in cell
    for name in "c-header", "eeprom":
        assert "full point at 10 °C is doubtful: a contact was loose" in \
            cellbench("export", 1, "--db", db, "--format", name).stdout


def test_a_stopped_run_that_is_resumed_gives_one_result_and_one_log(daemon):
    bench = daemon(OVER_TCP, time_scale=50)
    bench.cli("start", bench.steps_profile("Discharge at 600 mA for 5 minutes"))
    bench.wait_until(lambda: bench.get("runs/1")["cycles"] != []
                     and bench.get("runs/1")["cycles"][0]["discharged_mah"] > 10, "some charge")
    bench.cli("stop")
    first = bench.wait_for_end(1)
    bench.cli("resume", "--run", 1)
    both = bench.wait_for_end(2)

    assert (first["state"], both["state"], both["continues"]) == ("stopped", "finished", 1)
    cycle, = both["cycles"]
    assert first["cycles"][0]["partial"] and not cycle["partial"]
    assert first["cycles"][0]["discharged_mah"] < 45
    assert cycle["discharged_mah"] == pytest.approx(50, abs=3)

    log = bench.cli("export", 2, "--format", "csv", "--db", bench.db).stdout
    again = result("analyze", "-", input=log)
    for key in "samples", "discharged_mah":
        assert again[key] == both[key]
    assert bench.request("GET", "/api/v1/runs/2/export?format=csv").body.decode() == log


def test_a_result_covers_the_run_that_it_carries_on(short):
    run, db = short
    cut = round(1000 * run["cycles"][3]["start_s"]) - 100
    with closing(sqlite3.connect(db)) as connection, connection:
        for table in "stored_runs", "stored_steps", "stored_segments", "stored_facts":
            key = "id" if table == "stored_runs" else "run"
            connection.executescript(
                f"CREATE TEMP TABLE copy AS SELECT * FROM {table}; UPDATE copy SET {key} = 2;"
                f"INSERT INTO {table} SELECT * FROM copy; DROP TABLE copy")
    change(db, ("UPDATE stored_samples SET run = 2 WHERE time_ms >= ?", cut),
           ("UPDATE stored_runs SET state = 'stopped' WHERE id = 1",),
           fact(1, "continued_by", 2), fact(2, "continues", 1))

    earlier, both = result("show", 1, "--db", db), result("show", 2, "--db", db)
    assert earlier["continued_by"] == 2 and len(earlier["cycles"]) == 3
    assert both["continues"] == 1
    for key in "tables", "cycles", "eeprom", "samples", "warnings":
        assert both[key] == run[key]
    assert "continues run 1" in text(report(2, "--db", db)["summary"])
