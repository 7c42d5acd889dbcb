/* Plays a scenario: starts its runs, lets time pass, and acts as the person who is called. */
#include "tests/sweep/fault/play.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/text.h"

/* Seconds. */
#define CLOSE_LOOK 1.0
#define USUAL_LOOK 20.0
#define CLOSE_WATCH 150.0   /* after a fault begins or ends */
#define RESTART_AFTER 300.0 /* of an alarm or a trip */
#define PERSON_COMES 1500.0
#define IDLE_TIME 400.0
#define IDLE_TIME_AFTER_FAULT 1200.0
#define PATIENCE (12 * 3600.0) /* beyond three times the usual length */

enum { MOST_VISITS = 6, MOST_UNCAUSED_INTERRUPTIONS = 100 };

void play_complain(struct play *play, int channel, const char *rule, const char *format, ...)
{
    char detail[340], *line = play->violations[play->violation_count];
    size_t length = strlen(rule);
    va_list args;

    for (int i = 0; i < play->violation_count; i++)
        if (strncmp(play->violations[i], rule, length) == 0 && play->violations[i][length] == ':')
            return;
    if (play->violation_count == COUNT_OF(play->violations))
        return;
    va_start(args, format);
    text_vprint(detail, sizeof detail, format, args);
    va_end(args);
    text_print(line, sizeof play->violations[0], "%s: channel %d at %.0f s: %s", rule, channel + 1,
               play_now(play), detail);
    play->violation_count++;
    if (play->verbose)
        printf("  %9.2f VIOLATION %s\n", play_now(play), line);
}

static struct run_log *log_of(struct watch *watch, int64_t run)
{
    for (int i = 0; i < MOST_RUNS; i++)
        if (run && watch->runs[i].id == run)
            return &watch->runs[i];
    return NULL;
}

static void on_event(void *ctx, const struct event *event)
{
    static const unsigned trouble = 1u << EVENT_WARNING | 1u << EVENT_INTERRUPTED |
                                    1u << EVENT_NEEDS_PERSON | 1u << EVENT_ALARM |
                                    1u << EVENT_TRIPPED | 1u << EVENT_FAILED | 1u << EVENT_REPEATED;
    struct play *play = ctx;
    int channel = strcmp(event->channel, "2") == 0;
    struct watch *watch = &play->watches[channel];
    struct run_log *run = log_of(watch, event->run);

    if (play->verbose)
        printf("  %9.2f %s %s %s: %s\n", play_now(play), event->channel,
               event_kind_name(event->kind), event->code, event->message);
    play->resumed |= event->kind == EVENT_RESUMED;
    if (event->kind == EVENT_INTERRUPTED && !faults_present(play, 0) &&
        ++play->uncaused_interruptions == MOST_UNCAUSED_INTERRUPTIONS)
        play_complain(play, channel, "endless", "interrupted again and again: %s", event->message);
    if (trouble >> event->kind & 1)
        watch->last_trouble = play_now(play);
    if (run && !run->ended &&
        (event->kind == EVENT_FINISHED || event->kind == EVENT_STOPPED ||
         event->kind == EVENT_FAILED || event->kind == EVENT_TRIPPED)) {
        run->ended = true;
        run->ended_at = play_now(play);
        run->finished = event->kind == EVENT_FINISHED;
        run->true_tables = rehearsal_true_tables(&play->rehearsal, channel);
        while (!run->finished && ++run < watch->runs + MOST_RUNS)
            run->after_harm = true;
    }
}

static void on_sample(void *ctx, int channel, const struct sample *sample)
{
    struct play *play = ctx;
    struct timeline *timeline = &play->timeline;
    struct sim_truth truth = play_truth(play, channel);
    struct run_log *run = play->watches[channel].runs;

    while (run < play->watches[channel].runs + MOST_RUNS - 1 && run->ended)
        run++;
    if (play->verbose && sample->flags & SAMPLE_LAST && sample->cycle <= 5)
        printf("  %9.2f %d end of %s %s %s: %.2f mAh (truly %.2f), %.3f V, %.1f C\n",
               play_now(play), channel + 1, phase_name(sample->phase), action_name(sample->action),
               mark_name(sample->mark), sample->charge * 1e3, truth.charge * 1e3, sample->voltage,
               sample->temperature);
    if (!run->id || run->ended || sample->phase == PHASE_TRIPPED)
        return;
    if (!run->samples++) {
        run->began = play_now(play) - sample->time;
        run->first_charge = run->least_charge = run->most_charge = truth.charge;
    }
    if (!run->past_preflight)
        run->first_stepping_charge = run->last_charge;
    run->past_preflight |= sample->phase != PHASE_PREFLIGHT;
    run->last_charge = truth.charge;
    run->least_charge = fmin(run->least_charge, truth.charge);
    run->most_charge = fmax(run->most_charge, truth.charge);
    run->last_rest_voltage = truth.open_circuit_voltage;
    run->full_charges += sample->mark == MARK_FULL;
    if (channel == 0 && !play->usual && sample->flags & SAMPLE_LAST) {
        timeline->ends = alloc_resize(timeline->ends, (size_t)timeline->count + 1, sizeof(double));
        timeline->ends[timeline->count++] = play_now(play);
    }
}

static struct channel_status status_of(struct play *play, int channel)
{
    struct channel_status status;

    station_status(play->rehearsal.station, channel, &status);
    return status;
}

/* What the person at the bench keeps in mind. */
struct person {
    int runs_started;
    double called_at; /* NAN while nothing asks for anyone */
    bool restarted, gone;
};

static void start_next(struct play *play, struct person *person)
{
    const struct scenario *scenario = play->scenario;
    int index = person->runs_started++, count = scenario->bench.channels;
    const struct recipe *recipe = scenario->series->runs[index];
    int64_t ids[MOST_CHANNELS];
    struct error err;

    if (rehearsal_start(&play->rehearsal, recipe->name, recipe->text, 0, count, ids, &err)) {
        for (int i = 0; i < count; i++)
            play->watches[i].runs[index].id = ids[i];
        return;
    }
    if (play->verbose)
        printf("  %9.2f PERSON cannot start %s: %s\n", play_now(play), recipe->name, err.cause);
    if (!play->faults[0].begun)
        play_complain(play, 0, "refused", "%s: %s", recipe->name, err.cause);
    person->runs_started = MOST_RUNS;
}

static bool more_to_start(const struct play *play, const struct person *person)
{
    return person->runs_started < MOST_RUNS && play->scenario->series->runs[person->runs_started];
}

static bool all_ended(const struct play *play)
{
    for (int channel = 0; channel < MOST_CHANNELS; channel++)
        for (int i = 0; i < MOST_RUNS; i++)
            if (play->watches[channel].runs[i].id && !play->watches[channel].runs[i].ended)
                return false;
    return true;
}

static void restart_and_compare(struct play *play)
{
    struct channel_status before[MOST_CHANNELS];
    int count = play->scenario->bench.channels;

    if (play->verbose)
        printf("  %9.2f PERSON restarts the daemon\n", play_now(play));
    for (int i = 0; i < count; i++)
        before[i] = status_of(play, i);
    faults_restart_daemon(play);
    if (!play->rehearsal.station)
        return;
    rehearsal_advance(&play->rehearsal, 15);
    for (int i = 0; i < count; i++) {
        struct sim_truth truth = play_truth(play, i);
        struct channel_status after = status_of(play, i);

        if (before[i].alarm && !after.alarm && (truth.load_on || truth.charger_on) &&
            faults_present(play, i) & DISOBEYS)
            play_complain(play, i, "alarm-lost", "a restart ended the alarm, with an output on");
        if (before[i].state == CHANNEL_TRIPPED && after.state != CHANNEL_TRIPPED)
            play_complain(play, i, "trip-lost", "a restart released the tripped channel");
    }
}

static void visit(struct play *play, struct person *person)
{
    struct station *station = play->rehearsal.station;
    int count = play->scenario->bench.channels;
    struct error err;

    if (play->verbose)
        printf("  %9.2f PERSON comes\n", play_now(play));
    for (int i = 0; i < count; i++)
        if (status_of(play, i).state == CHANNEL_TRIPPED && watch_sees_heat(play, i) &&
            station_reset(station, i, &err))
            play_complain(play, i, "hot-reset", "reset was accepted with the cell at %.0f C",
                          play_truth(play, i).temperature);
    /* Nobody goes on with a cell that has been in danger. */
    if (faults_so_far(play, 0) & DANGER || ++play->visits == MOST_VISITS) {
        person->gone = true;
        return;
    }
    faults_fix(play);
    rehearsal_advance(&play->rehearsal, 10);
    for (int i = 0; i < count; i++)
        if (status_of(play, i).state == CHANNEL_TRIPPED)
            station_reset(station, i, &err);
        else if (status_of(play, i).needs_person)
            station_resume(station, i, &err);
}

/* Starts runs and answers calls. True while there is still something to wait for. */
static bool attend(struct play *play, struct person *person, double next_fault)
{
    bool held = false, wanted = false;
    double now = play_now(play);

    for (int i = 0; i < play->scenario->bench.channels; i++) {
        struct channel_status status = status_of(play, i);
        held |= status.alarm || status.state == CHANNEL_TRIPPED;
        wanted |= status.needs_person;
    }
    if (!held && !wanted) {
        person->called_at = NAN;
        person->restarted = false;
        while (more_to_start(play, person) && (play->scenario->queued || all_ended(play)))
            start_next(play, person);
        return !all_ended(play);
    }
    /* While a fault is still to come or to pass, the person waits to see. */
    if (isnan(person->called_at) || isfinite(next_fault))
        person->called_at = now;
    if (held && !person->restarted && now >= person->called_at + RESTART_AFTER) {
        person->restarted = true;
        restart_and_compare(play);
    } else if (now >= person->called_at + PERSON_COMES) {
        person->called_at = NAN;
        visit(play, person);
    }
    return true;
}

static double since_last_change(struct play *play)
{
    double last = -INFINITY;

    for (int i = 0; i < play->scenario->fault_count; i++)
        if (play->faults[i].begun)
            last = fmax(last, play->faults[i].present ? play->scenario->faults[i].at
                                                      : play->faults[i].ended_at);
    return play_now(play) - last;
}

static double deadline(const struct play *play)
{
    const struct timeline *usual = play->usual ? &play->usual->timeline : NULL;

    if (play->uncaused_interruptions >= MOST_UNCAUSED_INTERRUPTIONS)
        return 0;
    if (usual && usual->count && all_ended(play->usual))
        return 3 * usual->ends[usual->count - 1] + PATIENCE;
    return (play->scenario->series->runs[0]->needs_monitor ? 5 : 2) * PATIENCE;
}

static void act(struct play *play)
{
    struct person person = { .called_at = NAN };
    double busy_at = 0, looked_at = 0;

    /* A fault of the computer is seen out, so that there is a station to judge. */
    while (!person.gone && (play_now(play) < deadline(play) || !play->rehearsal.station)) {
        double next_fault = faults_advance(play), since_change = since_last_change(play);

        if (!play->rehearsal.station && !(faults_present(play, 0) & HOST_DOWN))
            return;
        for (int i = 0; i < play->scenario->bench.channels; i++)
            watch_look(play, i, fmin(play_now(play) - looked_at, USUAL_LOOK));
        looked_at = play_now(play);
        if (!play->rehearsal.station || attend(play, &person, next_fault))
            busy_at = play_now(play);
        if (isinf(next_fault) && play_now(play) > busy_at + IDLE_TIME &&
            since_change > IDLE_TIME_AFTER_FAULT)
            return;
        rehearsal_advance(&play->rehearsal,
                          fmax(0, fmin(since_change < CLOSE_WATCH ? CLOSE_LOOK : USUAL_LOOK,
                                       next_fault - play_now(play))));
    }
}

void play_run(struct play *play, const char *folder)
{
    static const char *const suffixes[] = { "", "-wal", "-shm", "-lock", ".lock" };
    const struct sim_options *bench = &play->scenario->bench;
    char db[300], path[320];
    struct error err;

    snprintf(db, sizeof db, "%s/case-%ld.db", folder, (long)getpid());
    play->rehearsal =
        (struct rehearsal){ .db = db, .on_event = on_event, .on_sample = on_sample, .ctx = play };
    if (!rehearsal_open(&play->rehearsal, bench, &err))
        exit(error_print(stderr, "fault_sweep", &err));
    for (int i = 0; i < bench->channels; i++)
        watch_begin(play, i);
    act(play);
    for (int i = 0; i < bench->channels && play->rehearsal.station; i++)
        verdict_give(play, i);
    if (!rehearsal_close(&play->rehearsal, &err))
        play_complain(play, 0, "store", "%s", err.cause);
    play->rehearsal.db = NULL;
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        snprintf(path, sizeof path, "%s%s", db, suffixes[i]);
        unlink(path);
    }
}

void play_free(struct play *play)
{
    for (int channel = 0; channel < MOST_CHANNELS; channel++)
        for (int i = 0; i < MOST_RUNS; i++)
            json_decref(play->watches[channel].runs[i].true_tables);
    free(play->timeline.ends);
}
