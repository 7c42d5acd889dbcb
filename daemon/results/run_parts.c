#include "daemon/results/run_parts.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

bool run_parts_find(struct store_reader *reader, int64_t run, struct run_parts *parts,
                    struct error *err)
{
    *parts = (struct run_parts){ 0 };
    do {
        json_t *earlier = store_read_fact(reader, run, "continues", err);

        if (!earlier)
            return false;
        parts->ids = alloc_resize(parts->ids, parts->count + 1, sizeof run);
        memmove(parts->ids + 1, parts->ids, parts->count++ * sizeof run);
        parts->ids[0] = run;
        run = json_integer_value(earlier);
        json_decref(earlier);
    } while (run > 0 && run < parts->ids[0]);
    return true;
}

void run_parts_free(struct run_parts *parts)
{
    free(parts->ids);
    *parts = (struct run_parts){ 0 };
}

/* What followed a trip overlaps in time with the run that carries it on. */
bool run_parts_keep(const struct run_parts *parts, size_t index, const struct sample *sample)
{
    return index + 1 == parts->count || sample->phase != PHASE_TRIPPED;
}

struct part_reader {
    const struct run_parts *parts;
    bool (*visit)(void *ctx, const struct sample *sample);
    void *ctx;
    size_t index;
    bool stopped;
};

static bool pass_on(void *ctx, const struct sample *sample)
{
    struct part_reader *part = ctx;

    if (run_parts_keep(part->parts, part->index, sample))
        part->stopped = !part->visit(part->ctx, sample);
    return !part->stopped;
}

bool run_parts_samples(struct store_reader *reader, const struct run_parts *parts,
                       bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                       struct error *err)
{
    struct part_reader part = { .parts = parts, .visit = visit, .ctx = ctx };

    for (; part.index < parts->count && !part.stopped; part.index++)
        if (!store_read_samples(reader, parts->ids[part.index], -INFINITY, INFINITY, pass_on, &part,
                                err))
            return false;
    return true;
}

bool run_samples(struct store_reader *reader, int64_t run,
                 bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                 struct error *err)
{
    struct run_parts parts;
    bool ok = run_parts_find(reader, run, &parts, err) &&
              run_parts_samples(reader, &parts, visit, ctx, err);

    run_parts_free(&parts);
    return ok;
}
