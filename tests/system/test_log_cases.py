"""Invented logs that were once misread or refused, each with its right result."""
import csv
import json

import pytest
from conftest import ROOT, cellbench

LOGS = ROOT / "tests" / "data" / "logs"
with (LOGS / "expected.tsv").open() as table:
    CASES = {case["files"]: case for case in csv.DictReader(table, delimiter="\t")}


def analyze(*args, **options):
    return json.loads(cellbench("analyze", "--json", *args, **options).stdout)


@pytest.mark.parametrize("files", CASES)
def test_a_case_gives_its_totals(files):
    case = CASES[files]
    result = analyze(*(LOGS / name for name in files.split()), *case["options"].split())
    for key in "charged_mah", "discharged_mah":
        assert result[key] == pytest.approx(float(case[key]), rel=0.006, abs=1e-9)
    assert case["or_says"] in " ".join(result["warnings"])

    check, _, wanted = case["also"].partition("=")
    if check == "no-warning":
        assert result["warnings"] == []
    elif check == "temperatures":
        assert result["tables"]["temperatures_c"] == [int(value) for value in wanted.split(",")]
    elif check == "spans":
        tables = result["tables"]
        spans = {temperature: full - empty for temperature, full, empty in
                 zip(tables["temperatures_c"], tables["full_mah"], tables["active_empty_mah"])}
        for pair in wanted.split(","):
            temperature, span = map(int, pair.split(":"))
            assert spans[temperature] == pytest.approx(span, rel=0.006)
    else:
        assert not check


def test_a_pipe_is_checked_like_a_file():
    rows = "".join(f"{second},{4.1 - second / 36000:.4f},0.1\n" for second in range(36001))
    result = analyze("-", input="Time (s),Voltage (V),Current (A)\n" + rows)
    assert (result["logs"][0]["rows"], result["logs"][0]["sign"]) == (36001, "reversed")
    assert result["discharged_mah"] == pytest.approx(1000)


def test_the_columns_are_shown():
    text = cellbench("analyze", LOGS / "novonix.csv").stdout
    assert '  voltage        7 "Potential (V)" in V\n' in text
    assert '10 "Circuit Temperature (°C)" looks like a temperature\n' in text

    log = analyze(LOGS / "time_ms_labelled_s.bdf.csv")["logs"][0]
    assert log["columns"]["time"] == {"number": 1, "name": "Test Time / s", "unit": "ms"}


def test_a_time_of_zero_is_warned_of():
    warnings = analyze(LOGS / "time_zero_at_step_start.bdf.csv")["warnings"]
    assert any(".csv:5: a time of 0" in warning for warning in warnings)


def screen(path):
    return json.loads(cellbench("screen", "--json", path).stdout)


def test_a_lot_with_an_empty_value_is_screened():
    result = screen(LOGS / "lot_one_empty.csv")
    assert (result["outliers"], result["incomplete"]) == (["A06"], ["A03"])
    assert result["cells"][3]["loaded_v"] is None
    assert "A03 has no loaded voltage" in cellbench("screen", LOGS / "lot_one_empty.csv").stdout


@pytest.mark.parametrize("skipped", [0, 1])
def test_a_lot_without_names_is_numbered(tmp_path, skipped):
    lot = tmp_path / "lot.csv"
    lot.write_text("".join((LOGS / "lot_no_names.csv").read_text().splitlines(True)[skipped:]))
    result = screen(lot)
    assert (result["outliers"], len(result["cells"])) == (["7"], 12)


def test_a_column_of_remarks_names_no_cells(tmp_path):
    lot = tmp_path / "lot.csv"
    lot.write_text("OCV,Loaded,Remark\n3.2,3.1,ok\n3.2,3.1,ok\n3.2,2.1,\n")
    assert screen(lot)["outliers"] == ["3"]
    lot.write_text("OCV,Loaded\n#DIV/0!,3.1\n")
    assert "lot.csv:2" in cellbench("screen", lot, status=2).stderr
