#include "daemon/channel/trip.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/guard.h"
#include "daemon/channel/logbook.h"
#include "lib/alloc.h"
#include "lib/text.h"

#define HOLD "hold"

struct trip {
    const struct parts *parts;
    int64_t run;
    char cell[256], profile[256];
};

struct trip *trip_new(const struct parts *parts)
{
    struct trip *trip = alloc_array(1, sizeof *trip);

    trip->parts = parts;
    return trip;
}

void trip_free(struct trip *trip)
{
    free(trip);
}

static void remember(struct trip *trip, int64_t run, const char *cell, const char *profile)
{
    trip->run = run;
    text_print(trip->cell, sizeof trip->cell, "%s", cell);
    text_print(trip->profile, sizeof trip->profile, "%s", profile);
    logbook_attribute(trip->parts->logbook, run);
}

void trip_begin(struct trip *trip, const struct run *run)
{
    remember(trip, run->id, run->cell, run->profile->name);
}

void trip_store(struct trip *trip)
{
    const struct parts *parts = trip->parts;

    logbook_channel_fact(parts->logbook, HOLD,
                         json_pack("{s:f, s:I, s:b, s:s, s:s, s:o*, s:o*}", "max_temperature_c",
                                   guard_limits(parts->guard)->max_temperature, "run",
                                   (json_int_t)trip->run, "hot", parts->claim->hot, "reason",
                                   logbook_reason(parts->logbook), "remedy",
                                   logbook_remedy(parts->logbook), "cell", json_string(trip->cell),
                                   "profile", json_string(trip->profile)));
}

bool trip_restore(struct trip *trip, const json_t *station_facts)
{
    const struct parts *parts = trip->parts;
    json_t *hold = logbook_find_channel_fact(parts->logbook, station_facts, HOLD);
    const char *reason, *remedy, *cell = "", *profile = "";
    /* Of all its faults only heat, which has precedence, still matters to a tripped channel. */
    struct limits limits = { .max_temperature_rise = INFINITY };
    json_int_t run;
    int hot;

    if (json_unpack(hold, "{s:F, s:I, s:b, s:s, s:s, s?s, s?s}", "max_temperature_c",
                    &limits.max_temperature, "run", &run, "hot", &hot, "reason", &reason, "remedy",
                    &remedy, "cell", &cell, "profile", &profile) != 0)
        return false;
    remember(trip, run, cell, profile);
    guard_set_limits(parts->guard, &limits);
    claim_set_hot(parts->claim, hot);
    logbook_say(parts->logbook, reason, remedy);
    return true;
}

void trip_clear(struct trip *trip)
{
    remember(trip, 0, "", "");
    logbook_channel_fact(trip->parts->logbook, HOLD, NULL);
}

int64_t trip_run(const struct trip *trip)
{
    return trip->run;
}

const char *trip_cell(const struct trip *trip)
{
    return trip->cell;
}

const char *trip_profile(const struct trip *trip)
{
    return trip->profile;
}
