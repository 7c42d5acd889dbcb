"""CPU and memory of one channel, against peer.py on an identical bench at the same time."""
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import live
from figure import Figure

SHORT_RUN, FLAT = 2000, 1.05


@dataclass
class Logger:
    pid: int
    sim: live.Simulator
    samples: Callable[[], int]

    def queries(self) -> int:
        traffic = self.sim.traffic()
        live.require(not traffic["load"]["refused"] and not traffic["chamber"]["refused"],
                     f"an instrument refused a command: {traffic}")
        return traffic["load"]["queries"] + traffic["chamber"]["queries"]


@contextmanager
def both(time_scale: int) -> Iterator[tuple[Logger, Logger]]:
    """The daemon and the peer, once both are logging a discharge."""
    with ExitStack() as stack:
        folder = stack.enter_context(live.scratch())
        ours, theirs = (stack.enter_context(live.simulator(adapter="none", charger="none",
                                                           time_scale=time_scale)) for _ in "ab")
        daemon = stack.enter_context(live.running(
            live.Daemon(ours, db=folder / "runs.db", time_scale=time_scale)))
        live.start_discharge(daemon)

        log = folder / "peer.csv"
        peer = stack.enter_context(subprocess.Popen(
            [sys.executable, Path(__file__).with_name("peer.py"), str(theirs.port("load1")),
             str(theirs.port("chamber1")), str(live.DISCHARGE_A), str(time_scale), log],
            stdin=subprocess.PIPE))

        def rows() -> int:
            live.require(peer.poll() is None, "the peer has ended")
            return sum(line[0].isdigit() for line in log.read_text().splitlines(keepends=True)) \
                if log.exists() else 0

        daemon.wait_until(lambda: rows() > 1, "the peer to log")
        yield (Logger(daemon.process.pid, ours, lambda: live.total(daemon, "samples")[0]),
               Logger(peer.pid, theirs, rows))


def cpu_at(time_scale: int, seconds: float, name: str, rate: str) -> Figure:
    with both(time_scale) as loggers:
        # Counting costs the daemon an HTTP request, so it is done outside the timed part.
        counts = [(one.samples(), one.queries()) for one in loggers]
        before = [live.cpu_seconds(one.pid) for one in loggers]
        loop_before = live.main_thread_seconds(loggers[0].pid)
        time.sleep(seconds)
        loop = live.main_thread_seconds(loggers[0].pid) - loop_before
        used = [live.cpu_seconds(one.pid) - cpu for one, cpu in zip(loggers, before)]
        counts = [(one.samples() - samples, one.queries() - queries)
                  for one, (samples, queries) in zip(loggers, counts)]

    ours, theirs = (1e6 * cpu / samples for cpu, (samples, _) in zip(used, counts))
    storing = ours - 1e6 * loop / counts[0][0]
    asked, peer_asked = (queries / samples for samples, queries in counts)
    live.require(abs(asked / peer_asked - 1) < 0.1,
                 f"{asked:.2f} queries a sample, but the peer sent {peer_asked:.2f}")
    return Figure(name, f"CPU a sample, {rate}",
                  f"{ours:.0f} µs ({storing:.0f} to store it); peer {theirs:.0f} µs; "
                  f"ratio {ours / theirs:.2f}",
                  values={"cpu_us": ours, "storing_cpu_us": storing, "peer_cpu_us": theirs,
                          "samples": counts[0][0], "peer_samples": counts[1][0],
                          "queries_per_sample": asked, "peer_queries_per_sample": peer_asked})


def cpu() -> list[Figure]:
    return [cpu_at(1, 30, "cpu_real_time", "1 a second"),
            cpu_at(100, 10, "cpu_fast", "100 a second")]


def memory() -> list[Figure]:
    peaks = []
    with both(time_scale=800) as loggers:
        for samples in SHORT_RUN, 10 * SHORT_RUN:
            deadline = time.monotonic() + 120
            while any(one.samples() < samples for one in loggers):
                live.require(time.monotonic() < deadline, "the logging has stopped")
                time.sleep(0.2)
            peaks.append([live.peak_mb(one.pid) for one in loggers])

    (ours, theirs), (ours_long, theirs_long) = peaks
    return [
        Figure("memory", f"Peak memory, {SHORT_RUN:,} samples",
               f"{ours:.1f} MB; peer {theirs:.1f} MB; ratio {ours / theirs:.2f}",
               "1/5 of the peer's", ours <= theirs / 5, {"peak_mb": ours, "peer_peak_mb": theirs}),
        Figure("memory_long", "The same, ten times as long",
               f"{ours_long:.1f} MB ({100 * (ours_long / ours - 1):+.1f} %); "
               f"peer {theirs_long:.1f} MB", f"flat, within {100 * (FLAT - 1):.0f} %",
               ours_long <= FLAT * ours, {"peak_mb": ours_long, "peer_peak_mb": theirs_long})]
