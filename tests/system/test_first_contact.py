"""What a new user meets: `probe --new-station`, VISA names, sleeping chips and foreign parts."""
import configparser
import json
import re
import subprocess

import pytest

from conftest import cellbench
from daemon import OVER_TCP, Daemon


def draft(sim, *links, status=0):
    text = cellbench("probe", "--new-station", *links, env=sim.env, status=status).stdout
    station = configparser.ConfigParser()
    station.read_string(text)
    (sim.dir / "draft.ini").write_text(text)
    return station, text


def models(station):
    return {key: station[f"instrument {name}"]["model"]
            for key, name in station["channel 1"].items() if key not in ("pack", "thermometer_rom")}


def probe_wire(sim, status):
    done = cellbench("probe", "--station", sim.station, "--json", env=sim.env, status=status)
    return next(each for each in json.loads(done.stdout)["instruments"] if each["name"] == "wire1")


def test_a_drafted_station_passes_probe_and_cost_only_identity_queries(simulator):
    sim = simulator(instant=True, thermometer="ds18b20")
    socket = "TCPIP0::127.0.0.1::{}::SOCKET".format
    station, _ = draft(sim, f"ASRL{sim.link('load1')}::INSTR", socket(sim.port("charger1")),
                       sim.link("chamber1"), socket(sim.port("chamber1")))

    assert models(station) == {"load": "rigol-dl3000", "charger": "rigol-dp832",
                               "chamber": "watlow-f4t", "monitor": "ds2490",
                               "thermometer": "ds2490"}
    assert len(station.sections()) == 5
    assert set(re.findall(r'"setters": (\d+)', json.dumps(sim.traffic()))) == {"0"}
    cellbench("probe", "--station", sim.dir / "draft.ini", env=sim.env)


def test_a_serial_port_that_is_not_named_is_not_spoken_to(simulator):
    sim = simulator(instant=True)
    station, text = draft(sim)

    assert models(station) == {"monitor": "ds2490"}
    assert sim.truth()["rom"] in text and "A channel needs a load" in text
    assert set(re.findall(r'"queries": (\d+)', json.dumps(sim.traffic()))) == {"0"}


def test_a_source_meter_and_a_serial_adapter_are_drafted_and_a_dead_link_is_explained(simulator):
    sim = simulator(**OVER_TCP, instant=True, load="keithley-2450", charger="keithley-2450")
    station, text = draft(sim, sim.link("meter1"), "ds2480b=" + sim.link("wire1"),
                          sim.dir / "ttyUSB9", status=1)

    assert models(station) == {"load": "keithley-2450", "charger": "keithley-2450",
                               "monitor": "ds2480b"}
    assert re.search("# Not found: .*ttyUSB9 is not there", text)


@pytest.mark.parametrize("words, cause", [
    (["--new-station", "192.0.2.7:5025"], "is not a link"),
    (["--new-station", "oven"], "does not say how to reach"),
    (["--new-station", "/dev/a\n[station]"], "is not a link"),
    (["--new-station", "--station", "a.ini"], "cannot be used with"),
    (["station.ini"], "did not expect"),
])
def test_bad_words_are_refused(words, cause):
    assert cause in cellbench("probe", *words, status=2).stderr


def test_a_sleeping_chip_is_named_with_both_ways_to_wake_it(simulator):
    sim = simulator(**OVER_TCP, instant=True, new_packs=True)
    wire = probe_wire(sim, status=1)

    [problem] = wire["problems"]
    assert "asleep" in problem["cause"]
    assert "PS pin" in problem["remedy"] and "charger" in problem["remedy"]
    assert wire["packs"][0]["voltage_v"] is None
    sim.inject("monitor", "wake")
    assert "asleep" not in probe_wire(sim, status=0)["packs"][0]["flags"]


def test_thermometers_and_other_families_are_listed_by_name(simulator):
    sim = simulator(**OVER_TCP, instant=True, thermometer="ds18b20")
    sim.inject("bus", "other-families")
    wire = probe_wire(sim, status=0)

    assert {each["part"] for each in wire["other_devices"]} == {"DS2780", "DS2781", "DS2438"}
    [thermometer] = wire["thermometers"]
    assert (thermometer["rom"], thermometer["channel"]) == (sim.truth()["thermometer_rom"], "1")
    assert thermometer["temperature_c"] == pytest.approx(wire["packs"][0]["temperature_c"], abs=1)

    sim.restore("bus", "other-families")
    sim.inject("bus", "wrong-family")
    assert "has a DS2780" in probe_wire(sim, status=1)["problems"][0]["cause"]


def test_a_daemon_that_cannot_open_its_database_notifies_once(simulator):
    sim = simulator(**OVER_TCP)
    heard = sim.dir / "heard"
    daemon = Daemon(sim, station=f"[station]\nnotify = /usr/bin/tee -a {heard}\n")

    def fail_to_start():
        done = subprocess.run(daemon.command_line(db=sim.dir / "absent" / "runs.db"),
                              env=daemon.env, capture_output=True, timeout=60)
        assert done.returncode != 0
        return [json.loads(line) for line in heard.read_text().splitlines()]

    [event] = fail_to_start()
    assert (event["kind"], event["code"]) == ("needs-person", "cannot-start")
    assert "runs.db" in event["message"]
    assert len(fail_to_start()) == 1
    assert daemon.start().stop() == 0
    assert len(fail_to_start()) == 2
