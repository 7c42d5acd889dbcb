"""Surveys what the built programs offer to scripts, as lines of text.

Run as `interface.py SOURCE_TREE`, it prints tests/released/interface.txt.
"""
import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from daemon import BUILD, OVER_TCP, Daemon
from simulator import ROOT, Simulator

RELEASED = ROOT / "tests" / "released"
GAUGE, STEPS, OCV, SCREEN, MONITOR = range(1, 6)
TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array",
         dict: "object"}
HEADING = """\
# What 57ba376 offers to scripts. Written by tests/released/record; a line is never taken out.
# A JSON key without a type was null. Keys under `live` may be null at any time."""


def output(program, *args):
    done = subprocess.run([BUILD / program, *map(str, args)], capture_output=True, text=True,
                          timeout=300)
    assert done.returncode == 0, f"{program} {args}: {done.stdout}{done.stderr}"
    return done.stdout


def keys(source, value, path=""):
    """A line for each key with its type, and one without. Warnings and ports come and go."""
    if path:
        yield f"{source} {path}"
    if path and value is not None:
        yield f"{source} {path} {TYPES[type(value)]}"
    if isinstance(value, dict):
        for name, member in value.items():
            yield from keys(source, member, f"{path}.{name}")
    elif isinstance(value, list) and not path.endswith((".warnings", ".ports")):
        for item in value:
            yield from keys(source, item, f"{path}[]")


def flags(program, help_text):
    for flag, operand in re.findall(r"^  (--[a-z-]+)( [A-Z\[])?", help_text, re.M):
        yield f"flag {program} {flag}{' VALUE' if operand else ''}"


def commands():
    for command in re.findall(r"^  ([a-z-]+)  ", output("cellbench", "--help"), re.M):
        yield f"command cellbench {command}"
        yield from flags(f"cellbench {command}", output("cellbench", command, "--help"))
    for program in ("cellbenchd", "cellbench-sim"):
        yield from flags(program, output(program, "--help"))


def offline(db):
    note = ROOT / "tests" / "data" / "an2412_table1.tsv"
    lot, copy = db.with_name("lot.csv"), db.with_name("copy.db")
    lot.write_text("cell,open_circuit_v,loaded_v\n" + "".join(
        f"c{i},{3.2 + i / 1000:.3f},{2.5 if i == 3 else 3 + i / 1000:.3f}\n" for i in range(12)))
    for _ in range(2):
        rehearsed = output("cellbench", "rehearse", RELEASED / "gauge.ini", "--db", db, "--json")
    yield from keys("json rehearse", json.loads(rehearsed))
    last = json.loads(rehearsed)["run"]
    for name, *args in [
            ("check", "an2412"), ("analyze", note), ("screen", lot), ("runs", "--db", db),
            ("combine", last - 1, last, "--db", db), ("thresholds", GAUGE, "--db", db),
            ("backup", copy, "--db", db),
            ("lifetime", "--capacity", "120mAh", "--current", "1.2uA"),
            ("lifetime", "--life", "10years", "--current", "1.2uA"),
            *(("show", run, "--db", db) for run in range(GAUGE, MONITOR + 1))]:
        yield from keys(f"json {name}", json.loads(output("cellbench", name, *args, "--json")))

    def export(run, form, *args):
        return output("cellbench", "export", run, "--db", db, "--format", form, *args)

    for form in ("csv", "bdf", "maxim"):
        header = next(line for line in export(GAUGE, form).splitlines() if line[:1] != "#")
        for place, column in enumerate(re.split(r"[,\t]", header), 1):
            yield f"export {form} column {place} {column}"
    yield from keys("export json", json.loads(export(GAUGE, "json")))
    for run in (GAUGE, OCV):
        for name in re.findall(r"(?:#define|const \w+) (\w+)", export(run, "c-header")):
            yield f"export c-header {name}"
    for form in ("devicetree", "zephyr"):
        for name in re.findall(r"^\s*([\w,-]+) =", export(OCV, form), re.M):
            yield f"export {form} {name}"
    for form, *args in (("eeprom",), ("ds2780", "--sense-resistor", "20mOhm")):
        for address in re.findall(r"^\s*([0-9A-F]{2}):", export(GAUGE, form, *args), re.M):
            yield f"export {form} line {address}"


def views(db):
    with closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as sql:
        for view, in sql.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            for place, column, *_ in sql.execute(f"PRAGMA table_info({view})"):
                yield f"view {view} column {place + 1} {column}"


def routes(bench):
    def get(path):
        route = re.sub(r"\d+", "N", path)
        return keys(f"live GET /api/v1/{route}", bench.get(path))

    def post(path, **body):
        return keys(f"live POST /api/v1/{path}({','.join(body)})", bench.post(path, **body))

    def command(*args):
        return keys(f"live {' '.join(a for a in args[:2] if a.isalpha())}", bench.cli_json(*args))

    pack = bench.wait_for_channel(pack=bool)["pack"]
    channel = {"channel": "1", "pack": pack, "layout": "fuelpack"}
    yield from post("eeprom/write", **channel, runs=[GAUGE], dry_run=False, force=True)
    yield from post("eeprom/read", **channel)
    yield from command("eeprom", "read")
    yield from command("eeprom", "write", str(GAUGE), "--dry-run")
    yield from command("eeprom", "restore", "--dry-run")
    yield from post("eeprom/restore", **channel, dry_run=True)
    yield from post("ping")
    yield from post("check", profile="an2412.ini", channels=["1"])
    yield from post("check", profile="a.ini", profile_text=(RELEASED / "gauge.ini").read_text())
    yield from post("start", profile="short.ini", channels=["1"], cells=["A"], pack=pack)
    yield from command("start", "capacity-check.ini")
    now = bench.wait_for_channel(state="running", voltage_v=bool, chamber_c=bool, queue=bool)
    queued = now["queue"][0]["run"]
    for path in ("info", "status", "status?channel=1", "profiles", "runs?limit=9&before=99",
                 f"runs/{GAUGE}", f"runs/{GAUGE}/events?limit=9",
                 f"runs/{GAUGE}/plot?from_s=0&to_s=99999&buckets=9"):
        yield from get(path)
    yield from command("status")
    yield from command("dashboard")
    metrics = bench.request("GET", "/metrics").body.decode()
    for name, labels in re.findall(r"^(cellbench_\w+)(\S*) ", metrics, re.M):
        # These have a series only at some moments of a run.
        if not re.search("progress|time_left|set_point|remaining", name):
            yield " ".join(["metric", name, *re.findall(r"(\w+)=", labels)])
    for name, kind in re.findall(r"^# TYPE (\w+) (\w+)", metrics, re.M):
        yield f"metric {name} is a {kind}"
    for path in ("/", f"/api/v1/runs/{GAUGE}/report", f"/api/v1/runs/{GAUGE}/export?format=csv"):
        response = bench.request("GET", path)
        yield f"route GET {path} {response.status} {response.getheader('Content-Type')}"
    with closing(bench.connect()) as connection:
        connection.request("GET", "/api/v1/events?channel=1")
        data = next(line for line in connection.getresponse() if b'"channels"' in line)
        yield from keys("live GET /api/v1/events", json.loads(data.partition(b":")[2]))
    yield from post("pause", channel="1")
    bench.wait_for_channel(state="paused", outputs_off=True)
    yield from post("resume", channel="1")
    yield from command("pause")
    yield from command("resume")
    yield from post("stop", run=queued)
    yield from command("stop")
    bench.wait_for_channel(state="idle")
    yield from keys("live POST /api/v1/reset(channel) 409", bench.post("reset", 409, channel="1"))
    yield from keys("live GET /api/v1/runs/N 404", bench.get("runs/999", 404))
    bench.stop()
    yield from command("probe", "--station", str(bench.station))
    yield from command("safe", "--station", str(bench.station))


def survey():
    """Every line but those about events."""
    sim = Simulator(instant=True, **OVER_TCP)
    bench = Daemon(sim, listen="0")
    try:
        # Rehearsals refuse a database with unfinished work in it.
        shutil.copyfile(RELEASED / "runs.db", bench.db)
        with closing(sqlite3.connect(bench.db)) as sql, sql:
            for table, in sql.execute("SELECT name FROM sqlite_master WHERE type = 'table'"
                                      " AND name != 'stored_runs'").fetchall():
                sql.execute(f"DELETE FROM {table} WHERE run NOT BETWEEN 1 AND {MONITOR}")
            sql.execute(f"DELETE FROM stored_runs WHERE id > {MONITOR}")
        return {*commands(), *offline(bench.db), *views(bench.db), *routes(bench.start())}
    finally:
        if bench.process:
            bench.kill()
        sim.stop()


def event_words(tree):
    """No scenario raises them all, so they come from the source."""
    text = "".join(path.read_text() for folder in ("daemon", "lib")
                   for path in (tree / folder).rglob("*.c"))
    for kind in re.findall(r'\[EVENT_\w+\] = \{ "([a-z-]+)"', text):
        yield f"event kind {kind}"
    for code in re.findall(r'(?:\[FAULT_\w+\] = \{|EVENT_\w+,|\.code =)\s*"([a-z-]+)"', text):
        yield f"event code {code}"


if __name__ == "__main__":
    lines = survey() | set(event_words(Path(sys.argv[1])))
    typed = {line.rpartition(" ")[0] for line in lines if line.endswith(tuple(TYPES.values()))}
    print(HEADING, *sorted(lines - typed), sep="\n")
