"""What 57ba376 offered keeps working, and what it stored opens whole."""
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from conftest import BUILD, cellbench
from daemon import OVER_TCP
from interface import RELEASED, TYPES, keys, survey

PROMISED = [line for line in (RELEASED / "interface.txt").read_text().splitlines()
            if not line.startswith("#")]
RESULTS = [json.loads(line) for line in (RELEASED / "results.jsonl").read_text().splitlines()]
# These were measured or recorded. The other keys are judgements, which may be corrected.
UNCHANGED = ("run", "state", "reason", "channel", "cell", "kind", "profile", "version", "samples",
             "duration_s", "started_unix_s", "ended_unix_s", "charged_mah", "discharged_mah",
             "tables", "tables_unrounded", "eeprom", "eeprom_read_back", "verification", "ocv",
             "pulse", "battery_monitor", "instruments", "pack", "offset", "leak_a", "events")


def test_the_programs_offer_all_that_was_released():
    offered = survey()

    def null_just_now(line):
        key = line.rpartition(" ")[0]
        return (line.startswith("live ") and key in offered and
                not any(f"{key} {kind}" in offered for kind in TYPES.values()))

    assert [line for line in PROMISED if not line.startswith("event ")
            and line not in offered and not null_just_now(line)] == []


def test_the_daemon_still_has_every_event_kind_and_code():
    program = (BUILD / "cellbenchd").read_bytes()
    words = [line.split()[2] for line in PROMISED if line.startswith("event ")]
    assert words and [word for word in words if f"{word}\0".encode() not in program] == []


def assert_holds(new, old, path):
    """Objects may have gained keys, and numbers that had three decimals may have more."""
    if isinstance(old, dict):
        for name in old:
            assert_holds(new[name], old[name], f"{path}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for place, (one, other) in enumerate(zip(new, old)):
            assert_holds(one, other, f"{path}[{place}]")
    else:
        assert new == old or (isinstance(new, float) and round(new, 3) == old), path


def assert_same_result(new, old):
    assert set(keys("", old)) - set(keys("", new)) == set()
    for name in UNCHANGED:
        if name in old:
            assert_holds(new[name], old[name], name)


@pytest.mark.parametrize("old", RESULTS, ids=lambda old: f"{old['state']}-{old['kind']}")
def test_a_released_run_shows_as_it_did(tmp_path, old):
    db = shutil.copyfile(RELEASED / "runs.db", tmp_path / "runs.db")
    shown = cellbench("show", old["run"], "--db", db, "--json", status=None)
    assert_same_result(json.loads(shown.stdout), old)
    cellbench("report", old["run"], "--db", db, status=0 if old["samples"] else None)


def test_a_daemon_keeps_every_row_of_a_released_database(daemon, tmp_path):
    bench = daemon(bench={"channels": 2, "channels_per_chamber": 1, **OVER_TCP}, start=False)
    before = shutil.copyfile(RELEASED / "runs.db", tmp_path / "before.db")
    shutil.copyfile(before, bench.db)
    bench.start()
    assert bench.channel(2)["state"] == "tripped"
    for old in RESULTS:
        if old["state"] == "finished":
            assert_same_result(bench.get(f"runs/{old['run']}"), old)
    bench.stop()

    # The daemon has taken up the unfinished runs, whose records and facts therefore move on.
    moving = ", ".join(str(old["run"]) for old in RESULTS if not old["ended_unix_s"])
    with closing(sqlite3.connect(before)) as old, closing(sqlite3.connect(bench.db)) as new:
        assert new.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        for view, in old.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            columns = ", ".join(row[1] for row in old.execute(f"PRAGMA table_info({view})"))
            query = f"SELECT {columns} FROM {view}"
            if view in ("runs", "facts", "steps"):
                query += f" WHERE run NOT IN ({moving})"
            rows = set(old.execute(query))
            assert rows and rows - set(new.execute(query)) == set(), view
