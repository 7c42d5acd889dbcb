"""Linux's own 1-Wire drivers on the simulated parts, and installing the package beside them."""
import pytest

from machine import BENCH_HOST, FOLDER, wait_until


def linux_name(rom):
    """Linux prints the serial number highest byte first."""
    family, serial = rom.lower().split(".")
    return f"/sys/bus/w1/devices/{family}-{bytes.fromhex(serial)[::-1].hex()}"


def test_linux_reads_the_parts_and_is_not_robbed_of_them(lab):
    sim, guest = lab(thermometer="ds18b20")
    truth = sim.truth()
    battery = linux_name(truth["rom"]) + "/power_supply/*"
    thermometer = linux_name(truth["thermometer_rom"])
    guest.power_on()
    guest.wait_for_login()
    wait_until(lambda: guest.ssh(f"ls {battery}/voltage_now {thermometer}/temperature",
                                 60).returncode == 0, "Linux to find both parts", 120)

    def number(path):
        return int(guest.run(f"cat {path}"))

    assert number(f"{battery}/voltage_now") / 1e6 == pytest.approx(truth["voltage_v"], abs=0.015)
    assert number(f"{battery}/current_now") / 1e6 == pytest.approx(0, abs=0.01)
    assert number(f"{battery}/temp") / 10 == pytest.approx(truth["temperature_c"], abs=1)
    assert number(f"{thermometer}/temperature") / 1e3 == pytest.approx(truth["temperature_c"],
                                                                       abs=1)

    package = guest.put(FOLDER / "current.deb")
    assert "Reboot before" in guest.run(f"sudo apt-get install -y {package} 2>&1")
    guest.run('sudo adduser "$USER" cellbench')
    assert guest.run("stat -c %G /dev/usbtmc?").split() == ["cellbench"] * 2

    # The simulator's own file names the instruments by their VISA names.
    (sim.dir / "guest.ini").write_text(sim.station.read_text().replace("127.0.0.1", BENCH_HOST))
    guest.run(f"cp {guest.put(sim.dir / 'guest.ini')} station.ini; sync")
    report = guest.run("cellbench probe --station station.ini", status=1)
    assert "Linux's own driver is using the adapter" in report
    assert report.count("problem:") == 1, report
    assert number(f"{battery}/voltage_now") > 0

    guest.reboot()
    report = guest.json("cellbench probe --station station.ini")
    [wire] = [each for each in report["instruments"] if each["name"] == "wire1"]
    assert [pack["rom"] for pack in wire["packs"]] == [truth["rom"]]
    assert [each["rom"] for each in wire["thermometers"]] == [truth["thermometer_rom"]]
    assert guest.kernel_faults() == []
