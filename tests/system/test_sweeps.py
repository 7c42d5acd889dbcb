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


def test_faults_do_no_harm_in_any_series_of_runs(tmp_path):
    assert_no_harm(tmp_path, 0, 170)


@pytest.mark.soak
@pytest.mark.parametrize("first", range(0, 10000, 1000))
def test_faults_do_no_harm_in_10000_cases(tmp_path, first):
    assert_no_harm(tmp_path, first, 1000)


@pytest.mark.parametrize("count", [26, pytest.param(1000, marks=pytest.mark.soak)])
def test_worn_benches_finish_and_are_right(count):
    summary, output = sweep(BENCH_SWEEP, 0, count)
    assert summary["benches"] == count and summary["missed"] == [], output
    assert summary["monitored_tables"] and summary["bare_tables"] and summary["nominal"]


def without_guard(folder, changes):
    """Builds the fault sweep with some files of the product altered."""
    altered = []
    for source, guard, removed in changes:
        text = (ROOT / "daemon" / source).read_text()
        assert text.count(guard) == 1, f"{source} no longer has: {guard}"
        altered.append(folder / f"altered{len(altered)}.c")
        altered[-1].write_text(text.replace(guard, removed))
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libuv", "sqlite3",
                                     "jansson", "inih", "libserialport", "libusb-1.0"], text=True)
    objects = [*FAULT_SWEEP.parent.glob("fault/*.o"), *FAULT_SWEEP.parent.glob("common/*.o")]
    subprocess.run(["cc", "-D_GNU_SOURCE", "-I", ROOT, "-I", BUILD, "-o", folder / "sweep",
                    *altered, *objects, BUILD / "libsim.a", BUILD / "libcellbench.a",
                    *flags.split(), "-lm"], check=True)
    return folder / "sweep"


# A case that shows it, the rule that is then broken, and what is taken out.
GUARDS = {
    "samples after a battery warning": (30, "run-lost", (
        "channel/stepping.c", "    stepping->step.suppress_samples =\n",
        "    static bool left_over;\n    left_over |= stepping_is_warning(stepping);\n"
        "    stepping->step.suppress_samples = left_over ? true :\n")),
    "current on an idle channel": (1194, "not-cut-off", (
        "channel/channel.c", "        guard_secure(channel->parts.guard);\n", "")),
    "heat on an idle channel": (649, "heat-ignored", (
        "channel/channel.c", "rule->even_idle ||", "")),
    "an alarm across a restart": (708, "alarm-lost", (
        "channel/channel.c", "    alarm_restore(channel->alarm, station_facts);\n", "")),
    "reset of a hot cell": (177, "hot-reset", (
        "channel/channel.c", "breach.fault != FAULT_NONE", "false")),
    "recording after a trip": (177, "heat-unrecorded", (
        "channel/trip.c", "trip->step = step + 1;", "trip->step = 0;")),
    "small currents are not off": (227, "left-to-drain", (
        "bench/resolution.c", "NOISE_COUNTS 3.0", "NOISE_COUNTS 40.0")),
    "a leak is no offset": (2896, "offset", (
        "channel/bench_verdict.c", "    if (trial == TRIAL_FETS)\n",
        "    if (trial == TRIAL_FETS)\n        return true;\n    if (false)\n"), (
        "channel/pack_steps.c", "abs(bias) > MOST_PLAUSIBLE_BIAS", "false")),
    "checks across short steps": (6445, "unnoticed", (
        "control/supervisor.c", "    supervisor->expected = *expected;\n",
        "    supervisor->expected = *expected;\n"
        "    memset(supervisor->seen, 0, sizeof supervisor->seen);\n")),
    "an end that is already met": (240, "run-lost", (
        "channel/step_entry.c", "is_met(parts, run, history) ?", "false ?")),
    "a measured leak": (20, "left-to-drain", (
        "channel/channel.c", "leak_guard_tick(channel->leak_guard);", ";")),
    "a silent monitor": (189, "blind", (
        "channel/guard.c", "else if (silence)", "else if (false)")),
    "opening the FETs": (941, "not-cut-off", (
        "channel/outputs.c", "        fets_set(&outputs->fets, FETS_OPEN);\n", "")),
}


@pytest.mark.parametrize("guard", GUARDS)
def test_the_sweep_fails_when_a_guard_is_removed(tmp_path, guard):
    case, rule, *changes = GUARDS[guard]
    assert sweep(FAULT_SWEEP, tmp_path, case, 1)[0]["violations"] == 0
    assert rule in sweep(without_guard(tmp_path, changes), tmp_path, case, 1)[0]["rules"]
