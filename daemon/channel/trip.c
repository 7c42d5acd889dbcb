#include "daemon/channel/trip.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/channel/chamber.h"
#include "daemon/channel/known_cell.h"
#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"

#define HOLD "hold"
/* A sample is stored this often, and sooner when the cell has changed by so much. */
#define SAMPLE_INTERVAL 60.0
#define SHORTEST_INTERVAL 2.0
#define CHANGE_DEGREES 1.0
#define CHANGE_VOLTS 0.03

struct trip {
    const struct parts *parts;
    int64_t run;
    char cell[256], profile[256];
    json_t *reported; /* the codes of the faults that people have been told of */

    /* The run's last step and its time at the trip, and when that was. A step of 0: not recorded.
     */
    int step;
    double time, unix_time, uptime;
    struct sample last;
};

struct trip *trip_new(const struct parts *parts)
{
    struct trip *trip = alloc_array(1, sizeof *trip);

    trip->parts = parts;
    trip->reported = json_object();
    return trip;
}

void trip_free(struct trip *trip)
{
    json_decref(trip->reported);
    free(trip);
}

static void remember(struct trip *trip, int64_t run, const char *cell, const char *profile)
{
    trip->run = run;
    text_print(trip->cell, sizeof trip->cell, "%s", cell);
    text_print(trip->profile, sizeof trip->profile, "%s", profile);
    trip->step = 0;
    trip->time = trip->unix_time = 0;
    trip->last = sample_blank();
    json_object_clear(trip->reported);
    logbook_attribute(trip->parts->logbook, run);
}

void trip_begin(struct trip *trip, enum fault fault, const struct run *run, int step)
{
    struct calendar now = clock_calendar(trip->parts->clock);

    remember(trip, run ? run->id : 0, run ? run->cell : "", run ? run->profile->name : "");
    trip_is_news(trip, fault);
    if (!run || !run->prepared)
        return;
    trip->step = step + 1;
    trip->time = logbook_time(trip->parts->logbook);
    trip->unix_time = now.unix_time;
    trip->uptime = now.uptime;
}

void trip_store(struct trip *trip)
{
    const struct parts *parts = trip->parts;
    const struct limits *limits = known_cell_limits(parts->known_cell);

    logbook_channel_fact(
        parts->logbook, HOLD,
        json_pack("{s:o, s:I, s:b, s:s, s:s, s:o*, s:o*, s:O, s:i, s:f, s:f}", "max_temperature_c",
                  number_json(limits ? limits->max_temperature : NAN), "run", (json_int_t)trip->run,
                  "hot", parts->claim->hot, "reason", logbook_reason(parts->logbook), "remedy",
                  logbook_remedy(parts->logbook), "cell", json_string(trip->cell), "profile",
                  json_string(trip->profile), "reported", trip->reported, "step", trip->step,
                  "time_s", trip->time, "unix_time_s", trip->unix_time));
    logbook_commit_soon(parts->logbook);
}

bool trip_restore(struct trip *trip, const json_t *station_facts)
{
    const struct parts *parts = trip->parts;
    json_t *hold = logbook_find_channel_fact(parts->logbook, station_facts, HOLD);
    struct calendar now = clock_calendar(parts->clock);

    if (!json_is_object(hold))
        return false;
    remember(trip, json_integer_value(json_object_get(hold, "run")), string_in(hold, "cell"),
             string_in(hold, "profile"));
    json_object_update(trip->reported, json_object_get(hold, "reported"));
    trip->step = (int)json_integer_value(json_object_get(hold, "step"));
    if (trip->step) {
        trip->time = number_in(hold, "time_s");
        trip->unix_time = number_in(hold, "unix_time_s");
        trip->uptime = now.uptime - fmax(now.unix_time - trip->unix_time, 0);
    }
    claim_set_hot(parts->claim, json_is_true(json_object_get(hold, "hot")));
    logbook_say(parts->logbook, string_in(hold, "reason"), string_in(hold, "remedy"));
    return true;
}

void trip_clear(struct trip *trip)
{
    trip_record(trip, true);
    remember(trip, 0, "", "");
    logbook_channel_fact(trip->parts->logbook, HOLD, NULL);
}

bool trip_has_had(const struct trip *trip, enum fault fault)
{
    return json_object_get(trip->reported, fault_rule(fault)->code) != NULL;
}

bool trip_is_news(struct trip *trip, enum fault fault)
{
    if (trip_has_had(trip, fault))
        return false;
    json_object_set_new(trip->reported, fault_rule(fault)->code, json_true());
    return true;
}

static bool is_due(const struct sample *last, const struct sample *next)
{
    double seconds = next->time - last->time;
    bool changed = fabs(next->temperature - last->temperature) >= CHANGE_DEGREES ||
                   fabs(next->voltage - last->voltage) >= CHANGE_VOLTS;

    return !(seconds < (changed ? SHORTEST_INTERVAL : SAMPLE_INTERVAL));
}

void trip_record(struct trip *trip, bool now)
{
    const struct parts *parts = trip->parts;
    const struct reading *reading = meter_latest(parts->meter);
    struct calendar calendar = clock_calendar(parts->clock);
    bool sees_cell = !meter_is_blind(parts) || parts->config->isolation_relay == RELAY_NONE;
    struct sample sample = sample_blank();

    /* Another pack's readings are not this run's, and an old reading is none. */
    if (!trip->step || !known_cell_limits(parts->known_cell) ||
        !(reading->partial || meter_age(parts->meter) < SHORTEST_INTERVAL))
        return;
    sample.time = trip->time + (calendar.uptime - trip->uptime) * parts->time_scale;
    sample.unix_time = calendar.unix_time;
    sample.voltage = sees_cell ? reading->voltage : NAN;
    sample.current = reading->current;
    sample.temperature = reading->temperature;
    sample.chamber = reading->chamber;
    sample.acr = reading->acr;
    sample.step = trip->step;
    sample.action = ACTION_REST;
    sample.phase = PHASE_TRIPPED;
    if (!(now || is_due(&trip->last, &sample)) || sample.time < trip->last.time + 0.002 ||
        isnan(fmax(fmax(sample.voltage, sample.temperature), sample.chamber)))
        return;
    trip->last = sample;
    logbook_sample(parts->logbook, &sample, "tripped, with the outputs off");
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

void trip_rename_cell(struct trip *trip, const char *cell)
{
    text_print(trip->cell, sizeof trip->cell, "%s", cell);
    trip_store(trip);
}
