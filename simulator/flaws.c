#include "simulator/flaws.h"

#include <stddef.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/spelling.h"
#include "lib/text.h"
#include "simulator/noise.h"

#define LEAST_PATH 0.03
#define MOST_PATH 0.54
#define HOUR 3600.0

#define OF(part, member) SIM_PART_##part, offsetof(struct sim_flaws, member)
#define AROUND(size)                                                                               \
    {                                                                                              \
        -(size), (size)                                                                            \
    }
#define NOT_DRAWN                                                                                  \
    {                                                                                              \
        NAN, NAN                                                                                   \
    }

/* A load's errors are a DL3000's and a supply's a DP832's, from their manuals. */
static const struct kind {
    const char *name;
    enum sim_flawed_part part;
    size_t offset;
    enum unit unit;
    struct range {
        double least, most;
    } worn, allowed;
    const char *help;
} kinds[] = {
    /* clang-format off */
    { "path", OF(WIRING, wiring.path), UNIT_OHM, { LEAST_PATH, MOST_PATH }, { 0, 100 },
      "resistance from the load to the cell" },
    { "charger-path", OF(CHARGER_WIRING, wiring.charger_path), UNIT_OHM, NOT_DRAWN, { 0, 100 },
      "resistance from the charger to the cell" },
    { "path-shared", OF(WIRING, wiring.shared), UNIT_FRACTION, { 0.3, 0.7 }, { 0, 1 },
      "the part that load and charger share" },
    { "path-drift", OF(WIRING, wiring.drift), UNIT_FRACTION, { 0.1, 0.1 }, { 0, 0.9 },
      "drift of the wiring's resistance" },
    { "path-drift-period", OF(WIRING, wiring.drift_period), UNIT_SECOND,
      { 6 * HOUR, 30 * HOUR }, { 600, 1000 * HOUR }, "period of that drift" },

    { "capacity", OF(CELL, cell.capacity), UNIT_FRACTION, AROUND(0.1), { -0.9, 1 },
      "capacity above the cell's usual" },
    { "resistance", OF(CELL, cell.resistance), UNIT_FRACTION, { 1, 2 }, { 0.1, 100 },
      "resistance, relative to the cell's usual" },
    { "cell-lag", OF(CELL, cell.lag), UNIT_SECOND, { 120, 1200 }, { 1, 10 * HOUR },
      "how long the cell lags behind the air" },
    { "charge", OF(CHEMISTRY, cell.charge), UNIT_FRACTION, { 0.02, 1 }, { 0, 1 },
      "state of charge at the start" },
    { "fade", OF(CHEMISTRY, cell.fade), UNIT_FRACTION, { 0.002, 0.0035 }, { 0, 0.2 },
      "capacity lost in each cycle" },

    { "thermometer", OF(MONITOR, monitor.thermometer), UNIT_CELSIUS, AROUND(3), AROUND(50),
      "the monitor reads this much too high" },
    { "sense-resistor", OF(MONITOR, monitor.sense_resistor), UNIT_FRACTION, AROUND(0.02),
      { -0.9, 3 }, "above its stated value" },
    { "monitor-voltage", OF(MONITOR, monitor.voltmeter), UNIT_VOLT, NOT_DRAWN, AROUND(1),
      "the monitor reads this much too high" },

    { "chamber-offset", OF(AIR, air.offset), UNIT_CELSIUS, AROUND(1), AROUND(30),
      "the air is warmer than it says" },
    { "ripple", OF(AIR, air.ripple), UNIT_CELSIUS, { 0.1, 1 }, { 0, 20 },
      "ripple of the air's temperature" },
    { "ripple-period", OF(AIR, air.ripple_period), UNIT_SECOND, { 300, 1200 }, { 60, 24 * HOUR },
      "period of that ripple" },
    { "overshoot", OF(AIR, air.overshoot), UNIT_CELSIUS, { 1, 2 }, { 0, 20 },
      "overshoot past a new set point" },
    { "chamber-ramp", OF(AIR, air.per_minute), UNIT_CELSIUS, { 0.3, 3 }, { 0.01, 30 },
      "change in a minute, up or down" },
    { "chamber-reply", OF(CHAMBER_REPLIES, chamber_replies.time), UNIT_SECOND, { 0.005, 0.25 },
      { 0, 60 }, "the longest usual reply" },
    { "chamber-stalls", OF(CHAMBER_REPLIES, chamber_replies.stalls), UNIT_FRACTION,
      { 1e-4, 5e-4 }, { 0, 1 }, "replies that take 3 s more" },

    { "load-set-current", OF(LOAD, load.set_current.offset), UNIT_AMPERE, AROUND(0.003), AROUND(1),
      "draws this much more than is set" },
    { "load-set-current-gain", OF(LOAD, load.set_current.gain), UNIT_FRACTION, AROUND(0.0005),
      AROUND(0.9), "the same, as a percentage" },
    { "load-read-current", OF(LOAD, load.read_current.offset), UNIT_AMPERE, AROUND(0.03), AROUND(1),
      "reads this much too high" },
    { "load-read-current-gain", OF(LOAD, load.read_current.gain), UNIT_FRACTION, AROUND(0.0005),
      AROUND(0.9), "the same, as a percentage" },
    { "load-read-voltage", OF(LOAD, load.read_voltage.offset), UNIT_VOLT, AROUND(0.03), AROUND(1),
      "reads this much too high" },
    { "load-read-voltage-gain", OF(LOAD, load.read_voltage.gain), UNIT_FRACTION, AROUND(0.0005),
      AROUND(0.9), "the same, as a percentage" },
    { "load-off-reading", OF(LOAD, load.off_reading), UNIT_AMPERE, { 0.011, 0.011 }, AROUND(1),
      "false current in every second reading while off" },
    { "load-leak", OF(LOAD, load.leak), UNIT_AMPERE, { 0, 0.001 }, { 0, 0.1 },
      "current drawn while off, at 4.2 V" },
    { "load-trail", OF(LOAD, load.trail), UNIT_SECOND, { 0, 0.5 }, { 0, 5 },
      "the age of its readings" },
    { "load-reply", OF(LOAD_REPLIES, load_replies.time), UNIT_SECOND, { 0.005, 0.25 }, { 0, 60 },
      "the longest usual reply" },
    { "load-stalls", OF(LOAD_REPLIES, load_replies.stalls), UNIT_FRACTION, { 1e-4, 5e-4 }, { 0, 1 },
      "replies that take 3 s more" },

    { "charger-set-voltage", OF(CHARGER, charger.set_voltage.offset), UNIT_VOLT, AROUND(0.02),
      AROUND(1), "gives this much more than is set" },
    { "charger-set-voltage-gain", OF(CHARGER, charger.set_voltage.gain), UNIT_FRACTION,
      AROUND(0.0005), AROUND(0.9), "the same, as a percentage" },
    { "charger-set-current", OF(CHARGER, charger.set_current.offset), UNIT_AMPERE, AROUND(0.01),
      AROUND(1), "gives this much more than is set" },
    { "charger-set-current-gain", OF(CHARGER, charger.set_current.gain), UNIT_FRACTION,
      AROUND(0.002), AROUND(0.9), "the same, as a percentage" },
    { "charger-read-voltage", OF(CHARGER, charger.read_voltage.offset), UNIT_VOLT, AROUND(0.01),
      AROUND(1), "reads this much too high" },
    { "charger-read-voltage-gain", OF(CHARGER, charger.read_voltage.gain), UNIT_FRACTION,
      AROUND(0.0005), AROUND(0.9), "the same, as a percentage" },
    { "charger-read-current", OF(CHARGER, charger.read_current.offset), UNIT_AMPERE, AROUND(0.005),
      AROUND(1), "reads this much too high" },
    { "charger-read-current-gain", OF(CHARGER, charger.read_current.gain), UNIT_FRACTION,
      AROUND(0.0015), AROUND(0.9), "the same, as a percentage" },
    { "charger-leak", OF(CHARGER, charger.leak), UNIT_AMPERE, { 0, 0.001 }, { 0, 0.1 },
      "current drawn while off, at 4.2 V" },
    { "charger-trail", OF(CHARGER, charger.trail), UNIT_SECOND, { 0, 0.5 }, { 0, 5 },
      "the age of its readings" },
    { "charger-reply", OF(CHARGER_REPLIES, charger_replies.time), UNIT_SECOND, { 0.005, 0.25 },
      { 0, 60 }, "the longest usual reply" },
    { "charger-stalls", OF(CHARGER_REPLIES, charger_replies.stalls), UNIT_FRACTION, { 1e-4, 5e-4 },
      { 0, 1 }, "replies that take 3 s more" },
    /* clang-format on */
};

static double *place(struct sim_flaws *flaws, const struct kind *kind)
{
    return (double *)(void *)((char *)flaws + kind->offset);
}

struct sim_flaws sim_no_flaws(void)
{
    struct sim_flaws flaws;

    for (size_t at = 0; at < sizeof flaws; at += sizeof(double))
        *(double *)(void *)((char *)&flaws + at) = NAN;
    return flaws;
}

bool sim_bench_parse(const char *text, bool *worn, struct error *err)
{
    int kind = spelling_choose(text, (const char *const[]){ "nominal", "worn", NULL }, err);

    *worn = kind == 1;
    return kind >= 0;
}

static const struct kind *find_kind(const char *name, struct error *err)
{
    const char *names[COUNT_OF(kinds) + 1] = { NULL };

    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(names[i] = kinds[i].name, name) == 0)
            return &kinds[i];
    error_set(err, ERROR_INPUT, "there is no flaw named \"%s\"", name);
    spelling_suggest(err, name, names);
    if (strncmp(err->remedy, "Did", 3) != 0)
        error_remedy(err, "--help lists the flaws.");
    return NULL;
}

bool sim_flaws_parse(struct sim_flaws *flaws, const char *text, struct error *err)
{
    const char *equals = strchr(text, '=');
    char name[40];
    double size;

    if (!equals) {
        error_set(err, ERROR_INPUT, "\"%s\" is not NAME=SIZE", text);
        return error_remedy(err, "For example: path=0.45Ohm");
    }
    text_print(name, sizeof name, "%.*s", (int)strcspn(text, " ="), text);

    const struct kind *kind = find_kind(name, err);
    if (!kind)
        return false;
    if (!quantity_parse(equals + 1, kind->unit, &size, err))
        return error_prefix(err, "%s", name);
    if (size < kind->allowed.least || size > kind->allowed.most) {
        error_set(err, ERROR_INPUT, "%s cannot be %s", name, equals + 1);
        return error_remedy(err, "Give a size from %s to %s.",
                            QUANTITY(kind->allowed.least, kind->unit),
                            QUANTITY(kind->allowed.most, kind->unit));
    }
    *place(flaws, kind) = size;
    return true;
}

static double draw(uint64_t seed, const char *name, int number, struct range range)
{
    uint64_t state = noise_next(&seed) + (uint64_t)number;

    for (; *name; name++)
        state = noise_next(&state) + (unsigned char)*name;
    return noise_between(&state, range.least, range.most);
}

struct sim_flaws sim_flaws_draw(const struct sim_flaws *given, const struct sim_flawed_parts *parts,
                                uint64_t seed)
{
    const enum sim_flawed_part leads = SIM_PART_CHARGER_WIRING;
    struct sim_flaws flaws = *given;

    for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        double *size = place(&flaws, kind);

        if (!parts->present[kind->part])
            *size = NAN;
        else if (isnan(*size) && parts->worn[kind->part])
            *size = draw(seed, kind->name, parts->number[kind->part], kind->worn);
    }
    /* The two paths have most of their parts in common, so they are never far apart. */
    if (parts->present[leads] && parts->worn[leads] && isnan(given->wiring.path) &&
        isnan(given->wiring.charger_path))
        flaws.wiring.charger_path =
            draw(seed, "charger-path", parts->number[leads],
                 (struct range){ fmax(0.85 * flaws.wiring.path, LEAST_PATH),
                                 fmin(1.15 * flaws.wiring.path, MOST_PATH) });
    return flaws;
}

struct sim_flaw sim_flaw_at(const struct sim_flaws *flaws, size_t index)
{
    if (index >= COUNT_OF(kinds))
        return (struct sim_flaw){ NULL };

    struct sim_flaw flaw = { .name = kinds[index].name, .unit = kinds[index].unit };
    memcpy(&flaw.size, (const char *)flaws + kinds[index].offset, sizeof flaw.size);
    return flaw;
}

json_t *sim_flaws_json(const struct sim_flaws *flaws)
{
    json_t *object = json_object();
    struct sim_flaw flaw;

    for (size_t i = 0; (flaw = sim_flaw_at(flaws, i)).name; i++)
        if (!isnan(flaw.size))
            json_object_set_new(object, flaw.name, json_real(flaw.size));
    return object;
}

void sim_flaws_print_help(FILE *out)
{
    fputs("\nFlaws, and their sizes on a worn bench:\n", out);
    for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        struct range worn = kind->worn;

        fprintf(out, "  %-26s%s", kind->name, kind->help);
        if (worn.least == -worn.most)
            fprintf(out, ": ±%s", QUANTITY(worn.most, kind->unit));
        else if (worn.least == worn.most)
            fprintf(out, ": %s", QUANTITY(worn.most, kind->unit));
        else if (!isnan(worn.most))
            fprintf(out, ": %s to %s", QUANTITY(worn.least, kind->unit),
                    QUANTITY(worn.most, kind->unit));
        fputc('\n', out);
    }
}
