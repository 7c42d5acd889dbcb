/* route_plot.c - a stretch of a run, thinned to its extremes, with its steps and points. */
#include <math.h>

#include "daemon/api/routes.h"
#include "daemon/api/values.h"
#include "lib/alloc.h"
#include "lib/number.h"

/* More steps or points than this would cover a plot. */
enum { USUAL_BUCKETS = 600, MAX_BUCKETS = 4000, MAX_ANNOTATIONS = 1000 };

struct plot {
    double from, to;
    struct text rows; /* as text, since a tree of them would take fifty times the memory */
    json_t *steps, *marks;
};

static void add_cell(struct text *row, double value, int decimals, const char *separator)
{
    char number[NUMBER_SIZE];

    text_addf(row, "%s%s", number_format(number, value, decimals) ? number : "null", separator);
}

static const char columns[] =
    "[\"first_s\",\"last_s\",\"min_voltage_v\",\"max_voltage_v\",\"min_current_a\","
    "\"max_current_a\",\"min_temperature_c\",\"max_temperature_c\",\"min_chamber_c\","
    "\"max_chamber_c\",\"min_charge_mah\",\"max_charge_mah\",\"samples\"]";

static bool add_bucket(void *ctx, const struct sample_bucket *bucket)
{
    struct text *rows = &((struct plot *)ctx)->rows;
    const struct {
        struct extremes range;
        double scale;
        int decimals;
    } pairs[] = {
        { { bucket->first, bucket->last }, 1, 3 },
        { bucket->voltage, 1, 5 },
        { bucket->current, 1, 9 },
        { bucket->temperature, 1, 3 },
        { bucket->chamber, 1, 3 },
        { bucket->charge, 1e3, 6 },
    };

    text_addf(rows, "%s[", rows->length ? "," : "");
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        add_cell(rows, pairs[i].range.min * pairs[i].scale, pairs[i].decimals, ",");
        add_cell(rows, pairs[i].range.max * pairs[i].scale, pairs[i].decimals, ",");
    }
    add_cell(rows, (double)bucket->count, 0, "]");
    return true;
}

/* Makes the list null if there are too many. */
static bool annotate(json_t **list, json_t *item)
{
    json_array_append_new(*list, item);
    if (json_array_size(*list) <= MAX_ANNOTATIONS)
        return true;
    json_decref(*list);
    *list = json_null();
    return false;
}

static bool add_step(void *ctx, const struct step_record *step)
{
    struct plot *plot = ctx;

    if (step->end < plot->from || step->start > plot->to)
        return step->start <= plot->to;
    return annotate(&plot->steps,
                    json_pack("{si so so ss ss si so so}", "step", step->step, "start_s",
                              value_json(step->start, 3), "end_s", value_json(step->end, 3),
                              "action", action_name(step->action), "phase", phase_name(step->phase),
                              "cycle", step->cycle, "set_point_c", value_json(step->set_point, 2),
                              "description", value_string(step->description)));
}

static bool add_mark(void *ctx, const struct sample *sample)
{
    struct plot *plot = ctx;

    if (sample->time < plot->from || sample->time > plot->to)
        return sample->time <= plot->to;
    return annotate(&plot->marks,
                    json_pack("{so ss ss so so}", "time_s", value_json(sample->time, 3), "mark",
                              mark_name(sample->mark), "phase", phase_name(sample->phase),
                              "voltage_v", value_json(sample->voltage, 5), "charge_mah",
                              value_json(sample->charge * 1e3, 3)));
}

static bool reply_plot(struct request *request, const struct plot *plot)
{
    struct text out = { 0 };

    text_addf(&out, "{\"columns\":%s,\"rows\":[%s],\"steps\":", columns,
              plot->rows.length ? plot->rows.data : "");
    value_dump(&out, plot->steps);
    text_addf(&out, ",\"marks\":");
    value_dump(&out, plot->marks);
    text_addf(&out, "}\n");
    return reply_text(request, "application/json", &out);
}

bool route_plot(struct request *request)
{
    struct plot plot = { .from = -INFINITY, .to = INFINITY };
    double wanted = USUAL_BUCKETS;

    if (!request_number(request, "from_s", -1e12, 1e12, &plot.from) ||
        !request_number(request, "to_s", fmax(plot.from, -1e12), 1e12, &plot.to) ||
        !request_number(request, "buckets", 1, MAX_BUCKETS, &wanted))
        return false;

    struct store_reader *reader = request_begin_reading(request, READING_PLOT);
    if (!reader)
        return false;
    plot.steps = json_array();
    plot.marks = json_array();

    bool answered = store_read_buckets(reader, request->run, plot.from, plot.to, (int)wanted,
                                       add_bucket, &plot, &request->err) &&
                    store_read_steps(reader, request->run, add_step, &plot, &request->err) &&
                    store_read_marks(reader, request->run, add_mark, &plot, &request->err) &&
                    reply_plot(request, &plot);
    json_decref(plot.steps);
    json_decref(plot.marks);
    text_free(&plot.rows);
    return request_end_reading(request, reader, answered);
}
