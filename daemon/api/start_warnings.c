#include "daemon/api/start_warnings.h"

#include <string.h>

#include "daemon/api/snapshot.h"
#include "daemon/plan/summary.h"

static json_t *voltage_warnings(const struct snapshot *snapshot, const struct launch *launch,
                                const struct plan *plan)
{
    json_t *warnings = json_array();
    char text[400];

    for (int i = 0; i < launch->count; i++) {
        const struct channel_status *status = &snapshot->channels[launch->channels[i]];

        /* A busy channel's voltage is that of another step, and perhaps of another cell. */
        if (status->state == CHANNEL_IDLE &&
            !profile_suits_voltage(launch->profile, plan, status->voltage, text, sizeof text))
            json_array_append_new(warnings, json_sprintf("channel %s: %s", status->name, text));
    }
    return warnings;
}

static bool is_blank(const char *id)
{
    return !id[strspn(id, " \t")];
}

/* The name of another channel that has, or is about to get, a cell with the same ID. */
static const char *other_holder(const struct snapshot *snapshot, const struct launch *launch,
                                int at)
{
    for (int i = 0; i < at; i++)
        if (strcasecmp(launch->cells[i], launch->cells[at]) == 0)
            return snapshot->channels[launch->channels[i]].name;
    for (int i = 0; i < snapshot->count; i++)
        if (i != launch->channels[at] &&
            strcasecmp(snapshot->channels[i].cell, launch->cells[at]) == 0)
            return snapshot->channels[i].name;
    return NULL;
}

static json_t *id_warnings(const struct snapshot *snapshot, const struct launch *launch)
{
    json_t *warnings = json_array();
    struct text unnamed = { 0 };
    int count = 0;

    for (int i = 0; i < launch->count; i++) {
        const char *channel = snapshot->channels[launch->channels[i]].name, *other;

        if (is_blank(launch->cells[i]))
            text_addf(&unnamed, "%s%s", count++ ? ", " : "", channel);
        else if ((other = other_holder(snapshot, launch, i)))
            json_array_append_new(warnings,
                                  json_sprintf("the cells on channels %s and %s have the same ID, "
                                               "\"%s\". Check their labels",
                                               other, channel, launch->cells[i]));
    }
    if (count)
        json_array_append_new(warnings,
                              json_sprintf(count == 1 ? "the cell on channel %s has no ID"
                                                      : "the cells on channels %s have no ID",
                                           unnamed.data));
    text_free(&unnamed);
    return warnings;
}

bool start_warnings_add(struct request *request, const struct launch *launch,
                        const struct plan *plan, json_t *check)
{
    struct snapshot snapshot;

    if (!snapshot_take(request->api, EVERY_CHANNEL, &snapshot, &request->err))
        return false;
    json_object_set_new(check, "voltage_warnings", voltage_warnings(&snapshot, launch, plan));
    json_object_set_new(check, "id_warnings", id_warnings(&snapshot, launch));
    snapshot_free(&snapshot);
    return true;
}
