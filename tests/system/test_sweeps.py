"""The fault sweep and the sweep of worn benches; tests/sweep/ holds their cases and judges."""
import json
import subprocess

import pytest

from conftest import BUILD, ROOT

FAULT_SWEEP = BUILD / "tests" / "sweep" / "fault_sweep"
BENCH_SWEEP = BUILD / "tests" / "sweep" / "bench_sweep"


def sweep(program, *args):
    """Its summary, and all that it printed."""
    done = subprocess.run([program, *map(str, args)], capture_output=True, text=True,
                          env={"CELLBENCH_DATA": str(ROOT)})
    assert done.returncode in (0, 1) and not done.stderr, done.stderr
    print(done.stdout.splitlines()[-1])
    return json.loads(done.stdout.splitlines()[-1]), done.stdout


def assert_no_harm(folder, first, count):
    summary, output = sweep(FAULT_SWEEP, folder, first, count)
    assert summary["cases"] == count and summary["violations"] == 0, output
    outcomes = summary["outcomes"]
    assert outcomes["resumed"] > outcomes["tripped"] > 0
    assert outcomes.get("refused", 0) < count / 10


@pytest.mark.soak
def test_faults_do_no_harm_in_any_series_of_runs(tmp_path):
    assert_no_harm(tmp_path, 0, 170)


@pytest.mark.soak
@pytest.mark.parametrize("first", range(0, 10000, 1000))
def test_faults_do_no_harm_in_10000_cases(tmp_path, first):
    assert_no_harm(tmp_path, first, 1000)


@pytest.mark.soak
@pytest.mark.parametrize("count", [26, 1000])
def test_worn_benches_finish_and_are_right(count):
    summary, output = sweep(BENCH_SWEEP, 0, count)
    assert summary["benches"] == count and summary["missed"] == [], output
    assert summary["monitored_tables"] and summary["bare_tables"] and summary["nominal"]
