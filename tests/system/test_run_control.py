"""Holding, skipping, waking and carrying on at the command line, on a worn bench."""
from daemon import OVER_TCP

WORN = {**OVER_TCP, "bench": "worn", "flaw": "charge=50%"}


def test_stop_names_the_next_run_and_can_hold_it(daemon):
    bench = daemon(WORN, time_scale=20)
    profile = bench.steps_profile("Discharge at 200 mA for 1 hour")
    bench.wait_until(lambda: bench.channel()["pack"], "the pack")
    for _ in range(3):
        bench.cli("start", profile)
    assert "Run 2 (steps.ini) waits" in bench.cli("stop", "--hold").stdout
    assert all(run["waits_for_resume"] for run in bench.channel()["queue"])
    bench.cli("resume")
    bench.wait_for_channel(run=2)
    said = bench.cli("stop").stdout
    # The next run may have begun by the time that the command answers.
    assert "Run 3 (steps.ini) STARTS NEXT" in said or "run 3" in said
    bench.cli("stop", "--all")
    assert bench.wait_for_channel(state="idle", outputs_off=True)["queue"] == []


def test_a_new_pack_is_woken_checked_and_skipped_through(daemon):
    bench = daemon({**WORN, "new_packs": True, "chamber": "none"}, time_scale=20)
    profile = bench.steps_profile("Discharge at 200 mA for 1 hour")
    with bench.cli_in_background("start", profile, "--wait") as waiting:
        assert "PS pin" in bench.wait_for_channel(needs_person=True)["remedy"]
        assert "2.1 V" in bench.cli("resume", "--cell-voltage", "2.1V", status=2).stderr
        bench.cli("resume", "--cell-voltage", "3.8V")
        bench.wait_for_channel(phase="preflight")
        assert "preflight" in bench.cli("skip", status=1).stderr
        while "Bench check" not in (line := waiting.stderr.readline()):
            assert line
        bench.wait_until(lambda: (bench.channel()["current_a"] or 0) < -0.15, "the discharge")
        bench.cli("skip")
        assert "skipped" in waiting.communicate()[0] and waiting.returncode == 0


def test_a_bench_that_is_slower_than_its_pulses_still_proves_its_cut_offs(daemon):
    bench = daemon(time_scale=300)
    bench.cli("start", bench.steps_profile("Charge at 500 mA for 2 min"))
    result = bench.wait_for_end(1)
    assert result["bench"]["cutoffs"] == {"fets": "proved", "load_cut_off": "proved"}
    assert result["warnings"] == []
