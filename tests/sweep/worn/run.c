/* Runs a job with nobody present, and notes what the simulator knows of it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "lib/text.h"
#include "tests/sweep/worn/worn.h"

/* Seconds. */
#define LOOK 600.0
#define PATIENCE (30 * 86400.0)
#define WAITS_FOR_GOOD (2 * 3600.0)
#define READING_LAG 1.0 /* at each end of a step */

struct accuracy {
    double offset, gain;
};

/* From the manuals of a DL3000 and a DP832, which stand for their kinds on a worn bench. */
static const struct accuracies {
    struct accuracy worse, better;
} load = { { 0.030, 0.0005 }, { 0.003, 0.0005 } }, supply = { { 0.010, 0.002 }, { 0.005, 0.0015 } };
#define CLOSED_WINDOW 0.01
#define LEAK_OF_TWO 0.002
/* Volts: two counts of a DS2761; a load's error, and as much for the drop in its leads. */
#define MONITOR_VOLTAGE_ERROR 0.01
#define BARE_VOLTAGE_ERROR 0.06

struct follower {
    struct outcome *outcome;
    struct rehearsal rehearsal;
    bool verbose, fine;
    struct accuracies source_meter;
    double leak;
    struct sample last;
    struct allowance allowed;
};

static void on_event(void *ctx, const struct event *event)
{
    struct follower *follower = ctx;

    follower->outcome->upsets += event->kind == EVENT_INTERRUPTED || event->kind == EVENT_REPEATED;
    if (follower->verbose)
        printf("  %9.2f %s %s: %s\n", clock_now(&follower->rehearsal.clock),
               event_kind_name(event->kind), event->code, event->message);
}

static double error_at(struct accuracy accuracy, double current)
{
    return accuracy.offset + accuracy.gain * current;
}

static void allow_for(struct follower *follower, const struct sample *sample, double seconds)
{
    bool draws = sample->action == ACTION_DISCHARGE;
    bool gives = sample->action == ACTION_CHARGE || sample->action == ACTION_HOLD;
    double current = isnan(sample->current) ? 0 : fabs(sample->current);
    double common = follower->leak * seconds +
                    (sample->flags & (SAMPLE_FIRST | SAMPLE_LAST) ? READING_LAG * current : 0);
    const struct accuracies *instrument = follower->fine ? &follower->source_meter
                                          : draws        ? &load
                                                         : &supply;
    double working = draws || gives ? seconds : 0;

    follower->allowed.worse += (common + error_at(instrument->worse, current) * working) / 3600;
    follower->allowed.better += (common + error_at(instrument->better, current) * working) / 3600;
}

static void on_sample(void *ctx, int channel, const struct sample *sample)
{
    struct follower *follower = ctx;
    struct outcome *outcome = follower->outcome;
    const struct sample *last = &follower->last;
    double seconds = isnan(last->time) ? 0 : sample->time - last->time;
    int row = (int)sample->mark - MARK_FULL;

    if (sample->phase == PHASE_TRIPPED)
        return;
    outcome->past_preflight |= sample->phase != PHASE_PREFLIGHT;
    outcome->duration = sample->time;
    /* Between two steps the bench does nothing, unless it waits for the chamber. */
    if (sample->flags & SAMPLE_AFTER_GAP ||
        (sample->step != last->step && sample->set_point == last->set_point))
        outcome->lost_time += seconds;
    allow_for(follower, sample, seconds);
    if (sample->phase == PHASE_MEASURE && row >= 0 && row < POINT_KINDS && sample->cycle >= 1 &&
        sample->cycle <= MOST_COLUMNS)
        outcome->allowed[sample->cycle - 1][row] = follower->allowed;
    if (follower->verbose && sample->flags & SAMPLE_LAST)
        printf("  %9.2f end of %s %s %s: %.2f mAh (truly %.2f), %.3f V, %.1f mA, %.1f C\n",
               clock_now(&follower->rehearsal.clock), phase_name(sample->phase),
               action_name(sample->action), mark_name(sample->mark), sample->charge * 1e3,
               sim_rig_truth(sim_rig(follower->rehearsal.sim, channel)).charge * 1e3,
               sample->voltage, sample->current * 1e3, sample->temperature);
    follower->last = *sample;
}

static void leave_alone(struct rehearsal *rehearsal, struct channel_status *status)
{
    double waited = 0;

    do {
        clock_advance(&rehearsal->clock, LOOK);
        station_status(rehearsal->station, 0, status);
        waited = status->needs_person || status->alarm ? waited + LOOK : 0;
    } while (rehearsal_busy(rehearsal) && waited < WAITS_FOR_GOOD &&
             clock_now(&rehearsal->clock) < PATIENCE);
}

static void place_point(const struct job *job, const struct true_point *point, double voltage,
                        struct point_error which, struct outcome *outcome)
{
    double error = job->bench.adapter ? MONITOR_VOLTAGE_ERROR : BARE_VOLTAGE_ERROR;
    struct sim_ending early = { voltage + error, point->current, NAN };
    struct sim_ending late = { voltage - error, point->current, NAN };

    if (!point->cell || point_marked_doubtful(outcome->result, which.row, which.temperature))
        return;
    which.mah = 1e3 * fmax(point->counted - true_point_counted_at(point, early),
                           true_point_counted_at(point, late) - point->counted);
    if (which.mah > outcome->misplaced.mah)
        outcome->misplaced = which;
}

static void place_points(const struct job *job, const struct true_points *points,
                         struct outcome *outcome)
{
    for (const struct true_column *at = points->at; at < points->at + points->count; at++) {
        /* A full cell that is empty as soon as it is loaded has no empty point to find. */
        if (at->full.counted - at->active_empty.counted < CLOSED_WINDOW * job->capacity)
            continue;
        place_point(job, &at->active_empty, job->active_empty,
                    (struct point_error){ 0, point_rows[1], at->set_point }, outcome);
        place_point(job, &at->standby_empty, job->standby_empty,
                    (struct point_error){ 0, point_rows[2], at->set_point }, outcome);
    }
}

void job_run(const struct job *job, bool verbose, struct outcome *outcome)
{
    struct follower follower = { outcome,
                                 { .on_event = on_event, .on_sample = on_sample, .ctx = &follower },
                                 verbose,
                                 bench_has_source_meter(&job->bench),
                                 .last = sample_blank() };
    struct rehearsal *rehearsal = &follower.rehearsal;
    struct channel_status status = { .reason = "" };
    struct error err;
    int64_t run;

    *outcome = (struct outcome){ 0 };
    if (!rehearsal_open(rehearsal, &job->bench, &err))
        exit(error_print(stderr, "bench_sweep", &err));

    /* A source meter's readings are as its specification says, and no better than this. */
    const struct capability *can = &rehearsal->config->channels[0].load.can;
    follower.source_meter.worse = follower.source_meter.better =
        (struct accuracy){ fmax(can->read_current_error, 50e-6),
                           fmax(can->read_current_gain, 0.001) };
    if (!follower.fine)
        follower.leak = LEAK_OF_TWO + fmax(rehearsal->config->channels[0].charger.can.off_leak, 0);
    if (rehearsal_start(rehearsal, job->name, job->text, 0, 1, &run, &err)) {
        leave_alone(rehearsal, &status);
        outcome->result = rehearsal_result(rehearsal, run, &err);
    }

    const char *state = string_in(outcome->result, "state");
    const char *reason = string_in(outcome->result, "reason");
    struct sim_truth truth = sim_rig_truth(sim_rig(rehearsal->sim, 0));
    if (outcome->result)
        text_print(outcome->reason, sizeof outcome->reason, "%s: %s", state,
                   *reason ? reason : status.reason);
    else
        text_print(outcome->reason, sizeof outcome->reason, "%s", err.cause);
    outcome->finished = strcmp(state, "finished") == 0;
    outcome->true_tables = rehearsal_true_tables(rehearsal, 0);
    place_points(job, &rehearsal->truth[0], outcome);
    outcome->resistor_ratio = bench_resistor_ratio(rehearsal->sim, 0);
    outcome->longest_abuse = truth.longest_abuse;
    outcome->abuse = truth.abuse;
    if (!rehearsal_close(rehearsal, &err))
        exit(error_print(stderr, "bench_sweep", &err));
}

void outcome_free(struct outcome *outcome)
{
    json_decref(outcome->result);
    json_decref(outcome->true_tables);
}
