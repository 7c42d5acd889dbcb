"""Making a profile through the API, and the health of the instruments."""
import pytest
from daemon import OVER_TCP


@pytest.fixture
def bench(daemon):
    return daemon(OVER_TCP)


def test_a_profile_is_drafted_reviewed_rehearsed_and_saved(bench):
    answers = {"chemistry": "nmc", "capacity": "3000 mAh", "kind": "steps"}
    wrong = bench.post("profile/draft", answers={**answers, "charge_voltage": "x", "series": "0"})
    assert wrong["profile_text"] is None
    assert {error["key"] for error in wrong["errors"]} == {"charge_voltage", "series"}
    assert len(bench.post("profile/draft", answers={})["errors"]) == 1
    bench.post("profile/draft", 400, answers={"capacity": 3})

    text = bench.post("profile/draft", answers=answers)["profile_text"]
    assert bench.post("profile/review", profile_text=text)["valid"]
    rehearsed = bench.post("profile/rehearse", profile_text=text)
    assert rehearsed["passed"] and "finished" in rehearsed["output"]
    assert not bench.post("profile/rehearse", profile_text="[cell]")["passed"]
    assert bench.get("runs")["total"] == 0

    assert bench.post("profile/save", profile="Größe 3.0", profile_text=text) == \
        {"profile": "Größe 3.0.ini"}
    assert bench.get("profiles/Gr%C3%B6%C3%9Fe%203.0.ini")["text"] == text
    for name in "Größe 3.0.INI", "an2412":
        bench.post("profile/save", 409, profile=name, profile_text=text + "#")
    bench.post("profile/save", profile="Größe 3.0", profile_text=text + "#", replace=True)
    for name in "a/b", "../a", ".a", "", "a\nb", "a" * 101:
        bench.post("profile/save", 400, profile=name, profile_text=text)
    bench.post("profile/save", 400, profile="faulty", profile_text="[cell]")
    assert [(file.name, file.read_text()) for file in bench.db.with_suffix(".db.profiles").iterdir()
            ] == [("Größe 3.0.ini", text + "#")]


@pytest.mark.parametrize("target, name", [("load", "load1"), ("adapter", "wire1")])
def test_an_instrument_that_goes_away_is_failing_until_it_is_back(bench, target, name):
    def unwell():
        return {one["name"]: one["health"] for one in bench.get("instruments")["instruments"]
                if one["health"] != "answering"}

    bench.wait_until(lambda: unwell() == {}, "all to answer")
    bench.sim.inject(target, "dropped")
    bench.wait_until(lambda: unwell() == {name: "failing"}, "the failure")
    assert f"\n{name}: " in bench.cli("instruments").stdout
    bench.sim.restore(target, "dropped")
    bench.wait_until(lambda: unwell() == {}, "it to answer again")
