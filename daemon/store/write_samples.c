#include "daemon/store/write_samples.h"

#include <stdlib.h>

#include "daemon/store/encoding.h"
#include "lib/alloc.h"

enum {
    SEGMENT_SAMPLES = 128, /* few enough that most differences fit in two bytes */
    SUMMARY_SAMPLES = 32,  /* in a summary of level 0 */
    SUMMARY_FAN_OUT = 8,
};

/* Small currents are kept to the nanoampere. Between the two, a segment keeps its scale. */
static const double fine_below = 0.01, coarse_above = 0.03;

struct summary {
    int64_t first_ms, last_ms, count;
    int64_t min[SUMMARY_FIELDS], max[SUMMARY_FIELDS]; /* both NOT_MEASURED, or neither */
};

struct track {
    struct track *next;
    int64_t run, last_ms;
    int step;
    int64_t scale, base[FIELD_COUNT];
    int room; /* in the segment */
    struct summary open[SUMMARY_LEVELS];
};

static struct track *find_track(struct tracks *tracks, struct store_reader *connection, int64_t run)
{
    struct track *track = tracks->first;

    while (track && track->run != run)
        track = track->next;
    if (track)
        return track;

    sqlite3_stmt *last =
        sql_start(connection, "SELECT max(time_ms) FROM stored_samples WHERE run = ?", "i", run);
    track = alloc_array(1, sizeof *track);
    track->next = tracks->first;
    track->run = run;
    track->last_ms = sql_integer(connection, last, -1);
    track->step = -1;
    tracks->first = track;
    return track;
}

void tracks_forget(struct tracks *tracks, int64_t run)
{
    for (struct track **link = &tracks->first; *link; link = &(*link)->next) {
        struct track *track = *link;
        if (track->run == run) {
            *link = track->next;
            free(track);
            return;
        }
    }
}

void tracks_forget_all(struct tracks *tracks)
{
    while (tracks->first)
        tracks_forget(tracks, tracks->first->run);
}

static void bind_count(sqlite3_stmt *statement, int at, bool measured, int64_t count)
{
    if (measured)
        sqlite3_bind_int64(statement, at, count);
    else
        sqlite3_bind_null(statement, at);
}

static void write_summary(struct store_reader *connection, int64_t run, int64_t level,
                          const struct summary *summary)
{
    sqlite3_stmt *insert = sql_start(
        connection, "INSERT INTO stored_summaries VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", "iiiii",
        run, level, summary->first_ms, summary->last_ms - summary->first_ms, summary->count);

    for (int f = 0; f < SUMMARY_FIELDS; f++) {
        bool measured = summary->min[f] != NOT_MEASURED;
        bind_count(insert, 6 + 2 * f, measured, summary->min[f]);
        bind_count(insert, 7 + 2 * f, measured, summary->max[f] - summary->min[f]);
    }
    sql_run(connection, insert);
}

static void merge(struct summary *whole, const struct summary *part)
{
    if (!whole->count) {
        *whole = *part;
        return;
    }
    whole->last_ms = part->last_ms;
    whole->count += part->count;
    for (int f = 0; f < SUMMARY_FIELDS; f++) {
        if (part->min[f] == NOT_MEASURED)
            continue;
        if (whole->min[f] == NOT_MEASURED || part->min[f] < whole->min[f])
            whole->min[f] = part->min[f];
        if (part->max[f] > whole->max[f])
            whole->max[f] = part->max[f];
    }
}

static void summarize(struct track *track, struct store_reader *connection, const int64_t *counts)
{
    struct summary part = { .first_ms = track->last_ms, .last_ms = track->last_ms, .count = 1 };
    int64_t full = SUMMARY_SAMPLES;

    for (int f = 0; f < SUMMARY_FIELDS; f++) {
        bool scaled = counts[f] != NOT_MEASURED && (f == FIELD_CURRENT || f == FIELD_CHARGE);
        part.min[f] = part.max[f] = scaled ? counts[f] * (SCALE_FINE / track->scale) : counts[f];
    }
    for (int level = 0; level < SUMMARY_LEVELS; level++, full *= SUMMARY_FAN_OUT) {
        struct summary *open = &track->open[level];
        merge(open, &part);
        if (open->count < full)
            return;
        write_summary(connection, track->run, level, open);
        part = *open;
        open->count = 0;
    }
}

static void quantize(const struct sample *sample, int64_t scale, int64_t *counts)
{
    const double values[FIELD_COUNT] = { sample->voltage,  sample->current, sample->temperature,
                                         sample->chamber,  sample->charge,  sample->acr,
                                         sample->unix_time };

    for (int f = 0; f < FIELD_COUNT; f++) {
        /* Far beyond any reading, and small enough that no sum of counts overflows. */
        double limit = f == FIELD_UNIX_TIME ? 1e12 : 1e9;
        counts[f] =
            fabs(values[f]) <= limit ? llrint(values[f] * field_scale(f, scale)) : NOT_MEASURED;
    }
}

static void write_step(struct track *track, struct store_reader *connection,
                       const struct sample *sample, const char *description)
{
    track->step = sample->step;
    track->room = 0;
    /* After a restart, the step may be there already. */
    sql_run(connection,
            sql_start(connection, "INSERT OR IGNORE INTO stored_steps VALUES (?,?,?,?,?,?,?,?)",
                      "iiiittdt", track->run, (int64_t)sample->step, track->last_ms,
                      (int64_t)sample->cycle, action_name(sample->action),
                      phase_name(sample->phase), sample->set_point, description));
}

static void write_segment(struct track *track, struct store_reader *connection,
                          const int64_t *counts)
{
    sqlite3_stmt *insert =
        sql_start(connection, "INSERT INTO stored_segments VALUES (?,?,?,?,?,?,?,?,?,?,?)", "iiii",
                  track->run, track->last_ms, (int64_t)track->step, track->scale);

    for (int f = 0; f < FIELD_COUNT; f++)
        track->base[f] = counts[f] == NOT_MEASURED ? 0 : counts[f];
    if (counts[FIELD_UNIX_TIME] != NOT_MEASURED)
        track->base[FIELD_UNIX_TIME] -= track->last_ms;
    for (int f = 0; f < FIELD_COUNT; f++)
        sqlite3_bind_int64(insert, 5 + f, track->base[f]);
    sql_run(connection, insert);
    track->room = SEGMENT_SAMPLES;
}

static void write_row(struct track *track, struct store_reader *connection, const int64_t *counts,
                      int64_t flags)
{
    sqlite3_stmt *insert =
        sql_start(connection, "INSERT INTO stored_samples VALUES (?,?,?,?,?,?,?,?,?,?)", "ii",
                  track->run, track->last_ms);
    int64_t differences[FIELD_COUNT];

    for (int f = 0; f < FIELD_COUNT; f++)
        differences[f] = counts[f] == NOT_MEASURED ? 0 : counts[f] - track->base[f];
    differences[FIELD_ACR] -= differences[FIELD_CHARGE];
    differences[FIELD_UNIX_TIME] -= track->last_ms;
    for (int f = 0; f < FIELD_COUNT; f++)
        bind_count(insert, 3 + f, counts[f] != NOT_MEASURED, differences[f]);
    sqlite3_bind_int64(insert, 3 + FIELD_COUNT, flags);
    sql_run(connection, insert);
    track->room--;
}

static int64_t choose_scale(const struct track *track, double current)
{
    bool stay_fine = track->room && track->scale == SCALE_FINE;

    return fabs(current) >= (stay_fine ? coarse_above : fine_below) ? SCALE_COARSE : SCALE_FINE;
}

void tracks_write(struct tracks *tracks, struct store_reader *connection, int64_t run,
                  const struct sample *sample, const char *step_description)
{
    struct track *track = find_track(tracks, connection, run);
    int64_t counts[FIELD_COUNT], ms = to_ms(sample->time);

    /* The time is the key, and a row that can never be inserted would hold up all the others. */
    track->last_ms = ms > track->last_ms && ms < LATEST_MS ? ms : track->last_ms + 1;
    if (sample->step != track->step)
        write_step(track, connection, sample, step_description);

    int64_t scale = choose_scale(track, sample->current);
    quantize(sample, scale, counts);
    if (!track->room || scale != track->scale) {
        track->scale = scale;
        write_segment(track, connection, counts);
    }
    write_row(track, connection, counts,
              sample->mark * MARK_FACTOR + sample->end * END_FACTOR + sample->flags % END_FACTOR);
    summarize(track, connection, counts);
}
