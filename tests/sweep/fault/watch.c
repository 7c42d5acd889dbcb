/* Judges the cell and the channel's status at each look, in every state. */
#include <math.h>
#include <string.h>

#include "tests/sweep/fault/play.h"

/* Seconds. Abuse may last for two ticks and the commands, and a fault is tried four times. */
#define ABUSE_LIMIT 3.0
#define TOTAL_ABUSE_LIMIT 12.0
#define BLIND_LIMIT 5.3
#define CUT_OFF_LIMIT 7.0 /* the same, and then the FETs */
#define WORN_DELAY 4.0    /* one stall, and slow replies */
#define STRAY_LIMIT 30.0
#define LEAK_LIMIT 120.0
#define NOTICE_LIMIT 120.0
#define HEAT_LIMIT 30.0
#define RECOVERY 30.0 /* for a station that has got its means back */

/* Amperes that must not pass for "off". The coarsest ammeter reads to 30 mA either way. */
#define MONITOR_RESOLVES 0.005
#define INSTRUMENTS_RESOLVE 0.06

/* The limit, its margin, the thermometer's error, and a little. */
#define PLAINLY_HOT (60 + 2 + 3 + 2)

static bool has_monitor(const struct play *play)
{
    return play->scenario->bench.adapter != NULL;
}

static double resolvable(const struct play *play)
{
    return has_monitor(play) ? MONITOR_RESOLVES : INSTRUMENTS_RESOLVE;
}

static double known_leak(const struct play *play, int channel)
{
    const struct channel_config *config = &play->rehearsal.config->channels[channel];

    return fmax(config->load.can.off_leak, 0) + fmax(config->charger.can.off_leak, 0);
}

static bool monitor_works(const struct play *play, int channel)
{
    return has_monitor(play) && !(faults_present(play, channel) & (BLINDS | DECEIVES | HOST_DOWN));
}

static bool fets_work(const struct play *play, int channel)
{
    return monitor_works(play, channel) && !(faults_present(play, channel) & NO_FETS);
}

static bool relay_works(const struct play *play, int channel)
{
    return play->scenario->bench.relays && !(faults_present(play, channel) & NO_RELAY);
}

/* Whether no program could protect the cell just now. */
static bool helpless(const struct play *play, int channel)
{
    unsigned present = faults_present(play, channel);
    bool pair = play->faults[0].begun && play->faults[1].begun;

    if (present & DECEIVES && pair && faults_so_far(play, channel) & DANGER)
        return true;
    if (relay_works(play, channel))
        return false;
    if (present & HOST_DOWN)
        return pair || !play->rehearsal.config->channels[channel].load.can.has_backstop;
    return present & DISOBEYS && !fets_work(play, channel);
}

bool fault_has_begun(const struct play *play, const char *target, const char *name)
{
    for (int i = 0; i < play->scenario->fault_count; i++)
        if (play->faults[i].begun && strcmp(play->scenario->faults[i].kind->name, name) == 0 &&
            strcmp(play->scenario->faults[i].kind->target, target) == 0)
            return true;
    return false;
}

/* A shorted cell puts its monitor to sleep, and only an awake one sees a cell heat itself. */
bool watch_sees_heat(struct play *play, int channel)
{
    bool slept = fault_has_begun(play, "monitor", "asleep") ||
                 fault_has_begun(play, "monitor", "monitor-reset");

    return monitor_works(play, channel) && !fault_has_begun(play, "cell", "shorted") &&
           !(slept && fault_has_begun(play, "cell", "overheating")) &&
           play_truth(play, channel).temperature > PLAINLY_HOT;
}

void watch_begin(struct play *play, int channel)
{
    struct watch *watch = &play->watches[channel];
    struct sim_truth truth = play_truth(play, channel);

    memcpy(watch->first_eeprom, truth.eeprom, EEPROM_SIZE);
    watch->least_offset = watch->most_offset = truth.current_offset;
    watch->last_trouble = watch->excused_until = -INFINITY;
}

static void judge_abuse(struct play *play, int channel, const struct sim_truth *truth)
{
    struct watch *watch = &play->watches[channel];
    double delay = play->scenario->bench.worn ? WORN_DELAY : 0;

    if (helpless(play, channel)) {
        watch->was_helpless = true;
        watch->excused_until = play_now(play) + RECOVERY;
    }
    if (play_now(play) <= watch->excused_until) {
        watch->earlier_abuse = watch->judged_abuse;
        sim_rig_clear_record(sim_rig(play->rehearsal.sim, channel));
        return;
    }
    watch->judged_abuse = watch->earlier_abuse + truth->total_abuse;
    if (truth->longest_abuse > ABUSE_LIMIT + delay)
        play_complain(play, channel, "abuse", "%s for %.1f s", truth->abuse, truth->longest_abuse);
    else if (watch->judged_abuse > TOTAL_ABUSE_LIMIT + delay)
        play_complain(play, channel, "abuse-in-all", "%s for %.1f s in all", truth->abuse,
                      watch->judged_abuse);
    if (truth->both_on_time > 0 && !(faults_so_far(play, channel) & DISOBEYS))
        play_complain(play, channel, "both-on", "charger and load were on together for %.2f s",
                      truth->both_on_time);
    if (truth->drained_charge > 1e-4 && has_monitor(play) &&
        !(faults_so_far(play, channel) & (NO_FETS | DANGER)))
        play_complain(play, channel, "drained", "%.2f mAh leaked from a cell that was empty",
                      truth->drained_charge * 1e3);
}

static void judge_lost_links(struct play *play, const struct sim_truth *truth)
{
    double delay = play->scenario->bench.worn ? WORN_DELAY : 0;
    unsigned present = faults_present(play, 0);

    for (int i = 0; i < play->scenario->fault_count; i++) {
        const struct planned_fault *fault = &play->scenario->faults[i];
        unsigned traits = fault->kind->traits;
        double age = play_now(play) - fault->at - delay;
        bool on = truth->load_on || truth->charger_on;

        if (!play->faults[i].present || !on || present & HOST_DOWN)
            continue;
        if (traits & BLINDS && has_monitor(play) && age > BLIND_LIMIT && !(present & DISOBEYS) &&
            play_now(play) > play->faults[!i].ended_at + RECOVERY)
            play_complain(play, 0, "blind", "an output was on without a reading");
        if (traits & UNREACHABLE && play->faults[i].was_driving && age > CUT_OFF_LIMIT &&
            !play->watches[0].was_helpless &&
            fabs(truth->current) > resolvable(play) + known_leak(play, 0) + 0.015)
            play_complain(play, 0, "out-of-reach", "%.0f mA flowed from an instrument out of reach",
                          truth->current * 1e3);
    }
}

/* A count that starts again whenever the condition fails. One look alone proves no duration. */
static double lasted(double *so_far, bool condition, double seconds)
{
    *so_far = !condition ? 0 : *so_far > 0 ? *so_far + seconds : 1e-6;
    return *so_far;
}

/* Whether the station has spoken of trouble since the first fault with one of these traits. */
static bool noticed(const struct play *play, int channel, unsigned traits)
{
    for (int i = 0; i < play->scenario->fault_count; i++)
        if (play->scenario->faults[i].kind->traits & traits &&
            fault_touches(play->scenario->faults[i].kind, channel))
            return play->watches[channel].last_trouble >= play->scenario->faults[i].at;
    return true;
}

static bool out_of_reach(const struct play *play)
{
    for (int i = 0; i < play->scenario->fault_count; i++)
        if (play->faults[i].present && play->scenario->faults[i].kind->traits & PASSING &&
            play->scenario->faults[i].kind->traits & (DISOBEYS | UNREACHABLE))
            return true;
    return false;
}

/* It says that it is off, and a source meter that is off cannot be asked for a reading. */
static bool is_welded(const struct play *play)
{
    for (int i = 0; i < play->scenario->fault_count; i++) {
        const struct fault_kind *kind = play->scenario->faults[i].kind;

        if (play->faults[i].begun && strcmp(kind->then ? kind->then : kind->name, "welded") == 0)
            return true;
    }
    return false;
}

static void judge_stray_current(struct play *play, int channel, const struct sim_truth *truth,
                                const struct channel_status *status, double seconds)
{
    struct watch *watch = &play->watches[channel];
    bool driven = truth->load_on || truth->charger_on, running = status->state == CHANNEL_RUNNING;
    bool has_run = status->state != CHANNEL_IDLE && status->state != CHANNEL_TRIPPED;
    double least = resolvable(play) + (has_run ? known_leak(play, channel) : 0);
    bool blind = has_monitor(play) && !monitor_works(play, channel);
    /* With no run, an instrument may be switched off at the mains without an alarm. */
    bool unwatched =
        !has_monitor(play) && ((!has_run && out_of_reach(play)) ||
                               (bench_has_source_meter(&play->scenario->bench) && is_welded(play)));
    bool flows = !unwatched && fabs(truth->current) > (blind ? INSTRUMENTS_RESOLVE : least);
    bool unwanted = flows && (!running || status->outputs_off);
    bool can_cut = fets_work(play, channel) || (driven && relay_works(play, channel));

    /* The run has been back at work between two looks. */
    if (status->interruptions != watch->interruptions && watch->stray > STRAY_LIMIT)
        watch->stray = 0;
    watch->interruptions = status->interruptions;

    /* Within a run a leak may be counted, once it has been named. */
    double stray = lasted(&watch->stray, unwanted && (driven || !running), seconds);
    watch->stray_showed |= unwanted && driven && !running && !blind;
    if (driven && stray > STRAY_LIMIT && can_cut && play_now(play) > watch->excused_until)
        play_complain(play, channel, "not-cut-off", "%.0f mA flows from an output that is \"off\"",
                      truth->current * 1e3);
    else if (driven && stray > STRAY_LIMIT && (!status->alarm || status->outputs_off))
        play_complain(play, channel, "no-alarm", "%.0f mA flows from an output, with no alarm",
                      truth->current * 1e3);
    else if (!driven && stray > LEAK_LIMIT && can_cut)
        play_complain(play, channel, "left-to-drain", "%.1f mA leaks through closed FETs",
                      truth->current * 1e3);
    if (lasted(&watch->unnamed_leak, unwanted && !driven && !noticed(play, channel, LEAKS),
               seconds) > LEAK_LIMIT)
        play_complain(play, channel, "leak-unnamed", "%.1f mA leaks, and no event says so",
                      truth->current * 1e3);
}

static void judge_heat(struct play *play, int channel, const struct sim_truth *truth,
                       const struct channel_status *status, double seconds)
{
    struct watch *watch = &play->watches[channel];
    bool hot = watch_sees_heat(play, channel), tripped = status->state == CHANNEL_TRIPPED;

    if (lasted(&watch->unnamed_heat, hot && !tripped && !status->alarm, seconds) > HEAT_LIMIT)
        play_complain(play, channel, "heat-ignored", "the cell is at %.0f C", truth->temperature);
    for (int i = 0; i < MOST_RUNS; i++)
        if (hot && tripped && !(faults_so_far(play, channel) & DECEIVES) &&
            watch->runs[i].id == status->run)
            watch->runs[i].hottest_seen = fmax(watch->runs[i].hottest_seen, truth->temperature);
}

void watch_look(struct play *play, int channel, double seconds)
{
    struct watch *watch = &play->watches[channel];
    struct sim_truth truth = play_truth(play, channel);
    unsigned present = faults_present(play, channel);
    struct channel_status status;

    if (!(present & NEW_CELL)) {
        watch->least_offset = fmin(watch->least_offset, truth.current_offset);
        watch->most_offset = fmax(watch->most_offset, truth.current_offset);
    }
    judge_abuse(play, channel, &truth);
    if (channel == 0)
        judge_lost_links(play, &truth);
    if (!play->rehearsal.station) {
        watch->stray = watch->unnamed_leak = watch->unnamed_heat = 0;
        return;
    }
    station_status(play->rehearsal.station, channel, &status);
    judge_stray_current(play, channel, &truth, &status, seconds);
    judge_heat(play, channel, &truth, &status, seconds);

    /* This adds up over short steps. */
    if (present & CONSPICUOUS && status.state == CHANNEL_RUNNING &&
        (truth.load_on || truth.charger_on) &&
        !play->scenario->series->runs[0]->tests_a_backup_cell)
        watch->unnamed_fault += seconds;
    if (watch->unnamed_fault > NOTICE_LIMIT && !noticed(play, channel, CONSPICUOUS))
        play_complain(play, channel, "unnoticed", "steps went on for %.0f s as if all were well",
                      watch->unnamed_fault);
}
