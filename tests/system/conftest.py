"""Fixtures that every system test can use."""
import os
import subprocess
import time
from pathlib import Path

import pytest

from daemon import Daemon
from simulator import Simulator

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CELLBENCH_BUILD", ROOT / "build")).resolve()


def wait_for(condition, what, timeout=60):
    """Polls until condition() is true, and returns its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def cellbench(*args, status=0, **options):
    """Runs the command, and checks its exit status unless that is None."""
    done = subprocess.run([BUILD / "cellbench", *map(str, args)], capture_output=True, text=True,
                          timeout=options.pop("timeout", 300), **options)
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture
def measured_logs():
    """The folder of measured logs, which is not part of the project."""
    folder = Path(os.environ.get("CELLBENCH_LOGS", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the measured logs are not here")
    return folder


@pytest.fixture
def simulator():
    """Starts simulated benches, as in simulator(time_scale=100), and stops them afterwards."""
    started = []

    def start(**options):
        started.append(Simulator(**options))
        return started[-1]

    yield start
    statuses = [sim.stop() for sim in started]
    assert not any(statuses), f"a simulator ended badly: {statuses}"


@pytest.fixture
def daemon(simulator):
    """Starts cellbenchd on a new simulated bench, and stops it afterwards.

    daemon(time_scale=100, bench={"channels": 2}, listen="0") returns it running, with the bench as
    its .sim; the other keywords are those of Daemon. With start=False, call its start().
    """
    made = []

    def make(bench=None, time_scale=1, start=True, **options):
        sim = simulator(time_scale=time_scale, **(bench or {}))
        made.append(Daemon(sim, time_scale=time_scale, **options))
        return made[-1].start() if start else made[-1]

    yield make
    # 1 is for outputs that a broken bench left unconfirmed; sanitizers end with that too.
    statuses = [one.stop() for one in made if one.process and one.process.poll() is None]
    logs = "".join(one.log() for one in made if one.process)
    assert set(statuses) <= {0, 1} and "Sanitizer" not in logs and "runtime error" not in logs, logs


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    from browser import Browser  # it skips the test where selenium is absent
    started = Browser(tmp_path_factory.mktemp("chromium"))
    yield started
    started.driver.quit()


@pytest.fixture
def browser(chromium, daemon):
    chromium.resize(1280, 900)
    yield chromium
    chromium.run("localStorage.clear(); sessionStorage.clear()")
    faults = chromium.faults()
    chromium.driver.get("about:blank")
    assert not faults


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that the other workers are busy while they wait."""
    first = {"test_whole_run.py": 0, "test_sweeps.py": 1}
    items.sort(key=lambda item: first.get(item.path.name, len(first)))
