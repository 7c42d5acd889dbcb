#include "daemon/channel/bench_verdict.h"

#include <math.h>

#include "daemon/channel/bench_report.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "daemon/channel/meter_verdict.h"
#include "daemon/plan/estimate.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* A path is worth a warning beyond this many ohms and volts, and useless beyond these. */
#define GOOD_OHMS 0.15
#define HIGH_OHMS 0.65
#define HIGH_DROP 0.1
#define HOPELESS_OHMS 2.0
#define HOPELESS_DROP 1.0
/* A cell may have twice the typical resistance, and a little more. */
#define MOST_CELL_SHARE 2.2
/* A charge that has fallen below this share of its current is no longer at constant current. */
#define TAPERED_SHARE 0.8
/* As a share of the capacity in an hour. */
#define HOPELESS_LEAK 0.1
/* Seconds for one measurement. */
#define HOPELESS_REPLY 5.0
#define LEAST_WINDOW 0.025
/* What layout fuelpack holds, in seconds. */
#define LONGEST_CHARGE (255 * 60.0)

#define THICKER_LEADS "Use shorter or thicker leads, and check the fuse and the holder."

bool bench_verdict_doubts_wiring(const struct bench_figures *figures)
{
    return figures->warned & (1 << WARNED_OF_WIRING | 1 << WARNED_OF_CONTACT);
}

static bool refuse(const struct parts *parts, const char *code, const char *remedy,
                   const char *format, ...) PRINTF_LIKE(4);

static bool refuse(const struct parts *parts, const char *code, const char *remedy,
                   const char *format, ...)
{
    char message[400];
    va_list args;

    va_start(args, format);
    text_vprint(message, sizeof message, format, args);
    va_end(args);
    report_end(parts, RUN_FAILED, code, remedy, message);
    return false;
}

bool bench_verdict_on_trial(const struct parts *parts, enum trial trial, double current)
{
    if (trial == TRIAL_FETS)
        return refuse(parts, "fets",
                      "Check that the pack has both protection FETs, and that neither is shorted.",
                      "the pack's FETs do not stop the current: %s flowed while they were open",
                      ROUGHLY(current, UNIT_AMPERE));
    if (trial != TRIAL_LOAD_CUT_OFF)
        return refuse(parts, "relay",
                      "Replace the relay or check its wiring. If none is fitted, take it out of "
                      "the station file.",
                      "%s does not stop the current: %s flowed while it was open",
                      trial_name(trial), ROUGHLY(current, UNIT_AMPERE));
    logbook_event(parts->logbook, EVENT_WARNING, "von-latch",
                  "Switch \"Von Latch\" off on the load's panel, or fit the isolation relay.",
                  "%s does not stop at its cut-off voltage, so its Von latch is on. If the "
                  "computer dies in a discharge, the load continues to drain the cell",
                  side_name(parts, SIDE_LOAD));
    return true;
}

static bool judge_leak(const struct parts *parts, const struct run *run)
{
    double leak = run->figures.leak;

    if (fabs(leak) > HOPELESS_LEAK * run->profile->capacity)
        return refuse(parts, "leak", "Fit a charger relay, or look for another load on the pack.",
                      "%s flows through the switched-off instruments, which is too much for a "
                      "cell of %s",
                      ROUGHLY(leak, UNIT_AMPERE),
                      QUANTITY(run->profile->capacity, UNIT_AMPERE_HOUR));
    if (fabs(leak) > 1.5 * meter_current_step(parts) && parts->monitor)
        logbook_event(parts->logbook, EVENT_WARNING, "leak",
                      "Fit a charger relay, and disconnect the pack when the run has ended.",
                      "%s flows through the switched-off instruments. It is counted, but no "
                      "discharge current can be smaller than this",
                      QUANTITY(round(leak * 1e4) / 1e4, UNIT_AMPERE));
    return true;
}

static bool judge_side(const struct parts *parts, const struct run *run, enum side side)
{
    const struct path_figures *path = &run->figures.path[side];
    double current = largest_current(run->plan, side), drop = path->ohms * current;

    if (path->reply_time > HOPELESS_REPLY)
        return refuse(parts, "slow-instrument", "Check its link, and try `cellbench probe`.",
                      "%s takes %s for one measurement, which is too slow to watch a cell",
                      side_name(parts, side), ROUGHLY(path->reply_time, UNIT_SECOND));
    if (path->ohms > HOPELESS_OHMS && drop > HOPELESS_DROP)
        return refuse(parts, "leads", THICKER_LEADS,
                      "the leads between %s and the cell have %s, and would drop %s at %s",
                      side_name(parts, side), ROUGHLY(path->ohms, UNIT_OHM),
                      ROUGHLY(drop, UNIT_VOLT), QUANTITY(current, UNIT_AMPERE));
    if (path->ohms > HIGH_OHMS && drop > HIGH_DROP && path->pulse_current * path->ohms > 0.02)
        logbook_event(parts->logbook, EVENT_WARNING, "leads", THICKER_LEADS,
                      "the leads between %s and the cell have %s, and drop %s at %s. The run "
                      "corrects for this, but takes longer",
                      side_name(parts, side), ROUGHLY(path->ohms, UNIT_OHM),
                      ROUGHLY(drop, UNIT_VOLT), QUANTITY(current, UNIT_AMPERE));
    return true;
}

static void judge_unseen_wiring(const struct parts *parts, struct run *run)
{
    double typical = estimate_cell_ohms(run->profile, run->profile->room_temperature);
    double excess = run->figures.cell_ohms - MOST_CELL_SHARE * typical;
    double current =
        fmax(largest_current(run->plan, SIDE_LOAD), largest_current(run->plan, SIDE_CHARGER));

    if (meter_is_blind(parts) && excess > 0 && run->figures.unseen_ohms * current > HIGH_DROP &&
        figures_first_warning(&run->figures, WARNED_OF_WIRING))
        logbook_event(
            parts->logbook, EVENT_WARNING, "leads",
            "Check the holder and the fuse. To measure at the cell itself, give the "
            "channel a `voltmeter`, or use four-wire sensing.",
            "the cell and its leads have a resistance of %s, but such a cell alone has about %s. "
            "If it is the leads, they drop %s, so steps end early and the capacity reads low",
            ROUGHLY(run->figures.cell_ohms, UNIT_OHM), ROUGHLY(typical, UNIT_OHM),
            ROUGHLY((run->figures.cell_ohms - typical) * current, UNIT_VOLT));
}

static void foresee_fold_back(const struct parts *parts, struct run *run)
{
    double ohms = figures_path_ohms(&run->figures, SIDE_LOAD, 0);

    for (const struct step *step = run_step(run); step < run->plan->steps + run->plan->count;
         step++) {
        double room =
            step->until_below - regulator_clearance(parts, run->profile, step->until_below);
        if (step->action != ACTION_DISCHARGE || !(ohms * step->current > fmax(room, 0) + 0.15) ||
            !figures_first_warning(&run->figures, WARNED_OF_FOLD_BACK))
            continue;
        logbook_event(parts->logbook, EVENT_WARNING, "fold-back", THICKER_LEADS,
                      "the leads drop %s at %s, so %s would reach its safe cut-off before the cell "
                      "reaches %s. The current is reduced near the end, and the cell gives more "
                      "than it would at %s",
                      ROUGHLY(ohms * step->current, UNIT_VOLT),
                      QUANTITY(step->current, UNIT_AMPERE), side_name(parts, SIDE_LOAD),
                      QUANTITY(step->until_below, UNIT_VOLT), QUANTITY(step->current, UNIT_AMPERE));
    }
}

/* The estimate is of a typical cell, so only a clear excess ends the run. */
static bool foresee_charge_time(const struct parts *parts, const struct run *run)
{
    static const char remedy[] = "Use shorter or thicker leads. Or set program = no, or layout = "
                                 "linux, which stores no times.";
    double ohms = figures_path_ohms(&run->figures, SIDE_CHARGER, 0), longest = 0;

    if (!run->profile->program || run->profile->linux_layout)
        return true;
    for (int i = 0; i < run->plan->count; i++)
        if (run->plan->steps[i].timed && run->plan->steps[i].phase == PHASE_MEASURE)
            longest = fmax(longest, estimate_charge_time(run->profile, &run->plan->steps[i], ohms));
    if (longest > 1.15 * LONGEST_CHARGE)
        return refuse(parts, "charge-time", remedy,
                      "through leads of %s a charge takes about %ld min. The chip can store at "
                      "most 255 min",
                      ROUGHLY(ohms, UNIT_OHM), lround(longest / 60));
    if (longest > 0.9 * LONGEST_CHARGE && ohms * run->profile->charge_current > HIGH_DROP)
        logbook_event(parts->logbook, EVENT_WARNING, "charge-time", remedy,
                      "through leads of %s a charge takes about %ld min. If it takes over 255 min, "
                      "the chip cannot store the true time",
                      ROUGHLY(ohms, UNIT_OHM), lround(longest / 60));
    return true;
}

/* A narrow window of voltage may be used up by the leads and the cell's own resistance. */
static bool foresee_window(const struct parts *parts, const struct run *run)
{
    const struct profile *profile = run->profile;
    double drop = figures_path_ohms(&run->figures, SIDE_CHARGER, 0) * profile->taper;
    double sag = run->figures.cell_ohms * (profile->taper + profile->active_current);

    if (!profile->program ||
        !(profile->charge_voltage - drop - sag < profile->active_empty + LEAST_WINDOW))
        return true;
    return refuse(parts, "leads", "Use thicker leads, smaller currents or a lower active_empty.",
                  "a charge to %s would end at %s at the cell, which would then be at its active "
                  "empty voltage of %s as soon as it is loaded",
                  QUANTITY(profile->charge_voltage, UNIT_VOLT),
                  ROUGHLY(profile->charge_voltage - drop, UNIT_VOLT),
                  QUANTITY(profile->active_empty, UNIT_VOLT));
}

static void judge_unproved(const struct parts *parts, const struct run *run)
{
    for (enum trial trial = TRIAL_FETS; trial <= TRIAL_CHARGER_RELAY; trial++) {
        bool used = largest_current(run->plan, SIDE_CHARGER) > 0 || trial != TRIAL_CHARGER_RELAY;

        if (used && (run->sequencer.trials & ~(unsigned)run->figures.proved) >> trial & 1)
            logbook_event(parts->logbook, EVENT_WARNING, "untested",
                          "To test it, start with a cell that is half full.",
                          "too little current flowed to test that %s stops it", trial_name(trial));
    }
}

void bench_verdict_on_contact(const struct parts *parts, struct run *run, double usual, double ohms)
{
    double drop = (ohms - usual) * run_step(run)->current;

    if (drop > HIGH_DROP && figures_first_warning(&run->figures, WARNED_OF_CONTACT))
        logbook_event(parts->logbook, EVENT_WARNING, "leads",
                      "Clean and tighten the holder's contacts and the leads.",
                      "the resistance of the cell and its leads has risen from %s to %s. If it is "
                      "a contact, it drops %s, so steps end early and the capacity reads low",
                      ROUGHLY(usual, UNIT_OHM), ROUGHLY(ohms, UNIT_OHM), ROUGHLY(drop, UNIT_VOLT));
}

/* The charger may not be set above the cell's limit, so the leads' drop costs current. */
static void judge_taper(const struct parts *parts, struct run *run,
                        const struct regulator *regulator)
{
    const struct step *step = run_step(run);
    double drop = figures_path_ohms(&run->figures, SIDE_CHARGER, 0) * step->current;
    double last = meter_reading(parts->meter)->current;

    if (regulator->drive == DRIVE_CHARGE && !isnan(step->until_above) &&
        last < TAPERED_SHARE * step->current && drop > 0.035 * step->voltage &&
        drop > GOOD_OHMS * step->current && figures_first_warning(&run->figures, WARNED_OF_TAPER))
        logbook_event(parts->logbook, EVENT_WARNING, "fold-back", THICKER_LEADS,
                      "a charge at %s ended at %s, because the leads drop %s and the charger is "
                      "never set above the cell's limit",
                      QUANTITY(step->current, UNIT_AMPERE), ROUGHLY(fmax(last, 0), UNIT_AMPERE),
                      ROUGHLY(drop, UNIT_VOLT));
}

bool bench_verdict_on_preflight(const struct parts *parts, struct run *run)
{
    if (!judge_leak(parts, run) || !judge_side(parts, run, SIDE_LOAD) ||
        !judge_side(parts, run, SIDE_CHARGER) || !foresee_charge_time(parts, run) ||
        !foresee_window(parts, run))
        return false;
    judge_unproved(parts, run);
    judge_unseen_wiring(parts, run);
    foresee_fold_back(parts, run);
    meter_verdict_on_preflight(parts, run);
    return true;
}

void bench_verdict_on_step(const struct parts *parts, struct run *run,
                           const struct regulator *regulator, double current)
{
    const struct step *step = run_step(run);

    meter_verdict_on_step(parts, run);
    if (regulator->target < 0.7 * step->current &&
        figures_first_warning(&run->figures, WARNED_OF_FOLD_BACK))
        logbook_event(parts->logbook, EVENT_WARNING, "fold-back", THICKER_LEADS,
                      "a discharge at %s ended at %s, because the leads drop too much voltage",
                      QUANTITY(step->current, UNIT_AMPERE),
                      ROUGHLY(regulator->target, UNIT_AMPERE));
    judge_taper(parts, run, regulator);
    if (step->phase == PHASE_MEASURE && step->action == ACTION_DISCHARGE &&
        step->mark != MARK_NONE && parts->monitor && regulator->target >= step->current &&
        fabs(current - step->current) > 0.15 * step->current + 2.5 * meter_current_step(parts))
        logbook_event(parts->logbook, EVENT_WARNING, "wrong-current",
                      "Check the load at that current, and look for a leak.",
                      "%s at %s was measured at %s instead of %s", mark_name(step->mark),
                      QUANTITY(step->temperature, UNIT_CELSIUS), ROUGHLY(current, UNIT_AMPERE),
                      QUANTITY(step->current, UNIT_AMPERE));
}
