"""Measures the figures of docs/performance.md, and prints its table.

The status is 0 if everything could be measured, whether or not the targets were met."""
import argparse
import json
import os
import platform
import re
import sys
import time
import traceback
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import against_peer
import channels
import latency
import live
import long_results
import offline
from figure import Figure, as_json, table

ROWS: dict[str, Callable[[], list[Figure]]] = {
    "cpu": against_peer.cpu,
    "memory": against_peer.memory,
    "database": offline.database,
    "latency": latency.measure,
    "channels": channels.measure,
    "bench-time": offline.bench_time,
    "eight-cells": offline.eight_cells,
    "rehearsal": offline.rehearsal,
    "reader": offline.log_reader,
    "long-results": long_results.measure,
}
PEERS = "PyMeasure", "PyVISA", "PyVISA-py", "pandas"


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    peers = ", ".join(f"{name} {metadata.version(name)}" for name in PEERS)
    return (f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, Linux "
            f"{platform.release().split('-')[0]}, Python {platform.python_version()}, {peers}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; all if none")
    parser.add_argument("--json", type=Path, default=live.BUILD / "bench.json", metavar="FILE")
    args = parser.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; the rows are {', '.join(ROWS)}")
    try:
        machine = describe_machine()
    except metadata.PackageNotFoundError as missing:
        parser.error(f"{missing.name} is not installed; `./bootstrap bench` installs it")

    figures, failed, load = [], [], os.getloadavg()[0]
    for row in args.rows or ROWS:
        print(f"{row}...", end=" ", file=sys.stderr, flush=True)
        began = time.monotonic()
        try:
            figures += ROWS[row]()
        except Exception:
            traceback.print_exc()
            failed.append(row)
            figures.append(Figure(row, row, "could not be measured", met=False))
        print(f"{time.monotonic() - began:.0f} s", file=sys.stderr)

    print(f"\n{table(figures)}\n\n{machine}")
    args.json.write_text(json.dumps({"machine": machine, "load_average_before": load,
                                     "figures": as_json(figures)}, indent=1) + "\n")
    print(f"\nThe figures are also in {args.json}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
