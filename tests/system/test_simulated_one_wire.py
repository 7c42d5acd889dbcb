"""Other people's 1-Wire software accepts the simulated adapters and DS2761."""
import os
import socket
import subprocess
import sys

import pytest
import serial
from conftest import wait_for
from owfs import Owserver, serial_client_env


def serve(sim, adapter):
    return Owserver(sim, *(["--usb"] if adapter == "ds2490" else ["-d", sim.link("wire1")]))


def packs(devices):
    return [rom for rom in devices if rom.startswith("30.")]


@pytest.mark.parametrize("adapter", ["ds2490", "ds2480b"])
def test_owfs_finds_measures_and_programs_a_pack(simulator, adapter):
    sim = simulator(adapter=adapter, channels=3, channels_per_bus=3)
    roms = [sim.truth(channel)["rom"] for channel in (1, 2, 3)]
    rom = roms[0]
    with serve(sim, adapter) as owfs:
        assert packs(owfs.devices()) == sorted(roms)
        assert owfs.number(rom, "volt") == pytest.approx(sim.truth()["voltage_v"], abs=0.008)
        assert owfs.number(rom, "temperature") == pytest.approx(23, abs=0.2)
        assert owfs.number(rom, "amphours") * 1000 == pytest.approx(sim.truth()["acr_mah"], abs=0.3)

        with serial.Serial(sim.link("load1"), 9600) as load:
            load.write(b":SOUR:CURR 0.5\r\n:SOUR:INP ON\r\n")
            wait_for(lambda: owfs.number(rom, "current") < -0.49, "the load's current", 10)
        assert owfs.number(rom, "current") == pytest.approx(sim.truth()["current_a"], abs=0.006)

        before = bytes.fromhex(sim.truth()["eeprom"])
        neighbour = sim.truth(2)["eeprom"]
        assert owfs.eeprom(rom) == before
        # 0xE3 is the byte that a DS2480B needs twice.
        page = bytes(range(0xDC, 0xEC))
        owfs.write_page(rom, 0, page)
        wait_for(lambda: bytes.fromhex(sim.truth()["eeprom"]) == page + before[16:], "the copy")
        assert owfs.eeprom(rom) == page + before[16:]
        assert sim.truth(2)["eeprom"] == neighbour

        sim.inject("cell", "removed")
        assert packs(owfs.devices()) == sorted(roms[1:])


def test_owfs_survives_unplugging(simulator):
    sim = simulator()
    rom = sim.truth()["rom"]
    with serve(sim, "ds2490") as owfs:
        devices = owfs.devices()
        assert [name[:2] for name in devices] == ["30", "81"]
        for _ in range(2):
            sim.inject("adapter", "dropped")
            assert owfs.number(rom, "volt") is None
            sim.restore("adapter", "dropped")
            assert wait_for(lambda: owfs.number(rom, "volt"), "a reading") > 3.7
        assert owfs.devices() == devices


@pytest.mark.parametrize("adapter", ["ds2490", "ds2480b"])
def test_a_killed_client_leaves_the_adapter_usable(simulator, adapter):
    sim = simulator(adapter=adapter, instant=True)
    for _ in range(2):
        with serve(sim, adapter) as owfs:
            assert packs(owfs.devices()) == [sim.truth()["rom"]]


def test_owfs_tells_several_usb_adapters_apart(simulator):
    sim = simulator(channels=3, instant=True)
    with Owserver(sim, "--usb=all") as owfs:
        devices = owfs.devices()
    assert packs(devices) == sorted(sim.truth(channel)["rom"] for channel in (1, 2, 3))
    assert len(set(devices)) == 6


def test_digitemp_walks_the_serial_bus(simulator, tmp_path):
    sim = simulator(adapter="ds2480b", channels=2, channels_per_bus=2)
    walk = subprocess.run(["digitemp_DS9097U", "-q", "-s", sim.link("wire1"), "-w",
                           "-c", tmp_path / "digitemprc"], env=serial_client_env(sim),
                          capture_output=True, text=True, timeout=60).stdout
    for channel in 1, 2:
        assert sim.truth(channel)["rom"].replace(".", "") in walk


@pytest.mark.parametrize("adapter", ["ds2490", "ds2480b"])
def test_owfs_reads_the_thermometers_of_bare_cells(simulator, adapter):
    sim = simulator(adapter="none", thermometer="ds18b20", thermometer_adapter=adapter,
                    channels=2, channels_per_bus=2)
    roms = [sim.truth(channel)["thermometer_rom"] for channel in (1, 2)]
    sim.inject("thermometer", "misreading", channel=2)
    with serve(sim, adapter) as owfs:
        assert [rom for rom in owfs.devices() if not rom.startswith("81.")] == sorted(roms)
        assert owfs.number(roms[0], "temperature") == pytest.approx(23, abs=0.6)
        assert owfs.number(roms[1], "temperature") == pytest.approx(28, abs=0.6)
        sim.inject("thermometer", "bad-crc")
        assert owfs.number(roms[0], "temperature9") is None


def test_digitemp_reads_a_thermometer_beside_a_pack(simulator, tmp_path):
    sim = simulator(adapter="ds2480b", thermometer="ds18b20")
    output = subprocess.run(["digitemp_DS9097U", "-q", "-s", sim.link("wire1"), "-i", "-a",
                             "-o", "%R reads %.2C", "-c", tmp_path / "digitemprc"],
                            env=serial_client_env(sim), capture_output=True, text=True,
                            timeout=60).stdout
    rom, _, celsius = output.splitlines()[-1].split()
    assert rom.startswith(sim.truth()["thermometer_rom"].replace(".", ""))
    assert float(celsius) == pytest.approx(23, abs=0.6)


def test_a_ds2480b_behind_a_server_stays_in_data_mode_between_connections(simulator):
    sim = simulator(links="tcp")
    # The timing byte, a reset and data mode; then a reset that is taken as data, and a true one.
    for sent, reply in (b"\xC1\xC1\xE1", b"\xCD"), (b"\xC1", b"\xC1"), (b"\xE3\xC1", b"\xCD"):
        with socket.create_connection(("127.0.0.1", sim.port("wire1")), timeout=30) as wire:
            wire.sendall(sent)
            assert wire.recv(1) == reply


BREAK = """
import sys, time, serial
with serial.Serial(sys.argv[1]) as port:
    began = time.monotonic()
    try:
        port.break_condition = True
        port.break_condition = False
        print(time.monotonic() - began)
    except OSError:
        print("refused")
"""


def test_a_break_may_be_slow_or_refused(simulator):
    sim = simulator(adapter="ds2480b")
    node = os.path.realpath(sim.link("wire1"))

    def send_break():
        return subprocess.check_output([sys.executable, "-c", BREAK, node],
                                       env=sim.env, text=True, timeout=60)

    sim.inject("adapter", "slow-break")
    assert float(send_break()) >= 0.19
    sim.inject("adapter", "no-break")
    assert send_break() == "refused\n"
