#include "analysis/export/result_json.h"

#include <math.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_lists.h"
#include "analysis/export/result_values.h"
#include "lib/alloc.h"

enum { VOLT_DECIMALS = 5, AMPERE_DECIMALS = 9, BRIEF_ROWS = 40 };

static void set(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

static json_t *conditions_json(const struct conditions *conditions)
{
    json_t *json = json_object();

    set(json, "charge_current_a", value_json(conditions->charge_current, AMPERE_DECIMALS));
    set(json, "charge_voltage_v", value_json(conditions->charge_voltage, VOLT_DECIMALS));
    set(json, "taper_current_a", value_json(conditions->taper_current, AMPERE_DECIMALS));
    set(json, "active_current_a", value_json(conditions->active_current, AMPERE_DECIMALS));
    set(json, "active_empty_v", value_json(conditions->active_empty_voltage, VOLT_DECIMALS));
    set(json, "standby_current_a", value_json(conditions->standby_current, AMPERE_DECIMALS));
    set(json, "standby_empty_v", value_json(conditions->standby_empty_voltage, VOLT_DECIMALS));
    return json;
}

static json_t *uncertainty_json(const struct findings *findings)
{
    static const char *const bases[] = { "", "monitor", "break-in", "instruments" };

    if (findings->tables.count == 0 || findings->basis == BASIS_UNKNOWN)
        return json_null();

    json_t *json = json_pack("{ss}", "basis", bases[findings->basis]);
    for (enum row row = 0; row < POINT_ROWS; row++) {
        json_t *values = json_array();

        for (int i = 0; i < findings->tables.count; i++)
            json_array_append_new(values, charge_json(findings->uncertainty[row][i]));
        set(json, row_key(row), values);
    }
    if (findings->basis == BASIS_INSTRUMENTS) {
        json_t *by_voltage = json_object();

        for (enum row row = 0; row < POINT_ROWS; row++)
            set(by_voltage, row_key(row), charge_json(findings->end_voltage_error[row]));
        set(json, "end_voltage", by_voltage);
    }
    return json;
}

static json_t *fit_json(const struct findings *findings)
{
    static const char *const sources[] = { "", "given", "labelled", "fitted" };
    const struct break_fit *fit = &findings->fit;

    if (fit->source == BREAK_NONE)
        return json_null();
    return json_pack("{ss so so}", "source", sources[fit->source], "temperature_c",
                     temperature_json(findings->curves[fit->curves].temperature), "rms_error_mah",
                     charge_json(fit->rms_error));
}

static json_t *readings_json(const struct findings *findings, enum row row)
{
    json_t *currents = json_array(), *voltages = json_array(), *temperatures = json_array();

    for (int i = 0; i < findings->tables.count; i++) {
        const struct point_reading *point = &findings->points[row][i];

        json_array_append_new(currents, value_json(fabs(point->current), AMPERE_DECIMALS));
        json_array_append_new(voltages, value_json(point->voltage, VOLT_DECIMALS));
        json_array_append_new(temperatures, value_json(point->temperature, 1));
    }
    return json_pack("{so so so}", "current_a", currents, "voltage_v", voltages, "temperature_c",
                     temperatures);
}

static json_t *measured_json(const struct findings *findings)
{
    static const char *const keys[POINT_ROWS] = { "full", "standby_empty", "active_empty" };
    json_t *json = conditions_json(&findings->measured);

    for (enum row row = 0; row < POINT_ROWS; row++)
        set(json, keys[row], findings->tables.count ? readings_json(findings, row) : json_null());
    return json;
}

static json_t *doubtful_json(const struct findings *findings)
{
    json_t *json = json_object();
    bool any = false;

    for (enum row row = 0; row < POINT_ROWS; row++) {
        json_t *flags = json_array();

        for (int i = 0; i < findings->tables.count; i++) {
            json_array_append_new(flags, json_boolean(findings->points[row][i].doubtful));
            any |= findings->points[row][i].doubtful;
        }
        set(json, row_key(row), flags);
    }
    if (any)
        return json;
    json_decref(json);
    return json_null();
}

static json_t *doubts_json(const struct findings *findings)
{
    json_t *list = json_array();

    for (size_t i = 0; i < findings->doubt_count; i++) {
        const struct doubt *doubt = &findings->doubts[i];

        json_array_append_new(list, json_pack("{so so ss so}", "time_s", value_json(doubt->time, 3),
                                              "temperature_c", temperature_json(doubt->temperature),
                                              "point", mark_name(doubt->mark), "reason",
                                              value_string(doubt->reason)));
    }
    return list;
}

static json_t *drift_json(const struct offset_finding *offset)
{
    json_t *json = json_object();

    set(json, "break_in_a", value_json(offset->drift, AMPERE_DECIMALS));
    set(json, "break_in_uncertainty_a", value_json(offset->uncertainty, AMPERE_DECIMALS));
    set(json, "correction_a", value_json(offset->correction, AMPERE_DECIMALS));
    set(json, "reference_shift_mah", charge_json(offset->reference_shift));
    return json;
}

static json_t *verification_json(const struct verification *verification)
{
    if (!verification->complete)
        return json_null();

    json_t *json = json_pack("{sb}", "passed", verification->passed);
    set(json, "temperature_c", temperature_json(verification->temperature));
    set(json, "worst_error_percent", value_json(verification->worst_error * 100, 3));
    set(json, "limit_percent", value_json(verification->limit * 100, 3));
    set(json, "delivered_mah", charge_json(verification->delivered));
    set(json, "predicted_mah", charge_json(verification->predicted));
    set(json, "remaining_error_mah", charge_json(verification->remaining_error));
    set(json, "recharge_min", value_json(verification->recharge_time / 60, 2));
    set(json, "time_to_full_error_min", value_json(verification->time_error / 60, 2));
    return json;
}

static json_t *ocv_json(const struct ocv_curve *curve)
{
    json_t *percent = json_array(), *removed = json_array();
    json_t *voltage = json_array(), *resistance = json_array();

    for (int i = 0; i < curve->count; i++) {
        json_array_append_new(percent, value_json(curve->points[i].fraction * 100, 3));
        json_array_append_new(removed, charge_json(curve->points[i].removed));
        json_array_append_new(voltage, value_json(curve->points[i].voltage, VOLT_DECIMALS));
        json_array_append_new(resistance, value_json(curve->points[i].resistance, 5));
    }
    return json_pack("{so so so so so so}", "temperature_c", temperature_json(curve->temperature),
                     "capacity_mah", charge_json(curve->capacity), "charge_percent", percent,
                     "removed_mah", removed, "open_circuit_v", voltage, "resistance_ohm",
                     resistance);
}

static json_t *pulse_json(const struct findings *findings)
{
    double drop = findings->open_circuit_voltage - findings->loaded_voltage;

    if (isnan(findings->loaded_voltage))
        return json_null();

    json_t *json = json_object();
    set(json, "open_circuit_v", value_json(findings->open_circuit_voltage, VOLT_DECIMALS));
    set(json, "loaded_v", value_json(findings->loaded_voltage, VOLT_DECIMALS));
    set(json, "current_a", value_json(findings->load_current, AMPERE_DECIMALS));
    set(json, "resistance_ohm", value_json(drop / findings->load_current, 3));
    return json;
}

void result_set_tables(json_t *result, const struct findings *findings)
{
    bool has_tables = findings->tables.count > 0;
    const char *reference = findings->reference == ROW_STANDBY_EMPTY ? mark_name(MARK_STANDBY_EMPTY)
                                                                     : mark_name(MARK_ACTIVE_EMPTY);

    set(result, "tables", tables_json(&findings->tables, 0));
    set(result, "tables_unrounded", tables_json(&findings->tables, 3));
    set(result, "doubtful", doubtful_json(findings));
    set(result, "reference", has_tables ? json_string(reference) : json_null());
    set(result, "conditions", conditions_json(&findings->conditions));
    set(result, "rated_capacity_mah", charge_json(findings->target.capacity));
    set(result, "sense_resistor_ohm", value_json(findings->target.sense_resistor, 6));
    set(result, "layout", json_string(layout_name(findings->target.layout)));
    set(result, "eeprom",
        findings->image.written ? eeprom_image_json(&findings->image) : json_null());
    set(result, "eeprom_refusal",
        findings->refusal.cause[0] ? json_pack("{ss ss}", "cause", findings->refusal.cause,
                                               "remedy", findings->refusal.remedy)
                                   : json_null());
    set(result, "warnings", warnings_json(&findings->warnings));
}

static json_t *make_result(const struct findings *findings, size_t most_rows)
{
    const struct result_list *const lists[] = { &break_in_list, &cycle_list, &step_list };
    int decimals = result_charge_decimals(findings);
    static const char *const sources[] = { "log", "labelled-log", "run" };
    json_t *result = json_pack("{ss sI}", "source", sources[findings->source], "samples",
                               (json_int_t)findings->samples);
    json_t *ocv = json_array();

    set(result, "duration_s", value_json(findings->duration, 1));
    set(result, "charged_mah", value_json(findings->charged * 1000, decimals));
    set(result, "discharged_mah", value_json(findings->discharged * 1000, decimals));
    set(result, "charged_wh", value_json(findings->charged_energy, decimals + 3));
    set(result, "discharged_wh", value_json(findings->discharged_energy, decimals + 3));
    set(result, "cycle_count", json_integer((json_int_t)spool_count(findings->cycles)));
    set(result, "step_count", json_integer((json_int_t)spool_count(findings->steps)));
    result_set_tables(result, findings);
    set(result, "measured_conditions", measured_json(findings));

    set(result, "doubts", doubts_json(findings));
    set(result, "uncertainty", uncertainty_json(findings));
    set(result, "verification", verification_json(&findings->verification));
    set(result, "break_fit", fit_json(findings));
    set(result, "drift", drift_json(&findings->offset));

    for (int i = 0; i < findings->ocv_count; i++)
        json_array_append_new(ocv, ocv_json(&findings->ocv[i]));
    set(result, "ocv", ocv);
    set(result, "pulse", pulse_json(findings));
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        set(result, lists[i]->key, result_list_json(lists[i], findings, most_rows));
    return result;
}

json_t *result_json(const struct findings *findings)
{
    return make_result(findings, SIZE_MAX);
}

json_t *result_brief_json(const struct findings *findings)
{
    return make_result(findings, BRIEF_ROWS);
}
