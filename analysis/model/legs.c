/* Finds where the cell was full, and so where on its curve every row lies. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/model/recording.h"
#include "lib/alloc.h"
#include "lib/quantity.h"

/* Shares of the voltage's span. Under load, a full cell may begin far down it. */
static const double near_top = 0.04, full_at_rest = 0.25, full_under_load = 0.7, refill_jump = 0.15;

/* Shares of the capacity. */
static const double least_depth = 0.02, long_charge = 0.3, greatest_full_shift = 0.08;

/* A held voltage lasts this long, and a regenerative pulse does not. */
static const double shortest_charge = 120;

/* So many legs of one kind say all that more of them would. */
enum { ALIKE_LEGS = 3 };

struct survey {
    double lowest, highest; /* voltages */
    double swing;           /* of the charge, within one source */
    double rest_current;
};

struct finder {
    struct recording *recording;
    struct survey survey;
    struct leg *legs;
    int count;
    bool open; /* the latest leg is still taking rows */
    struct warnings *warnings;
};

static struct survey survey_of(const struct recording *recording)
{
    struct survey survey = { INFINITY, -INFINITY, 0, 0 };

    for (int s = 0; s < recording->source_count; s++) {
        double top = -INFINITY;

        for (size_t i = recording->sources[s].first; i < recording->sources[s].end; i++) {
            const struct recorded_row *row = &recording->rows[i];

            top = row->count_lost ? row->charge : fmax(top, row->charge);
            survey.swing = fmax(survey.swing, top - row->charge);
            survey.lowest = fmin(survey.lowest, row->voltage);
            survey.highest = fmax(survey.highest, row->voltage);
        }
    }
    survey.rest_current = survey.swing / 300;
    return survey;
}

static double below_top(const struct survey *survey, double voltage)
{
    return (survey->highest - voltage) / (survey->highest - survey->lowest);
}

static void fill_temperatures(struct finder *finder, const struct recorded_source *source)
{
    struct recorded_row *rows = finder->recording->rows;
    size_t known = source->first;

    while (known < source->end && isnan(rows[known].temperature))
        known++;
    if (known == source->end)
        warnings_add(
            finder->warnings,
            "%s has no temperature, and is taken to be at 25 °C; for a log, --temperature gives it",
            source->name);

    float latest = known < source->end ? rows[known].temperature : (float)ROOM_TEMPERATURE;
    for (size_t i = source->first; i < source->end; i++) {
        if (isnan(rows[i].temperature))
            rows[i].temperature = latest;
        latest = rows[i].temperature;
    }
}

/* Describes the charge that ends at that row. */
static struct charger charger_before(const struct finder *finder, size_t first, size_t last,
                                     double *duration, double *charged)
{
    const struct recorded_row *rows = finder->recording->rows;
    double weighted = 0, peak = 0, voltage = 0;
    size_t start = last;

    while (start > first && rows[start - 1].current > finder->survey.rest_current)
        start--;
    *duration = rows[last].time - rows[start].time;
    *charged = rows[last].charge - rows[start].charge;
    for (size_t i = start; i <= last; i++) {
        voltage = fmax(voltage, rows[i].voltage);
        peak = fmax(peak, rows[i].current);
    }

    double time = 0;
    for (size_t i = start + 1; i <= last; i++)
        if (rows[i].current > 0.9 * peak) {
            weighted += rows[i].current * (rows[i].time - rows[i - 1].time);
            time += rows[i].time - rows[i - 1].time;
        }

    struct charger charger = { time > 0 ? weighted / time : peak, voltage, NAN, NAN };
    if (rows[last].current >= 0.5 * peak || rows[last].voltage <= 0.99 * voltage)
        return charger;

    /* Behind the resistance of leads, the voltage still rises while the charger holds its own. */
    size_t held = last;
    while (held > start && rows[held - 1].current < 0.9 * peak)
        held--;
    charger.taper = rows[last].current;
    charger.resistance = rows[held].current > 1.5 * charger.taper
                             ? fmax(0, (rows[last].voltage - rows[held].voltage) /
                                           (rows[held].current - charger.taper))
                             : 0;
    charger.voltage = rows[last].voltage + charger.resistance * charger.taper;
    return charger;
}

/* Whether the next current to flow after that row is not another charge. */
static bool ends_charging(const struct finder *finder, size_t row, size_t end)
{
    const struct recorded_row *rows = finder->recording->rows;
    double rest = finder->survey.rest_current;

    if (rows[row].current <= rest)
        return false;
    for (size_t i = row + 1; i < end; i++)
        if (fabs(rows[i].current) > rest)
            return rows[i].current < 0;
    return true;
}

/* Marks the ends of the charges that held the top voltage or, failing those, of the long ones. */
static int mark_full_charges(struct finder *finder, const struct recorded_source *source)
{
    struct recorded_row *rows = finder->recording->rows;
    int count = 0;

    for (size_t i = source->first; i < source->end; i++)
        count += rows[i].marked_full;

    bool labelled = count > 0;
    for (int pass = 0; pass < 2 && (pass == 0 || count == 0); pass++)
        for (size_t i = source->first; i < source->end; i++) {
            double duration, charged;

            if (rows[i].marked_full || !ends_charging(finder, i, source->end))
                continue;

            struct charger charger = charger_before(finder, source->first, i, &duration, &charged);
            double gap = below_top(&finder->survey, charger.voltage);
            rows[i].marked_full =
                pass == 0 ? !isnan(charger.taper) && duration >= shortest_charge && gap < near_top
                          : !labelled && charged > long_charge * finder->survey.swing &&
                                gap < full_at_rest;
            count += rows[i].marked_full;
        }
    return count;
}

static void open_leg(struct finder *finder, int source, size_t first, bool charged_here)
{
    const struct recorded_row *row = &finder->recording->rows[first];
    struct leg leg = { .source = source,
                       .first = first,
                       .deepest = first,
                       .end = first + 1,
                       .full_charge = row->charge,
                       .temperature = row->temperature,
                       .charged_here = charged_here,
                       .fuller_by = NAN,
                       .charger = { NAN, NAN, NAN, NAN } };

    if (charged_here) {
        double duration, charged;
        leg.charger = charger_before(finder, finder->recording->sources[source].first, first,
                                     &duration, &charged);
        if (charged < long_charge * finder->survey.swing)
            leg.charger.current = NAN;
    }
    if (finder->open) {
        struct leg *before = &finder->legs[finder->count - 1];
        double shift = row->charge - before->full_charge;

        before->refilled = true;
        /* Without a taper, much of the charge may have turned into heat. */
        if (!isnan(leg.charger.taper) && fabs(shift) < greatest_full_shift * finder->survey.swing)
            leg.fuller_by = shift;
    }
    finder->legs = alloc_resize(finder->legs, (size_t)finder->count + 1, sizeof leg);
    finder->legs[finder->count++] = leg;
    finder->open = true;
}

static bool was_refilled_unseen(const struct finder *finder, const struct recorded_row *row)
{
    const struct survey *survey = &finder->survey;

    return row->after_gap && below_top(survey, row[-1].voltage) > full_at_rest + refill_jump &&
           below_top(survey, row->voltage) < refill_jump && row->current <= survey->rest_current &&
           row->charge - row[-1].charge < least_depth * survey->swing &&
           finder->legs[finder->count - 1].full_charge - row->charge > long_charge * survey->swing;
}

static void cut_source(struct finder *finder, int index, bool begins_full)
{
    const struct recorded_source *source = &finder->recording->sources[index];

    finder->open = false;
    for (size_t i = source->first; i < source->end; i++) {
        const struct recorded_row *row = &finder->recording->rows[i];

        if (finder->open && (row->count_lost || was_refilled_unseen(finder, row))) {
            warnings_add(finder->warnings,
                         "%s: the charge is not known after %s, so the rows up to the next full "
                         "charge are left out",
                         source->name, QUANTITY(row->time, UNIT_SECOND));
            finder->open = false;
        }
        if (row->marked_full || (begins_full && i == source->first)) {
            open_leg(finder, index, i, row->marked_full);
        } else if (finder->open) {
            struct leg *leg = &finder->legs[finder->count - 1];

            leg->end = i + 1;
            if (row->current < 0 && leg->full_charge - row->charge >= leg->depth) {
                leg->depth = leg->full_charge - row->charge;
                leg->deepest = i;
            }
        }
    }
}

static bool looks_full(const struct finder *finder, const struct recorded_row *row)
{
    bool loaded = row->current < -finder->survey.rest_current;

    return row->current <= finder->survey.rest_current &&
           below_top(&finder->survey, row->voltage) < (loaded ? full_under_load : full_at_rest);
}

static bool has_depth(const struct finder *finder, int from)
{
    for (int i = from; i < finder->count; i++)
        if (finder->legs[i].depth > least_depth * finder->survey.swing)
            return true;
    return false;
}

static bool place_source(struct finder *finder, int index, bool from_full, struct error *err)
{
    const struct recorded_source *source = &finder->recording->sources[index];
    int before = finder->count;

    if (source->end - source->first < 2) {
        error_set(err, ERROR_INPUT, "%s has no rows with a voltage and a current", source->name);
        return error_remedy(err, "Leave it out.");
    }
    fill_temperatures(finder, source);
    mark_full_charges(finder, source);

    const struct recorded_row *start = &finder->recording->rows[source->first];
    bool plausible = looks_full(finder, start);
    cut_source(finder, index, from_full && plausible);
    if (from_full && !plausible && has_depth(finder, before))
        warnings_add(finder->warnings,
                     "%s begins at %s, which is not full, so it is used from its first full charge",
                     source->name, QUANTITY(start->voltage, UNIT_VOLT));
    if (has_depth(finder, before))
        return true;
    if (!plausible) {
        error_set(err, ERROR_INPUT,
                  "%s has no discharge from a full cell: it begins at %s, and the data reach %s",
                  source->name, QUANTITY(start->voltage, UNIT_VOLT),
                  QUANTITY(finder->survey.highest, UNIT_VOLT));
        return error_remedy(err, "Leave it out, or join it to the log of the charge before it.");
    }
    finder->count = before;
    cut_source(finder, index, true);
    if (!has_depth(finder, before))
        warnings_add(finder->warnings, "%s has no discharge, and is left out", source->name);
    else if (!from_full)
        warnings_add(finder->warnings,
                     "%s has no full charge before its discharge, and is taken to begin full; "
                     "--from-full confirms that",
                     source->name);
    return true;
}

static bool are_alike(const struct recorded_row *rows, const struct leg *a, const struct leg *b)
{
    double times = (rows[a->deepest].time - rows[a->first].time) /
                   (rows[b->deepest].time - rows[b->first].time);

    return a->source == b->source && fabs(times - 1) < 0.1 && fabs(a->depth / b->depth - 1) < 0.1 &&
           fabs(rows[a->deepest].temperature - rows[b->deepest].temperature) < 3;
}

/* Goes backwards, since the latest cycles are of the cell as it is now. */
static void choose_legs(const struct finder *finder, struct legs *chosen)
{
    int first = RECORDING_MAX_LEGS, following = -1, without_room = 0;

    for (int i = finder->count - 1; i >= 0; i--) {
        const struct leg *leg = &finder->legs[i];
        int alike = 0;

        for (int k = first; k < RECORDING_MAX_LEGS; k++)
            alike += are_alike(finder->recording->rows, leg, &chosen->legs[k]);
        if (leg->depth <= least_depth * finder->survey.swing || alike >= ALIKE_LEGS)
            continue;
        if (first == 0) {
            without_room++;
            continue;
        }
        if (following >= 0 && following != i + 1)
            chosen->legs[first].fuller_by = NAN;
        following = i;
        chosen->legs[--first] = *leg;
        chosen->capacity = fmax(chosen->capacity, leg->depth);
    }
    chosen->count = RECORDING_MAX_LEGS - first;
    memmove(chosen->legs, chosen->legs + first, (size_t)chosen->count * sizeof *chosen->legs);
    chosen->legs[0].fuller_by = NAN;
    if (without_room > 0)
        warnings_add(finder->warnings, "a fit takes %d discharges, so the first %d are left out",
                     RECORDING_MAX_LEGS, without_room);
}

bool legs_find(struct recording *recording, bool from_full, struct legs *legs,
               struct warnings *warnings, struct error *err)
{
    struct finder finder = { recording, survey_of(recording), .warnings = warnings };
    bool ok = true;

    *legs = (struct legs){ 0 };
    if (recording->overflowed) {
        error_set(err, ERROR_INPUT, "a fit takes at most %d rows", RECORDING_MAX_ROWS);
        return error_remedy(err, "Give it fewer logs, or a few cycles of each.");
    }
    if (finder.survey.swing > 1e-9 && finder.survey.highest > finder.survey.lowest) {
        for (int s = 0; ok && s < recording->source_count; s++)
            ok = place_source(&finder, s, from_full, err);
        if (ok)
            choose_legs(&finder, legs);
    }
    free(finder.legs);
    if (!ok || legs->count > 0)
        return ok;
    error_set(err, ERROR_INPUT, "there is no discharge to fit a model to");
    return error_remedy(err,
                        "A fit needs a discharge from a full cell, in which the voltage falls. "
                        "If the log counts a discharge as positive, add --positive discharge.");
}
