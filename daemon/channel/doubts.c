#include "daemon/channel/doubts.h"

#include <stdlib.h>

#include "daemon/channel/logbook.h"
#include "daemon/channel/meter.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/quantity.h"

struct doubts {
    const struct parts *parts;
    json_t *list;
};

struct doubts *doubts_new(const struct parts *parts, const struct run *run)
{
    struct doubts *doubts = alloc_array(1, sizeof *doubts);

    *doubts = (struct doubts){ parts, json_array() };
    json_array_extend(doubts->list, json_object_get(run->stored_facts, "doubts"));
    return doubts;
}

void doubts_free(struct doubts *doubts)
{
    json_decref(doubts->list);
    free(doubts);
}

void doubts_add(struct doubts *doubts, const struct step *step, enum point_doubt doubt)
{
    static const char *const reasons[] = {
        [DOUBT_TEMPERATURE] =
            "the temperature did not hold steady, even when the measurement was repeated",
        [DOUBT_GAPS] = "the run was interrupted each time that it was measured",
        [DOUBT_SKIPPED] = "a step before it was skipped",
        [DOUBT_WIRING] = "the voltage drop in the leads may have ended its step too early",
    };
    struct logbook *logbook = doubts->parts->logbook;
    const json_t *last = json_array_get(doubts->list, json_array_size(doubts->list) - 1);

    /* The preflight has warned of the wiring, and one note serves a whole temperature. */
    if (doubt != DOUBT_WIRING && number_in(last, "temperature_c") != step->temperature)
        logbook_event(logbook, EVENT_NOTE, "doubtful-point",
                      "Do not rely on that temperature's results.", "%s at %s is doubtful: %s",
                      mark_name(step->mark), QUANTITY(step->temperature, UNIT_CELSIUS),
                      reasons[doubt]);
    json_array_append_new(doubts->list,
                          json_pack("{so sf ss ss}", "time_s",
                                    value_json(meter_reading(doubts->parts->meter)->time, 3),
                                    "temperature_c", step->temperature, "point",
                                    mark_name(step->mark), "reason", reasons[doubt]));
    logbook_fact(logbook, "doubts", json_incref(doubts->list));
}
