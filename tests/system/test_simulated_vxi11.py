"""Other people's clients accept the simulated VXI-11 instruments.

They ask the portmapper on port 111 only, so each runs with the simulator in a network namespace
that has nothing but its loopback.
"""
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PRELUDE = """
import json, subprocess
from simulator import Simulator
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
sim = Simulator(links="vxi11", portmapper="127.0.0.1:111")
seen = {}
try:
%s
finally:
    assert sim.stop() == 0
print(json.dumps(seen))
"""


def in_namespace(script):
    """Runs the indented script beside a simulator `sim`, and returns what it put in `seen`."""
    unshare = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("ip") or subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("no network namespace can be made")
    done = subprocess.run([*unshare, sys.executable, "-c", PRELUDE % script], text=True,
                          capture_output=True, timeout=120, cwd=Path(__file__).parent)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_pyvisa_drives_a_load():
    pytest.importorskip("pyvisa")
    seen = in_namespace("""
    import pyvisa
    seen["link"] = sim.link("load1")
    load = pyvisa.ResourceManager("@py").open_resource(sim.link("load1"))
    seen["identity"] = load.query("*IDN?")
    load.write_termination = ""
    load.write(":SOUR:CURR 0.5;:SOUR:INP ON")
    seen["read"], seen["true"] = float(load.query(":MEAS:CURR?")), sim.truth()["current_a"]
    load.timeout = 200
    try:
        load.query(":NO:SUCH?")
    except pyvisa.VisaIOError as error:
        seen["unanswered"] = error.abbreviation
    load.timeout = 10000
    seen["error"] = load.query(":SYST:ERR?")
    load.write("*IDN?")
    load.clear()
    seen["after clear"] = load.query(":SOUR:INP?")
    load.close()
""")
    assert seen["link"] == "TCPIP::127.0.0.1::INSTR"
    assert seen["identity"].startswith("RIGOL TECHNOLOGIES,DL3021,")
    assert seen["true"] == pytest.approx(-0.5, abs=0.005)
    assert seen["read"] == pytest.approx(0.5, abs=0.008)
    assert seen["unanswered"] == "VI_ERROR_TMO"
    assert seen["error"].startswith("-113,")
    assert seen["after clear"] == "1\n"


@pytest.mark.skipif(not shutil.which("lxi"), reason="no lxi-tools")
def test_lxi_tools_drives_a_supply():
    seen = in_namespace("""
    host = sim.link("charger1").split("::")[1]
    for command in "*IDN?", ":VOLT 4.2;:CURR 0.3;:OUTP CH1,ON", ":MEAS:CURR? CH1":
        seen[command] = subprocess.run(["lxi", "scpi", "-a", host, "-t", "20", command],
                                       check=True, capture_output=True, text=True).stdout
    seen["true"] = sim.truth()["current_a"]
    seen["refused"] = sim.traffic()["charger"]["refused"]
""")
    assert seen["*IDN?"].startswith("RIGOL TECHNOLOGIES,DP832,")
    assert seen["true"] == pytest.approx(0.3, abs=0.011)
    assert float(seen[":MEAS:CURR? CH1"]) == pytest.approx(seen["true"], abs=0.007)
    assert seen["refused"] == 0
