#include "analysis/gauge/pass.h"

#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

/* Readings this close are one temperature: less than half of the 5 °C that people step by. */
static const double SAME_READING = 2.4;

void pass_clear(struct pass *pass)
{
    struct curves *curves = &pass->curves;

    trace_clear(&curves->charge);
    trace_clear(&curves->discharge);
    curves->temperature = curves->active_time = curves->rebound = curves->rebound_time = NAN;
    pass->at_set_point = false;
    pass->start_temperature = pass->charge_set_point = pass->charge_time = pass->charge_current =
        NAN;
    pass->knee = pass->earlier_empty = NO_MOMENT;
    for (int row = 0; row < POINT_ROWS; row++)
        pass->point[row] = NO_MOMENT;
}

const struct moment *pass_end(const struct pass *pass)
{
    const struct moment *standby = &pass->point[ROW_STANDBY_EMPTY];

    return moment_known(standby) ? standby : &pass->point[ROW_ACTIVE_EMPTY];
}

void pass_note_rest(struct pass *pass, const struct moment *row)
{
    const struct moment *active = &pass->point[ROW_ACTIVE_EMPTY];
    double rise = row->voltage - active->voltage;

    if (rise > 0 && !(rise <= pass->curves.rebound)) {
        pass->curves.rebound = rise;
        pass->curves.rebound_time = row->time - active->time;
    }
}

void trend_add(struct spool *trend, const struct moment *full, const struct moment *empty)
{
    spool_add(trend, &(struct break_in_cycle){ empty->time, full->charge, empty->charge });
}

struct pass *passes_find(const struct passes *passes, double temperature, bool at_set_point)
{
    double nearest = at_set_point ? 0.2 : SAME_READING;
    struct pass *found = NULL;

    for (int i = 0; i < passes->count; i++) {
        double kept = passes->at[i]->curves.temperature;
        double distance = isnan(kept) && isnan(temperature) ? 0 : fabs(kept - temperature);

        if (distance <= nearest) {
            nearest = distance;
            found = passes->at[i];
        }
    }
    return found;
}

struct pass *passes_keep(struct passes *passes, const struct pass *pass)
{
    struct pass *kept = passes_find(passes, pass->curves.temperature, pass->at_set_point);

    if (!kept && passes->count == MAX_TEMPERATURES) {
        passes->overflowed = true;
        return NULL;
    }
    if (!kept)
        kept = passes->at[passes->count++] = alloc_array(1, sizeof *kept);
    *kept = *pass;
    return kept;
}

void passes_remove(struct passes *passes, int index)
{
    free(passes->at[index]);
    passes->count--;
    memmove(&passes->at[index], &passes->at[index + 1],
            (passes->count - index) * sizeof passes->at[0]);
}

void passes_clear(struct passes *passes)
{
    while (passes->count > 0)
        passes_remove(passes, passes->count - 1);
}

static double likely_set_point(double reading)
{
    double tens = round(reading / 10) * 10, fives = round(reading / 5) * 5;

    if (fabs(reading - tens) <= SAME_READING)
        return tens + 0.0;
    return fabs(reading - fives) <= 1.5 ? fives : round(reading);
}

static int colder_then_later(const void *left, const void *right)
{
    const struct pass *a = *(struct pass *const *)left, *b = *(struct pass *const *)right;
    double at = isnan(a->curves.temperature) ? INFINITY : a->curves.temperature;
    double bt = isnan(b->curves.temperature) ? INFINITY : b->curves.temperature;

    if (at != bt)
        return at < bt ? -1 : 1;
    return (pass_end(a)->time < pass_end(b)->time) - (pass_end(a)->time > pass_end(b)->time);
}

void passes_settle(struct passes *passes)
{
    for (int i = 0; i < passes->count; i++)
        if (!passes->at[i]->at_set_point)
            passes->at[i]->curves.temperature = likely_set_point(passes->at[i]->curves.temperature);
    qsort(passes->at, passes->count, sizeof passes->at[0], colder_then_later);

    /* Of two at one temperature the later stays. One with no temperature stays only if alone. */
    for (int i = passes->count - 1; i > 0; i--)
        if (!(passes->at[i]->curves.temperature > passes->at[i - 1]->curves.temperature))
            passes_remove(passes, i);
}
