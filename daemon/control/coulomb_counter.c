#include "daemon/control/coulomb_counter.h"

#include <math.h>

enum { LONGEST_REPEAT = 12, FEWEST_READINGS = 5 };

/* In counts: how far an offset may move between two temperatures, and the least noise that
 * spreads readings over neighbouring counts well enough for their mean to resolve a fraction. */
#define OFFSET_DRIFT 0.1
#define DITHER 0.3

void average_add(struct average *average, double value)
{
    average->repeats = average->count > 0 && value == average->last ? average->repeats + 1 : 0;
    average->last = value;
    if (average->repeats >= LONGEST_REPEAT)
        return;
    average->count++;
    average->sum += value;
    average->squares += value * value;
}

double average_mean(const struct average *average)
{
    return average->count > 0 ? average->sum / average->count : NAN;
}

void counter_init(struct coulomb_counter *counter)
{
    *counter = (struct coulomb_counter){
        .offset_uncertainty = NAN, .rebase = true, .integrated_to = NAN, .last_current = NAN
    };
}

static void integrate(struct coulomb_counter *counter, const struct reading *reading)
{
    if (isnan(counter->integrated_to) || isnan(reading->current))
        return;

    double mean = isnan(counter->last_current) ? reading->current
                                               : (counter->last_current + reading->current) / 2;
    counter->charge += mean * (reading->time - counter->integrated_to) / 3600;
    counter->integrated_to = reading->time;
    counter->last_current = reading->current;
}

void counter_count(struct coulomb_counter *counter, struct reading *reading)
{
    reading->current = reading->raw_current - counter->offset;
    if (isnan(reading->acr)) {
        integrate(counter, reading);
    } else if (counter->rebase) {
        counter->origin = reading->acr - counter->charge;
        counter->since = reading->time;
        counter->rebase = false;
    } else {
        counter->charge = reading->acr - counter->origin -
                          counter->offset * (reading->time - counter->since) / 3600;
    }
    reading->charge = counter->charge;
}

void counter_discount_sleep(struct coulomb_counter *counter, double before, double seconds,
                            double acr_step)
{
    double correction = -counter->offset * seconds / 3600;

    if (fabs(correction) > 2 * acr_step &&
        fabs(counter->charge - before - correction) < 1.5 * acr_step) {
        counter->origin += correction;
        counter->charge -= correction;
    }
}

void counter_rebase(struct coulomb_counter *counter)
{
    counter->rebase = true;
}

void counter_lose(struct coulomb_counter *counter)
{
    counter->lost = true;
}

bool counter_take_loss(struct coulomb_counter *counter)
{
    bool lost = counter->lost;

    counter->rebase |= lost;
    counter->lost = false;
    return lost;
}

void counter_forget_offset(struct coulomb_counter *counter)
{
    counter->offset_uncertainty = NAN;
}

void counter_drive(struct coulomb_counter *counter, double since)
{
    counter->integrated_to = since;
    counter->last_current = NAN;
}

void counter_stop(struct coulomb_counter *counter, double until)
{
    double moved = counter->last_current * (until - counter->integrated_to) / 3600;

    if (until > counter->integrated_to && !isnan(moved))
        counter->charge += moved;
    counter_drive(counter, NAN);
}

static void set_offset(struct coulomb_counter *counter, double offset, double time)
{
    counter->origin += counter->offset * (time - counter->since) / 3600;
    counter->since = time;
    counter->offset = offset;
}

static double variance_of_mean(const struct average *zero, double step)
{
    double mean = average_mean(zero);
    double spread = fmax(zero->squares / zero->count - mean * mean, 0);

    if (spread < DITHER * DITHER * step * step)
        return step * step / 12;
    return spread / (zero->count - 1);
}

void counter_measure_offset(struct coulomb_counter *counter, const struct average *zero,
                            double step, double time)
{
    if (zero->count < FEWEST_READINGS)
        return;

    double measured = average_mean(zero), variance = variance_of_mean(zero, step);
    double before = pow(counter->offset_uncertainty, 2) + pow(OFFSET_DRIFT * step, 2);
    double surprise = measured - counter->offset;

    /* The earlier value helps a short measurement, unless the two plainly disagree. */
    if (surprise * surprise < 16 * (before + variance)) {
        measured = counter->offset + surprise * before / (before + variance);
        /* Readings that do not dither all share one rounding error, which repeating keeps. */
        if (variance < step * step / 12)
            variance = before * variance / (before + variance);
    }
    set_offset(counter, measured, time);
    counter->offset_uncertainty = sqrt(variance);
}

void counter_bias_changed(struct coulomb_counter *counter, double change, double time)
{
    set_offset(counter, counter->offset - change, time);
}
