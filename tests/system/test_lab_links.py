"""The programs on VXI-11 and behind GPIB adapters, with real sockets and serial ports."""
import json
import re
import shutil
import subprocess

import pytest

from conftest import BUILD, cellbench

LINKS = ["vxi11", "prologix", "prologix-tcp", "ar488"]


@pytest.mark.parametrize("links", LINKS)
def test_a_bench_is_drafted_probed_replayed_and_made_safe(simulator, links):
    sim = simulator(links=links, chamber="none", adapter="none")
    station, transcript = sim.dir / "draft.ini", sim.dir / "bench.txt"
    station.write_text(cellbench("probe", "--new-station", sim.link("load1"), sim.link("charger1"),
                                 env=sim.env).stdout)
    assert re.findall("^model = (.*)", station.read_text(), re.M) == ["rigol-dl3000", "rigol-dp832"]

    live = cellbench("probe", "--station", station, "--json", "--transcript", transcript,
                     env=sim.env).stdout
    replayed = cellbench("probe", "--station", station, "--json", "--replay", transcript).stdout
    assert json.loads(replayed)["instruments"] == json.loads(live)["instruments"]

    sim.inject("load", "left-on")
    sim.inject("charger", "left-on")
    cellbench("safe", "--station", station, env=sim.env)
    assert not sim.truth()["load_on"] and not sim.truth()["charger_on"]


@pytest.mark.parametrize("links", ["vxi11", "prologix-tcp"])
def test_a_run_goes_on_after_its_connection_is_lost(daemon, links):
    d = daemon(time_scale=60, bench={"links": links, "adapter": "ds2480b", "chamber": "none"})
    d.cli("start", d.steps_profile("Discharge at 100 mA for 2 hours"))
    d.wait_for_channel(1, state="running", step=lambda now: now.lower().startswith("discharge"))
    d.sim.inject("gateway", "dropped")
    d.wait_for_channel(1, state="interrupted")
    d.sim.restore("gateway", "dropped")
    d.wait_for_channel(1, state="running", current_a=lambda now: now and now < -0.05)
    d.cli("stop")
    assert not d.sim.truth()["load_on"]


def test_a_silent_instrument_does_not_keep_its_neighbour_on(simulator):
    sim = simulator(links="prologix-tcp", chamber="none", adapter="none")
    sim.inject("charger", "left-on")
    sim.inject("load", "silent")
    report = json.loads(cellbench("safe", "--station", sim.station, "--json", status=1).stdout)

    assert {part["role"]: part["verified"] for part in report["parts"]} == {"load": False,
                                                                            "charger": True}
    assert not sim.truth()["charger_on"]


@pytest.mark.skipif(not shutil.which("umockdev-run"), reason="umockdev is not here")
def test_the_adapter_of_maxims_kits_is_named(tmp_path):
    (tmp_path / "kit").write_text("P: /devices/usb1/1-1\nE: SUBSYSTEM=usb\n"
                                  "A: idVendor=04fa\nA: idProduct=9123\n")
    done = subprocess.run(["umockdev-run", "-d", tmp_path / "kit", "--", BUILD / "cellbench",
                           "probe"], capture_output=True, text=True, check=True, timeout=60)

    assert "A DS9123 adapter is plugged in" in done.stdout
