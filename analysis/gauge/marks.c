#include "analysis/gauge/marks.h"

/* A labelled empty point this far from the pass's temperature belongs to another. */
static const double OTHER_TEMPERATURE = 6;

void marks_init(struct marks *marks)
{
    pass_clear(&marks->charge);
    marks->start = marks->knee = marks->empty = marks->break_in_full = NO_MOMENT;
    marks->open = NULL;
    marks->charging = marks->filled = false;
}

/* The old points stay until a new one comes: a count lost after the last does the tables no harm.
 */
void marks_lose_count(struct marks *marks)
{
    marks_init(marks);
    marks->count_lost = marks->break_in_lost = true;
}

static void forget_lost_points(struct marks *marks)
{
    if (marks->count_lost) {
        marks->voided |= marks->passes.count > 0;
        marks->count_lost = false;
        passes_clear(&marks->passes);
    }
}

static enum row row_of(enum mark mark)
{
    return mark == MARK_ACTIVE_EMPTY ? ROW_ACTIVE_EMPTY : ROW_STANDBY_EMPTY;
}

static bool is_empty(enum mark mark)
{
    return mark == MARK_ACTIVE_EMPTY || mark == MARK_STANDBY_EMPTY;
}

/* The curve runs from the last row before the load to the last empty point. */
static void follow_discharge(struct pass *pass, const struct moment *row, bool resting)
{
    struct trace *trace = &pass->curves.discharge;

    if (resting)
        pass_note_rest(pass, row);
    if (resting && trace->count <= 1)
        trace_clear(trace);
    if (!moment_known(&pass->point[ROW_STANDBY_EMPTY]))
        trace_add(trace, moment_point(row));
}

static void follow_break_in(struct marks *marks, const struct sample *sample,
                            const struct moment *row)
{
    struct spool *trend = marks->break_in;

    if (sample->mark == MARK_FULL)
        marks->break_in_full = *row;
    if (!is_empty(sample->mark) || !moment_known(&marks->break_in_full))
        return;
    if (marks->break_in_lost)
        spool_truncate(trend, 0);
    else if (spool_count(trend) > 0 && sample->cycle == marks->break_in_cycle)
        spool_truncate(trend, spool_count(trend) - 1);
    marks->break_in_lost = false;
    marks->break_in_cycle = sample->cycle;
    trend_add(trend, &marks->break_in_full, row);
}

static void follow_run_charge(struct marks *marks, const struct sample *sample,
                              const struct moment *row)
{
    struct pass *pass = &marks->charge;

    if (!marks->charging || (sample->action == ACTION_CHARGE && sample->step != marks->step)) {
        pass_clear(pass);
        pass->start_temperature = sample->temperature;
        marks->start = *row;
    }
    marks->step = sample->step;
    pass->charge_current = fmax(pass->charge_current, row->current);
    pass->charge_time = row->time - marks->start.time;
    trace_add(&pass->curves.charge,
              (struct trace_point){ pass->charge_time, row->charge, row->voltage, row->current,
                                    pass->charge_time });
}

/* A full point belongs to the column of the step that follows it: a rest at the same temperature,
 * or the soak at that of the discharge. */
static void open_column(struct marks *marks, double set_point)
{
    struct pass *pass = &marks->charge;

    pass->curves.temperature = set_point;
    pass->at_set_point = true;
    if (marks->empty_set_point == set_point)
        pass->earlier_empty = marks->empty;
    marks->open = passes_keep(&marks->passes, pass);
    marks->filled = false;
}

void marks_finish(struct marks *marks)
{
    double set_point = marks->charge.charge_set_point;

    if (marks->filled && !passes_find(&marks->passes, set_point, true))
        open_column(marks, set_point);
}

static void take_run_mark(struct marks *marks, const struct sample *sample,
                          const struct moment *row)
{
    struct pass *pass = &marks->charge;

    forget_lost_points(marks);
    if (sample->mark == MARK_FULL) {
        pass->charge_set_point = sample->set_point;
        pass->point[ROW_FULL] = *row;
        marks->filled = true;
        return;
    }
    pass = passes_find(&marks->passes, sample->set_point, true);
    if (pass)
        pass->point[row_of(sample->mark)] = *row;
}

void marks_add_run(struct marks *marks, const struct sample *sample, const struct moment *row)
{
    bool charging = sample->action == ACTION_CHARGE || sample->action == ACTION_HOLD;
    bool measuring = sample->phase == PHASE_MEASURE;

    if (marks->filled)
        open_column(marks, sample->set_point);
    if (charging)
        marks->open = NULL;
    if (charging && measuring)
        follow_run_charge(marks, sample, row);
    marks->charging = charging && measuring;
    if (marks->open)
        follow_discharge(marks->open, row, sample->action != ACTION_DISCHARGE);

    if (sample->phase == PHASE_BREAK_IN)
        follow_break_in(marks, sample, row);
    if (sample->phase == PHASE_PREPARE && sample->action == ACTION_DISCHARGE) {
        marks->empty = *row;
        marks->empty_set_point = sample->set_point;
    }
    if (measuring && (sample->mark == MARK_FULL || is_empty(sample->mark)))
        take_run_mark(marks, sample, row);
}

static void take_full_label(struct marks *marks, const struct sample *sample,
                            const struct moment *row, const struct finder *finder)
{
    struct pass *pass = &marks->charge;

    pass_clear(pass);
    finder_latest_charge(finder, pass);
    pass->point[ROW_FULL] = *row;
    pass->knee = marks->knee;
    if (moment_known(&marks->start))
        pass->charge_time = row->time - marks->start.time;
    pass->at_set_point = !isnan(sample->set_point);
    pass->curves.temperature = pass->at_set_point ? sample->set_point : row->temperature;
    if (fabs(marks->empty.temperature - row->temperature) < OTHER_TEMPERATURE / 2)
        pass->earlier_empty = marks->empty;
    trace_add(&pass->curves.discharge, moment_point(row));
    marks->start = marks->knee = marks->empty = NO_MOMENT;
    marks->open = pass;
}

static void take_empty_label(struct marks *marks, enum mark mark, const struct moment *row)
{
    struct pass *pass = marks->open;

    marks->start = marks->knee = NO_MOMENT;
    if (mark == MARK_STANDBY_EMPTY)
        marks->empty = *row;
    if (!pass || (mark == MARK_STANDBY_EMPTY &&
                  fabs(row->temperature - pass->curves.temperature) > OTHER_TEMPERATURE))
        return;
    pass->point[row_of(mark)] = *row;
    if (pass == &marks->charge) {
        forget_lost_points(marks);
        marks->open = passes_keep(&marks->passes, pass);
    }
}

void marks_add_log(struct marks *marks, const struct sample *sample, const struct moment *row,
                   const struct finder *finder)
{
    struct pass *pass = marks->open;

    if (pass) {
        double rest = REST_SHARE * fmax(pass->charge_current, pass->curves.discharge.peak_current);
        bool resting = !(fabs(row->current) > rest) && sample->mark == MARK_NONE;

        if (resting && !pass->at_set_point && pass->curves.discharge.count <= 1)
            pass->curves.temperature = row->temperature;
        if (row->current > rest && sample->mark == MARK_NONE && pass != &marks->charge &&
            finder->state == FINDER_CHARGING)
            marks->open = NULL;
        else
            follow_discharge(pass, row, resting);
    }

    if (sample->mark == MARK_START)
        marks->start = *row;
    else if (sample->mark == MARK_BREAK)
        marks->knee = *row;
    else if (sample->mark == MARK_FULL)
        take_full_label(marks, sample, row, finder);
    else if (is_empty(sample->mark))
        take_empty_label(marks, sample->mark, row);
}
