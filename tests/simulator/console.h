/* console.h - types at the instruments of a simulated bench, as at a terminal. */
#ifndef TESTS_SIMULATOR_CONSOLE_H
#define TESTS_SIMULATOR_CONSOLE_H

#include <stdlib.h>

#include "simulator/bench.h"
#include "tests/support/unit.h"

#define NO_ERROR "0,\"No error\"\n"

struct bench {
    struct clock clock;
    struct sim *sim;
};

struct console {
    struct bench *bench;
    struct link *link;
    const char *ending;
    bool open;
    int losses;
    char heard[1024];
    size_t length;
};

static inline void console_opened(void *ctx)
{
    ((struct console *)ctx)->open = true;
}

static inline void console_received(void *ctx, const uint8_t *bytes, size_t length)
{
    struct console *console = ctx;

    assert_true(console->length + length < sizeof console->heard);
    memcpy(console->heard + console->length, bytes, length);
    console->heard[console->length += length] = '\0';
}

static inline void console_lost(void *ctx, const struct error *err)
{
    struct console *console = ctx;

    assert_true(err->cause[0]);
    console->open = false;
    console->losses++;
}

/* The cell starts half full. */
static inline void bench_start(struct bench *bench, struct sim_options options)
{
    struct error err;

    options.state_of_charge = 0.5;
    clock_init(&bench->clock);
    if (!(bench->sim = sim_new(&options, &bench->clock, &err)))
        fail_msg("%s", err.cause);
}

static inline void bench_end(struct bench *bench)
{
    sim_free(bench->sim);
    assert_int_equal(bench->clock.count, 0);
    clock_destroy(&bench->clock);
}

static inline struct sim_truth bench_truth(struct bench *bench)
{
    return sim_rig_truth(sim_rig(bench->sim, 0));
}

static inline void bench_inject(struct bench *bench, const char *target, const char *fault,
                                double seconds)
{
    struct error err;

    if (!sim_inject(bench->sim, 0, target, fault, seconds, &err))
        fail_msg("%s", err.cause);
}

/* Chooses one reading of what is uncertain, whatever the seed drew. */
static inline void bench_choose(struct bench *bench, const char *target, const char *variant,
                                bool present)
{
    struct error err;

    if (present)
        bench_inject(bench, target, variant, INFINITY);
    else if (!sim_restore(bench->sim, 0, target, variant, &err))
        fail_msg("%s", err.cause);
}

static inline void console_reopen(struct console *console)
{
    console->open = false;
    console->link->ops->close(console->link);
    console->link->ops->open(console->link);
    clock_advance(&console->bench->clock, 0.01);
}

/* With serial NULL, the settings are the right ones. */
static inline void console_open(struct console *console, struct bench *bench,
                                const struct sim_unit *unit, const char *ending,
                                const struct serial_settings *serial)
{
    static const struct link_events events = { console_opened, console_received, console_lost };
    struct ports *ports = sim_ports(bench->sim);

    *console = (struct console){ .bench = bench, .ending = ending };
    console->link = ports->new_link(ports, unit->address, serial ? serial : &unit->cable.serial);
    console->link->events = &events;
    console->link->ctx = console;
    console_reopen(console);
}

static inline void console_close(struct console *console)
{
    console->link->ops->destroy(console->link);
}

/* Returns all that arrives in so many seconds. */
static inline const char *console_listen(struct console *console, double seconds)
{
    console->heard[console->length = 0] = '\0';
    clock_advance(&console->bench->clock, seconds);
    return console->heard;
}

static inline void console_type(struct console *console, const char *text)
{
    char line[600];
    int length = snprintf(line, sizeof line, "%s%s", text, console->ending);

    console->link->ops->send(console->link, line, (size_t)length, false);
}

/* It reads a little after it writes, as some instruments need on USBTMC. */
static inline const char *ask(struct console *console, const char *text)
{
    console_type(console, text);
    console_listen(console, 0.15);
    console->link->ops->send(console->link, "", 0, true);
    clock_advance(&console->bench->clock, 0.45);
    return console->heard;
}

static inline double ask_number(struct console *console, const char *text)
{
    char *end;
    double value = strtod(ask(console, text), &end);

    return end == console->heard ? NAN : value;
}

#define assert_reply(console, text, reply) assert_string_equal(ask(console, text), reply)
#define tell(console, text) assert_reply(console, text, "")

/* One model on a bench of its own, with a bare cell. A load has no charger beside it. */
struct desk {
    struct bench bench;
    struct console console;
};

static inline struct console *desk_open(struct desk *desk, const char *model, const char *ending)
{
    struct sim_options options = sim_defaults();
    unsigned roles = sim_model_find(model)->roles;

    options.adapter = NULL;
    options.load = roles & SIM_LOAD ? model : options.load;
    options.charger = roles & SIM_CHARGER ? model : NULL;
    options.chamber = roles & SIM_CHAMBER ? model : NULL;
    options.voltmeter = roles & SIM_VOLTMETER ? model : NULL;
    bench_start(&desk->bench, options);

    const struct sim_channel *channel = desk->bench.sim->channels;
    console_open(&desk->console, &desk->bench,
                 roles & SIM_CHAMBER     ? channel->chamber
                 : roles & SIM_VOLTMETER ? channel->voltmeter
                 : roles & SIM_CHARGER   ? channel->charger
                                         : channel->load,
                 ending, NULL);
    assert_true(desk->console.open);
    return &desk->console;
}

static inline void desk_close(struct desk *desk)
{
    console_close(&desk->console);
    bench_end(&desk->bench);
}

static inline double true_current(struct desk *desk)
{
    return bench_truth(&desk->bench).current;
}

#endif
