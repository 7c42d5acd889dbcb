"""cellbench report: what the page says, and that it stands alone."""
import json
import re
import shutil
import sqlite3
from xml.etree import ElementTree

import pytest

from conftest import ROOT, cellbench

PROFILES = ROOT / "profiles"
TABLE_1 = ROOT / "tests/data/an2412_table1.tsv"
HOSTILE = "<script>alert(1)</script>&amp;\"'%s"
TAGS = set("html head meta title style body main header footer section h1 h2 p div strong b "
           "small dl dt dd ul li pre table thead tbody tr th td figure figcaption "
           "svg g path text".split())
ATTRIBUTES = set("lang charset name content class id scope colspan role viewBox d x y transform "
                 "fill stroke stroke-width stroke-dasharray".split())
ROWS = {"Full (mAh)": "full_mah", "Standby empty (mAh)": "standby_empty_mah",
        "Active empty (mAh)": "active_empty_mah", "Empty to full (min)": "empty_to_full_min",
        "Break to full (min)": "break_to_full_min"}


def text(element):
    return " ".join("".join(element.itertext()).replace("−", "-").split())


def numbers(words):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", words)]


class Page:
    """A report, which must be well-formed and hold nothing that runs or fetches."""

    def __init__(self, html):
        self.root = ElementTree.fromstring(html)
        elements = list(self.root.iter())
        assert {element.tag for element in elements} <= TAGS
        assert {name for element in elements for name in element.attrib} <= ATTRIBUTES
        assert not re.search(r"url\(|@import", self.root.find("head/style").text)
        assert not re.search(r"\b(nan|inf)\b", html)
        self.ids = [element.get("id") for element in elements if element.get("id")]
        assert len(set(self.ids)) == len(self.ids)
        assert all(figure.find("svg") is not None for figure in self.root.iter("figure"))

    def __getitem__(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def rows(self, name):
        return [[text(cell) for cell in row] for row in self[name].findall(".//tbody/tr")]

    def facts(self, name):
        return {text(fact[0]): text(fact[1]) for fact in self[name].findall(".//dl/div")}

    def lines(self, name, panel=0, kind="curve"):
        """A plot's lines, topmost first, as (x, y) read off its own labelled axes."""
        panels = self[name].findall("svg")
        labelled = next(svg for svg in panels[panel:] if svg.findall("text[@class='x-tick']"))
        x, y = axis(labelled, "x"), axis(panels[panel], "y")
        paths = panels[panel].findall(f"g[@class='{kind}']/path[@class='line']")
        lines = [re.findall(r"[ML]([-\d.]+) ([-\d.]+)", path.get("d")) for path in reversed(paths)]
        return [[(x(float(a)), y(float(b))) for a, b in line] for line in lines]


def axis(svg, name):
    ticks = [(float(tick.get(name)), float(text(tick)))
             for tick in svg.findall(f"text[@class='{name}-tick']")]
    (start, low), (end, high) = ticks[0], ticks[-1]
    return lambda at: low + (at - start) / (end - start) * (high - low)


def report(*args, **options):
    return Page(cellbench("report", *args, **options).stdout)


def rehearse(folder, profile, *options):
    db = folder / "run.db"
    cellbench("rehearse", PROFILES / profile, "--db", db, *options, status=None)
    result = json.loads(cellbench("export", 1, "--db", db, "--format", "json").stdout)
    return report(1, "--db", db), result


def check_tables(page, result):
    rows = {ROWS[row[0]]: [numbers(cell) for cell in row[1:]] for row in page.rows("tables")}
    assert numbers(text(page["tables"].find(".//thead"))) == result["tables"]["temperatures_c"]
    for key in ROWS.values():
        assert [cell[0] for cell in rows[key]] == result["tables"][key]
        stated = (result["uncertainty"] or {}).get(key, [])
        assert [cell[1] for cell in rows[key] if cell[1:]] == pytest.approx(stated, abs=0.051)
    for label, key in ("from the tables", "eeprom"), ("read back", "eeprom_read_back"):
        shown = [byte for row in page.rows("eeprom") if label in row[0] for byte in row[1:]]
        assert shown == result.get(key, "").split()


@pytest.fixture(scope="module")
def gauge_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return *rehearse(folder, "an2412.ini", "--fault", "load:silent@100h+10min"), folder / "run.db"


def test_a_fuel_gauge_run_is_reported_in_full(gauge_run):
    page, result, _ = gauge_run
    check_tables(page, result)
    assert "No real cell" in text(page["summary"])
    assert page.facts("summary")["Rated capacity"] == "950 mAh"
    assert page.facts("summary")["Interruptions"] == "1"
    verification = result["verification"]
    assert numbers(text(page["verification"].find("p"))) == pytest.approx(
        [25, verification["worst_error_percent"], verification["limit_percent"]], abs=0.0051)
    assert page.rows("bench") == [[one[key] for key in ("role", "name", "model", "identity")]
                                  for one in result["instruments"]]
    assert page["profile"].find("pre").text == (PROFILES / "an2412.ini").read_text()
    assert len(page.root.findall(".//*[@id='warnings']/ul/li")) == len(result["warnings"])
    for warning in result["warnings"]:
        assert warning[1:] in text(page["warnings"])
    for event in result["events"]:
        assert event["message"][1:] in text(page["events"])


def test_the_figures_show_the_result(gauge_run):
    page, result, _ = gauge_run
    tables = result["tables_unrounded"]
    _, (start, knee, full) = page.lines("charge-fit")
    assert full[1] == pytest.approx(tables["full_mah"][2], abs=1)
    assert full[1] - knee[1] == pytest.approx(tables["break_point_mah"], abs=1)
    assert full[0] - knee[0] == pytest.approx(tables["break_to_full_min"][2], abs=0.5)
    assert full[0] - start[0] == pytest.approx(tables["empty_to_full_min"][2], abs=0.5)
    assert page.lines("discharge")[0][-1][1] == pytest.approx(2.7, abs=0.02)
    assert [y for _, y in page.lines("temperatures")[0]] == pytest.approx(
        [a - b for a, b in zip(tables["full_mah"], tables["active_empty_mah"])], abs=0.2)
    assert [y for _, y in page.lines("break-in")[0]] == pytest.approx(
        [cycle["capacity_mah"] for cycle in result["break_in"]], abs=0.1)
    assert page.lines("overview", kind="guide")[0][0][0] == pytest.approx(100, abs=0.1)
    dashes = [group.get("stroke-dasharray")
              for group in page["discharges"].findall("svg/g[@class='curve']")]
    assert len(set(dashes)) == 5


def test_bytes_that_were_read_back_wrong_stand_out(gauge_run, tmp_path):
    _, result, original = gauge_run
    db = shutil.copy(original, tmp_path)
    held = result["eeprom_read_back"].replace(" ", "")
    with sqlite3.connect(db) as connection:
        connection.execute("UPDATE stored_facts SET json = ? WHERE name = 'eeprom_read_back'",
                           [json.dumps("04" + held[2:])])
    page = report(1, "--db", db)
    assert [text(cell) for cell in page["eeprom"].findall(".//td[@class='differs']")] == ["04"]
    assert "The verification failed" in text(page["summary"])


def test_a_trip_is_on_top_with_its_remedy(tmp_path):
    page, result = rehearse(tmp_path, "an2412.ini", "--fault", "cell:overheating@2h")
    trip = next(event for event in result["events"] if event["kind"] == "tripped")
    notice = text(page["summary"].find("div[@class='notice danger']"))
    assert "This run tripped" in notice
    assert result["reason"][1:] in notice and trip["remedy"] in notice
    assert "overview" in page.ids and "tables" not in page.ids


def test_an_unfinished_run_of_steps_has_its_cycles(tmp_path):
    page, result = rehearse(tmp_path, "cycle-life.ini", "--for", "20h")
    delivered = [cycle["discharged_mah"] for cycle in result["cycles"]]
    assert "This run was stopped" in text(page["summary"])
    assert [float(row[-1]) for row in page.rows("cycles")] == pytest.approx(delivered, abs=0.051)
    assert [y for _, y in page.lines("per-cycle")[0]][:4] == pytest.approx(delivered[:4], abs=0.5)


def test_open_circuit_curves(tmp_path):
    page, result = rehearse(tmp_path, "ocv.ini", "--for", "70h")
    curve = result["ocv"][-1]
    assert [y for _, y in page.lines("ocv-voltage")[-1]] == pytest.approx(
        curve["open_circuit_v"], abs=0.001)
    assert [y for _, y in page.lines("ocv-resistance")[-1]] == pytest.approx(
        [1000 * ohms for ohms in curve["resistance_ohm"] if ohms is not None], abs=2)


def test_a_screening_has_both_voltages(tmp_path):
    page, result = rehearse(tmp_path, "screen.ini")
    for label, key in ("Open circuit", "open_circuit_v"), ("Loaded", "loaded_v"):
        assert numbers(page.facts("summary")[label]) == pytest.approx(
            [result["pulse"][key]], abs=6e-5)


def test_a_battery_monitor_has_its_tests_and_threshold(tmp_path):
    page, result = rehearse(tmp_path, "battery-monitor.ini", "--for", "100h")
    open_circuit, loaded = page.lines("tests")
    assert len(open_circuit) == len(loaded) == result["battery_monitor"]["tests"] == 5
    assert loaded[-1][1] == pytest.approx(result["pulse"]["loaded_v"], abs=0.001)
    assert page.lines("tests", kind="guide")[0][0][1] == pytest.approx(2.6, abs=0.001)


def test_a_log_gives_the_tables_of_analyze():
    options = TABLE_1, "--break-point", "100mAh"
    page = report(*options)
    check_tables(page, json.loads(cellbench("analyze", *options, "--json").stdout))
    assert "Simulated" not in text(page.root)


def test_measured_logs(measured_logs):
    logs = [log for log in measured_logs.iterdir() if log.suffix != ".md"]
    assert logs
    for log in logs:
        assert "overview" in report(log).ids


def test_thinning_keeps_a_spike_of_one_row_from_a_pipe():
    spikes = {12345: 4.31, 77777: 2.52}
    rows = (f"{n},{spikes.get(n, 3.7 + n % 7 / 1000)},{-1.9 if n == 50001 else -0.1}"
            for n in range(100000))
    page = report("-", input="Test Time / s,Voltage / V,Current / A\n" + "\n".join(rows) + "\n")
    voltage, current = page.lines("overview", 0)[0], page.lines("overview", 1)[0]
    assert len(voltage) <= 4096
    assert max(voltage, key=lambda point: point[1]) == pytest.approx((12345 / 3600, 4.31), abs=0.01)
    assert min(voltage, key=lambda point: point[1]) == pytest.approx((77777 / 3600, 2.52), abs=0.01)
    assert min(y for _, y in current) == pytest.approx(-1900, abs=2)


def test_a_file_name_stays_text(tmp_path):
    log = shutil.copy(TABLE_1, tmp_path / "<b>&'\x1b\udcff.tsv")
    assert report(log).root.find(".//h1").text == "<b>&'??.tsv"


def test_the_daemon_serves_the_same_page_and_a_name_stays_text(daemon):
    d = daemon(time_scale=100, bench={"links": "tcp", "adapter": "ds2480b"})
    profile = d.steps_profile("Rest for 20 seconds")
    profile.write_text(f"# </pre>{HOSTILE}\n{profile.read_text()}")
    d.cli("start", profile, "--cell", HOSTILE)
    d.wait_for_end(1)
    response = d.request("GET", "/api/v1/runs/1/report")
    assert response.getheader("Content-Type") == "text/html; charset=utf-8"
    policy = response.getheader("Content-Security-Policy")
    assert policy.count("default-src 'none'") == 1 and "style-src 'unsafe-inline'" in policy
    assert response.body.decode() == d.cli("report", 1).stdout
    page = Page(response.body.decode())
    assert page.facts("summary")["Cell"] == d.cli_json("show", 1)["cell"] == HOSTILE
    assert HOSTILE in page.root.find("head/title").text and HOSTILE in text(page["profile"])
    assert d.request("GET", "/api/v1/runs/2/report").status == 404


def test_a_run_that_has_not_begun_has_a_report(daemon):
    d = daemon(bench={"links": "tcp", "adapter": "ds2480b"})
    for _ in range(2):
        d.cli("start", d.steps_profile("Rest for 1 hour"))
    page = Page(d.cli("report", 2).stdout)
    assert "This run is queued" in text(page["summary"]) and "overview" not in page.ids


def test_a_refusal_leaves_files_alone(gauge_run, tmp_path):
    db = gauge_run[2]
    log = shutil.copy(TABLE_1, tmp_path / "log.tsv")
    for args, cause in (([2, "--db", db], "no run 2"), ([log], "one of the logs"),
                        ([1, "--db", db, "--layout", "linux"], "is for logs")):
        assert cause in cellbench("report", *args, "--output", log, status=2).stderr
    assert log.read_bytes() == TABLE_1.read_bytes()
    assert cellbench("report", log, "--output", tmp_path / "page.html").stdout == ""
    assert "tables" in Page((tmp_path / "page.html").read_text()).ids


def test_json_gives_the_figures_and_leaves_the_page_to_output(gauge_run, tmp_path):
    page, of_run = tmp_path / "page.html", (1, "--db", gauge_run[2], "--json")
    assert cellbench("report", *of_run).stdout == cellbench("export", *of_run).stdout
    assert (cellbench("report", TABLE_1, "--json", "--output", page).stdout
            == cellbench("analyze", TABLE_1, "--json").stdout)
    assert "tables" in Page(page.read_text()).ids
