/* conformance_bench.h - a driver connected to a simulated instrument, and the truth about it. */
#ifndef TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_BENCH_H
#define TESTS_DRIVERS_INSTRUMENT_CONFORMANCE_BENCH_H

#include <stdlib.h>

#include "daemon/bench/config.h"
#include "lib/alloc.h"
#include "simulator/sim.h"
#include "tests/drivers/instrument/driven.h"

struct bench {
    const char *model, *target;
    enum role role;
    enum sim_links links;
    void (*check)(struct bench *bench);
    char name[120];

    struct clock clock;
    struct sim *sim;
    struct station_config *config;
    const struct instrument_options *options;
    struct capability can;
    struct driven it;
};

static const char *const role_names[ROLE_COUNT] = { "load", "charger", "chamber", "voltmeter",
                                                    "thermometer" };

static inline void connect_driver(struct bench *bench)
{
    instrument_free(bench->it.instrument);
    bench->it.instrument = instrument_new(bench->options, sim_ports(bench->sim), &bench->clock);
}

static inline int set_up(void **state)
{
    struct bench *bench = *state;
    struct sim_options options = sim_defaults();
    bool source_meter = strncmp(bench->model, "keithley", 8) == 0;
    struct error err;

    options.adapter = NULL;
    options.state_of_charge = 0.5;
    options.links = bench->links;
    if (bench->role == ROLE_LOAD || source_meter) {
        options.load = bench->model;
        options.charger = NULL;
    }
    if (bench->role == ROLE_CHARGER || source_meter)
        options.charger = bench->model;
    if (bench->role == ROLE_CHAMBER)
        options.chamber = bench->model;
    if (bench->role == ROLE_VOLTMETER)
        options.voltmeter = bench->model;
    if (bench->role == ROLE_THERMOMETER)
        options.thermometer = bench->model;
    clock_init(&bench->clock);
    bench->sim = sim_new(&options, &bench->clock, &err);
    if (!bench->sim)
        fail_msg("%s", err.cause);

    const char *text = sim_station_text(bench->sim);
    bench->config = station_config_from_bytes("station.ini", text, strlen(text), &err);
    if (!bench->config) {
        print_error("%s\n", err.cause);
        return -1;
    }

    const struct channel_config *channel = bench->config->channels;
    const struct output_config *outputs[] = { &channel->load, &channel->charger, &channel->chamber,
                                              &channel->voltmeter, &channel->thermometer };
    const struct output_config *output = outputs[bench->role];
    bench->options = &bench->config->devices[output->device].instrument;
    bench->can = output->can;
    bench->it = (struct driven){ &bench->clock, NULL, bench->role, output->output, false };
    connect_driver(bench);
    return 0;
}

static inline int tear_down(void **state)
{
    struct bench *bench = *state;

    instrument_free(bench->it.instrument);
    sim_free(bench->sim);
    station_config_free(bench->config);
    clock_destroy(&bench->clock);
    return 0;
}

static inline struct sim_truth truth(struct bench *bench)
{
    return sim_rig_truth(sim_rig(bench->sim, 0));
}

static inline bool truly_on(struct bench *bench)
{
    return truth(bench).load_on || truth(bench).charger_on;
}

static inline void inject(struct bench *bench, const char *fault, double seconds)
{
    struct error err;

    if (!sim_inject(bench->sim, 0, bench->target, fault, seconds, &err))
        fail_msg("%s", err.cause);
}

/* For a fault that only some models can have. */
static inline bool try_to_inject(struct bench *bench, const char *fault)
{
    struct error err;

    return sim_inject(bench->sim, 0, bench->target, fault, INFINITY, &err);
}

static inline void assert_every_command_was_taken(struct bench *bench)
{
    struct sim_traffic traffic = sim_traffic(bench->sim, 0, bench->target);

    assert_true(traffic.queries > 0);
    assert_int_equal(traffic.refused, 0);
    assert_int_equal(traffic.lost, 0);
}

static inline struct instrument_setting usual(const struct bench *bench, double current)
{
    if (bench->role == ROLE_CHAMBER)
        return air_at(10);
    return bench->role == ROLE_LOAD ? discharge_at(current, 2.94) : charge_at(current, 4.2);
}

static inline void begin(struct bench *bench)
{
    obey(&bench->it, bench->role == ROLE_CHAMBER ? INSTRUMENT_SET_TEMPERATURE : INSTRUMENT_ON,
         usual(bench, 0.3));
    clock_advance(&bench->clock, 1);
}

/* Supplies are specified to 10 mA, and some also feed a bleeder. */
#define CURRENT_TOLERANCE 0.025

static inline void assert_true_reading(struct bench *bench,
                                       const struct instrument_request *reading)
{
    if (bench->role == ROLE_CHAMBER) {
        assert_near(reading->temperature, 10, 1);
        return;
    }
    assert_near(reading->current, truth(bench).current, CURRENT_TOLERANCE);
    assert_near(reading->voltage, truth(bench).voltage, 0.06);
}

/* Measures once a second. Returns the longest time without a reading. */
static inline double watch(struct bench *bench, double seconds)
{
    double last_good = clock_now(&bench->clock), end = last_good + seconds, longest = 0;

    while (clock_now(&bench->clock) < end) {
        struct call call = drive(&bench->it, INSTRUMENT_MEASURE, NO_SETTING);
        longest = fmax(longest, clock_now(&bench->clock) - last_good);
        if (call.status == INSTRUMENT_OK) {
            assert_true_reading(bench, &call.request);
            last_good = clock_now(&bench->clock);
        } else if (call.status != INSTRUMENT_UNREACHABLE) {
            fail_msg("status %d: %s", call.status, call.err.cause);
        }
        clock_advance(&bench->clock, ceil(call.took + 1e-6) - call.took);
    }
    return longest;
}

static inline void settle(struct bench *bench)
{
    begin(bench);
    if (bench->role == ROLE_CHAMBER)
        clock_advance(&bench->clock, 7200);
}

#endif
