#include "analysis/gauge/verifier.h"

#include "analysis/gauge/gauge.h"

/* Ah. The chip holds each point in whole mAh, and its offset in whole counts. Below this capacity
 * that would take up most of the limit, which therefore grows, unless a stricter one was asked for.
 */
static const double SMALL_CELL = 0.3, USUAL_LIMIT = 0.0199;

static const struct expectation NOTHING_EXPECTED = { NAN, NAN };

static void expect(struct expectation *expectation, double end)
{
    expectation->least = fmin(expectation->least, end);
    expectation->most = fmax(expectation->most, end);
}

/* The expected end less the real one, at its worst. */
static double worst_miss(const struct expectation *expectation, double end)
{
    double early = expectation->least - end, late = expectation->most - end;

    return fabs(early) > fabs(late) ? early : late;
}

/* The tables' temperatures are the chamber's; the error of this pack's thermometer is not theirs.
 */
static double temperature_of(const struct analysis_options *options, const struct moment *row,
                             const struct sample *sample)
{
    return isnan(row->temperature) ? sample->set_point
                                   : row->temperature - options->thermometer_offset;
}

static void follow_discharge(struct verifier *verifier, const struct analysis_options *options,
                             const struct sample *sample, const struct moment *row)
{
    if (verifier->state != VERIFIER_DISCHARGING) {
        verifier->state = VERIFIER_DISCHARGING;
        verifier->result.complete = false;
        verifier->began_full = verifier->is_full;
        verifier->empty_charge = NOTHING_EXPECTED;
    }

    double remaining =
        sample->acr - gauge_active_empty(options->read_back, temperature_of(options, row, sample));
    expect(&verifier->empty_charge, row->charge - remaining);
    if (sample->mark == MARK_ACTIVE_EMPTY) {
        verifier->state = VERIFIER_EMPTY;
        verifier->empty = *row;
        verifier->empty.temperature = temperature_of(options, row, sample);
    }
}

/* The span is judged as well as the remaining capacity: an ACR that was not set from these tables
 * could hide a wrong full point. */
static void judge(struct verifier *verifier, const struct analysis_options *options,
                  const struct sample *sample, const struct moment *row)
{
    struct verification *result = &verifier->result;
    const struct moment *full = verifier->began_full ? &verifier->full : row;

    result->complete = true;
    result->temperature = sample->set_point;
    result->delivered = full->charge - verifier->empty.charge;
    result->predicted = gauge_full(options->read_back, temperature_of(options, full, sample)) -
                        gauge_active_empty(options->read_back, verifier->empty.temperature);
    result->remaining_error = -worst_miss(&verifier->empty_charge, verifier->empty.charge);
    result->worst_error =
        fmax(fabs(result->remaining_error), fabs(result->predicted - result->delivered)) /
        result->delivered;
    result->limit = options->verify_limit;
    if (result->limit >= USUAL_LIMIT)
        result->limit *= fmax(1, 0.5 + SMALL_CELL / 2 / result->delivered);
    result->passed = !isnan(result->remaining_error) && result->delivered > 0 &&
                     result->worst_error <= result->limit;
    result->recharge_time = row->time - verifier->charge_start;
    result->time_error = worst_miss(&verifier->full_time, row->time);
    verifier->state = VERIFIER_WAITING;
}

static void follow_recharge(struct verifier *verifier, const struct analysis_options *options,
                            const struct sample *sample, const struct moment *row)
{
    if (verifier->state == VERIFIER_EMPTY || sample->step != verifier->charge_step) {
        verifier->state = VERIFIER_CHARGING;
        verifier->charge_step = sample->step;
        verifier->charge_start = row->time;
        verifier->full_time = NOTHING_EXPECTED;
    }
    if (options->target.layout == LAYOUT_FUELPACK)
        expect(&verifier->full_time,
               row->time + gauge_time_to_full(options->read_back,
                                              temperature_of(options, row, sample), sample->acr));
    if (sample->mark == MARK_FULL)
        judge(verifier, options, sample, row);
}

void verifier_add(struct verifier *verifier, const struct analysis_options *options,
                  const struct sample *sample, const struct moment *row)
{
    bool verifying = sample->phase == PHASE_VERIFY && options->read_back;
    bool emptied = verifier->state == VERIFIER_EMPTY || verifier->state == VERIFIER_CHARGING;

    if (sample->action == ACTION_DISCHARGE) {
        if (verifying)
            follow_discharge(verifier, options, sample, row);
        verifier->is_full = false;
    } else if (sample->action == ACTION_CHARGE || sample->action == ACTION_HOLD) {
        if (verifying && emptied)
            follow_recharge(verifier, options, sample, row);
        else
            verifier->state = VERIFIER_WAITING;
        verifier->is_full = sample->mark == MARK_FULL;
        if (verifier->is_full)
            verifier->full = *row;
    }
}

void verifier_lose_count(struct verifier *verifier)
{
    verifier->state = VERIFIER_WAITING;
    verifier->is_full = false;
}
