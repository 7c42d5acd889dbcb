"""The real daemon on cellbench-sim, and what the kernel knows of a process."""
import ctypes
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from daemon import BUILD, Daemon  # noqa: E402
from simulator import ROOT, Simulator  # noqa: E402

__all__ = ["BUILD", "ROOT", "Daemon", "Simulator"]

AN2412 = ROOT / "profiles/an2412.ini"
LOAD = "siglent-sdl1000x"
DISCHARGE_A = 0.05
# At the simulated room's temperature, so that nothing waits for the chamber.
PROFILE = f"""
[cell]
chemistry = lco
capacity = 950 mAh
[procedure]
kind = steps
room_temperature = 23 C
sample_interval = 1 s
[steps]
step = Discharge at {DISCHARGE_A} A for 8 hours
"""
PREFLIGHT_SPEED = 20


def require(condition: object, problem: str) -> None:
    """A figure that was taken under other conditions than it states is no figure."""
    if not condition:
        raise RuntimeError(problem)


def cpu_seconds(pid: int) -> float:
    """User and system time of all its threads, to the nanosecond."""
    clock = ctypes.c_int()
    require(ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0,
            f"process {pid} has ended")
    return time.clock_gettime(clock.value)


def main_thread_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def peak_mb(pid: int) -> float:
    """The most that it has had resident, shared libraries included."""
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


@contextmanager
def scratch() -> Iterator[Path]:
    """In the build folder, because /tmp may be memory, where fsync costs nothing."""
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        yield Path(folder)


@contextmanager
def simulator(**options: object) -> Iterator[Simulator]:
    sim = Simulator(links="tcp", load=LOAD, **options)
    try:
        yield sim
    finally:
        sim.stop()


def renamed(sim: Simulator, prefix: str) -> str:
    """Its station file, changed so that it can be added to another simulator's."""
    station = re.sub(r"\b(load|charger|chamber|wire)(\d+)", rf"{prefix}\1\2",
                     sim.station.read_text())
    return station.replace("[channel ", f"[channel {prefix}")


@contextmanager
def running(daemon: Daemon) -> Iterator[Daemon]:
    try:
        yield daemon.start()
    finally:
        if daemon.process:
            daemon.kill()


def total(daemon: Daemon, *names: str) -> list[int]:
    """Those counters of /metrics, each summed over the channels."""
    page = daemon.request("GET", "/metrics").body.decode()
    series = [re.findall(rf"^cellbench_channel_{name}_total\S* (\d+)$", page, re.MULTILINE)
              for name in names]
    require(all(series), f"/metrics lacks one of {names}")
    return [sum(map(int, values)) for values in series]


def discharging(daemon: Daemon) -> list[bool]:
    return [channel["state"] == "running" and channel["phase"] == "steps"
            and not channel["outputs_off"] and (channel["current_a"] or 0) < -DISCHARGE_A / 2
            for channel in daemon.get("status")["channels"]]


def await_discharge(daemon: Daemon) -> None:
    daemon.wait_until(lambda: time.sleep(0.2) or all(discharging(daemon)),
                      "every channel to discharge", timeout=45)


def start_discharge(daemon: Daemon) -> None:
    names = [channel["name"] for channel in daemon.get("status")["channels"]]
    daemon.post("start", profile="discharge.ini", profile_text=PROFILE, channels=names)
    await_discharge(daemon)


def pass_preflight(daemon: Daemon) -> None:
    """Leaves a database whose runs are past a pack's three minutes of preflight. A daemon that
    is given it resumes them, on any bench that has the same packs."""
    with running(daemon):
        start_discharge(daemon)
        require(daemon.stop() == 0, daemon.log())


def copy_database(source: Path, target: Path) -> Path:
    for suffix in "", "-wal":
        shutil.copy(f"{source}{suffix}", f"{target}{suffix}")
    return target
