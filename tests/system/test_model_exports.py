"""`cellbench export MODEL`, judged by ngspice, dtc and each gauge's own rules."""
import bisect
import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from conftest import ROOT, cellbench
from particle_cell import discharge, save
from test_tables import compile_tree

# 2900 mAh to 3.0 V under 1 A.
STRAIGHT = """[model]\nversion = 1\ncapacity_ah = 2.9\ntemperatures_c = 25
[open_circuit]\nrow = 0 3.1\nrow = 1 4.2\n[series]\nrow = 0 0.1\n"""
CHARGING = "[hysteresis]\nrise = 0.1\nfall = 0.002\nrow = 0 " + "0.05 " * 6 + "\n"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    logs = [save(folder / f"{rate}_{celsius}", discharge(rate, celsius))
            for rate in (0.1, 1) for celsius in (0, 25)]
    cellbench("fit", *logs, "--from-full", "--output", folder / "m")
    return folder / "m"


def export(model, name, *options, **more):
    return cellbench("export", model, "--format", name, *options, **more)


def defines(text):
    return {name: int(value, 0) for name, value in re.findall(r"#define \w+?_(\w+) (\w+)", text)}


def mean_gauge_error(rising, rows):
    """In points of charge, for a gauge that interpolates the voltage as it reads it."""
    errors = []
    for time, volts, _, _ in rows[20:]:
        at = min(10, max(1, bisect.bisect(rising, volts)))
        shown = 10 * (at - 1 + (volts - rising[at - 1]) / (rising[at] - rising[at - 1]))
        left = 100 * (rows[-1][0] - time) / (rows[-1][0] - 60)
        errors.append(abs(min(100, max(0, shown)) - left))
    return sum(errors) / len(errors)


def test_voltage_arrays_are_for_the_load_and_warn_without_one(model, tmp_path):
    rows = discharge(0.5)
    loaded, rested = export(model, "meshtastic", "--load=1A"), export(model, "meshtastic")
    arrays = [[int(mv) / 1000 for mv in done.stdout.split("OCV_ARRAY")[1].split(",")][::-1]
              for done in (loaded, rested)]
    assert mean_gauge_error(arrays[0], rows) < 2 < 6 < mean_gauge_error(arrays[1], rows)
    assert loaded.stderr == "" and "--load" in rested.stderr and "--load" in rested.stdout

    cells = compile_tree(tmp_path, "/dts-v1/;\n" + export(model, "zephyr", "--load=1A").stdout)
    assert cells("/fuel-gauge", "ocv-capacity-table-0") == pytest.approx(
        [1e6 * volts for volts in arrays[0]], abs=501)


def test_a_run_is_fitted_for_a_loaded_curve(tmp_path):
    cellbench("rehearse", ROOT / "profiles" / "short.ini", "--db", tmp_path / "db")
    text = export(1, "zephyr", "--load=350mA", "--db", tmp_path / "db").stdout
    assert "run 1" in text and "under 350 mA" in text and "Predicted" in text
    assert "does not take --load" in export(1, "csv", "--load=1A", status=2).stderr


def test_linux_gets_energy_and_resistance(model, tmp_path):
    cells = compile_tree(tmp_path, export(model, "devicetree").stdout)
    assert cells("/battery", "ocv-capacity-celsius") == [0, 25]
    [charge], [energy] = (cells("/battery", f"{name}-hours") for name in (
        "charge-full-design-microamp", "energy-full-design-microwatt"))
    assert charge == pytest.approx(1.97e6, rel=0.02) and 3.7 < energy / charge < 3.85
    assert 30e3 < cells("/battery", "factory-internal-resistance-micro-ohms")[0] < 60e3
    assert cells("/battery", "constant-charge-voltage-max-microvolt")[0] >= 4.2e6
    warm, factory, cold, percent = cells("/battery", "resistance-temp-table")
    assert (warm, factory, cold) == (25, 100, 0) and percent > 115


@pytest.mark.parametrize("start", ["uic", ""])
def test_ngspice_agrees_with_predict(model, tmp_path, start):
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    (tmp_path / "m").write_text(model.read_text() + CHARGING)
    (tmp_path / "cell.lib").write_text(export(tmp_path / "m", "spice", "--temperature=10C").stdout)
    steps = [(600, -2), (100, 0), (10, -4), (300, 1), (5, 0), (2600, -2)]
    time, rows, corners = 0, [(0, 0)], ["0 0"]
    for duration, current in steps:
        corners += [f"{time + 0.001} {current}", f"{time + duration} {current}"]
        rows += [(time + 0.001, current)]
        rows += [(time + duration * n / 5, current) for n in range(1, 6)]
        time += duration
    log = "Test Time / s,Current / A\n" + "".join(f"{t},{a}\n" for t, a in rows)
    table = list(csv.DictReader(io.StringIO(cellbench(
        "predict", tmp_path / "m", "--load=-", "--temperature=10C", input=log).stdout)))
    checked = [n for n, (t, _) in enumerate(rows) if t == int(t) and 0 < t < time]
    (tmp_path / "test.cir").write_text(
        f"test\n.include cell.lib\nX1 p 0 cell\nI1 0 p PWL({' '.join(corners)})\n"
        f".tran 1 {time} {start}\n"
        + "".join(f".meas tran v{n} find v(p) at={rows[n][0]}\n" for n in checked) + ".end\n")
    output = subprocess.run(["ngspice", "-b", "test.cir"], cwd=tmp_path, capture_output=True,
                            text=True, check=True).stdout
    found = dict(re.findall(r"^v(\d+)\s*=\s*(\S+)", output, re.MULTILINE))
    assert [float(found[str(n)]) for n in checked] == pytest.approx(
        [float(table[n]["Voltage / V"]) for n in checked], abs=0.005)


def test_a_keithley_model_keeps_the_manuals_rules(model):
    lines = export(model, "keithley-2281s", "--load=1A").stdout.splitlines()
    delivered = json.loads(
        cellbench("predict", model, "--current=1A", "--until=2.8V", "--json").stdout)
    assert lines[0] == "PW_MODEL_PW2281S_20_6 " and lines[2] == "SOC(%), Open Voltage(V), ESR(ohm)"
    assert float(re.fullmatch(r"Capacity=(.*)AH", lines[1])[1]) == pytest.approx(
        delivered["delivered_mah"] / 1000, abs=0.002)
    percent, volts, ohms = zip(*(map(float, line.split(", ")) for line in lines[3:]))
    assert percent == tuple(range(101)) and all(line.endswith(" ") for line in lines[3:])
    assert volts == tuple(sorted(volts)) and ohms == tuple(sorted(ohms, reverse=True))
    rows = discharge(0.5)
    assert volts[50] - ohms[50] == pytest.approx(rows[len(rows) // 2][1], abs=0.02)


def test_the_chips_values_are_those_of_their_worked_examples(tmp_path):
    model, product = tmp_path / "m", ("--load=1A", "--until=3.0001V", "--taper=50mA")
    model.write_text(STRAIGHT)
    assert defines(export(model, "max17055", *product, "--sense-resistor=10mOhm").stdout) == {
        "DESIGN_CAP": pytest.approx(0x16A8, abs=1), "I_CHG_TERM": 0x0140, "V_EMPTY": 0x9661,
        "DQ_ACC": 0x00B5, "DP_ACC": 0x0561, "MODEL_CFG": 0x8000}
    assert defines(export(model, "bq274xx", *product).stdout) == {
        "DESIGN_CAPACITY_MAH": 2900, "DESIGN_ENERGY_MWH": pytest.approx(2900 * 3.55, abs=2),
        "TERMINATE_VOLTAGE_MV": 3000, "TAPER_RATE": 580, "TAPER_CURRENT_MA": 50}
    assert "--sense-resistor" in export(model, "max17055", *product, status=2).stderr
    assert "--taper" in export(model, "bq274xx", *product[:2], status=2).stderr
    refused = export(model, "max17055", *product, "--sense-resistor=1Ohm", status=2)
    assert "DesignCap" in refused.stderr
    model.write_text(STRAIGHT.replace("4.2", "3.6"))
    assert "about 4.2 V" in export(model, "bq274xx", *product, status=2).stderr
