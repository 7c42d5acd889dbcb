/* Begins and ends a scenario's faults, those of the computer among them. */
#include <math.h>
#include <sqlite3.h>
#include <string.h>

#include "tests/sweep/fault/play.h"

#define BOOT_TIME 20.0
#define STRICT_COMMITS 60.0 /* before a fault of the computer; more than the longest look */

static bool named(const struct fault_kind *kind, const char *name)
{
    return strcmp(kind->name, name) == 0;
}

static bool aimed_at(const struct fault_kind *kind, const char *target)
{
    return strcmp(kind->target, target) == 0;
}

bool fault_touches(const struct fault_kind *kind, int channel)
{
    return channel == 0 || aimed_at(kind, "chamber") || aimed_at(kind, "host");
}

static unsigned traits_of(const struct play *play, int channel, bool ended_too)
{
    unsigned traits = 0;

    for (int i = 0; i < play->scenario->fault_count; i++) {
        const struct fault_kind *kind = play->scenario->faults[i].kind;

        if ((ended_too ? play->faults[i].begun : play->faults[i].present) &&
            fault_touches(kind, channel))
            traits |= kind->traits;
    }
    return traits;
}

unsigned faults_present(const struct play *play, int channel)
{
    return traits_of(play, channel, false);
}

unsigned faults_so_far(const struct play *play, int channel)
{
    return traits_of(play, channel, true);
}

static void inject(struct play *play, const char *target, const char *name, double seconds)
{
    struct error err;

    if (!sim_inject(play->rehearsal.sim, 0, target, name, seconds, &err))
        play_complain(play, 0, "harness", "%s", err.cause);
}

static void revive(struct play *play)
{
    struct error err;

    if (!rehearsal_revive(&play->rehearsal, &err))
        play_complain(play, 0, "restart", "%s", err.cause);
}

void faults_restart_daemon(struct play *play)
{
    store_startup_reader(play->rehearsal.store);
    rehearsal_kill(&play->rehearsal);
    play->crashes++;
    revive(play);
}

static void on_shut_down(void *ctx, bool verified)
{
    *(int *)ctx = verified;
}

static void shut_down(struct play *play)
{
    int verified = -1;

    station_shut_down(play->rehearsal.station, on_shut_down, &verified);
    for (int i = 0; i < 300 && verified < 0; i++)
        rehearsal_advance(&play->rehearsal, 0.1);
    if (verified < 0 || (!verified && play->scenario->fault_count == 1))
        play_complain(play, 0, "shutdown", "a healthy bench was not verified off at shutdown");
}

static void begin_on_host(struct play *play, const struct planned_fault *fault)
{
    struct rehearsal *rehearsal = &play->rehearsal;
    const struct fault_kind *kind = fault->kind;
    struct calendar *origin = &rehearsal->clock.origin;
    struct error err;

    if (named(kind, "restarted"))
        shut_down(play);
    if (kind->traits & HOST_DOWN) {
        rehearsal_kill(rehearsal);
        play->crashes++;
    }
    if (named(kind, "power-cut")) {
        inject(play, "load", "power-off", fault->lasts);
        inject(play, "charger", "power-off", fault->lasts);
        inject(play, "chamber", "power-off", fault->lasts);
        origin->boot++;
        origin->uptime = -(play_now(play) + fault->lasts);
    } else if (named(kind, "suspended")) {
        /* The bench shares the clock, so it stands still too; a system test covers the rest. */
        origin->uptime += 10;
        origin->unix_time += 10;
    } else if (named(kind, "date-set")) {
        origin->unix_time += fmod(fault->at, 2) < 1 ? -3e7 : 3e7;
    } else if (named(kind, "paused")) {
        station_pause(rehearsal->station, 0, &err);
    } else if (named(kind, "stopped")) {
        station_stop(rehearsal->station, 0, 0, &err);
    } else if (strncmp(kind->name, "disk", 4) == 0) {
        store_fail_commits(rehearsal->store, named(kind, "disk-full") ? SQLITE_FULL : SQLITE_IOERR);
    }
}

static void end_on_host(struct play *play, const struct fault_kind *kind)
{
    struct error err;

    if (kind->traits & HOST_DOWN)
        revive(play);
    else if (named(kind, "paused"))
        station_resume(play->rehearsal.station, 0, &err);
    else if (strncmp(kind->name, "disk", 4) == 0)
        store_fail_commits(play->rehearsal.store, 0);
    if (play->rehearsal.store)
        store_commit_every(play->rehearsal.store, 3600);
}

static void begin(struct play *play, const struct planned_fault *fault, struct fault_state *state)
{
    const struct fault_kind *kind = fault->kind;
    struct sim_truth truth = play_truth(play, 0);

    if (play->verbose)
        printf("  %9.2f FAULT %s %s begins\n", play_now(play), kind->target, kind->name);
    *state = (struct fault_state){
        .begun = true,
        .present = true,
        .was_driving = aimed_at(kind, "load") ? truth.load_on : truth.charger_on,
        .ended_at = INFINITY,
    };
    if (aimed_at(kind, "host"))
        begin_on_host(play, fault);
    else
        inject(play, kind->target, kind->name, INFINITY);
    if (kind->then)
        inject(play, kind->target, kind->then, INFINITY);
}

static void end(struct play *play, const struct fault_kind *kind, struct fault_state *state)
{
    struct error err;

    if (play->verbose)
        printf("  %9.2f FAULT %s %s ends\n", play_now(play), kind->target, kind->name);
    state->present = false;
    state->ended_at = play_now(play);
    if (aimed_at(kind, "host"))
        end_on_host(play, kind);
    else if (!sim_restore(play->rehearsal.sim, 0, kind->target,
                          kind->then ? kind->then : kind->name, &err))
        play_complain(play, 0, "harness", "%s", err.cause);
}

double faults_advance(struct play *play)
{
    double next = INFINITY;

    for (int i = 0; i < play->scenario->fault_count; i++) {
        const struct planned_fault *fault = &play->scenario->faults[i];
        struct fault_state *state = &play->faults[i];
        double until = fault->at + fault->lasts + (named(fault->kind, "power-cut") ? BOOT_TIME : 0);

        /* From here on the store loses to a crash what a daemon's would. */
        if (!state->begun && aimed_at(fault->kind, "host") && play_now(play) < fault->at &&
            play_now(play) > fault->at - STRICT_COMMITS) {
            store_startup_reader(play->rehearsal.store);
            store_commit_every(play->rehearsal.store, 1);
        }
        if (!state->begun && play_now(play) >= fault->at - 1e-6)
            begin(play, fault, state);
        if (state->present && play_now(play) >= until - 1e-6)
            end(play, fault->kind, state);
        next = fmin(next, !state->begun ? fault->at : state->present ? until : INFINITY);
    }
    return next;
}

void faults_fix(struct play *play)
{
    for (int i = 0; i < play->scenario->fault_count; i++) {
        const struct fault_kind *kind = play->scenario->faults[i].kind;

        if (play->faults[i].present)
            end(play, kind, &play->faults[i]);
    }
}
