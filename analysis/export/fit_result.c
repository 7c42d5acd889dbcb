#include "analysis/export/fit_result.h"

#include "analysis/export/result_values.h"

static json_t *pair_json(const double range[2], int decimals)
{
    return json_pack("[o o]", value_json(range[0], decimals), value_json(range[1], decimals));
}

static json_t *range_json(const struct fit *fit)
{
    const struct model *model = fit->model;
    const struct model_range *range = &model->range;
    json_t *tested = json_array();

    for (int i = fit->first_tested; i < fit->first_tested + fit->tested; i++)
        json_array_append_new(
            tested,
            json_pack("{so so so so}", "temperature_c", temperature_json(model->temperature[i]),
                      "depth_mah",
                      charge_json((model->full[i] - range->lowest_state[i]) * model->capacity),
                      "discharge_a", value_json(range->discharge[i], 9), "sustained_a",
                      value_json(range->sustained[i], 9)));
    return json_pack("{so so so so}", "voltage_v", pair_json(range->voltage, 4), "current_a",
                     pair_json(range->current, 9), "temperature_c",
                     pair_json(range->temperature, 1), "tested", tested);
}

static json_t *leg_json(const struct fit_leg *leg)
{
    return json_pack("{so si so so so so so so so so}", "source", value_string(leg->source),
                     "number", leg->number ? leg->number : 1, "temperature_c",
                     value_json(leg->temperature, 1), "depth_mah", charge_json(leg->depth),
                     "peak_current_a", value_json(leg->peak_current, 9), "rms_error_mv",
                     value_json(1000 * leg->rms_error, 2), "worst_error_mv",
                     value_json(1000 * leg->worst_error, 2), "charge_rms_error_mv",
                     value_json(1000 * leg->charge_rms_error, 2), "offset_percent",
                     value_json(100 * leg->offset, 2), "extra_capacity_percent",
                     value_json(100 * leg->extra_capacity, 2));
}

json_t *fit_json(const struct fit *fit)
{
    const struct model *model = fit->model;
    json_t *legs = json_array(), *times = json_array();

    for (int n = 0; n < fit->leg_count; n++)
        json_array_append_new(legs, leg_json(&fit->legs[n]));
    for (int k = 0; k < model->branch_count; k++)
        json_array_append_new(times, number_json(model->branches[k].time_constant));
    return json_pack("{sI sb so so so so so so}", "samples", (json_int_t)fit->rows, "simulated",
                     model->simulated, "capacity_mah", charge_json(model->capacity), "rms_error_mv",
                     value_json(1000 * model->range.rms_error, 2), "time_constants_s", times,
                     "range", range_json(fit), "discharges", legs, "warnings",
                     warnings_json(&fit->warnings));
}
