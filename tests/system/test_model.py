"""`cellbench fit` and `predict`."""
import csv
import io
import json
import math
import re
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import BUILD, ROOT, cellbench
from daemon import OVER_TCP
from particle_cell import discharge, save

TABLES = "--tables", "--until=3V", "--standby-current=3mA", "--standby-until=2.7V"


def result(*args):
    return json.loads(cellbench(*args, "--json").stdout)


def voltages(text):
    return [float(row["Voltage / V"]) for row in csv.DictReader(io.StringIO(text))]


def voltage_range(model):
    return [float(one) for one in re.search(r"voltage_v = (\S+) (\S+)", model.read_text()).groups()]


def fit_two_rates(folder, capacity=2.0, temperatures=(25,)):
    logs = [save(folder / f"{rate}C_{celsius}.csv", discharge(rate, celsius, capacity))
            for rate in (0.1, 1) for celsius in temperatures]
    return folder / "m", result("fit", *logs, "--from-full", "--output", folder / "m")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return fit_two_rates(tmp_path_factory.mktemp("model"), temperatures=(0, 25))[0]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A rehearsed run's folder, with its model, and its result."""
    folder = tmp_path_factory.mktemp("run")
    measured = result("rehearse", ROOT / "profiles" / "an2412.ini", "--db", folder / "db")
    cellbench("fit", 1, "--db", folder / "db", "--output", folder / "m",
              "--report", folder / "page")
    return folder, measured


@pytest.mark.parametrize("celsius", [0, 12, 25])
def test_two_rates_predict_the_one_between(model, celsius):
    rows = discharge(0.5, celsius)
    log = "Test Time / s,Current / A,Surface Temperature / degC\n" + "".join(
        f"{time:.2f},{current},{celsius}\n" for time, _, current, _ in rows)
    predicted = voltages(cellbench("predict", model, "--load", "-", input=log).stdout)
    assert len(predicted) == len(rows)
    assert math.dist(predicted, [row[1] for row in rows]) / math.sqrt(len(rows)) < 0.04

    steady = result("predict", model, "--current=1A", f"--temperature={celsius}C", "--until=2.8V")
    assert steady["runtime_s"] == pytest.approx(rows[-1][0] - 60, rel=0.02)
    assert steady["delivered_mah"] == pytest.approx(steady["runtime_s"] / 3.6, rel=1e-3)
    assert steady["delivered_wh"] == pytest.approx(
        sum(b[1] * (b[0] - a[0]) for a, b in zip(rows[1:], rows[2:])) / 3600, rel=0.02)
    assert (steady["predicted"], steady["extrapolating"]) == (True, False)


@pytest.mark.parametrize("capacity", [0.004, 280])
def test_the_size_of_the_cell_does_not_matter(tmp_path, capacity):
    model, fitted = fit_two_rates(tmp_path, capacity)
    assert fitted["rms_error_mv"] < 10
    steady = result("predict", model, f"--current={capacity / 2}A", "--until=2.8V")
    assert steady["runtime_s"] == pytest.approx(discharge(0.5)[-1][0] - 60, rel=0.02)


def test_one_discharge_warns_and_stays_sensible_at_five_times_its_load(tmp_path):
    fitted = result("fit", save(tmp_path / "log", discharge(0.1)), "--output", tmp_path / "m")
    for words in "one current", "--from-full", "25 °C":
        assert words in str(fitted["warnings"])
    steady = result("predict", tmp_path / "m", "--current=1A", "--until=2.8V")
    assert steady["extrapolating"]
    assert steady["runtime_s"] == pytest.approx(discharge(0.5)[-1][0] - 60, rel=0.06)


@pytest.mark.parametrize("options, words", [
    (["--current=1A", "--temperature=-20C"], "as cold as -20 °C"),
    (["--current=1A", "--temperature=45C"], "as warm as 45 °C"),
    (["--duty=6A:1s", "--duty=0A:20s"], "the load reaches 6 A"),
    (["--power=12W"], "the mean load"),
    (["--current=1A", "--until=1V"], "the voltage falls"),
])
def test_it_says_when_it_extrapolates(model, options, words):
    predicted = result("predict", model, "--until=3V", *options)
    assert predicted["extrapolating"] and words in " ".join(predicted["warnings"])
    assert 0 < predicted["delivered_mah"] < 2100


def test_years_of_short_pulses_end_early_by_their_peak(model):
    pulsed = result("predict", model, "--duty=2A:2ms", "--duty=10uA:60s", "--until=3.4V")
    steady = result("predict", model, "--current=77uA", "--until=3.4V")
    assert 0.5 * steady["runtime_s"] < pulsed["runtime_s"] < 0.98 * steady["runtime_s"]
    assert "self-discharge" in str(pulsed["warnings"]) and "0.002 s" in str(pulsed["warnings"])


@pytest.mark.parametrize("options, words", [
    ([], "needs a load"), (["--current=1A"], "needs --until"),
    (["--current=-1A", "--until=3V"], "without a sign"), (["--current=1", "--until=3V"], "unit"),
    (["--current=1A", "--until=5V"], "cannot end at 5 V"),
    (["--duty=1A", "--until=3V"], "its time"),
    (["--duty=0A:1s", "--until=3V"], "must draw"), (["--current=1A", "--power=1W"], "does not go"),
    (["--tables", "--current=1A", "--until=3V"], "--charge-current"),
])
def test_a_wrong_request_says_what_to_do(model, options, words):
    assert words in cellbench("predict", model, *options, status=2).stderr


def test_a_spike_and_a_protector_that_opens_are_left_out(tmp_path):
    rows = discharge(1)
    time, _, current, celsius = rows[300]
    rows[300] = time, 4.9, current, celsius
    log = save(tmp_path / "log", rows + [(rows[-1][0] + 1, 0.02, current, celsius)])
    fitted = result("fit", log, "--output", tmp_path / "m")
    assert "in 2 rows" in str(fitted["warnings"]) and fitted["rms_error_mv"] < 5


@pytest.mark.parametrize("false", [{0: 9.9}, {300: 9.9, 301: 9.9}, {5: 4.45},
                                   {300: 1.8, 301: 1.9, 302: 1.8}])
def test_short_spikes_change_neither_the_fit_nor_its_range(tmp_path, false):
    rows = [(time, false.get(i, volts), *rest)
            for i, (time, volts, *rest) in enumerate(discharge(1))]
    fitted = result("fit", save(tmp_path / "log", rows), "--output", tmp_path / "m")
    assert f"in {len(false)} row" in str(fitted["warnings"]) and fitted["rms_error_mv"] < 5
    assert voltage_range(tmp_path / "m") == pytest.approx([rows[-1][1], rows[1][1]], abs=1e-4)


def test_a_steep_end_before_a_rest_is_no_spike(tmp_path):
    rows = discharge(1)
    time, volts, current, celsius = rows[-1]
    rows += [(time + 20, volts - 0.4, current, celsius), (time + 21, volts, 0, celsius)]
    fitted = result("fit", save(tmp_path / "log", rows), "--output", tmp_path / "m")
    assert "left out" not in str(fitted["warnings"])
    assert voltage_range(tmp_path / "m")[0] == pytest.approx(volts - 0.4, abs=1e-4)


def test_a_model_that_has_lost_its_last_rows_is_refused(model, tmp_path):
    lines = model.read_text().splitlines(keepends=True)
    for lost in 1, 5:
        (tmp_path / "m").write_text("".join(lines[:-lost]))
        assert "cut short" in cellbench("predict", tmp_path / "m", "--current=1A", "--until=3V",
                                        status=2).stderr


def test_a_request_that_is_not_met_as_meant_is_warned_of(model, tmp_path):
    def replayed(rows, *options):
        return str(result("predict", model, "--load", save(tmp_path / "log", rows),
                          "--output", tmp_path / "out", *options)["warnings"])
    rows = discharge(0.5, until=3)
    assert replayed(rows) == replayed(rows, "--temperature=25C") == "[]"
    assert "--temperature is not used" in replayed(rows, "--temperature=0C")
    assert "begins full" in replayed(rows[300:])
    assert "at once" in cellbench("predict", model, "--current=2A", "--until=4.15V").stdout

    unheld = tmp_path / "unheld"
    unheld.write_text("[charger]\ncurrent_a = 1\nvoltage_v = 4.2\n" + model.read_text())
    tables = "predict", unheld, *TABLES, "--current=1A"
    assert "needs --taper" in cellbench(*tables, "--charge-voltage=4.1V", status=2).stderr
    assert "may be the same" in cellbench(*tables, "--standby-until=3.2V").stdout


def test_bad_data_leave_the_old_model_and_the_logs_alone(tmp_path):
    rows, out = discharge(1), tmp_path / "m"
    out.write_text("old")
    good = save(tmp_path / "good", rows)
    for logs, words in [
        ([save(tmp_path / "rest", [(t, 3.7, 0, 25) for t in range(50)])], "no discharge"),
        ([save(tmp_path / "few", rows[::200])], "readings under load"),
        ([good, save(tmp_path / "low", [(t, v, 0 if i == 0 else a, c) for i, (t, v, a, c)
                                        in enumerate(rows[500:])])], "low has no discharge from"),
    ]:
        assert words in cellbench("fit", *logs, "--from-full", "--output", out, status=2).stderr
    assert out.read_text() == "old"
    assert "not overwritten" in cellbench("fit", good, "--output", good, status=2).stderr
    assert "cellbench fit" in cellbench("predict", good, "--load", good, status=2).stderr


def test_a_runs_model_gives_its_tables_again_marked_as_predicted(run):
    folder, measured = run
    predicted = result("predict", folder / "m", *TABLES, "--current=350mA")
    for key, tolerance in [("full_mah", 8), ("standby_empty_mah", 8), ("active_empty_mah", 8),
                           ("empty_to_full_min", 6)]:
        assert predicted["tables"][key] == pytest.approx(measured["tables"][key], abs=tolerance)
    assert predicted["predicted"] and predicted["simulated"] and predicted["eeprom"]

    heavier = result("predict", folder / "m", *TABLES, "--current=700mA")
    assert heavier["extrapolating"]
    left = [one["tables"]["active_empty_mah"][0] for one in (predicted, heavier)]
    assert left[1] > left[0] + 10
    for name in ("eeprom", "c-header"):
        assert "Predicted, not measured" in cellbench(
            "predict", folder / "m", *TABLES, "--current=350mA", "--format", name).stdout


def test_predicted_tables_reach_a_pack_only_by_force(run, daemon, tmp_path):
    file = tmp_path / "tables.json"
    cellbench("predict", run[0] / "m", *TABLES, "--current=500mA", "--sense-resistor=25mOhm",
              "--output", file)
    image = json.loads(file.read_text())["eeprom"].split()
    bench = daemon(OVER_TCP)
    bench.wait_for_channel(pack=bool, outputs_off=True)

    def chip():
        return bytes.fromhex(bench.sim.truth()["eeprom"]).hex(" ").upper().split()
    blank, write = chip(), ("eeprom", "write", "--predicted", file)
    assert "predicted from a model" in bench.cli(*write, status=1).stderr
    assert "Needs --force: the tables are predicted" in bench.cli(*write, "--dry-run").stdout
    assert "not both" in bench.cli(*write, 1, status=2).stderr
    assert chip() == blank
    assert "Written although: the tables are predicted" in bench.cli(*write, "--force").stdout
    assert chip() == [old if new == ".." else new for old, new in zip(blank, image)]

    file.write_text(json.dumps(run[1]))
    assert "no gauge tables" in bench.cli(*write, "--force", status=2).stderr


def test_the_report_has_plots_of_every_discharge(run):
    page = ElementTree.parse(run[0] / "page")
    figures = [one for one in page.iter("figure") if one.get("id").startswith("discharge")]
    assert len(figures) >= 5 and all(len(one.findall("{*}svg")) == 2 for one in figures)
    assert "no real cell" in "".join(page.getroot().itertext())


def test_measured_pulses_predict_a_drive_cycle(measured_logs, tmp_path):
    folder = measured_logs.parent / "panasonic"
    if not folder.is_dir():
        pytest.skip("the drive cycles are not here")
    fitted = result("fit", *folder.glob("*_pulses_*"), *folder.glob("*_c20_*"), "--from-full",
                    "--output", tmp_path / "m")
    assert len(fitted["range"]["tested"]) == 5
    for name, limit in [("hwfet_25", 30), ("cycle1_0", 120), ("hwfet_n20", 60)]:
        log = folder / f"pan18650pf_{name}degC.bdf.csv"
        assert result("predict", tmp_path / "m", "--load", log,
                      "--output", tmp_path / "out")["rms_error_mv"] < limit


def test_the_daemon_is_linked_without_the_numerics():
    assert "lapack" in subprocess.check_output(["ldd", BUILD / "cellbench"], text=True)
    assert "lapack" not in subprocess.check_output(["ldd", BUILD / "cellbenchd"], text=True)
