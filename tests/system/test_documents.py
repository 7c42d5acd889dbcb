"""Runs as a workbook and as a comparison, from the command and from the daemon."""
import csv
import datetime
import io
import json
import shutil

import openpyxl
import pytest
from conftest import ROOT, cellbench
from test_cycles import change
from test_report import HOSTILE, Page, numbers, text


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs with tables and one of steps, in one database."""
    db = tmp_path_factory.mktemp("documents") / "runs.db"
    return db, [json.loads(cellbench("rehearse", ROOT / "profiles" / name, "--db", db, "--seed",
                                     seed, "--json").stdout)
                for seed, name in enumerate(["short.ini", "short.ini", "capacity-check.ini"], 1)]


def workbook(db, run, folder):
    cellbench("export", run, "--db", db, "--format", "xlsx", "--output", folder / "run.xlsx")
    return openpyxl.load_workbook(folder / "run.xlsx")


def columns(sheet):
    return {title: list(values) for title, *values in zip(*sheet.values)}


def test_a_workbook_has_real_numbers_and_dates(runs, tmp_path):
    db, (run, *_) = runs
    book = workbook(db, 1, tmp_path)
    assert book.sheetnames == ["Summary", "Tables", "Cycles", "Steps", "Samples"]

    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert summary["Discharged (mAh)"] == run["discharged_mah"]
    assert summary["Simulated bench"] == "yes"
    assert summary["Started (UTC)"].replace(tzinfo=datetime.timezone.utc).timestamp() == \
        pytest.approx(run["started_unix_s"], abs=0.01)
    assert columns(book["Tables"])["Full (mAh)"][:5] == run["tables_unrounded"]["full_mah"]
    assert columns(book["Cycles"])["Discharged (Wh)"] == [c["discharged_wh"] for c in run["cycles"]]
    assert columns(book["Steps"])["Ended by"] == [step["end_reason"] for step in run["steps"]]

    log = csv.DictReader(cellbench("export", 1, "--db", db, "--format", "csv").stdout.splitlines())
    samples = columns(book["Samples"])
    assert samples["Voltage (V)"] == [float(row["voltage_v"]) if row["voltage_v"] else None
                                      for row in log]
    assert isinstance(samples["Time (UTC)"][-1], datetime.datetime)


@pytest.mark.parametrize("cell, shown", [
    ("=1+1", None), ("007", None), ("<r><t>a & b</t></r>", None), (" é\x1b\uffff", " é?\ufffd"),
])
def test_a_name_stays_text_in_a_workbook(runs, tmp_path, cell, shown):
    db = shutil.copy(runs[0], tmp_path)
    change(db, ("UPDATE stored_runs SET cell = ?", cell))
    value = next(row[1] for row in workbook(db, 3, tmp_path)["Summary"] if row[0].value == "Cell")
    assert (value.data_type, value.value) == ("s", shown or cell)


def test_a_comparison_shows_each_runs_own_figures(runs, tmp_path):
    db, results = shutil.copy(runs[0], tmp_path), runs[1]
    change(db, ("UPDATE stored_runs SET cell = ? WHERE id = 2", HOSTILE))
    page = Page(cellbench("compare", 1, 2, 3, "--db", db).stdout)

    assert page.rows("runs")[1][1] == HOSTILE
    for line, run in zip(page.lines("per-cycle"), results, strict=True):
        assert [y for _, y in line] == pytest.approx(
            [cycle["discharged_mah"] for cycle in run["cycles"]], abs=1)
    assert page.lines("discharges", 3)[0][-1][0] == pytest.approx(
        results[2]["cycles"][0]["discharged_mah"], abs=1)
    full = next(row for row in page.rows("tables") if row[0] == "Full at 20 °C (mAh)")
    assert [numbers(cell)[:1] for cell in full[1:]] == \
        [[run["tables"]["full_mah"][2]] for run in results[:2]] + [[]]
    assert "profiles differ" in text(page["runs"])

    figures = json.loads(cellbench("compare", 3, 1, "--db", db, "--json").stdout)
    assert [run["run"] for run in figures["runs"]] == [3, 1]
    for operands, cause in ((1, 1), "named twice"), ((1, 9), "no run 9"), (range(1, 18), "2 to 16"):
        assert cause in cellbench("compare", *operands, "--db", db, status=2).stderr


@pytest.mark.parametrize("command", [("report", 1), ("compare", 1, 2)])
def test_a_page_named_pdf_is_warned_of(runs, tmp_path, command):
    warning = cellbench(*command, "--db", runs[0], "--output", tmp_path / "a.PDF").stderr
    assert "HTML" in warning and "print" in warning
    assert (tmp_path / "a.PDF").read_text().startswith("<!DOCTYPE html>")
    assert cellbench(*command, "--db", runs[0], "--output", tmp_path / "a.html").stderr == ""


def test_the_daemon_serves_the_same(runs, daemon):
    d = daemon(time_scale=100, bench={"links": "tcp", "adapter": "ds2480b"}, start=False)
    shutil.copy(runs[0], d.db)
    d.start()

    def get(path):
        return d.request("GET", f"/api/v1/{path}")

    whole, brief = d.get("runs/1"), d.get("runs/1?brief=1")
    assert whole["steps"] == runs[1][0]["steps"] and whole == d.cli_json("show", 1)
    assert len(whole["steps"]) == brief["step_count"] > 40
    assert brief["steps"] == whole["steps"][:20] + whole["steps"][-20:]
    for name in "cycles", "steps", "json":
        assert get(f"runs/1/export?format={name}").body.decode() == \
            d.cli("export", 1, "--format", name).stdout
    book = get("runs/3/export?format=xlsx")
    assert "run-3.xlsx" in book.getheader("Content-Disposition")
    assert openpyxl.load_workbook(io.BytesIO(book.body))["Cycles"].max_row == 2
    assert get("compare?runs=1,3").body.decode() == d.cli("compare", 1, 3).stdout
    for query in "", "?runs=1", "?runs=1,", "?runs=1,x", "?runs=0,1", "?runs=1,9":
        assert get(f"compare{query}").status == 400
    assert get("runs/9/export?format=xlsx").status == get("runs/9").status == 404
