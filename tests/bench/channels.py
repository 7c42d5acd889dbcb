"""Missed ticks and CPU of stations of 6 to 256 packs, in real time."""
import time
from contextlib import ExitStack
from pathlib import Path

import live
from figure import Figure

SIZES = 6, 16, 64, 256
SIMULATOR_SIZE = 64
SECONDS = 30  # every periodic check comes round a whole number of times
LINEAR = 1.25
COUNTERS = "ticks", "missed_ticks", "samples", "interruptions"


def on_simulators(stack: ExitStack, size: int, db: Path, time_scale: int) -> live.Daemon:
    first, *others = (
        stack.enter_context(live.simulator(channels=min(size, SIMULATOR_SIZE),
                                           time_scale=time_scale))
        for _ in range(0, size, SIMULATOR_SIZE))
    more = "\n".join(live.renamed(sim, prefix) for sim, prefix in zip(others, "bcd"))
    return live.Daemon(first, more, db=db, time_scale=time_scale)


def station(stack: ExitStack, folder: Path, size: int) -> live.Daemon:
    db = folder / f"{size}.db"
    with ExitStack() as fast:
        live.pass_preflight(on_simulators(fast, size, db, live.PREFLIGHT_SPEED))
    return on_simulators(stack, size, db, 1)


def measure() -> list[Figure]:
    with ExitStack() as stack:
        folder = stack.enter_context(live.scratch())
        daemons = [station(stack, folder, size) for size in SIZES]
        for daemon in daemons:
            live.await_discharge(stack.enter_context(live.running(daemon)))

        first = [live.total(daemon, *COUNTERS) for daemon in daemons]
        before = [live.cpu_seconds(daemon.process.pid) for daemon in daemons]
        time.sleep(SECONDS)
        percent = [100 * (live.cpu_seconds(daemon.process.pid) - cpu) / SECONDS
                   for daemon, cpu in zip(daemons, before)]
        ticks, missed, samples, interruptions = zip(*(
            [now - then for now, then in zip(live.total(daemon, *COUNTERS), counts)]
            for daemon, counts in zip(daemons, first)))

    for size, stored, lost, broken in zip(SIZES, samples, missed, interruptions):
        live.require(not broken and stored + lost >= size * (SECONDS - 1),
                     f"{size} channels stored {stored} samples, with {broken} interruptions")
    each = [share / size for share, size in zip(percent, SIZES)]
    growth = max(later / each[0] for later in each[1:])
    return [
        Figure("channels_ticks", "Ticks missed, 256 channels",
               f"{missed[-1]} of {ticks[-1]:,}", "none", not any(missed),
               {"channels": SIZES, "ticks": ticks, "missed": missed}),
        Figure("channels_cpu", "CPU, 256 channels", f"{percent[-1]:.2f} % of a core",
               "under 10 %", percent[-1] < 10, {"cpu_percent": percent[-1]}),
        Figure("channels_linear", "CPU a channel, with " + ", ".join(map(str, SIZES)),
               ", ".join(f"{1e4 * share:.0f}" for share in each) + " µs a second",
               "linear or better", growth <= LINEAR, {"channels": SIZES, "cpu_percent": percent})]
