"""The dashboard, used as a technician would use it."""
from conftest import ROOT, wait_for
from daemon import OVER_TCP

HOSTILE = "<script>x=1</script><img src=x onerror=x=1>=1+1"


def test_a_run_from_unlocking_to_a_trip_and_a_lost_connection(daemon, browser, tmp_path):
    bench = daemon(OVER_TCP, time_scale=20, listen=0)
    browser.open(bench.info["url"])
    browser.wait_for_text(".card", "Pack 30.")
    browser.press("Start…")
    browser.find("dialog input").send_keys("wrong-token-wrong-token\n")
    browser.wait_for_text("dialog", "not this station's token")
    browser.find("dialog input").clear()
    browser.find("dialog input").send_keys(bench.cli("dashboard").stdout)

    browser.find("dialog option[value='an2412.ini']").click()
    browser.wait_for_text("dialog", "The run takes about 5 d")
    text = (ROOT / "profiles/capacity-check.ini").read_text()
    (tmp_path / "bad.ini").write_text(text.replace("950 mAh", "950"))
    (tmp_path / "good.ini").write_text(text, encoding="utf-16")
    browser.find("dialog [type=file]").send_keys(str(tmp_path / "bad.ini"))
    line = text[:text.index("\ncapacity =")].count("\n") + 2
    browser.wait_for_text("dialog .fault", f"bad.ini:{line}: capacity")
    assert not browser.find("dialog .primary").is_enabled()
    browser.find("dialog [type=file]").send_keys(str(tmp_path / "good.ini"))
    browser.find("dialog [type=text]").send_keys(HOSTILE)
    browser.press("Start", "dialog")
    browser.wait_for_text(".card", f"{HOSTILE} · good.ini")
    browser.wait_for_text(".card", "left")
    browser.wait_for_text(".readout", "The whole run")
    first = browser.text(".readout")
    wait_for(lambda: browser.text(".readout") != first, "the plot to grow")

    browser.press("Pause")
    bench.wait_for_channel(state="paused", cell=HOSTILE)
    browser.button("Resume")
    assert browser.driver.switch_to.active_element.text == "Resume"
    browser.press("Resume")
    bench.wait_for_channel(state="running")

    browser.find("#nav-runs").send_keys("\n")
    browser.wait_for_text(".runs", HOSTILE)
    bench.sim.inject("cell", "overheating")
    tripped = bench.wait_for_channel(state="tripped")
    browser.wait_for_text("#alerts", tripped["remedy"])
    assert "Channel 1 has tripped" in browser.driver.title
    browser.find("#alerts a").send_keys("\n")
    browser.wait_for_text("main", HOSTILE)
    browser.wait_for_text(".events", "Tripped")
    assert browser.run("return typeof x") == "undefined"

    port = bench.port
    bench.kill()
    browser.wait_for_text("#lost", "may no longer be true")
    bench.sim.restore("cell", "overheating")
    bench.start(listen=port)
    browser.wait_for_text("#connection", "Live")
    assert browser.text("#lost") == ""
    bench.wait_for_channel(temperature_c=lambda celsius: celsius and celsius < 40, timeout=120)
    browser.press("Reset", "#alerts")
    browser.press("Reset the channel")
    wait_for(lambda: browser.text("#alerts") == "", "the banner to go")


def test_a_runs_page_zooms_and_writes_a_pack_after_review(daemon, browser):
    bench = daemon(OVER_TCP, listen=0, start=False)
    result = bench.rehearse()
    del bench.options["time_scale"]  # it then takes the bench for a real one
    bench.start().wait_for_channel(pack=bool, outputs_off=True)
    browser.open(bench.cli("dashboard").stdout.strip())
    assert "token" not in browser.driver.current_url
    browser.run("location.hash = '#/runs/1'")
    browser.wait_for_text(".numbers", "\t".join(map(str, result["tables"]["full_mah"])))
    browser.wait_for_text(".key", "active empty")

    browser.drag(".plot", 0.3, 0.5)
    requests = "return performance.getEntriesByType('resource').map(entry => entry.name)"
    wait_for(lambda: any("from_s=" in url for url in browser.run(requests)), "the zoomed data")
    assert all(url.startswith(bench.info["url"]) for url in browser.run(requests))
    browser.press("Whole run")
    browser.wait_for_text(".readout", "The whole run")
    browser.press("+")
    wait_for(lambda: "The whole run" not in browser.text(".readout"), "a closer view")

    blank = bench.sim.truth()["eeprom"]
    browser.press("Write to a pack…")
    browser.wait_for_text("dialog", "bytes would change")
    assert bench.sim.truth()["eeprom"] == blank
    reviewed = [row.split()[2:] for row in browser.text("dialog .bytes").splitlines()]
    assert bytes.fromhex("".join(reviewed[0] + reviewed[2])) == bytes.fromhex(blank)
    assert "Run 1 measured a simulated cell" in browser.text("dialog .fault")
    assert not browser.find("dialog button.primary").is_enabled()
    browser.find("dialog .override input").send_keys(" ")
    browser.press("Write to the pack")
    browser.wait_for_text("dialog", "written and read back")
    written = bytes.fromhex(bench.sim.truth()["eeprom"])
    assert written == bytes.fromhex("".join(reviewed[1] + reviewed[3])) != bytes.fromhex(blank)
    browser.press("Close")
    browser.check_layout("run")

    browser.run("location.hash = '#/'")
    for label in ("Pack…", "Review its backup…", "Restore the backup"):
        browser.press(label)
    wait_for(lambda: bench.sim.truth()["eeprom"] == blank, "the backup to be restored")


def test_lines_pass_through_every_extreme_and_break_at_gaps(daemon, browser):
    browser.open(daemon(OVER_TCP, listen=0).info["url"])
    rows = [[10 * n, 10 * n + 9, 3, 3] for n in range(8)]
    rows[3][3], rows[5][2] = 4.5, 2
    rows += [[80, 80, None, None], [5000, 5000, 3, 3]]
    points = browser.run(
        "return import('./series.js').then(module => module.seriesOf(arguments[0], ['v'], 1))",
        {"columns": ["first_s", "last_s", "min_v", "max_v"], "rows": rows})
    assert {value for _, value in points} == {2, 3, 4.5, None}
    assert points[-3:] == [[80, None], [2540, None], [5000, 3]]


def test_every_plot_has_three_ticks(daemon, browser):
    browser.open(daemon(OVER_TCP, listen=0).info["url"])
    for low, high in (-315, 465), (3.8612, 3.8852), (-0.0012, 0.0012), (0.99, 2.01):
        ticks = browser.run("return import('./plot_paint.js').then(module => "
                            "module.valueTicks(...arguments))", low, high, 90)
        assert 3 <= len(ticks) <= 6
        assert all(low <= tick["v"] <= high and len(tick["label"]) < 8 for tick in ticks)


def test_64_channels_as_a_table_and_as_cards(daemon, browser):
    bench = daemon({**OVER_TCP, "channels": 64}, listen=0)
    bench.wait_for_channel(64, pack=bool)
    bench.cli("start", "capacity-check", "--channel", 64, "--cell", "W" * 100)
    browser.resize(390, 800)
    browser.open(bench.cli("dashboard").stdout.strip())
    browser.wait_for_text("main", "1 running · 63 idle")
    assert len(browser.text(".channels tbody th").splitlines()) == 64
    browser.check_layout("table")
    browser.resize(1366, 768)
    assert browser.run("return document.querySelector('.channel-tables')"
                       ".getBoundingClientRect().bottom") <= 768
    browser.press("Show cards")
    assert browser.text(".card h2").splitlines() == [f"Channel {n}" for n in range(1, 65)]
    browser.check_layout("cards")
    browser.press("64", ".map")
    assert browser.text(".card:focus h2") == "Channel 64"
    browser.press("Stop")
    browser.wait_for_text("dialog", "Stop run 1?")
    assert bench.channel(64)["state"] == "running"
    browser.press("Stop the run")
    bench.wait_for_channel(64, state="idle")
