#include "daemon/results/verdict.h"

#include <math.h>

#include "lib/json.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* A cell warms itself by less than this in a test of its capacity. */
#define NEAR_ROOM 7.0

struct capacity {
    double charge, temperature;
    bool doubtful;
};

static void keep_nearer(struct capacity *best, struct capacity other, double room)
{
    if (!isnan(other.charge) && !(fabs(best->temperature - room) <= fabs(other.temperature - room)))
        *best = other;
}

static struct capacity last_whole_discharge(const struct profile *profile,
                                            const struct findings *findings)
{
    double room = profile->room_temperature;
    struct capacity last = { NAN, NAN, false };
    struct cycle cycle;

    for (size_t i = 0; spool_get(findings->cycles, i, &cycle); i++) {
        double temperature = flow_temperature(&cycle.moved.out);

        if (cycle_discharges(&cycle) && cycle.by_voltage && !cycle.partial &&
            (cycle.after_charge || !profile->envelope.chargeable) &&
            !(fabs(last.temperature - room) <= NEAR_ROOM && fabs(temperature - room) > NEAR_ROOM))
            last = (struct capacity){ cycle.moved.out.charge, temperature, cycle.doubtful };
    }
    return last;
}

static struct capacity capacity_of(const struct profile *profile, const struct findings *findings)
{
    double room = profile->room_temperature;
    const struct tables *tables = &findings->tables;
    struct capacity best = { NAN, NAN, false };

    for (int i = 0; i < tables->count; i++)
        keep_nearer(
            &best,
            (struct capacity){ tables->value[ROW_FULL][i] - tables->value[ROW_ACTIVE_EMPTY][i],
                               tables->temperature[i],
                               findings->points[ROW_FULL][i].doubtful ||
                                   findings->points[ROW_ACTIVE_EMPTY][i].doubtful },
            room);
    for (int i = 0; i < findings->ocv_count; i++)
        keep_nearer(&best,
                    (struct capacity){ findings->ocv[i].capacity, findings->ocv[i].temperature,
                                       findings->doubt_count > 0 },
                    room);
    return isnan(best.charge) ? last_whole_discharge(profile, findings) : best;
}

static void explain(struct text *text, const struct profile *profile, struct capacity found)
{
    struct quantity_text least = quantity_format(profile->min_capacity, UNIT_AMPERE_HOUR);
    struct quantity_text most = quantity_format(profile->max_capacity, UNIT_AMPERE_HOUR);

    text_addf(text, "the capacity is %s", QUANTITY(found.charge, UNIT_AMPERE_HOUR));
    if (!isnan(found.temperature))
        text_addf(text, " at %s", QUANTITY(round(found.temperature), UNIT_CELSIUS));
    text_addf(text, "%s, and must be ", found.doubtful ? " (doubtful)" : "");
    if (isnan(profile->max_capacity))
        text_addf(text, "at least %s", least.text);
    else if (isnan(profile->min_capacity))
        text_addf(text, "at most %s", most.text);
    else
        text_addf(text, "from %s to %s", least.text, most.text);
}

json_t *verdict_json(const struct profile *profile, const struct findings *findings, bool finished)
{
    if (!profile || isnan(fmax(profile->min_capacity, profile->max_capacity)))
        return json_null();

    struct capacity found =
        finished ? capacity_of(profile, findings) : (struct capacity){ NAN, NAN, false };
    bool fails = found.charge < profile->min_capacity || found.charge > profile->max_capacity;
    struct text text = { 0 };

    if (isnan(found.charge))
        text_addf(&text, finished ? "no discharge ran from a charge down to its end voltage"
                                  : "the run has not finished");
    else
        explain(&text, profile, found);

    json_t *json = json_pack(
        "{ss so so so so sb ss}", "result",
        isnan(found.charge) ? "none"
        : fails             ? "fail"
                            : "pass",
        "capacity_mah", charge_json(found.charge), "temperature_c",
        value_json(found.temperature, 1), "min_mah", charge_json(profile->min_capacity), "max_mah",
        charge_json(profile->max_capacity), "doubtful", found.doubtful, "text", text.data);
    text_free(&text);
    return json;
}
