/* Reads samples and their steps: the reverse of write_samples.c. */
#include <stdlib.h>
#include <string.h>

#include "daemon/store/connection.h"
#include "daemon/store/encoding.h"
#include "lib/alloc.h"

enum { CHUNK_SAMPLES = 256 };

struct segment {
    struct sample shared; /* the fields that are the same throughout a step */
    double base[FIELD_COUNT], scale[FIELD_COUNT];
};

struct chunk {
    struct sample *samples;
    size_t count, room;
};

static enum action action_named(const char *name)
{
    for (enum action action = 0; action < ACTION_COUNT; action++)
        if (strcmp(name, action_name(action)) == 0)
            return action;
    return ACTION_UNKNOWN;
}

static enum phase phase_named(const char *name)
{
    for (enum phase phase = 0; phase < PHASE_COUNT; phase++)
        if (strcmp(name, phase_name(phase)) == 0)
            return phase;
    return PHASE_UNKNOWN;
}

static struct segment segment_from_row(sqlite3_stmt *row)
{
    struct segment segment = { .shared = { .step = sqlite3_column_int(row, 1),
                                           .cycle = sqlite3_column_int(row, 2),
                                           .action = action_named(sql_text(row, 3)),
                                           .phase = phase_named(sql_text(row, 4)),
                                           .set_point = sql_real(row, 5) } };

    for (int f = 0; f < FIELD_COUNT; f++) {
        segment.scale[f] = field_scale(f, sqlite3_column_int64(row, 6));
        segment.base[f] = sql_real(row, 7 + f);
    }
    return segment;
}

static void decode(sqlite3_stmt *row, const struct segment *segment, struct sample *sample)
{
    double ms = sql_real(row, 0), values[FIELD_COUNT];
    unsigned flags = (unsigned)sqlite3_column_int(row, 1 + FIELD_COUNT);

    for (int f = 0; f < FIELD_COUNT; f++)
        values[f] = sql_real(row, 1 + f);
    if (!isnan(values[FIELD_CHARGE]))
        values[FIELD_ACR] += values[FIELD_CHARGE];
    values[FIELD_UNIX_TIME] += ms;
    for (int f = 0; f < FIELD_COUNT; f++)
        values[f] = (segment->base[f] + values[f]) / segment->scale[f];

    *sample = segment->shared;
    sample->time = ms / 1e3;
    sample->unix_time = values[FIELD_UNIX_TIME];
    sample->voltage = values[FIELD_VOLTAGE];
    sample->current = values[FIELD_CURRENT];
    sample->temperature = values[FIELD_TEMPERATURE];
    sample->chamber = values[FIELD_CHAMBER];
    sample->charge = values[FIELD_CHARGE];
    sample->acr = values[FIELD_ACR];
    sample->mark = flags / MARK_FACTOR < MARK_COUNT ? flags / MARK_FACTOR : MARK_NONE;
    sample->end = flags % MARK_FACTOR / END_FACTOR;
    sample->flags = flags % END_FACTOR;
}

/* Walks the segments beside the samples. The two statements overlap, and so see the same commit. */
static void read_chunk(struct store_reader *reader, int64_t run, int64_t from_ms, int64_t to_ms,
                       struct chunk *chunk)
{
    sqlite3_stmt *rows = sql_start(
        reader,
        "SELECT time_ms, voltage, current, temperature, chamber, charge, acr, unix_ms, flags"
        " FROM stored_samples WHERE run = ? AND time_ms BETWEEN ? AND ? ORDER BY time_ms",
        "iii", run, from_ms, to_ms);
    sqlite3_stmt *segments = sql_start(
        reader,
        "SELECT g.first_ms, step, cycle, action, phase, set_point, scale, voltage, current,"
        " temperature, chamber, charge, acr, unix_ms"
        " FROM stored_segments AS g CROSS JOIN stored_steps USING (run, step)"
        " WHERE g.run = ?1 AND g.first_ms >= coalesce((SELECT max(first_ms) FROM stored_segments"
        " WHERE run = ?1 AND first_ms <= ?2), ?2) ORDER BY g.first_ms",
        "ii", run, from_ms);
    struct segment segment = { 0 };
    bool more_segments = false;

    for (chunk->count = 0; chunk->count < chunk->room && sql_row(reader, rows); chunk->count++) {
        if (chunk->count == 0)
            more_segments = sql_row(reader, segments);
        while (more_segments &&
               sqlite3_column_int64(segments, 0) <= sqlite3_column_int64(rows, 0)) {
            segment = segment_from_row(segments);
            more_segments = sql_row(reader, segments);
        }
        decode(rows, &segment, &chunk->samples[chunk->count]);
    }
    sqlite3_reset(segments);
    sqlite3_reset(rows);
}

bool store_read_chunk(struct store_reader *reader, int64_t run, double after,
                      struct sample *samples, size_t room, size_t *count, struct error *err)
{
    struct chunk chunk = { .samples = samples, .room = room };

    read_chunk(reader, run, last_ms_to(after) + 1, LATEST_MS, &chunk);
    *count = chunk.count;
    return connection_check(reader, err);
}

bool store_read_samples(struct store_reader *reader, int64_t run, double from, double to,
                        bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                        struct error *err)
{
    struct chunk chunk = { .samples = alloc_resize(NULL, CHUNK_SAMPLES, sizeof *chunk.samples),
                           .room = CHUNK_SAMPLES };
    int64_t from_ms = first_ms_from(from);

    for (bool more = true; more;) {
        read_chunk(reader, run, from_ms, last_ms_to(to), &chunk);
        more = !reader->failure;
        for (size_t i = 0; more && i < chunk.count; i++)
            more = visit(ctx, &chunk.samples[i]);
        if (chunk.count < chunk.room)
            break;
        from_ms = to_ms(chunk.samples[chunk.count - 1].time) + 1;
    }
    free(chunk.samples);
    return connection_check(reader, err);
}

static bool read_one(struct store_reader *reader, int64_t run, int64_t ms, struct sample *sample)
{
    struct chunk chunk = { .samples = sample, .room = 1 };

    *sample = sample_blank();
    read_chunk(reader, run, ms, ms, &chunk);
    return chunk.count && !reader->failure;
}

bool store_read_last_sample(struct store_reader *reader, int64_t run, struct sample *sample,
                            struct error *err)
{
    sqlite3_stmt *last =
        sql_start(reader, "SELECT max(time_ms) FROM stored_samples WHERE run = ?", "i", run);

    read_one(reader, run, sql_integer(reader, last, -1), sample);
    return connection_check(reader, err);
}

bool store_read_marks(struct store_reader *reader, int64_t run,
                      bool (*visit)(void *ctx, const struct sample *sample), void *ctx,
                      struct error *err)
{
    sqlite3_stmt *rows = sql_start(reader,
                                   "SELECT time_ms FROM stored_samples INDEXED BY marked_samples"
                                   " WHERE run = ? AND flags >= 256 ORDER BY time_ms",
                                   "i", run);
    struct sample sample;

    while (sql_row(reader, rows))
        if (read_one(reader, run, sqlite3_column_int64(rows, 0), &sample) && !visit(ctx, &sample))
            break;
    sqlite3_reset(rows);
    return connection_check(reader, err);
}

bool store_read_steps(struct store_reader *reader, int64_t run,
                      bool (*visit)(void *ctx, const struct step_record *step), void *ctx,
                      struct error *err)
{
    sqlite3_stmt *rows = sql_start(reader,
                                   "SELECT step, cycle, action, phase, set_point_c, start_s, end_s,"
                                   " description FROM steps WHERE run = ? ORDER BY step",
                                   "i", run);

    while (sql_row(reader, rows)) {
        struct step_record step = { .step = sqlite3_column_int(rows, 0),
                                    .cycle = sqlite3_column_int(rows, 1),
                                    .action = action_named(sql_text(rows, 2)),
                                    .phase = phase_named(sql_text(rows, 3)),
                                    .set_point = sql_real(rows, 4),
                                    .start = sql_real(rows, 5),
                                    .end = sql_real(rows, 6),
                                    .description = sql_text(rows, 7) };
        if (!visit(ctx, &step))
            break;
    }
    sqlite3_reset(rows);
    return connection_check(reader, err);
}
