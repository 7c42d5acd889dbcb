"""A Debian guest under QEMU, whose only surroundings are a simulated bench and ssh from here."""
import json
import os
import socket
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("CELLBENCH_VM", ROOT / "build" / "vm"))
# Where the guest finds the simulator's sockets, under their own port numbers.
BENCH_HOST = "10.0.2.100"


def wait_until(condition, what, timeout=300, interval=1):
    """Polls gently, since each look into the guest is a login. Returns the condition's value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(interval)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def accelerator():
    """Without the processor's help, a KVM that is offered all the same is slower than emulation."""
    helped = {"vmx", "svm"} & set(Path("/proc/cpuinfo").read_text().split())
    return "kvm" if helped and os.access("/dev/kvm", os.R_OK | os.W_OK) else "tcg"


class Machine:
    """`devices` are QEMU's arguments, and `ports` those on loopback that the guest may reach.

    Its disk is an overlay that starts as the image, and lasts through reboots and power cuts.
    """

    def __init__(self, name, devices, ports=()):
        self.scratch = tempfile.TemporaryDirectory(prefix="vm", dir="/tmp")
        self.disk = FOLDER / f"{name}.qcow2"
        self.console = FOLDER / f"{name}.console"
        self.monitor = Path(self.scratch.name) / "qmp"
        self.devices, self.ports = devices, ports
        self.process = self.ssh_port = None
        self.console.write_text("")
        subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", "-F", "raw", "-b",
                        FOLDER / "disk.raw", self.disk], check=True)

    def power_on(self, network=True):
        self.ssh_port = free_port()
        forwards = [f"hostfwd=tcp:127.0.0.1:{self.ssh_port}-10.0.2.15:22",
                    *(f"guestfwd=tcp:{BENCH_HOST}:{port}-cmd:socat - TCP:127.0.0.1:{port}"
                      for port in self.ports)]
        self.monitor.unlink(missing_ok=True)
        self.process = subprocess.Popen([
            "qemu-system-x86_64", "-machine", f"q35,accel={accelerator()}", "-m", "768", "-S",
            "-nodefaults", "-display", "none", "-qmp", f"unix:{self.monitor},server=on,wait=off",
            "-chardev", f"file,id=console,path={self.console},append=on",
            "-serial", "chardev:console",
            "-kernel", FOLDER / "vmlinuz", "-initrd", FOLDER / "initrd.img",
            "-append", "root=/dev/vda rw console=ttyS0 quiet",
            "-drive", f"file={self.disk},if=virtio,cache=none",
            "-netdev", ",".join(["user,id=lan,restrict=on", *forwards]),
            "-device", "virtio-net-pci,netdev=lan,romfile=", "-device", "virtio-rng-pci",
            "-device", "qemu-xhci", *self.devices], stdin=subprocess.DEVNULL)
        wait_until(lambda: self.monitor.exists() or self.process.poll() is not None, "QEMU")
        self.set_network(network)
        self.command("cont")

    def command(self, verb, **arguments):
        """One command of QEMU's machine protocol."""
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.settimeout(60)
            monitor.connect(str(self.monitor))
            with monitor.makefile("rw") as lines:
                for request in ({"execute": "qmp_capabilities"},
                                {"execute": verb, "arguments": arguments}):
                    print(json.dumps(request), file=lines, flush=True)
                    while "return" not in (answer := json.loads(lines.readline())):
                        assert "error" not in answer, answer

    def set_network(self, up):
        self.command("set_link", name="lan", up=up)

    def ssh(self, line, timeout, stdin=subprocess.DEVNULL):
        return subprocess.run(
            ["ssh", "-F", "none", "-i", FOLDER / "key", "-p", str(self.ssh_port),
             *(f"-o{option}" for option in (
                 "BatchMode=yes", "IdentitiesOnly=yes", "IdentityAgent=none", "ConnectTimeout=10",
                 "StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "LogLevel=ERROR")),
             "tech@127.0.0.1", f"set -eo pipefail; {line}"],
            stdin=stdin, capture_output=True, text=True, timeout=timeout)

    def wait_for_login(self):
        wait_until(lambda: self.ssh("test ! -e /run/nologin", 60).returncode == 0, "a login")

    def run(self, line, status=0, timeout=300):
        """As the user, in a new login. After a kernel oops, a command may never return."""
        done = self.ssh(line, timeout)
        assert status is None or done.returncode == status, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout if status == 0 else done.stdout + done.stderr

    def json(self, line):
        return json.loads(self.run(f"{line} --json"))

    def put(self, path):
        """Copies a file to /tmp, where apt's own user can read it, and returns its name there."""
        with open(path, "rb") as source:
            done = self.ssh(f"cat >/tmp/{path.name}", 120, source)
        assert done.returncode == 0, done.stderr
        return f"/tmp/{path.name}"

    def reboot(self):
        self.run("sudo systemctl poweroff", status=None)
        self.process.wait(120)
        self.power_on()
        self.wait_for_login()

    def cut_power(self):
        self.process.kill()
        self.process.wait()

    def kernel_faults(self):
        return [line for line in self.console.read_text(errors="replace").splitlines()
                if any(word in line for word in ("Oops", "BUG:", "general protection", "panic"))]

    def remove(self):
        """The console's log stays."""
        if self.process:
            self.cut_power()
        self.disk.unlink()
        self.scratch.cleanup()
