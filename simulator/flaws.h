/* flaws.h - the lasting imperfections of one channel of an ordinary bench.
 * Each is NAN where the nominal bench holds. flaws.c names and explains them. */
#ifndef SIMULATOR_FLAWS_H
#define SIMULATOR_FLAWS_H

#include <jansson.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "lib/quantity.h"

struct sim_wiring_flaws {
    double path, charger_path, shared, drift, drift_period;
};

struct sim_cell_flaws {
    double capacity, resistance, lag, charge, fade;
};

struct sim_monitor_flaws {
    double thermometer, sense_resistor, voltmeter;
};

struct sim_air_flaws {
    double offset, ripple, ripple_period, overshoot, per_minute;
};

/* It makes, or reads, value × (1 + gain) + offset. */
struct sim_error_flaw {
    double gain, offset;
};

struct sim_output_flaws {
    struct sim_error_flaw set_current, set_voltage, read_current, read_voltage;
    double off_reading, leak, trail;
};

struct sim_reply_flaws {
    double time, stalls;
};

struct sim_flaws {
    struct sim_wiring_flaws wiring;
    struct sim_cell_flaws cell;
    struct sim_monitor_flaws monitor;
    struct sim_air_flaws air;
    struct sim_output_flaws load, charger;
    struct sim_reply_flaws load_replies, charger_replies, chamber_replies;
};

static inline double sim_flaw_or(double flaw, double nominal)
{
    return isnan(flaw) ? nominal : flaw;
}

struct sim_flaws sim_no_flaws(void);
/* Reads "nominal" or "worn". */
bool sim_bench_parse(const char *text, bool *worn, struct error *err);
/* Sets one as it is typed: "path=0.45Ohm". */
bool sim_flaws_parse(struct sim_flaws *flaws, const char *text, struct error *err);

/* What a flaw belongs to. */
enum sim_flawed_part {
    SIM_PART_WIRING,
    SIM_PART_CHARGER_WIRING,
    SIM_PART_CELL,
    SIM_PART_CHEMISTRY,
    SIM_PART_MONITOR,
    SIM_PART_AIR,
    SIM_PART_LOAD,
    SIM_PART_CHARGER,
    SIM_PART_LOAD_REPLIES,
    SIM_PART_CHARGER_REPLIES,
    SIM_PART_CHAMBER_REPLIES,
    SIM_PART_COUNT
};

/* One channel's parts. */
struct sim_flawed_parts {
    bool present[SIM_PART_COUNT];
    bool worn[SIM_PART_COUNT];  /* its flaws are drawn unless they are given */
    int number[SIM_PART_COUNT]; /* channels that share a part give it the same number */
};

/* Each flaw has a stream of its own, so that giving one, or adding one, changes no other. */
struct sim_flaws sim_flaws_draw(const struct sim_flaws *given, const struct sim_flawed_parts *parts,
                                uint64_t seed);

struct sim_flaw {
    const char *name; /* NULL after the last */
    enum unit unit;
    double size;
};

struct sim_flaw sim_flaw_at(const struct sim_flaws *flaws, size_t index);

/* Those that are there, by name: in V, A, s, ohms and degrees, and percentages as fractions. */
json_t *sim_flaws_json(const struct sim_flaws *flaws);
/* For --help. */
void sim_flaws_print_help(FILE *out);

#endif
