"""Every kind of fault in every phase of a run; tests/sweep/ holds the cases and their judge."""
import json
import subprocess

import pytest

from conftest import BUILD, ROOT

SWEEP = BUILD / "tests" / "sweep" / "sweep"


def sweep(folder, first, count, program=SWEEP):
    done = subprocess.run([program, folder, str(first), str(count)], capture_output=True,
                          text=True, env={"CELLBENCH_DATA": str(ROOT)})
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout.splitlines()[-1]), done.stdout


def assert_no_harm(folder, first, count):
    summary, output = sweep(folder, first, count)
    print(summary)
    assert summary["cases"] == count and summary["violations"] == 0, output
    assert summary["resumed"] > summary["tripped"] > 0


@pytest.mark.parametrize("first", [0, 106, 212])
def test_no_single_fault_does_harm(tmp_path, first):
    assert_no_harm(tmp_path, first, 106)


@pytest.mark.soak
@pytest.mark.parametrize("first", range(0, 10000, 1000))
def test_no_single_fault_does_harm_in_10000_cases(tmp_path, first):
    assert_no_harm(tmp_path, first, 1000)


def without_guard(folder, source, *changes):
    """Builds the sweep with one file of the product altered."""
    text = (ROOT / source).read_text()
    for guard, removed in changes:
        assert text.count(guard) == 1, f"{source} no longer has: {guard}"
        text = text.replace(guard, removed)
    (folder / "altered.c").write_text(text)
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libuv", "sqlite3",
                                     "jansson", "inih", "libserialport", "libusb-1.0"], text=True)
    subprocess.run(["cc", "-O2", "-D_GNU_SOURCE", "-I", ROOT, "-I", BUILD, "-o", folder / "sweep",
                    folder / "altered.c", *SWEEP.parent.glob("*.o"), BUILD / "libsim.a",
                    BUILD / "libcellbench.a", *flags.split(), "-lm"], check=True)
    return folder / "sweep"


GUARDS = {
    "temperature": ("daemon/control/supervisor.c", "cell overheating", "too hot",
                    ("degrees > hottest", "false"), ("rate > limit && !explained", "false")),
    "staleness": ("daemon/channel/guard.c", "adapter silent", "without a reading",
                  ("meter_silence(parts->meter) > STALE_LIMIT", "false")),
    "spoiled charge": ("daemon/control/sequencer.c", "host killed", "from the run without a fault",
                       ("spoiled && step->repeat_from != STEP_NONE", "false"),
                       ("reading->time < at->unsettled_until", "false")),
    "FETs": ("daemon/channel/outputs.c", "load silent", "current still flowed",
             ("set_fets(outputs, FETS_OPEN);", "")),
}


@pytest.mark.parametrize("guard", GUARDS)
def test_the_sweep_fails_when_a_guard_is_removed(tmp_path, guard):
    source, fault, complaint, *changes = GUARDS[guard]
    program = without_guard(tmp_path, source, *changes)
    kinds = subprocess.check_output([SWEEP, "--kinds"], text=True).splitlines()
    cases = range(kinds.index(fault), 48 * len(kinds), len(kinds))
    assert any(complaint in sweep(tmp_path, case, 1, program)[1].splitlines()[-2]
               for case in cases)
