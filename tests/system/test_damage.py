"""A database with a zeroed page is named when the daemon starts."""
import shutil
import sqlite3
from contextlib import closing

import pytest
from conftest import ROOT, cellbench
from daemon import OVER_TCP


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    cellbench("rehearse", ROOT / "profiles/short.ini", "--db", folder / "runs.db")
    cellbench("backup", folder / "sound.db", "--db", folder / "runs.db")
    return folder / "sound.db"


@pytest.mark.parametrize("table, kind", [("stored_samples", "leaf"), ("stored_facts", "overflow")])
def test_a_zeroed_page_is_named_and_the_cells_stay_guarded(daemon, sound, table, kind):
    bench = daemon(OVER_TCP, start=False)
    shutil.copy(sound, bench.db)
    with closing(sqlite3.connect(sound)) as db:
        offset, size = db.execute("SELECT pgoffset, pgsize FROM dbstat WHERE name = ? AND "
                                  "pagetype = ? ORDER BY path DESC", (table, kind)).fetchone()
    with open(bench.db, "r+b") as file:
        file.seek(offset)
        file.write(bytes(size))

    bench.start()
    damage = bench.wait_until(lambda: bench.get("status")["store_damage"], "the damage")
    assert f"{bench.db} is damaged" in damage and "backup" in damage
    assert damage in bench.cli("status").stdout
    bench.wait_until(lambda: "is damaged" in bench.log(), "the log")
    assert b"cellbench_store_damaged 1" in bench.request("GET", "/metrics").body
    assert bench.get("runs")["total"] == 1
    bench.wait_for_channel(outputs_off=True, voltage_v=bool)
