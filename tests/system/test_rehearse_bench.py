"""The benches that a rehearsal can have: a worn one, and a copy of the user's station."""
import json
import re

import pytest

from conftest import ROOT, cellbench

STATIONS = ROOT / "profiles" / "stations"
BRIEFLY = ("--for", "2min")
MODEL = """[model]
version = 1
capacity_ah = 0.5
temperatures_c = 25
[open_circuit]
row = 0 2.9
row = 1 4.2
[series]
row = 0 0.01
"""


def rehearse(profile, *options, status=0):
    return json.loads(cellbench("rehearse", profile, "--json", *options, status=status).stdout)


def written(path, text):
    path.write_text(text)
    return path


def steps(tmp_path, capacity, *lines):
    return written(tmp_path / "profile.ini",
                   f"[cell]\nchemistry = lco\ncapacity = {capacity}\n[procedure]\nkind = steps\n"
                   "[steps]\n" + "".join(f"step = {line}\n" for line in lines))


def test_every_flaw_of_a_worn_bench_is_reported_and_in_the_help():
    output = cellbench("rehearse", "screen", "--json", "--bench", "worn", *BRIEFLY,
                       "--flaw", "monitor-voltage=1mV", "--flaw", "path=0.2 Ohm",
                       "--flaw", "charger-path=0.2Ohm", "--adapter", "ds2490",
                       "--load", "rigol-dl3000", "--charger", "rigol-dp832",
                       "--chamber", "watlow-f4t", "--cell", "an2412", status=None).stdout
    judged = json.loads(output)["simulation"]
    listed = cellbench("rehearse", "--help").stdout.split("Flaws")[1].split("Example")[0]
    assert judged["bench"] == "worn" and judged["flaws"]["path"] == 0.2
    assert set(judged["flaws"]) == set(re.findall(r"^  (\S+)", listed, re.M))


def test_the_truth_tells_the_resistors_error_from_the_drop_in_the_leads():
    judged = rehearse("short", "--flaw", "sense-resistor=-2%")["simulation"]
    true, counted, ideal = (judged[f"{kind}_tables"]["full_mah"]
                            for kind in ("true", "counted", "ideal"))
    assert counted == pytest.approx([0.98 * charge for charge in true], abs=0.002)
    # 150 mA through 80 mOhm is 12 mV, or 14 mAh there. A count of the monitor is 8 mAh at zero.
    assert ideal == pytest.approx([charge + 14 for charge in counted], abs=8)


def test_abuse_is_said_and_fails_the_rehearsal():
    done = cellbench("rehearse", "capacity-check", "--cell", "lfp", status=1)
    assert "ABUSED: over-voltage" in done.stdout


def test_a_station_is_copied_with_its_names_and_its_sharing():
    first = rehearse("storage-charge", "--station", STATIONS / "shared.ini")
    results = [first, *first["other_channels"]]
    assert [(result["channel"], result["state"]) for result in results] == [
        ("left", "finished"), ("right", "finished")]
    assert first["simulation"]["not_simulated"] == []
    done = cellbench("rehearse", "storage-charge", "--station", STATIONS / "shared.ini",
                     "--channel", "right", "--fault", "charger:dropped@30s+1min", "--for", "20min")
    assert "psu" in done.stderr and "left" not in done.stdout


def test_the_stations_sense_resistor_decides_what_can_run(tmp_path):
    profile = steps(tmp_path, "3000 mAh", "Discharge at 3 A for 2 minutes or until 3.0 V")
    usual = (STATIONS / "single.ini").read_text()
    cellbench("rehearse", profile, "--station", STATIONS / "single.ini", status=2)
    station = written(tmp_path / "station.ini", usual.replace("25 mOhm", "10 mOhm"))
    assert rehearse(profile, "--station", station)["discharged_mah"] == pytest.approx(100, abs=2)


def test_what_cannot_be_simulated_is_said_and_nobody_is_notified(tmp_path):
    (tmp_path / "own").mkdir()
    shipped = ROOT / "profiles" / "instruments" / "rigol-dl3000.ini"
    written(tmp_path / "own" / "acme-load.ini", shipped.read_text())
    text = (STATIONS / "single.ini").read_text().replace("rigol-dl3000", "acme-load")
    station = written(tmp_path / "station.ini",
                      f"{text}\n[station]\ninstruments = own\nnotify = touch {tmp_path}/told\n")
    said = cellbench("rehearse", "storage-charge", "--station", station).stdout
    assert "(acme-load) has no simulated model" in said and '"notify" on line' in said
    assert not (tmp_path / "told").exists()


def test_a_bare_cells_meters_and_a_single_relay_are_copied(tmp_path):
    station = written(tmp_path / "station.ini", """
[instrument smu]\nmodel = keithley-2460\nlink = tcp://smu.invalid:5025
[instrument wire]\nmodel = ds2480b\nlink = /dev/none
[channel bay]\nload = smu\ncharger = smu\nthermometer = wire\nthermometer_rom = 28.112233445500
relay_port = /dev/none2\nisolation_relay = rts
""")
    result = rehearse("storage-charge", "--station", station)
    assert result["state"] == "finished" and result["discharged_mah"] > 400


def test_a_fitted_model_is_the_cell(tmp_path):
    model = written(tmp_path / "cell.model", MODEL)
    profile = steps(tmp_path, "500 mAh", "Discharge at 250 mA until 3.16 V")
    result = rehearse(profile, "--cell", model)
    assert result["discharged_mah"] == pytest.approx(150, abs=3)

    strict = written(tmp_path / "strict.ini",
                     "[cell]\nbased_on = ./cell.model\n[envelope]\nmin_voltage = 3.3 V\n")
    assert rehearse(profile, "--cell", strict, status=1)["simulation"]["abuse"] == "under-voltage"


@pytest.mark.parametrize("options, cause", [
    (("--bench", "old"), "worn"), (("--flaw", "paht=1Ohm"), '"path"'),
    (("--flaw", "path=1"), "--flaw"), (("--fault", "cell:leak=5@1s"), "leak"),
    (("--adapter", "none", "--flaw", "thermometer=1C"), "no part"),
    (("--channel", "1"), "--station"), (("--sense-resistor", "5 Ohm"), "1 Ohm"),
    (("--station", STATIONS / "single.ini", "--relays"), "--relays"),
    (("--station", STATIONS / "shared.ini", "--channel", "middle"), "left")])
def test_bad_options_are_named(options, cause):
    assert cause in cellbench("rehearse", "storage-charge", *options, status=2).stderr
