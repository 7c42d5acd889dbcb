"""docs/walkthrough.md under systemd and udev, as an ordinary user, with trouble on the way."""
import json

from machine import BENCH_HOST, FOLDER, wait_until

TIME_SCALE = 200
PATIENCE = 900


def channel(guest):
    """Empty while the daemon does not answer."""
    done = guest.ssh("cellbench status --json", 120)
    return json.loads(done.stdout)["channels"][0] if done.stdout else {}


def wait_for_current(sim, guest, sign):
    """In a measurement. A step can be over before a login is, so the current is the simulator's."""
    def measuring():
        now = channel(guest)
        assert now.get("state") not in ("tripped", "idle"), now
        return now.get("state") == "running" and now["phase"].startswith("measure")

    wait_until(measuring, "a measurement", PATIENCE)
    wait_until(lambda: sign * sim.truth()["current_a"] > 0.2, "a current", PATIENCE, 0.05)


def wait_for_the_network_for_ever(guest):
    """systemd would give it up after two minutes, and so hide a unit that waits for it."""
    waiter = "systemd-networkd-wait-online"
    guest.run(f"""sudo mkdir /etc/systemd/system/{waiter}.service.d
        printf '[Service]\\nExecStart=\\nExecStart=/lib/systemd/{waiter} --timeout=0\\n' |
            sudo tee /etc/systemd/system/{waiter}.service.d/for-ever.conf; sync""")


def install_and_describe(sim, guest):
    """Steps 1 and 2. The adapter is plugged in only after the package is there."""
    sim.inject("adapter", "dropped")
    guest.power_on()
    guest.wait_for_login()
    wait_for_the_network_for_ever(guest)
    guest.run(f"sudo apt-get install -y {guest.put(FOLDER / 'current.deb')}")
    guest.run('sudo adduser "$USER" dialout; sudo adduser "$USER" cellbench')
    sim.restore("adapter", "dropped")

    def usable():
        ports = guest.json("cellbench probe")["ports"]
        return sorted(port["kind"] for port in ports
                      if port["accessible"] and port["kind"] != "serial")

    wait_until(lambda: usable() == ["ds2490", "usbtmc", "usbtmc"], "the ports", 60)
    guest.run(f"cellbench probe --new-station tcp://{BENCH_HOST}:{sim.port('chamber1')} "
              "> station.ini")
    assert "Everything answers" in guest.run("cellbench probe --station station.ini")


def start_the_service(sim, guest):
    """Steps 3 to 5."""
    guest.run(f"""sudo install -m 644 station.ini /etc/cellbench/station.ini
        echo 'CELLBENCHD_OPTIONS="--listen 8080 --time-scale {TIME_SCALE}"' |
            sudo tee -a /etc/default/cellbench
        sudo systemctl start cellbenchd""")
    wait_until(lambda: channel(guest).get("pack") == sim.truth()["rom"], "the pack")
    assert "is ready" in guest.run("sudo journalctl -u cellbenchd")
    assert sim.truth()["rom"] in guest.run("cellbench eeprom read")
    assert "127.0.0.1:8080" in guest.run("cellbench dashboard")
    guest.run("""cp /usr/share/cellbench/profiles/short.ini my-cell.ini
        cellbench check my-cell.ini --station /etc/cellbench/station.ini
        cellbench rehearse my-cell.ini""")


def begin_under_the_last_release_and_upgrade(sim, guest):
    """Step 6. The old daemon needs a database and a profile of its own making."""
    guest.run(f"""sudo systemctl stop cellbenchd
        sudo find /var/lib/cellbench -type f -delete
        sudo dpkg --install {guest.put(FOLDER / 'released.deb')}
        cp /usr/share/cellbench/profiles/short.ini my-cell.ini
        sudo systemctl start cellbenchd""")
    assert "--new-station" not in guest.run("cellbench probe --help")
    wait_until(lambda: channel(guest).get("pack"), "the pack")
    assert "Run 1 started" in guest.run("cellbench start my-cell.ini --cell A01")
    wait_for_current(sim, guest, +1)
    guest.run("sudo apt-get reinstall -y /tmp/current.deb; sync")
    assert "--new-station" in guest.run("cellbench probe --help")


def cut_the_power(sim, guest):
    """The network stays down until the charger, which is on USB, has been switched off."""
    wait_for_current(sim, guest, +1)
    guest.cut_power()
    assert sim.truth()["charger_on"]
    before = sim.traffic()["charger"]["setters"]
    guest.power_on(network=False)
    wait_until(lambda: sim.traffic()["charger"]["setters"] > before
               and not sim.truth()["charger_on"], "the charger to be switched off", PATIENCE)
    guest.set_network(True)
    guest.wait_for_login()


def unplug_the_adapter(sim, guest):
    wait_for_current(sim, guest, -1)
    sim.inject("adapter", "dropped")
    wait_until(lambda: channel(guest)["state"] == "interrupted", "an interruption")
    wait_until(lambda: not sim.truth()["load_on"], "the load to be switched off", 30)
    sim.restore("adapter", "dropped")


def holds(sim, wanted):
    held = bytes.fromhex(sim.truth()["eeprom"]).hex(" ").upper().split()
    return all(want in ("..", byte) for want, byte in zip(wanted.split(), held, strict=True))


def check_the_result(sim, guest):
    """Steps 7 and 8."""
    wait_until(lambda: channel(guest)["state"] in ("idle", "tripped"), "the end", PATIENCE, 5)
    result = guest.json("cellbench show 1")
    messages = [event["message"] for event in result["events"]]
    print(*messages, sep="\n")
    assert result["state"] == "finished", result["reason"]
    assert result["tables"]["temperatures_c"] == [0, 10, 20, 30, 40]
    assert [event["kind"] for event in result["events"]].count("resumed") >= 3
    assert not any("count was lost" in message for message in messages)
    assert holds(sim, result["eeprom"])
    truth = sim.truth()
    assert not truth["load_on"] and not truth["charger_on"] and truth["both_on_s"] == 0
    assert truth["abuse"] is None
    assert "A01" in guest.run("cellbench report 1 --output A01.html; cat A01.html")

    sim.inject("cell", "swapped")
    wait_until(lambda: channel(guest)["pack"] == sim.truth()["rom"] != truth["rom"], "a new pack")
    guest.run("cellbench eeprom write 1 --dry-run")
    assert not holds(sim, result["eeprom"])
    guest.run("cellbench eeprom write 1; cellbench backup bench.db")
    assert holds(sim, result["eeprom"])

    guest.run("sudo systemctl stop cellbenchd")
    assert guest.json("cellbench show 1")["tables"] == result["tables"]


def test_a_whole_run_through_an_upgrade_a_power_cut_and_an_unplugged_adapter(lab):
    sim, guest = lab(time_scale=TIME_SCALE)

    for step in (install_and_describe, start_the_service, begin_under_the_last_release_and_upgrade,
                 cut_the_power, unplug_the_adapter, check_the_result):
        try:
            step(sim, guest)
        except AssertionError:
            print(guest.ssh("sudo journalctl -u cellbenchd -n 80", 60).stdout)
            raise
    assert guest.kernel_faults() == []
