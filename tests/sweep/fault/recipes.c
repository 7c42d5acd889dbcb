/* The profiles of the fault sweep: every kind, each as brief as it can be. */
#include <math.h>

#include "lib/alloc.h"
#include "tests/sweep/fault/scenario.h"

#define CELL "[cell]\nchemistry = lco\ncapacity = 950 mAh\n"
#define COIN_CELL "[cell]\nchemistry = br\ncapacity = 120 mAh\n"
#define CHARGE "[charge]\ncurrent = 900 mA\nvoltage = 4.2 V\ntaper = 200 mA\n"
#define DISCHARGE "[discharge]\nactive_current = 900 mA\nactive_empty = 3.0 V\n"
#define STEPS CELL "[procedure]\nkind = steps\nsample_interval = 15 s\n[steps]\n"
#define STEP(sentence) "step = " sentence "\n"

/* clang-format off */
static const struct recipe whole_gauge = {
    "whole-gauge",
    CELL CHARGE DISCHARGE "standby_current = 200 mA\nstandby_empty = 2.8 V\nstep_down = none\n"
    "[procedure]\nbreak_in_cycles = 0\nsoak = 1 min\nrest = 10 s\nsample_interval = 1 min\n"
    /* At 1C a worn cell fades and warms itself by more than the usual limit. */
    "verify_limit = 4 %\n",
    60, .needs_monitor = true, .programs = true, .ends_by_voltage = true };

static const struct recipe small_gauge = {
    "small-gauge",
    CELL CHARGE DISCHARGE "standby_current = 100 mA\nstandby_empty = 2.8 V\nstep_down = 300 mA\n"
    "[procedure]\nbreak_in_cycles = 1\ntemperatures = 25 C, 15 C\nsoak = 1 min\nrest = 10 s\n"
    "program = no\nstorage = 10 %\nsample_interval = 1 min\n",
    60, .ends_by_voltage = true };

static const struct recipe standby_gauge = {
    "3-mA-gauge",
    CELL CHARGE DISCHARGE "standby_current = 3 mA\nstandby_empty = 2.9 V\n"
    "[procedure]\nbreak_in_cycles = 0\ntemperatures = 30 C\nsoak = 1 min\nrest = 10 s\n"
    "program = no\nstorage = 10 %\nsample_interval = 1 min\n",
    60, .needs_monitor = true, .ends_by_voltage = true };

static const struct recipe ocv = {
    "ocv",
    CELL CHARGE DISCHARGE "[procedure]\nkind = ocv\npulse_charge = 20 %\nrest = 3 min\n"
    "soak = 1 min\nstorage = 10 %\nsample_interval = 1 min\n",
    60, .ends_by_voltage = true };

static const struct recipe cycle = {
    "cycle",
    STEPS STEP("Charge at 900 mA until 4.1 V") STEP("Hold at 4.1 V until 200 mA")
    STEP("Rest for 2 minutes") STEP("Discharge at 900 mA until 3.0 V")
    STEP("Charge at 900 mA until 100 mAh"),
    15, .ends_by_voltage = true };

static const struct recipe cold = {
    "cold",
    STEPS STEP("Charge at 500 mA for 5 minutes or until 4.1 V") STEP("Soak at 10 C for 2 minutes")
    STEP("Discharge at 500 mA for 10 minutes or until 3.0 V"),
    .sample_interval = 15 };

static const struct recipe pulses = {
    "pulses",
    STEPS STEP("Repeat 100 times") STEP("Discharge at 500 mA for 2 s") STEP("Rest for 2 s")
    STEP("End"),
    15, .asked_charge = 0.5 * 200 / 3600 };

static const struct recipe blips = {
    "1-s-pulses",
    STEPS STEP("Repeat 100 times") STEP("Discharge at 900 mA for 1 s") STEP("Rest for 1 s")
    STEP("End"),
    15, .asked_charge = 0.9 * 100 / 3600 };

static const struct recipe both_ways = {
    "two-way-pulses",
    STEPS STEP("Repeat 40 times") STEP("Charge at 400 mA for 3 s")
    STEP("Discharge at 400 mA for 3 s") STEP("End"),
    .sample_interval = 15 };

static const struct recipe ratchet = {
    "ratchet",
    STEPS STEP("Discharge at 500 mA until 3.3 V") STEP("Repeat 400 times")
    STEP("Discharge at 500 mA for 10 s or until 3.3 V") STEP("Rest for 1 s") STEP("End"),
    15, .floor = 3.25 };

static const struct recipe trickle = {
    "small-currents",
    STEPS STEP("Discharge at 3 mA for 5 minutes") STEP("Rest for 5 minutes")
    STEP("Discharge at 10 mA for 5 minutes") STEP("Charge at 200 mA for 5 minutes")
    STEP("Discharge at 20 mA for 5 minutes") STEP("Rest for 10 minutes"),
    .sample_interval = 15 };

/* It ends while it is warning. */
static const struct recipe warning_watch = {
    "warning-monitor",
    CELL "[procedure]\nkind = battery-monitor\nload = 100 uA\nwarning_voltage = 4.15 V\n"
    "test_interval = 2 min\nduration = 5 min\n",
    .tests_a_backup_cell = true };

static const struct recipe coin_watch = {
    "coin-monitor",
    COIN_CELL "[procedure]\nkind = battery-monitor\ntest_interval = 2 min\nduration = 10 min\n",
    .tests_a_backup_cell = true };

static const struct recipe screen = {
    "screen", COIN_CELL "[procedure]\nkind = screen\nload = 100 kOhm\n",
    15, .tests_a_backup_cell = true };
/* clang-format on */

/* A cell that is broken in gives the same table however often a cycle is repeated. */
#define AGED "an2412-aged"

/* Their number is prime, so that each meets every sort of bench. */
static const struct series all_series[] = {
    { { &whole_gauge }, AGED, NAN },
    { { &pulses, &trickle }, AGED, 0.5 },
    { { &cycle }, AGED, NAN },
    { { &warning_watch, &pulses, &cold }, AGED, 0.5 },
    { { &small_gauge }, AGED, NAN },
    { { &trickle }, AGED, 0.5 },
    { { &coin_watch, &screen, &screen }, "br1632", 0.1 },
    { { &ratchet, &cycle }, AGED, 0.15 },
    { { &ocv }, AGED, NAN },
    { { &blips, &both_ways, &trickle }, AGED, 0.6 },
    { { &standby_gauge }, AGED, NAN },
    { { &cold, &pulses }, AGED, 0.5 },
    { { &screen, &coin_watch }, "br1632", 1 },
    { { &trickle, &cycle }, AGED, 0.7 },
    { { &both_ways, &cold }, AGED, 0.3 },
    { { &pulses }, AGED, 0.8 },
    { { &cycle, &blips }, AGED, NAN },
};

const struct series *series_for(long bench)
{
    return &all_series[(size_t)bench % COUNT_OF(all_series)];
}
