#include "daemon/channel/run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/hex.h"
#include "lib/json.h"
#include "lib/text.h"

/* After a reboot only the date tells how long the computer was down. Beyond this it is more
 * likely wrong than right. */
#define LONGEST_OUTAGE (14 * 86400.0)

enum field_type { FIELD_BOOL, FIELD_INT, FIELD_REAL, FIELD_HEX, FIELD_TEXT };

#define FIELD(name, type, member)                                                                  \
    {                                                                                              \
        name, type, offsetof(struct run, member), sizeof(((struct run *)NULL)->member)             \
    }

/* Stored in databases: a field may be added, never renamed. One that is absent keeps the value
 * that run_new() gave it. */
static const struct field {
    const char *name;
    enum field_type type;
    size_t offset, size;
} fields[] = {
    FIELD("step", FIELD_INT, sequencer.at.index),
    FIELD("begun", FIELD_BOOL, sequencer.at.begun),
    FIELD("started", FIELD_REAL, sequencer.at.started),
    FIELD("start_charge", FIELD_REAL, sequencer.at.start_charge),
    FIELD("gap", FIELD_REAL, sequencer.at.gap),
    FIELD("unsettled_until", FIELD_REAL, sequencer.at.unsettled_until),
    FIELD("repeating", FIELD_BOOL, sequencer.at.repeating),
    FIELD("repeat_target", FIELD_INT, sequencer.at.repeat_target),
    FIELD("repeats", FIELD_INT, sequencer.at.repeats),
    FIELD("unprogrammed", FIELD_BOOL, sequencer.at.unprogrammed),
    FIELD("last_full", FIELD_REAL, sequencer.at.last_full),
    FIELD("last_capacity", FIELD_REAL, sequencer.at.last_capacity),
    FIELD("settled_cycles", FIELD_INT, sequencer.at.settled_cycles),
    FIELD("monitor_wait", FIELD_REAL, sequencer.pace),
    FIELD("charge", FIELD_REAL, counter.charge),
    FIELD("offset", FIELD_REAL, counter.offset),
    FIELD("offset_uncertainty", FIELD_REAL, counter.offset_uncertainty),
    FIELD("origin", FIELD_REAL, counter.origin),
    FIELD("since", FIELD_REAL, counter.since),
    FIELD("rebase", FIELD_BOOL, counter.rebase),
    FIELD("battery_warning", FIELD_BOOL, watch.warning),
    FIELD("battery_removed", FIELD_BOOL, watch.removed),
    FIELD("battery_tests", FIELD_INT, watch.tests),
    FIELD("pack", FIELD_HEX, pack),
    FIELD("after_trip", FIELD_BOOL, after_trip),
    FIELD("prepared", FIELD_BOOL, prepared),
    FIELD("token", FIELD_INT, token),
    FIELD("bench", FIELD_INT, bench),
    FIELD("backup", FIELD_HEX, backup),
    FIELD("count_lost", FIELD_BOOL, count_lost),
    FIELD("step_number", FIELD_INT, step_number),
    FIELD("next_flags", FIELD_INT, next_flags),
    FIELD("leak", FIELD_REAL, leak),
    FIELD("lead_drop", FIELD_REAL, lead_drop),
    FIELD("lead_current", FIELD_REAL, lead_current),
    FIELD("failure", FIELD_TEXT, failure),
    FIELD("anchor_time", FIELD_REAL, anchor_time),
    FIELD("anchor_uptime", FIELD_REAL, anchor.uptime),
    FIELD("anchor_unix_time", FIELD_REAL, anchor.unix_time),
    FIELD("anchor_boot", FIELD_HEX, anchor.boot),
    FIELD("last_time", FIELD_REAL, last_time),
    FIELD("last_temperature", FIELD_REAL, last_temperature),
    FIELD("last_voltage", FIELD_REAL, last_voltage),
};

struct run *run_new(struct profile *profile, const char *cell, bool has_monitor, struct error *err)
{
    struct run *run = alloc_array(1, sizeof *run);

    run->profile = profile;
    run->plan = plan_make(profile, err);
    if (!run->plan) {
        run_free(run);
        return NULL;
    }
    run->cell = alloc_string(cell);
    run->offsets = json_array();
    run->state = RUN_QUEUED;
    run->last_sample_time = -1;
    run->last_temperature = run->last_voltage = NAN;
    sequencer_init(&run->sequencer, run->plan, profile, has_monitor);
    counter_init(&run->counter);
    return run;
}

void run_free(struct run *run)
{
    if (!run)
        return;
    if (run->plan)
        plan_free(run->plan);
    profile_free(run->profile);
    json_decref(run->offsets);
    json_decref(run->first_warning);
    free(run->cell);
    free(run);
}

int run_hash(int hash, const void *bytes, size_t length)
{
    uint32_t value = (uint32_t)hash ^ 0x811C9DC5u;

    for (size_t i = 0; i < length; i++)
        value = (value ^ ((const uint8_t *)bytes)[i]) * 0x01000193u;
    return (int)(value >> 1);
}

/* A step number means something only in the plan that it was counted in. */
static int plan_shape(const struct plan *plan)
{
    int hash = 0;

    for (int i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];
        uint8_t kind[] = { (uint8_t)step->action, (uint8_t)step->phase, (uint8_t)step->mark };
        hash = run_hash(hash, kind, sizeof kind);
    }
    return hash;
}

static json_t *field_to_json(const struct field *field, const void *value)
{
    char hex[2 * EEPROM_SIZE + 1];

    switch (field->type) {
    case FIELD_BOOL:
        return json_boolean(*(const bool *)value);
    case FIELD_INT:
        return json_integer(*(const int *)value);
    case FIELD_REAL:
        return number_json(*(const double *)value);
    case FIELD_HEX:
        return json_string(hex_format(hex, value, field->size));
    default:
        return json_string(value);
    }
}

static void field_from_json(const struct field *field, void *value, const json_t *json)
{
    const char *text = json_is_string(json) ? json_string_value(json) : "";

    switch (field->type) {
    case FIELD_BOOL:
        *(bool *)value = json_is_true(json);
        break;
    case FIELD_INT:
        *(int *)value = (int)json_integer_value(json);
        break;
    case FIELD_REAL:
        *(double *)value = json_is_number(json) ? json_number_value(json) : NAN;
        break;
    case FIELD_HEX:
        hex_parse(text, value, field->size);
        break;
    default:
        text_print(value, field->size, "%s", text);
    }
}

char *run_checkpoint(const struct run *run)
{
    json_t *json = json_pack("{s:i}", "plan", plan_shape(run->plan));

    for (size_t i = 0; i < COUNT_OF(fields); i++)
        json_object_set_new_nocheck(
            json, fields[i].name, field_to_json(&fields[i], (const char *)run + fields[i].offset));

    char *text = json_dumps(json, JSON_COMPACT);
    json_decref(json);
    return text;
}

/* Works out the run's time now, and anchors it to this boot. */
static void bridge_outage(struct run *run, const struct sample *last, const struct calendar *now,
                          double time_scale)
{
    if (now->boot == run->anchor.boot) {
        run->anchor_time += (now->uptime - run->anchor.uptime) * time_scale;
    } else {
        bool by_sample = last->time > run->anchor_time;
        double outage = now->unix_time - (by_sample ? last->unix_time : run->anchor.unix_time);
        if (!(outage >= now->uptime && outage <= LONGEST_OUTAGE)) {
            /* The offset cannot be taken out of the count over an unknown time. */
            outage = now->uptime;
            run->count_lost = run->prepared;
        }
        run->anchor_time = (by_sample ? last->time : run->anchor_time) + outage * time_scale;
    }
    run->anchor_time = fmax(run->anchor_time, run->last_time);
    run->anchor = *now;
}

bool run_restore(struct run *run, const json_t *facts, const struct sample *last,
                 const struct calendar *now, double time_scale, struct error *err)
{
    const json_t *checkpoint = json_object_get(facts, "checkpoint");
    const struct position *at = &run->sequencer.at;

    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        const json_t *value = json_object_get(checkpoint, fields[i].name);
        if (value)
            field_from_json(&fields[i], (char *)run + fields[i].offset, value);
    }
    if (run->state == RUN_QUEUED)
        return true;
    if (json_integer_value(json_object_get(checkpoint, "plan")) != plan_shape(run->plan) ||
        at->index < 0 || at->index > run->plan->count)
        return error_set(err, ERROR_FAILED,
                         "the run cannot be resumed: this version plans its profile differently");

    json_array_extend(run->offsets, json_object_get(json_object_get(facts, "offset"), "history"));
    json_t *warning = json_object_get(json_object_get(facts, "battery_monitor"), "first_warning");
    run->first_warning = json_is_object(warning) ? json_incref(warning) : NULL;
    if (!isnan(last->time))
        run->last_sample_time = last->time;
    if (last->time > run->last_time) {
        run->last_time = last->time;
        run->last_temperature = last->temperature;
        run->last_voltage = last->voltage;
        run->counter.charge = last->charge;
    }
    bridge_outage(run, last, now, time_scale);
    return true;
}
