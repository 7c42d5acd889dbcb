#include "analysis/export/threshold_json.h"

#include <math.h>

#include "analysis/export/result_values.h"

/* A cell goes on recovering for many minutes after its load is cut. */
static const double SHORT_REST = 60;

static bool has_discharge(const struct curves *curves)
{
    return curves->discharge.count >= 2 && !isnan(curves->active_time);
}

static json_t *left_json(const struct trip *trip, double factor, const struct curves *curves,
                         struct findings *findings)
{
    double voltage = trip->voltage * factor;
    struct left left =
        trip->rising ? left_when_rising(curves, voltage) : left_when_falling(curves, voltage);
    double standby_time = left.total_charge / findings->conditions.standby_current * 3600;

    if (left.rough)
        warnings_add(&findings->warnings,
                     "the rows are far apart, so these figures are only approximate");
    return json_pack("{so sb so so so so so}", "voltage_v", value_json(voltage, 4), "reached",
                     !isnan(left.charge), "charge_mah", charge_json(left.charge), "charge_percent",
                     value_json(100 * left.charge / left_at_start(curves).charge, 2), "time_s",
                     value_json(left.time, 1), "standby_charge_mah",
                     charge_json(isnan(standby_time) ? NAN : left.total_charge), "standby_time_s",
                     value_json(standby_time, 0));
}

static json_t *trip_json(const struct trip *trip, double tolerance, struct findings *findings)
{
    json_t *list = json_array();
    bool missed = false;

    for (int i = 0; i < findings->curves_count; i++) {
        const struct curves *curves = &findings->curves[i];

        if (!has_discharge(curves))
            continue;

        json_t *nominal = left_json(trip, 1, curves, findings);
        missed |= json_is_false(json_object_get(nominal, "reached"));
        json_array_append_new(
            list, json_pack("{so so so so}", "temperature_c", temperature_json(curves->temperature),
                            "low", left_json(trip, 1 - tolerance, curves, findings), "nominal",
                            nominal, "high", left_json(trip, 1 + tolerance, curves, findings)));
    }
    if (missed && trip->rising)
        warnings_add(&findings->warnings, "the data hold no charge that rises to %g V",
                     trip->voltage);
    else if (missed)
        warnings_add(&findings->warnings,
                     "the discharge ended above %g V, so that trip comes only once the cell is "
                     "past empty",
                     trip->voltage);
    return json_pack("{so ss so}", "voltage_v", value_json(trip->voltage, 4), "direction",
                     trip->rising ? "rising" : "falling", "temperatures", list);
}

static double reserve_voltage(const struct threshold_question *question,
                              const struct curves *curves)
{
    if (question->reserve_kind == RESERVE_TIME)
        return voltage_for_time(curves, question->reserve);
    return voltage_for_charge(curves, question->reserve * (question->reserve_kind == RESERVE_SHARE
                                                               ? left_at_start(curves).charge
                                                               : 1));
}

/* The setting leaves the reserve at every temperature, even if the comparator trips low. */
static json_t *reserve_json(const struct threshold_question *question, struct findings *findings)
{
    json_t *list = json_array();
    double highest = -INFINITY;

    for (int i = 0; i < findings->curves_count; i++) {
        const struct curves *curves = &findings->curves[i];

        if (!has_discharge(curves))
            continue;

        double voltage = reserve_voltage(question, curves);
        if (isnan(voltage))
            warnings_add(&findings->warnings, "the reserve is more than the cell delivers");
        highest = isnan(voltage) || voltage > highest ? voltage : highest;
        json_array_append_new(list, json_pack("{so so so}", "temperature_c",
                                              temperature_json(curves->temperature), "voltage_v",
                                              value_json(voltage, 4), "setting_v",
                                              value_json(voltage / (1 - question->tolerance), 4)));
    }
    return json_pack("{so so}", "setting_v", value_json(highest / (1 - question->tolerance), 4),
                     "temperatures", list);
}

static json_t *hysteresis_json(double trip, double tolerance, struct findings *findings)
{
    json_t *list = json_array();
    double most = NAN;

    for (int i = 0; i < findings->curves_count; i++) {
        const struct curves *curves = &findings->curves[i];

        if (!has_discharge(curves))
            continue;
        /* No cell recovers to above where its discharge began. */
        double room = fmax(curves->discharge.points[0].voltage - trip, 0);
        most = fmax(most, curves->rebound > room ? room : curves->rebound);
        if (curves->rebound_time < SHORT_REST)
            warnings_add(&findings->warnings, "a rebound was measured after less than a minute's "
                                              "rest, and the cell will rise further");
        json_array_append_new(list, json_pack("{so so so}", "temperature_c",
                                              temperature_json(curves->temperature), "rebound_v",
                                              value_json(curves->rebound, 4), "after_s",
                                              value_json(curves->rebound_time, 0)));
    }
    if (isnan(most))
        warnings_add(&findings->warnings,
                     "the data hold no rest after the discharge, so the rebound is not known");
    else if (trip > 1.05 * findings->conditions.active_empty_voltage)
        warnings_add(&findings->warnings,
                     "the rebound was measured at %.2f V, and is likely less at %.2f V; to measure "
                     "it there, end a discharge at that voltage and rest",
                     findings->conditions.active_empty_voltage, trip);

    double needed = hysteresis_for(trip, most, tolerance);
    return json_pack("{so so so so so}", "rebound_v", value_json(most, 4), "trip_v",
                     value_json(trip, 4), "needed_v", value_json(needed, 4), "release_v",
                     value_json(trip + needed, 4), "temperatures", list);
}

/* Of the warmest discharge, while it flowed. */
static double mean_current(const struct findings *findings)
{
    for (int i = findings->curves_count - 1; i >= 0; i--) {
        if (has_discharge(&findings->curves[i])) {
            struct left all = left_at_start(&findings->curves[i]);

            return all.charge / all.time * 3600;
        }
    }
    return NAN;
}

void thresholds_set(json_t *json, const struct threshold_question *question,
                    struct findings *findings)
{
    json_t *trips = json_array(), *reserve = json_null();
    double cut_off = NAN;

    for (int i = 0; i < question->trip_count; i++) {
        json_array_append_new(trips, trip_json(&question->trips[i], question->tolerance, findings));
        if (!question->trips[i].rising)
            cut_off = fmin(cut_off, question->trips[i].voltage);
    }
    if (question->reserve_kind != RESERVE_NONE)
        reserve = reserve_json(question, findings);
    if (!isnan(number_in(reserve, "setting_v")))
        cut_off = number_in(reserve, "setting_v");
    if (isnan(cut_off))
        cut_off = findings->conditions.active_empty_voltage;

    json_object_set_new(json, "active_current_a",
                        value_json(findings->conditions.active_current, 9));
    json_object_set_new(json, "mean_current_a", value_json(mean_current(findings), 6));
    json_object_set_new(json, "standby_current_a",
                        value_json(findings->conditions.standby_current, 9));
    json_object_set_new(json, "trips", trips);
    json_object_set_new(json, "reserve", reserve);
    json_object_set_new(json, "hysteresis",
                        hysteresis_json(cut_off, question->tolerance, findings));
}

/* Where the two dividers' outputs meet, if the reference's is off by that factor. */
static json_t *trip_temperature_json(const struct ntc_question *question, double series,
                                     double factor)
{
    double ratio = factor * question->lower / (question->upper + question->lower);

    return value_json(thermistor_temperature(&question->thermistor, series * ratio / (1 - ratio)),
                      2);
}

json_t *ntc_json(const struct ntc_question *question, double tolerance)
{
    double at_trip = thermistor_resistance(&question->thermistor, question->trip_temperature);
    double series = at_trip * question->upper / question->lower, standard = nearest_e96(series);
    json_t *json =
        json_pack("{so so so so}", "trip_c", temperature_json(question->trip_temperature),
                  "nominal_ohm", value_json(question->thermistor.resistance, 1), "at_trip_ohm",
                  value_json(at_trip, 1), "beta_k", value_json(question->thermistor.beta, 0));

    json_object_update_new(
        json, json_pack("{so so so so}", "reference_upper_ohm", value_json(question->upper, 1),
                        "reference_lower_ohm", value_json(question->lower, 1), "reference_ratio",
                        value_json(question->lower / (question->upper + question->lower), 6),
                        "series_ohm", value_json(series, 1)));
    json_object_update_new(
        json,
        json_pack("{so so so so}", "e96_series_ohm", value_json(standard, 2), "e96_trip_c",
                  trip_temperature_json(question, standard, 1), "e96_lowest_trip_c",
                  trip_temperature_json(question, standard, 1 + tolerance), "e96_highest_trip_c",
                  trip_temperature_json(question, standard, 1 - tolerance)));
    return json;
}
