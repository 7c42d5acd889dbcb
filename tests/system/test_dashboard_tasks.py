"""A technician's day in the dashboard, by keyboard."""
from conftest import wait_for
from daemon import OVER_TCP


def unlocked(browser, bench, page=""):
    browser.open(bench.cli("dashboard").stdout.strip())
    browser.run(f"location.hash = '#/{page}'")


def test_scanned_cells_start_together_and_a_hot_one_has_one_banner(daemon, browser):
    bench = daemon({**OVER_TCP, "channels": 4}, time_scale=20, listen=0)
    bench.wait_for_channel(4, pack=bool)
    unlocked(browser, bench)
    browser.press("New run…")
    browser.find("dialog option[value='capacity-check.ini']").click()
    browser.find("dialog .several input").send_keys("1-2, 4\n")
    browser.wait_for_text("dialog .summary", "4.2 V")
    browser.button("Start", "dialog")
    browser.find("dialog .choice [type=text]").click()
    browser.type("A1\n\nA2\tA1\n")
    browser.check_layout("start")
    assert bench.get("runs")["total"] == 0
    browser.press("Start", "dialog")
    browser.wait_for_text("dialog", "channels 1 and 4 have the same ID")
    browser.press("Cancel", "dialog:last-of-type")
    last = browser.find("dialog .choice:last-child [type=text]")
    last.clear()
    last.send_keys("A4")
    browser.press("Start", "dialog")
    bench.wait_until(lambda: bench.get("runs")["total"] == 3, "the runs to be stored")
    assert [(run["channel"], run["cell"]) for run in bench.get("runs")["runs"]] == \
        [("1", "A1"), ("2", "A2"), ("4", "A4")]

    bench.sim.inject("cell", "overheating", channel=4)
    browser.wait_for_text("#alerts", "Channels 1, 2 in the same chamber were stopped too")
    assert browser.text(".alert h2") == "Channel 4 has tripped"
    browser.check_layout("hot")


def test_stop_holds_the_queue_and_an_ended_run_is_continued(daemon, browser):
    bench = daemon(OVER_TCP, time_scale=100, listen=0)
    profile = bench.steps_profile("Rest for 20 hours", "Discharge at 20 mA for 20 hours")
    bench.wait_for_channel(pack=bool)
    for _ in range(2):
        bench.cli("start", profile, "--cell", "A")
    unlocked(browser, bench, "runs/1")
    bench.wait_for_channel(phase="steps")
    browser.wait_for_text(".card .step", "Rest for 20")
    browser.press("Skip…")
    browser.press("Skip the step")
    bench.wait_for_channel(step=lambda step: "ischarge" in step)
    browser.press("Stop")
    browser.wait_for_text("dialog", "Run 2 (steps.ini) is next")
    browser.check_layout("stop")
    browser.press("Stop the run")
    browser.wait_for_text("#alerts", "on hold")
    browser.wait_for_text("main", "Bench check")
    bench.cli("stop", 2)
    browser.press("Continue this run…")
    browser.press("Continue it")
    browser.wait_for_text("main", "include those of run 1")
    bench.wait_for_channel(run=3, step=lambda step: "ischarge" in step, outputs_off=False)

    browser.find("#nav-bench").send_keys("\n")
    bench.sim.inject("load", "dropped")
    browser.wait_for_text("#alerts", "disconnect the cell")
    assert "by itself" not in browser.text("#alerts")
    browser.wait_for_text(".instruments tbody tr:first-child", "Failing")
    browser.check_layout("bench")


def test_a_sleeping_pack_is_woken_only_with_a_sound_voltage(daemon, browser):
    bench = daemon(OVER_TCP, time_scale=20, listen=0)
    bench.wait_for_channel(pack=bool)
    bench.sim.inject("monitor", "monitor-reset")
    bench.cli("start", "capacity-check", "--cell", "A")
    unlocked(browser, bench)
    browser.press("Wake…")
    browser.find("dialog input").send_keys("1,9\n")
    browser.wait_for_text("dialog .fault", "must not be charged")
    browser.find("dialog input").clear()
    browser.find("dialog input").send_keys("3.8 V\n")
    bench.wait_for_channel(monitor_asleep=False, state="running")


def test_a_new_profile_is_checked_as_it_is_typed_and_saved(daemon, browser):
    bench = daemon(OVER_TCP, listen=0)
    unlocked(browser, bench, "profiles")
    browser.press("New profile…")
    browser.find("[name=chemistry]").send_keys("nmc")
    browser.find("[name=kind]").send_keys("steps")
    browser.find("[name=capacity]").send_keys("2000 mAh")
    browser.find("[name=charge_voltage]").send_keys("4.9 V")
    browser.wait_for_text(".review .fault", "4.9 V")
    browser.find("[name=charge_voltage]").send_keys("\b\b\b1 V")
    browser.wait_for_text(".review .summary", "4.1 V")
    assert "Trip levels" in browser.text(".review") and "takes about" in browser.text(".review")
    browser.check_layout("editor")
    browser.press("Rehearse")
    browser.wait_for_text("dialog", "The rehearsal finished")
    browser.press("Close")
    browser.press("Save…")
    browser.find("dialog input").send_keys("mine\n")
    browser.wait_for_text(".profiles", "mine.ini")
    browser.check_layout("profiles")
    browser.press("View")
    browser.press("Copy and change…")
    browser.wait_for_text(".review .summary", "4.1 V")
    assert browser.find("textarea").get_property("value") == bench.get("profiles/mine")["text"]


def test_runs_are_noted_found_compared_and_written_to_a_batch(daemon, browser):
    bench = daemon(OVER_TCP, listen=0, start=False)
    bench.rehearse()
    bench.rehearse("capacity-check.ini")
    first = bench.start().wait_for_channel(pack=bool)["pack"]
    unlocked(browser, bench, "runs/1")
    browser.press("Add a note…")
    browser.find("dialog textarea").send_keys("<b>lot 7</b>\tKim\n")
    browser.wait_for_text(".notes", "<b>lot 7</b>")
    browser.press("Correct…")
    browser.find("dialog input").send_keys("B17\n")
    browser.wait_for_text(".notes", "B17")

    browser.press("Program a batch")
    browser.wait_for_text(".batch", "cover only")
    browser.check_layout("batch")
    browser.type("\n")
    browser.wait_for_text(".batch", "not synchronized")
    bench.sim.inject("cell", "swapped")
    second = bench.wait_for_channel(pack=lambda rom: rom not in ("", first))["pack"]
    browser.wait_for_text(".batch code", second)
    browser.press("Write to this pack")
    browser.wait_for_text(".packs", second)
    browser.check_layout("packs")
    assert [(one["pack"], one["operator"]) for one in bench.get("packs")["packs"][-2:]] == \
        [(first, "Kim"), (second, "Kim")]
    browser.press("Charge and synchronize")
    bench.wait_for_channel(profile="synchronize.ini")

    browser.find("#nav-runs").send_keys("\n")
    browser.wait_for_text(".runs", "mAh at 20 °C")
    browser.check_layout("runs")
    browser.find("[aria-label='Compare run 2']").send_keys(" ")
    browser.find("[type=search]").send_keys("lot 7")
    wait_for(lambda: browser.text(".runs tbody th").split() == ["Run", "1"], "the one run")
    browser.find("[aria-label='Compare run 1']").send_keys(" ")
    browser.press("Compare")
    browser.wait_for_text("#runs", "B17")
