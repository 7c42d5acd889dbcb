"""Memory for very many cycles and steps, in the daemon and in `analyze`."""
import json
from concurrent.futures import ThreadPoolExecutor

import reader
from figure import Figure
from live import BUILD, Daemon, peak_mb, require, running, scratch, simulator

PASSES, READERS, LOG_CYCLES = 24_990, 8, 100_000
OTHER_READS = "runs", "runs/1/plot?buckets=4000", "runs/1/report", "runs/1/export?format=steps"


def served() -> Figure:
    with simulator(time_scale=100, adapter="ds2480b") as sim:
        daemon = Daemon(sim, time_scale=100)
        profile = daemon.steps_profile(f"Repeat {PASSES} times", "Charge at C/2 for 3 seconds",
                                       "Discharge at C/2 for 3 seconds", "End")
        daemon.cli("rehearse", profile, "--db", daemon.db)
        with running(daemon), ThreadPoolExecutor(READERS) as pool:
            replies = set(pool.map(lambda _: daemon.request("GET", "/api/v1/runs/1").body,
                                   range(READERS)))
            statuses = set(pool.map(lambda path: daemon.request("GET", f"/api/v1/{path}").status,
                                    [path for path in OTHER_READS for _ in range(READERS)]))
            peak = peak_mb(daemon.process.pid)
    require(statuses == {200}, f"a reader was refused: {statuses}")
    require(len(replies) == 1 and len(json.loads(replies.pop())["cycles"]) == PASSES,
            "a reader did not get the whole result")
    return Figure("long-result-readers", "Peak memory, 8 readers of 50,000 steps",
                  f"{peak:.0f} MB", "under 50 MB", peak < 50, {"peak_mb": peak})


def analyzed() -> Figure:
    rows = (3.3, 1), (4.2, 1), (4.1, -1), (3.0, -1)
    with scratch() as folder:
        log = folder / "cycles.csv"
        log.write_text("Test Time / s,Voltage / V,Current / A\n" + "".join(
            f"{(n + 1) // 2 * 3600},{rows[n % 4][0]},{rows[n % 4][1]}\n"
            for n in range(4 * LOG_CYCLES)))
        output, _, peak = reader.run([str(BUILD / "cellbench"), "analyze", "--json", str(log)])
    require(output.count('"retention"') == LOG_CYCLES, "cycles are missing")
    return Figure("long-result-log", "Peak memory, `analyze` of 100,000 cycles", f"{peak:.0f} MB",
                  values={"peak_mb": peak})


def measure() -> list[Figure]:
    return [served(), analyzed()]
