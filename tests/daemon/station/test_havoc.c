/* Random commands, crashes and faults on a station of three channels. A seed fixes all about a
 * case; `test_havoc FIRST COUNT` runs other seeds than the usual ones. */
#include "tests/support/bench.h"

#include <sqlite3.h>

#include "lib/alloc.h"

enum { CHANNELS = 3, MOVES = 120 };

/* Seconds. */
#define ABUSE_LIMIT 3.0
#define CLOSING_LIMIT 10.0
#define ENDING_LIMIT (12 * 3600)

static const char *const profiles[] = {
    STEPS(STEP("Discharge at 500 mA for 20 s") STEP("Charge at 500 mA for 20 s")),
    STEPS(STEP("Charge at 300 mA for 5 s") STEP("Rest for 3 s") STEP("Discharge at 300 mA for 5 s")
              STEP("Discharge at 100 mA for 5 s")),
    STEPS(STEP("Soak at 27 C for 1 s") STEP("Discharge at 400 mA for 30 s")),
    "[cell]\nchemistry = lco\ncapacity = 950 mAh\n[procedure]\nkind = screen\nload = 20 Ohm\n",
};

/* None of these switches an output on, so whatever is on was switched on by the station. */
static const struct {
    const char *target, *name;
} faults[] = {
    { "load", "dropped" },
    { "load", "silent" },
    { "load", "mute" },
    { "load", "late" },
    { "load", "power-cycle" },
    { "load", "deaf" },
    { "load", "stuck-on" },
    { "load", "garbled-replies" },
    { "charger", "dropped" },
    { "charger", "silent" },
    { "charger", "late" },
    { "charger", "power-off" },
    { "charger", "deaf" },
    { "chamber", "silent" },
    { "chamber", "power-cycle" },
    { "adapter", "dropped" },
    { "adapter", "late" },
    { "adapter", "silent" },
    { "bus", "garbled" },
    { "bus", "shorted" },
    { "relays", "dropped" },
    { "cell", "removed" },
    { "cell", "swapped" },
    { "cell", "open-lead" },
    { "monitor", "monitor-reset" },
    { "monitor", "frozen" },
    { "monitor", "eeprom-stuck" },
};

struct havoc {
    struct bench bench;
    int seed;
    uint64_t random;
    struct pack_request jobs[CHANNELS]; /* ctx is not NULL while one is under way */
    bool closed;
};

static int first_seed = 1, seed_count = 24;

static int draw(struct havoc *havoc, size_t choices)
{
    havoc->random = havoc->random * 6364136223846793005u + 1442695040888963407u;
    return (int)((havoc->random >> 33) % choices);
}

static void require(struct havoc *havoc, bool holds, int channel, const char *complaint)
{
    if (holds)
        return;
    fputs(havoc->bench.log.data, stderr);
    fail_msg("seed %d, channel %d at %.3f s: %s (%s)", havoc->seed, channel + 1,
             clock_now(&havoc->bench.rehearsal.clock), complaint,
             status(&havoc->bench, channel).reason);
}

static void hold_invariants(struct havoc *havoc)
{
    for (int i = 0; i < CHANNELS; i++) {
        struct sim_truth real = truth(&havoc->bench, i);
        bool on = real.load_on || real.charger_on;

        require(havoc, real.both_on_time == 0, i, "charger and load were on together");
        require(havoc, real.longest_abuse <= ABUSE_LIMIT, i, real.abuse);
        require(havoc, !on || !status(&havoc->bench, i).outputs_off, i, "on, but reported off");
    }
}

static void watch(struct havoc *havoc, double seconds)
{
    int looks = 1 + (int)fmin(2 * seconds, 40);

    for (int i = 0; i < looks; i++) {
        pass(&havoc->bench, seconds / looks);
        hold_invariants(havoc);
    }
}

static void on_job(struct pack_request *request, const struct error *err)
{
    (void)err;
    assert_non_null(request->ctx);
    request->ctx = NULL;
}

static void begin_job(struct havoc *havoc, int channel)
{
    struct pack_request *job = &havoc->jobs[channel];
    struct error refusal;

    if (job->ctx)
        return;
    *job = (struct pack_request){ .op = draw(havoc, 3), .done = on_job };
    job->image.bytes[1] = job->image.bytes[31] = (uint8_t)draw(havoc, 256);
    job->image.written = 1u << 1 | 1u << 31;
    if (station_pack(havoc->bench.rehearsal.station, channel, job, &refusal))
        job->ctx = havoc;
}

/* A refusal is as good an answer as any. */
static void command(struct havoc *havoc, int channel)
{
    struct rehearsal *rehearsal = &havoc->bench.rehearsal;
    struct channel_status now = status(&havoc->bench, channel);
    int64_t runs[CHANNELS];
    struct error refusal;
    int choice = draw(havoc, 12);

    if (choice < 3 && now.queued < 2)
        rehearsal_start(rehearsal, "havoc", profiles[draw(havoc, COUNT_OF(profiles))], channel,
                        1 + draw(havoc, (size_t)(CHANNELS - channel)), runs, &refusal);
    else if (choice == 3)
        station_pause(rehearsal->station, channel, &refusal);
    else if (choice == 4)
        station_stop(rehearsal->station, channel,
                     now.queued && draw(havoc, 2) ? now.queue[0].run : 0, &refusal);
    else if (choice < 7)
        begin_job(havoc, channel);
    else if (now.state == CHANNEL_TRIPPED || choice == 7)
        station_reset(rehearsal->station, channel, &refusal);
    else
        station_resume(rehearsal->station, channel, &refusal);
}

static void die(struct havoc *havoc)
{
    rehearsal_kill(&havoc->bench.rehearsal);
    memset(havoc->jobs, 0, sizeof havoc->jobs);
    pass(&havoc->bench, draw(havoc, 20));
    assert_ok(rehearsal_revive(&havoc->bench.rehearsal, &err));
}

static void on_closed(void *ctx, bool verified)
{
    struct havoc *havoc = ctx;

    havoc->closed = true;
    for (int i = 0; verified && i < CHANNELS; i++)
        require(havoc, !truth(&havoc->bench, i).load_on && !truth(&havoc->bench, i).charger_on, i,
                "on after a verified shutdown");
}

static void restart(struct havoc *havoc)
{
    havoc->closed = false;
    station_shut_down(havoc->bench.rehearsal.station, on_closed, havoc);
    for (int i = 0; !havoc->closed; i++) {
        require(havoc, i < 10 * CLOSING_LIMIT, 0, "the shutdown does not end");
        command(havoc, draw(havoc, CHANNELS));
        watch(havoc, 0.1);
    }
    die(havoc);
}

/* Races are at the changes, so half of the moves come just after one. */
static void await_change(struct havoc *havoc, int channel)
{
    struct channel_status before = status(&havoc->bench, channel);
    size_t events = havoc->bench.log.length;

    for (int i = 0; i < 600 && before.run && events == havoc->bench.log.length &&
                    strcmp(before.step, status(&havoc->bench, channel).step) == 0;
         i++)
        pass(&havoc->bench, 0.25);
    watch(havoc, draw(havoc, 2) * draw(havoc, 3000) / 1e3);
}

static void move(struct havoc *havoc)
{
    struct rehearsal *rehearsal = &havoc->bench.rehearsal;
    int channel = draw(havoc, CHANNELS), choice = draw(havoc, 40);
    int fault = draw(havoc, COUNT_OF(faults));
    struct error absent;

    if (draw(havoc, 2))
        await_change(havoc, channel);
    else
        watch(havoc, pow(10, draw(havoc, 500) / 100.0 - 3));
    if (choice == 0) {
        store_startup_reader(rehearsal->store);
        store_commit_every(rehearsal->store, 1);
        command(havoc, channel);
        watch(havoc, draw(havoc, 1500) / 1e3);
        die(havoc);
    } else if (choice == 1) {
        restart(havoc);
    } else if (choice == 2) {
        store_fail_commits(rehearsal->store, SQLITE_FULL);
        command(havoc, channel);
        watch(havoc, draw(havoc, 30));
        command(havoc, channel);
        store_fail_commits(rehearsal->store, 0);
    } else if (choice < 11) {
        text_addf(&havoc->bench.log, "%d at %.3f s, %s %s\n", channel + 1,
                  clock_now(&rehearsal->clock), faults[fault].target, faults[fault].name);
        sim_inject(rehearsal->sim, channel, faults[fault].target, faults[fault].name,
                   pow(10, draw(havoc, 300) / 100.0 - 1), &absent);
    } else {
        command(havoc, channel);
    }
}

/* Does only what the status asks of a person, and withdraws runs whose pack has gone. */
static bool attend(struct havoc *havoc, int channel)
{
    struct station *station = havoc->bench.rehearsal.station;
    struct channel_status now = status(&havoc->bench, channel);

    if (now.needs_person && strstr(now.reason, "asleep"))
        sim_wake(havoc->bench.rehearsal.sim, channel);
    if (now.state == CHANNEL_TRIPPED || (now.state == CHANNEL_IDLE && now.alarm))
        assert_ok(station_reset(station, channel, &err));
    else if (now.state == CHANNEL_PAUSED || (now.state == CHANNEL_IDLE && now.needs_person))
        assert_ok(station_resume(station, channel, &err));
    else if (now.queued && strstr(now.queue[0].reason, "waiting for pack"))
        assert_ok(station_stop(station, channel, now.queue[0].run, &err));
    return now.state == CHANNEL_IDLE && !now.queued && now.outputs_off && !now.alarm &&
           !havoc->jobs[channel].ctx;
}

static void see_everything_end(struct havoc *havoc)
{
    watch(havoc, 120);
    for (int waited = 0, done = 0; done < CHANNELS; waited += 60) {
        pass(&havoc->bench, 60);
        hold_invariants(havoc);
        done = 0;
        for (int i = 0; i < CHANNELS; i++) {
            bool idle = attend(havoc, i);
            require(havoc, idle || waited < ENDING_LIMIT, i, "it never ends");
            done += idle;
        }
    }
}

static struct sim_options draw_bench(struct havoc *havoc)
{
    static const char *const adapters[] = { "ds2490", "ds2480b", NULL };
    static const char *const chambers[] = { "watlow-f4t", "watlow-f4", "manual" };
    struct sim_options options = sim_defaults();

    options.seed = (uint64_t)havoc->seed;
    options.channels = CHANNELS;
    options.adapter = adapters[havoc->seed % 3];
    options.chamber = chambers[draw(havoc, 3)];
    options.relays = draw(havoc, 2);
    options.channels_per_bus = draw(havoc, 2) ? CHANNELS : 1;
    if (havoc->seed % 4 == 0)
        options.load = options.charger = draw(havoc, 2) ? "keithley-2400" : "keithley-2450";
    else
        options.channels_per_charger = draw(havoc, 2) ? CHANNELS : 1;
    return options;
}

TEST(no_order_of_commands_and_faults_does_harm_or_hangs)
{
    for (int seed = first_seed; seed < first_seed + seed_count; seed++) {
        struct havoc havoc = { .seed = seed, .random = (uint64_t)seed * 0x9E3779B97F4A7C15u };

        bench_open(&havoc.bench, draw_bench(&havoc), NULL);
        for (int i = 0; i < MOVES; i++)
            move(&havoc);
        see_everything_end(&havoc);
        require(&havoc, logged(&havoc.bench, "started"), 0, "nothing was tried");
        bench_close(&havoc.bench);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_order_of_commands_and_faults_does_harm_or_hangs),
    };

    if (argc == 3) {
        first_seed = (int)strtol(argv[1], NULL, 10);
        seed_count = (int)strtol(argv[2], NULL, 10);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
