"""From a reading that breaks a limit to the command that switches the load off, in real time.

64 channels run undisturbed. In each round 64 more are tripped, one after another."""
import math
import multiprocessing
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import live
from figure import Figure
from tap import Tap, Victim

CHANNELS, ROUNDS = 64, 5
ROUND_S = 10  # the period of a load's checks, so that trips meet them as often as they would
STALL = live.BUILD / "tests/bench/stall.so"


def prepare(db: Path) -> None:
    """Run 1 is five days to export, and the others are discharges under way."""
    subprocess.run([live.BUILD / "cellbench", "rehearse", live.AN2412, "--db", db], check=True,
                   capture_output=True)
    fast = {"channels": CHANNELS, "time_scale": live.PREFLIGHT_SPEED}
    with live.simulator(**fast) as sim, live.simulator(seed=2, **fast) as victims:
        live.pass_preflight(live.Daemon(sim, live.renamed(victims, "v"), db=db,
                                        time_scale=live.PREFLIGHT_SPEED))


def export_for_ever(daemon: live.Daemon, exported: Synchronized) -> None:
    while True:
        response = daemon.request("GET", "/api/v1/runs/1/export?format=bdf")
        live.require(response.status == 200, "an export was refused")
        exported.value += 1


@contextmanager
def hardship(daemon: live.Daemon, stalls: Path) -> Iterator[None]:
    """Exports follow one another, and every sync of the database stalls."""
    exported = multiprocessing.Value("i", 0, lock=False)
    exporter = multiprocessing.Process(target=export_for_ever, args=(daemon, exported))
    stalls.touch()
    exporter.start()
    try:
        daemon.wait_until(lambda: stalls.stat().st_size, "the disk to stall")
        yield
        live.require(exporter.is_alive() and exported.value, "no export was under way")
    finally:
        exporter.kill()
        exporter.join()


def one_round(sim: live.Simulator, doomed: live.Simulator, db: Path) -> list[Victim]:
    tap, victims = Tap(), [Victim() for _ in range(CHANNELS)]
    ports = {}
    for number, victim in enumerate(victims, 1):
        load, wire = doomed.port(f"load{number}"), doomed.port(f"wire{number}")
        ports[load] = tap.relay(load, victim.ask_load, victim.answer_of_load)
        ports[wire] = tap.relay(wire, victim.ask_monitor, victim.answer_of_monitor)
    station = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: str(ports.get(int(port[0]), port[0])),
                     live.renamed(doomed, "v"))
    stalls = db.with_suffix(".stalls")
    daemon = live.Daemon(sim, station, {"LD_PRELOAD": str(STALL), "STALL_FILE": str(stalls)},
                         db=db, time_scale=1)

    with tap, live.running(daemon):
        live.await_discharge(daemon)
        with hardship(daemon, stalls):
            for victim in victims:
                victim.armed = True
                time.sleep(ROUND_S / CHANNELS)
            daemon.wait_until(lambda: all(victim.off for victim in victims), "the trips", 10)
        live.require(all(live.discharging(daemon)[:CHANNELS]), "an undisturbed channel stopped")
        live.require(live.total(daemon, "trips") == [CHANNELS], "not every off was a trip")
    return victims


def figure(reading: str, nth: int, trips: list[Victim]) -> Figure:
    ms = sorted((one.off - one.readings[nth]) / 1e6 for one in trips)
    behind_a_reply = sorted((one.off - one.readings[nth]) / 1e6 for one in trips
                            if one.load_answered > one.readings[1])
    median, p99 = (ms[math.ceil(share * len(ms)) - 1] for share in (0.5, 0.99))
    return Figure(f"latency_{reading}", f"Off command, from the {reading} reading",
                  f"{p99:.2f} ms (median {median:.2f}, worst {ms[-1]:.2f}; {len(ms)} trips)",
                  *(("p99 under 5 ms", p99 < 5) if nth else ("", None)),
                  {"p99_ms": p99, "median_ms": median, "latencies_ms": ms,
                   "behind_a_reply_ms": behind_a_reply})


def measure() -> list[Figure]:
    trips: list[Victim] = []
    with live.scratch() as folder:
        prepare(folder / "start.db")
        for turn in range(ROUNDS):
            with live.simulator(channels=CHANNELS) as sim, \
                    live.simulator(channels=CHANNELS, seed=2) as doomed:
                trips += one_round(sim, doomed,
                                   live.copy_database(folder / "start.db", folder / f"{turn}.db"))
    return [figure("confirming", 1, trips), figure("first", 0, trips)]
