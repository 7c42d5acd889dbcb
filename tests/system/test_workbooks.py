"""`cellbench analyze` on .xlsx workbooks, invented in the shapes that cyclers save."""
import json
import re
import subprocess
import zipfile
from datetime import datetime, timedelta

import pytest
from conftest import cellbench

openpyxl = pytest.importorskip("openpyxl")

START = datetime(2025, 3, 14, 23, 0)
ARBIN = ["Data_Point", "Test_Time(s)", "Date_Time", "Step_Time(s)", "Step_Index", "Cycle_Index",
         "Current(A)", "Voltage(V)", "Charge_Capacity(Ah)", "Discharge_Capacity(Ah)"]


def experiment(rows=30):
    """1 A for an hour into the cell, and 0.9 A out: number, time, step, its time, A, V, Ah."""
    for step, current in enumerate([1, -0.9]):
        for row in range(rows + 1):
            done = row / rows
            yield (step * (rows + 1) + row + 1, 3600 * (step + done), step + 1, 3600 * done,
                   current, 4.1 - done if step else 3.2 + done, abs(current) * done)


def arbin_rows(start=START):
    return [[number, time, start + timedelta(seconds=time), in_step, step, 1, current, volts,
             moved if current > 0 else 1, 0 if current > 0 else moved]
            for number, time, step, in_step, current, volts, moved in experiment()]


def share_strings(path):
    """Moves the cells' texts into one table, as Excel and the cyclers have them."""
    strings = {}

    def share(match):
        return b't="s"><v>%d</v>' % strings.setdefault(match[1], len(strings))

    with zipfile.ZipFile(path) as old:
        parts = {name: re.sub(rb't="inlineStr"><is>(.*?)</is>', share, old.read(name))
                 for name in old.namelist()}
    if strings:
        parts["xl/sharedStrings.xml"] = b"<sst>%s</sst>" % b"".join(
            b"<si><r>%s</r><rPh><t>x</t></rPh></si>" % text for text in strings)
        parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace(
            b"</Relationships>", b'<Relationship Id="s" Type="relationships/sharedStrings" '
                                 b'Target="sharedStrings.xml"/></Relationships>')
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, part in parts.items():
            new.writestr(name, part)


def save(path, sheets, epoch=None, shared=True):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if epoch:
        book.epoch = epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    if shared:
        share_strings(path)
    return path


def analyze(*args, **options):
    result = json.loads(cellbench("analyze", "--json", *args, **options).stdout)
    assert result["charged_mah"] == pytest.approx(1000, abs=0.01)
    assert result["discharged_mah"] == pytest.approx(900, abs=0.01)
    return result


def about_the_file(result):
    return [warning for warning in result["warnings"] if ".xlsx" in warning]


@pytest.fixture
def arbin(tmp_path):
    rows = arbin_rows()
    return save(tmp_path / "arbin.xlsx", {
        "Info": [["TEST REPORT"], ["Channel", "Start_DateTime"], [8, START]],
        "Channel_1-008": [ARBIN, *rows[:20]],
        "Channel_1-008_1": [ARBIN, *rows[20:45]],
        "Channel_1-008_2": rows[45:],
        "Statistics_1-008": [["Cycle_Index", "Test_Time(s)", "Current(A)", "Voltage(V)"],
                             [1, 7200, -0.9, 3.1]]})


def test_arbins_data_sheets_are_found_and_joined(arbin):
    result = analyze(arbin)
    log = result["logs"][0]
    assert (log["dialect"], log["rows"], about_the_file(result)) == ("arbin", 62, [])
    assert log["sheets"] == "Channel_1-008, Channel_1-008_1, Channel_1-008_2"


def test_a_workbook_may_come_through_a_pipe(arbin):
    with subprocess.Popen(["cat", arbin], stdout=subprocess.PIPE) as cat:
        analyze("-", stdin=cat.stdout)


def test_newares_temperatures_come_from_their_own_sheet(tmp_path):
    records = [[number, 1, step, "CC Chg" if current > 0 else "CC DChg",
                timedelta(seconds=in_step), timedelta(days=1, seconds=time), current, volts, moved,
                str(START + timedelta(seconds=time))]
               for number, time, step, in_step, current, volts, moved in experiment(3000)]
    result = analyze(save(tmp_path / "neware.xlsx", {
        "unit": [["Time", "Current", "Voltage"], ["hh:mm:ss", "A", "V"]],
        "step": [["Step Index", "Step Time", "Oneset Volt.(V)", "End Current(A)"],
                 [1, "01:00:00", 3.2, 1]],
        "record": [["DataPoint", "Cycle Index", "Step Index", "Step Type", "Time", "Total Time",
                    "Current(A)", "Voltage(V)", "Capacity(Ah)", "Date"], *records],
        "auxTemp": [[None, None, "Single cell temperature"], ["DataPoint", "Date", "T1"],
                    *([row[0], row[-1], 25 if row[2] == 1 else 10] for row in records)]}))
    assert (result["logs"][0]["sheets"], about_the_file(result)) == ("record, auxTemp", [])
    assert result["cycles"][0]["temperature_c"] == 10


def test_newares_older_sheets_have_only_the_time_in_the_step(tmp_path):
    names = ["Record Index", "Status", "Jump", "Cycle", "Step", "Cur(mA)", "Voltage(V)",
             "CapaCity(mAh)", "Relative Time(h:min:s.ms)", "Absolute Time"]
    rows = [[number, "CC_Chg" if current > 0 else "CC_DChg", 1, 1, step, 1000 * current, volts,
             1000 * moved, f"{timedelta(seconds=in_step)}.000", START + timedelta(seconds=time)]
            for number, time, step, in_step, current, volts, moved in experiment()]
    result = analyze(save(tmp_path / "bts.xlsx", {"Detail_1_1_1": [names, *rows[:40]],
                                                  "Detail_1_1_1_1": [names, *rows[40:]]},
                          epoch=datetime(1904, 1, 1), shared=False))
    assert about_the_file(result) == []


def test_two_cells_in_one_workbook_need_a_choice(tmp_path):
    book = save(tmp_path / "two.xlsx", {"Channel_1": [ARBIN, *arbin_rows()],
                                        "Channel_2": [ARBIN, *arbin_rows()]})
    refusal = cellbench("analyze", book, status=2).stderr
    assert 'sheet "Channel_2":2: the time goes back' in refusal and "--sheet" in refusal
    analyze(book, "--sheet", "Channel_2")
    assert '"Channel_1", "Channel_2"' in cellbench("analyze", book, "--sheet", "x", status=2).stderr


def test_a_sheet_without_a_table_shows_its_columns(tmp_path):
    book = save(tmp_path / "rig.xlsx", {"Data": [["p", "q", "r"], [0, 4, -1], [36, 3.9, -1]]})
    refusal = cellbench("analyze", book, status=2).stderr
    assert 'sheet "Data":1' in refusal and '1 "p", 2 "q", 3 "r"' in refusal


@pytest.mark.parametrize("change, cause", [
    (lambda xml: xml[:len(xml) // 2], "cannot read xl/worksheets/sheet2.xml"),
    (lambda xml: b"<!DOCTYPE a [<!ENTITY b 'c'>]>" + xml, "DOCTYPE"),
    (lambda xml: b"<a>" * 200_000, "nested too deeply"),
    (lambda xml: xml + b" " * 20_000_000, "200 times its packed size"),
    (lambda xml: xml.replace(b'<row r="5"', b'<row r="2"'), "row 4: the next row's number"),
    (lambda xml: xml.replace(b'<c r="B1" t="s"><v>', b'<c r="B1" t="s"><v>99'), "text is missing"),
])
def test_a_damaged_workbook_names_its_fault(arbin, tmp_path, change, cause):
    damaged = tmp_path / "damaged.xlsx"
    with zipfile.ZipFile(arbin) as old, zipfile.ZipFile(damaged, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if name.endswith("sheet2.xml") else part)
    refusal = cellbench("analyze", damaged, status=2).stderr
    assert "damaged.xlsx" in refusal and cause in refusal
