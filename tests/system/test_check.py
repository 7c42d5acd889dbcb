"""`cellbench check`, on the shipped files and on files as people save and type them."""
import json
import re
import shutil

import pytest
from conftest import ROOT, cellbench

PROFILES = ROOT / "profiles"
NOTE = PROFILES / "an2412.ini"
SINGLE = PROFILES / "stations" / "single.ini"


def check(profile, station=SINGLE):
    return json.loads(cellbench("check", profile, "--station", station, "--json").stdout)


def each_line(pattern, replacement):
    return lambda text: re.sub(pattern, replacement, text, flags=re.M).encode()


def with_degrees(text):
    return re.sub(r"(\d) C\b", "\\1\u00a0°C", text)


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: with_degrees(text).replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: ("; für µ\n" + with_degrees(text)).encode("cp1252"),
    "CRLF": each_line("\n", "\r\n"),
    "CR and no last line end": lambda text: text.strip().replace("\n", "\r").encode(),
    "indented": each_line("^", " \t"),
    "capital sections and keys": each_line(r"^(\[.*\]|\w+)", lambda match: match[0].upper()),
    "trailing comments": each_line(r"(.)$", r"\1 ; why = [so] # because"),
    "trailing hashes": each_line(r"(.)$", r"\1\t#4.2 V"),
    "no-break spaces": each_line(" ", "\u00a0"),
    "no spaces": each_line(r" = |(?<=\d) (?=[A-Za-z])", lambda match: match[0].strip()),
    "blank lines": each_line("\n", "\n\n"),
    "quoted values": each_line(r" = (.*)", r' = "\1"'),
}


@pytest.fixture(scope="module")
def clean():
    return check(NOTE)


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED.keys())
def test_the_way_a_file_was_saved_does_not_matter(save, clean, tmp_path):
    profile, station = tmp_path / "my cell.INI", tmp_path / "bench.txt"
    profile.write_bytes(save(NOTE.read_text()))
    station.write_bytes(save(SINGLE.read_text()))
    assert check(profile, station) == clean


def edited(tmp_path, old, new, source=NOTE):
    text = source.read_text()
    assert old in text
    (tmp_path / source.name).write_text(text.replace(old, new))
    return tmp_path / source.name


@pytest.mark.parametrize("old, new", [
    ("900 mA", "0.9A"), ("900 mA", "0,9 A"), ("4.2 V", "4,2 V"), ("4.2 V", "4200mv"),
    ("950 mAh", "0.95 Ah"), ("3 mA", "3000 µA"), ("30 min", "0.5 h"), ("lco", "LCO"),
    ("fuel-gauge", "Fuel gauge"), ("yes", "True"),
    ("40 C, 30 C, 20 C, 10 C, 0 C", "40, 30, 20, 10, 0 °C"),
    ("40 C, 30 C, 20 C, 10 C, 0 C", "0,10,20,30,40C"),
])
def test_the_way_a_value_was_typed_does_not_matter(old, new, clean, tmp_path):
    assert check(edited(tmp_path, old, new)) == clean


def test_a_rate_is_a_current(clean, tmp_path):
    by_rate = check(edited(tmp_path, "900 mA", "C/2"))
    assert by_rate == check(edited(tmp_path, "900 mA", "475 mA")) != clean


@pytest.mark.parametrize("old, new, where, fix", [
    ("900 mA", "900", ":12: current:", "mA or A"),
    ("950 mAh", "1,000 mAh", ":8: capacity:", '"1000 mAh"'),
    ("taper = 70 mA", "taper = 70 mA\nTaper = 50 mA", ":15: taper:", "delete"),
    ("voltage", "volatge", ":13: volatge:", '"voltage"'),
    ("4.2 V", "42 V", ":13: voltage:", "4.2 V?"),
])
def test_what_is_ambiguous_or_dangerous_is_refused(old, new, where, fix, tmp_path):
    profile = edited(tmp_path, old, new)
    done = cellbench("check", profile, status=2)
    cause, remedy = done.stderr.splitlines()
    assert f"{profile}{where}" in cause and fix in remedy and not done.stdout


def test_wrong_files_are_named_as_such(tmp_path):
    (tmp_path / "empty.ini").touch()
    for args, words in [
        ([SINGLE], "looks like a station file"),
        ([NOTE, "--station", NOTE], "looks like a profile"),
        ([tmp_path / "empty.ini"], "[cell] needs"),
        ([tmp_path / "absent.ini"], "No such file"),
        (["/dev/zero"], "larger than 1 MiB"),
        ([NOTE, "--channel", "1"], "needs --station"),
        ([NOTE, "--station", SINGLE, "--channel", "2"], 'no channel "2"'),
    ]:
        assert words in cellbench("check", *args, status=2).stderr


@pytest.mark.parametrize("profile", sorted(PROFILES.glob("*.ini")), ids=lambda path: path.stem)
def test_each_shipped_profile_suits_the_example_stations(profile):
    coin_cell = "chemistry = br" in profile.read_text()
    for station in ["source-meter"] if coin_cell else ["single", "shared", "manual-chamber"]:
        report = check(profile, PROFILES / "stations" / f"{station}.ini")
        assert report["plan"][0]["phase"] == "preflight"
        assert report["limits"]["chargeable"] != coin_cell


def test_the_plan_is_printed_in_words(clean):
    words = cellbench("check", NOTE).stdout
    assert "break-in, 20 times" in words and "charge at 900 mA and 4.2 V until 70 mA" in words
    assert re.search(r"It will take about [45] d", words)
    assert clean["duration_s"] == sum(block["duration_s"] for block in clean["plan"])


def test_a_supply_of_the_users_that_switches_as_a_whole_is_not_shared(tmp_path):
    (tmp_path / "mine").mkdir()
    model = tmp_path / "mine" / "my-supply.ini"
    shutil.copy(PROFILES / "instruments" / "keysight-e36312a.ini", model)
    station = edited(tmp_path, "keysight-e36312a", "my-supply", PROFILES / "stations/shared.ini")
    edited(tmp_path, "[station]", "[station]\ninstruments = mine", station)
    assert check(NOTE, station)["kind"] == "fuel-gauge"

    edited(model.parent, "[charger]", "[charger]\nswitches_all = yes", model)
    refusal = cellbench("check", NOTE, "--station", station, status=2).stderr
    assert "switches all its outputs together" in refusal


def test_the_manual_names_every_key_and_its_examples_are_valid(clean, tmp_path):
    table = "".join(path.read_text() for path in (ROOT / "daemon/plan").glob("*.c"))
    row = r'(?:\{ "(?:cell|limits|\w*charge|procedure|pass)", "|    LIMIT\()(\w+)(?:"|, UNIT)'
    keys = re.findall(row, table)
    manual = (ROOT / "docs/profiles.md").read_text()
    page = (ROOT / "docs/man/cellbench-profile.5").read_text()
    assert len(keys) > 40
    assert [key for key in keys if not (key in manual and key in page)] == []

    example = re.compile(r"```ini\n(.*?)```", re.S)
    (tmp_path / "station.ini").write_text(example.search((ROOT / "docs/station.md").read_text())[1])
    assert check(NOTE, tmp_path / "station.ini") == clean
    head = (PROFILES / "cycle-life.ini").read_text().split("[steps]")[0]
    (tmp_path / "steps.ini").write_text(head + example.search(manual)[1])
    assert [block["times"] for block in check(tmp_path / "steps.ini")["plan"]] == [1, 1, 50, 1]


def test_one_port_under_two_names_is_refused(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    (tmp_path / "by-id").symlink_to("ttyUSB0")
    station = edited(tmp_path, "/dev/usbtmc0", str(tmp_path / "ttyUSB0"), SINGLE)
    load_port = "/dev/serial/by-id/usb-FTDI_FT232R-if00-port0"
    edited(tmp_path, load_port, str(tmp_path / "by-id"), station)
    refusal = cellbench("check", NOTE, "--station", station, status=2).stderr
    assert "is also the link of instrument eload" in refusal


@pytest.mark.parametrize("name", ["an2412", "an2412.ini"])
def test_a_shipped_profile_goes_by_its_name(name, tmp_path):
    assert cellbench("check", name, cwd=tmp_path).stdout == cellbench("check", NOTE).stdout


def test_a_file_comes_before_the_shipped_profile_of_its_name(tmp_path):
    (tmp_path / "an2412.ini").write_text(NOTE.read_text().replace("950 mAh", "940 mAh"))
    assert "940 mAh" in cellbench("check", "an2412.ini", cwd=tmp_path).stdout


@pytest.mark.parametrize("command", ["check", "rehearse", "start"])
def test_a_wrong_path_never_stands_for_a_shipped_profile(command, tmp_path):
    said = cellbench(command, "profiles/an2412.ini", cwd=tmp_path, status=2).stderr
    assert "No such file" in said and "only its name: an2412.ini" in said
