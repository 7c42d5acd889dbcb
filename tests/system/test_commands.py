"""The frame of `cellbench`, and the commands that talk to the daemon."""
import functools
import json
import os
import pty
import re
import select
import shlex
import shutil
import subprocess

import pytest

from conftest import BUILD, ROOT, cellbench
from daemon import OVER_TCP

HOSTILE = "<script>=1+1 '; --\x1b]0;x\x07\x9b2J\né"


@functools.cache
def commands():
    return re.findall(r"^  (\w[\w-]*)  ", cellbench("--help").stdout, re.M)


@functools.cache
def options_of(command):
    return re.findall(r"^  (--[\w-]+)", cellbench(command, "--help").stdout, re.M)


def completions(*words):
    script = (f'source <({BUILD}/cellbench help --bash); COMP_WORDS=(cellbench "$@"); '
              'COMP_CWORD=$#; _cellbench; echo "${COMPREPLY[@]}"')
    return subprocess.check_output(["bash", "-c", script, "bash", *words], text=True).split()


def on_terminal(bench, *args, until=None):
    """What the command writes to a terminal, up to its end or to that text."""
    ours, theirs = pty.openpty()
    shown = b""
    with bench.cli_in_background(*args, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        try:
            while not (until and until.encode() in shown):
                assert select.select([ours], [], [], 60)[0], shown
                shown += os.read(ours, 4096)
        except OSError:
            pass  # it has ended
        finally:
            process.terminate()
            os.close(ours)
    return shown.decode(errors="replace")


def test_every_command_has_help_whose_examples_use_its_own_options():
    listed = (ROOT / "cli/commands.h").read_text()
    assert sorted(commands()) == sorted(
        name.replace("_", "-") for name in re.findall(r"^COMMAND\((\w+)", listed, re.M))
    for command in commands():
        usage, example = cellbench(command, "--help").stdout.split("Example:\n")
        assert f"cellbench {command}" in example
        for line in re.findall(rf"^  cellbench {command} ([^|>&]*?)$", example, re.M):
            for word in shlex.split(line, comments=True):
                assert not word.startswith("--") or f"  {word.split('=')[0]} " in usage, line


def test_the_manual_and_the_completion_cover_every_command():
    assert completions("") == completions("--socket", "s", "") == completions("help", "")
    assert sorted(completions("")) == sorted(commands())
    assert completions("eeprom", "re") == ["read", "restore"]
    assert completions("start", "") == completions("start", "--cell", "") == []
    manual = cellbench("help", "--man").stdout.replace("\\-", "-")
    for command in commands():
        assert sorted(completions(command, "--")) == sorted(options_of(command))
        section = re.split(r"\n\.S[SH]", re.split(rf'\.SS "{command}\b', manual)[1])[0]
        assert all(option in section for option in options_of(command)[:-3])


@pytest.mark.skipif(not shutil.which("man"), reason="man is not installed")
def test_the_manual_pages_render_without_warnings():
    for page in (cellbench("help", "--man").stdout, (ROOT / "docs/man/cellbenchd.8").read_text()):
        done = subprocess.run(["man", "--warnings", "-l", "-"], input=page, capture_output=True,
                              text=True, env=dict(os.environ, LC_ALL="C.UTF-8", MANWIDTH="80"))
        assert done.stderr == "" and "EXIT STATUS" in done.stdout


@pytest.mark.parametrize("words, part", [
    ([], "Usage"), (["stauts"], '"status"'), (["start", "a", "--chanel=1"], '"--channel"'),
    (["start"], "needs PROFILE"), (["start", "a", "--cell", "--wait"], "needs a value"),
    (["start", "a", "--wait=no"], "takes no value"), (["status", "1"], "did not expect"),
    (["show", "0"], "number of a run"), (["show", "1x"], "number of a run"),
    (["eeprom", "wirte"], '"write"'), (["eeprom", "write"], "needs the run"),
    (["stop", "1", "--all"], "one way"), (["start", "./absent.ini"], "absent.ini"),
])
def test_bad_input_exits_2(words, part, tmp_path):
    done = cellbench("--socket", tmp_path / "s", *words, status=2)
    assert part in done.stderr and not done.stdout


def test_without_a_daemon_the_message_says_how_to_start_one():
    for words in (["status"], ["watch"], ["start", "short"], ["stop"], ["stop", "--all"], ["runs"],
                  ["show", "1"], ["eeprom", "read"], ["dashboard"]):
        done = cellbench(*words, status=1, env=dict(os.environ, CELLBENCH_SOCKET="/absent/s"))
        assert "/absent/s" in done.stderr and "cellbenchd --station" in done.stderr


def test_start_queue_pause_resume_and_stop(daemon):
    bench = daemon({**OVER_TCP, "channels": 2}, time_scale=20)
    profile = bench.steps_profile("Discharge at 100 mA for 2 hours")
    for channel in (1, 2):
        bench.wait_for_channel(channel, pack=bool)
    assert "Choose from: 1, 2" in bench.cli("start", profile, status=2).stderr
    started = bench.cli_json("start", profile, "--channel=2,1", "--cell", "B", "--cell", "A")
    assert [(run["run"], run["channel"], run["cell"]) for run in started["runs"]] == [
        (1, "2", "B"), (2, "1", "A")]
    for run in (3, 4):
        assert (f"Run {run} is queued on channel 1: run 2 is using"
                in bench.cli("start", profile, "--channel", 1).stdout)
    bench.wait_until(lambda: bench.sim.truth(1)["load_on"] and bench.channel()["phase"] == "steps",
                     "the discharge")
    table = bench.cli("status").stdout
    assert re.search(r"^1 +running +2 +A +steps +3\.\d+ V .* \d h \d\d min$", table, re.M), table
    assert re.search(r"^ +3 +1 +steps.ini +run 2 is using", table, re.M), table

    assert "outputs off" in bench.cli("pause", "--channel", 1).stdout
    assert not bench.sim.truth(1)["load_on"] and bench.channel(2)["state"] == "running"
    bench.cli("resume", "--all")
    bench.wait_for_channel(1, state="running")
    bench.cli("stop", 3)
    assert [queued["run"] for queued in bench.channel(1)["queue"]] == [4]
    assert "neither" in bench.cli("stop", 3, status=2).stderr
    assert len(bench.cli_json("stop", "--all")["channels"]) == 3
    assert not bench.sim.truth(1)["load_on"] and not bench.sim.truth(2)["load_on"]
    runs = bench.cli_json("runs")["runs"]
    assert [run["state"] for run in runs] == ["stopped"] * 4 and runs[3]["started_unix_s"] is None
    assert [run["run"] for run in bench.get("runs?before=4&limit=2")["runs"]] == [2, 3]
    assert "nothing to stop" in bench.cli("stop", "--all").stdout


def test_a_start_is_for_every_channel_or_for_none(daemon):
    bench = daemon({**OVER_TCP, "channels": 2})
    for _ in range(17):
        bench.post("start", profile="short", channels=["2"])
    assert "channel 2" in bench.cli("start", "short", "--channel=1,2", status=1).stderr
    assert bench.channel(1)["state"] == "idle" and bench.get("runs")["total"] == 17


def test_a_run_for_another_pack_waits(daemon):
    bench = daemon({**OVER_TCP, "channels": 2})
    other = bench.wait_for_channel(2, pack=bool)["pack"]
    assert (f"queued on channel 1: waiting for pack {other}"
            in bench.cli("start", "short", "--channel", 1, "--pack", other).stdout)


def test_wait_gives_progress_and_then_the_results(daemon):
    bench = daemon({**OVER_TCP, "channels": 2}, time_scale=100)
    profile = bench.steps_profile("Discharge at 360 mA for 100 seconds")
    for channel in (1, 2):
        bench.wait_for_channel(channel, pack=bool)
    done = bench.cli("start", profile, "--channel=1,2", "--wait", "--json")
    results = json.loads(done.stdout)["runs"]
    assert [result["state"] for result in results] == ["finished"] * 2
    assert results[0]["discharged_mah"] == pytest.approx(10.5, abs=3)
    assert " left\n" in done.stderr and not set(done.stderr) & {"\r", "\x1b"}
    assert bench.cli_json("show", 2) == results[1]
    listed = bench.cli("runs").stdout
    assert bench.stop() == 0
    assert bench.cli_json("show", 2, "--db", bench.db) == results[1]
    assert bench.cli("runs", "--db", bench.db).stdout == listed
    bench.cli("show", 3, "--db", bench.db, status=2)


def test_wait_outlasts_a_restart_and_fails_on_a_trip(daemon):
    bench = daemon(OVER_TCP, time_scale=20)
    bench.wait_for_channel(pack=bool)
    waiting = bench.cli_in_background("start", "capacity-check", "--wait", "--json")
    try:
        assert any("preflight" in line for line in waiting.stderr)
        bench.kill()
        assert any("gone away" in line for line in waiting.stderr)
        bench.start().wait_for_channel(state="running")
        bench.sim.inject("cell", "overheating")
        out, errors = waiting.communicate(timeout=60)
    finally:
        waiting.kill()
    assert waiting.returncode == 1 and json.loads(out)["state"] == "tripped"
    assert "cellbench: run 1 tripped: the cell" in errors
    assert bench.cli("status").stdout.startswith("channel 1, run 1: TRIPPED: the cell")
    bench.sim.restore("cell", "overheating")
    assert bench.cli_json("reset")["channels"][0]["state"] == "idle"


def test_watch_prints_plain_lines_when_piped(daemon):
    bench = daemon(OVER_TCP)
    bench.wait_for_channel(pack=bool)
    with bench.cli_in_background("watch") as plain, \
            bench.cli_in_background("watch", "--json") as lines:
        try:
            assert plain.stdout.readline().startswith("channel 1: idle")
            assert json.loads(lines.stdout.readline())["status"]["channels"][0]["state"] == "idle"
            bench.cli("start", "capacity-check")
            assert any(line.startswith("channel 1, run 1: started: ") for line in plain.stdout)
            assert any(re.match(r"channel 1, run 1: running, preflight, .* left", line)
                       for line in plain.stdout)
            assert any(json.loads(line).get("event", {}).get("run") == 1 for line in lines.stdout)
        finally:
            plain.terminate()
            lines.terminate()


def test_a_hostile_name_stays_text_on_a_terminal(daemon):
    bench = daemon(OVER_TCP)
    profile = bench.steps_profile("Rest for 1 hour", name="a\x1b[2J\nb.ini")
    bench.wait_for_channel(pack=bool)
    live = on_terminal(bench, "start", profile, "--cell", HOSTILE, "--wait", until="\r\x1b[K")
    assert " left" in live
    assert bench.channel()["cell"] == bench.cli_json("show", 1)["cell"] == HOSTILE
    redrawn = on_terminal(bench, "watch", until="\x1b[J")
    for shown in [redrawn, *(on_terminal(bench, *words)
                             for words in (["status"], ["runs"], ["show", 1]))]:
        assert "<script>=1+1" in shown
        assert not re.search("[\x07\x9b]|\x1b(?!\\[\\d+A|\\[J)", shown), shown
    assert "a?[2J?b.ini started" in bench.log()


def test_eeprom_read_write_and_restore(daemon):
    bench = daemon(OVER_TCP, start=False)
    image = bench.rehearse()["eeprom"].split()
    bench.rehearse("short.ini", "--seed", 2)
    pack = bench.start().wait_for_channel(pack=bool, outputs_off=True)["pack"]

    def chip():
        return bytes.fromhex(bench.sim.truth()["eeprom"]).hex(" ").upper()
    blank = chip()
    read = bench.cli_json("eeprom", "read")
    assert (read["pack"], read["eeprom"], read["programmed"]) == (pack, blank, False)
    expected = " ".join(old if new == ".." else new for old, new in zip(blank.split(), image))
    assert bench.cli_json("eeprom", "write", 1, "--dry-run")["eeprom"] == expected
    assert "Nothing was written" in bench.cli("eeprom", "write", 1, 2, "--dry-run").stdout
    linux = bench.cli_json("eeprom", "write", 1, "--layout=linux", "--dry-run")
    assert linux["eeprom"].split()[0x12] == "5F"
    assert pack in bench.cli("eeprom", "write", 1, "--pack=30.000000000001", status=None).stderr
    assert chip() == blank

    assert "read back" in bench.cli("eeprom", "write", 1, "--pack", pack).stdout
    assert chip() == expected
    bench.wait_for_channel(remaining_mah=lambda left: left is not None)
    assert re.search(r"REMAINING\n.* mAh \(\d+ %\)", bench.cli("status").stdout)
    assert bench.cli_json("eeprom", "restore")["before"]["eeprom"] == expected
    assert chip() == blank
    assert "--listen" in bench.cli("dashboard", status=1).stderr


def test_doubtful_tables_are_written_only_by_force(daemon, tmp_path):
    bench = daemon(OVER_TCP, start=False)
    strict = tmp_path / "strict.ini"
    strict.write_text(re.sub(r"(?m)^verify.*\n", "", (ROOT / "profiles/short.ini").read_text())
                      .replace("[procedure]", "[procedure]\nverify_limit = 0.1 %"))
    good = bench.rehearse()
    near_end = f"{good['duration_s'] - 600:.0f}s"
    bench.cli("rehearse", "short", "--db", bench.db, "--fault", f"cell:overheating@{near_end}",
              status=1)
    bench.start().wait_for_channel(pack=bool, outputs_off=True)
    blank = bench.sim.truth()["eeprom"]

    assert bench.cli_json("eeprom", "write", 1, "--dry-run")["objections"] == []
    for runs in [2], [1, 2]:
        refusal = bench.cli("eeprom", "write", *runs, status=1).stderr
        assert "run 2 has not finished (tripped: " in refusal and "--force" in refusal
    assert "Needs --force: run 2" in bench.cli("eeprom", "write", 2, "--dry-run").stdout

    bench.stop()
    failed = bench.cli_json("rehearse", strict, "--db", bench.db, status=None)
    assert failed["verification"]["passed"] is False
    del bench.options["time_scale"]
    bench.start().wait_for_channel(pack=bool, outputs_off=True)
    assert "run 3 failed its verification" in bench.cli("eeprom", "write", 3, status=1).stderr
    assert "run 1 measured a simulated cell" in bench.cli("eeprom", "write", 1, status=1).stderr
    bench.post("eeprom/write", 409, runs=[1], force=False)
    assert bench.sim.truth()["eeprom"] == blank

    assert "Written although: run 1" in bench.cli("eeprom", "write", 1, "--force").stdout
    assert bench.sim.truth()["eeprom"].split()[:6] == good["eeprom"].split()[:6]


def test_a_start_that_fails_on_a_later_channel_takes_back_the_earlier(daemon, tmp_path):
    library = tmp_path / "small_disk.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, ROOT / "tests/system/small_disk.c"],
                   check=True)
    bench = daemon({**OVER_TCP, "channels": 3}, env={"LD_PRELOAD": str(library)})
    # Ten days of a sample each second claim 69 MB a run: the disk has room for two.
    profile = bench.steps_profile("Repeat 10 times", "Rest for 24 hours", "End")
    profile.write_text(profile.read_text().replace("[steps]", "sample_interval = 1 s\n[steps]"))
    for channel in (1, 2, 3):
        bench.wait_for_channel(channel, pack=bool)

    done = bench.cli("start", profile, "--channel=1,2,3", status=1)
    assert "200 MB free" in done.stderr and not done.stdout
    for channel in (1, 2, 3):
        bench.wait_for_channel(channel, state="idle", queue=[], outputs_off=True)
    assert [bench.wait_for_end(run)["state"] for run in (1, 2)] == ["stopped", "stopped"]
    again = bench.cli_json("start", profile, "--channel=2,3")
    assert [run["run"] for run in again["runs"]] == [3, 4]
