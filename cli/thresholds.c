/* cellbench thresholds: what a comparator's trip voltages mean for a measured cell. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/calculators/typical.h"
#include "analysis/export/result_values.h"
#include "analysis/export/threshold_json.h"
#include "analysis/gauge/ocv.h"
#include "cli/option_values.h"
#include "cli/sources.h"
#include "daemon/results/results.h"

/* The over-temperature case of Maxim's application note 6378. */
static const double NOTE_AT_25 = 100e3, NOTE_TRIP = 85, NOTE_AT_TRIP = 8.8e3;
static const double NOTE_UPPER = 1.08e6, NOTE_LOWER = 120e3;

static bool read_ohms(const struct cli_args *args, const char *option, double *value,
                      struct error *err)
{
    return option_read(args, (struct value_rule){ option, UNIT_OHM, 1, 1e9 }, value, err);
}

static bool read_ntc(const struct cli_args *args, struct ntc_question *ntc, struct error *err)
{
    double at_trip = NAN;

    *ntc = (struct ntc_question){ thermistor_through(NOTE_AT_25, NOTE_TRIP, NOTE_AT_TRIP),
                                  NOTE_TRIP, NOTE_UPPER, NOTE_LOWER };
    if (!options_exclude(args, "ntc-at-trip", "ntc-beta", err) ||
        !option_read(args, (struct value_rule){ "ntc-trip", UNIT_CELSIUS, 30, 200 },
                     &ntc->trip_temperature, err) ||
        !option_read(args, (struct value_rule){ "ntc-beta", UNIT_NONE, 500, 10000 },
                     &ntc->thermistor.beta, err) ||
        !read_ohms(args, "ntc", &ntc->thermistor.resistance, err) ||
        !read_ohms(args, "ntc-at-trip", &at_trip, err) ||
        !read_ohms(args, "reference-upper", &ntc->upper, err) ||
        !read_ohms(args, "reference-lower", &ntc->lower, err))
        return false;
    if (at_trip >= ntc->thermistor.resistance)
        return error_set(err, ERROR_INPUT,
                         "--ntc-at-trip: an NTC thermistor has less than its %s when it is hot",
                         QUANTITY(ntc->thermistor.resistance, UNIT_OHM));
    if (!isnan(at_trip))
        ntc->thermistor =
            thermistor_through(ntc->thermistor.resistance, ntc->trip_temperature, at_trip);
    return true;
}

static bool read_trips(const struct cli_args *args, const char *option, bool rising,
                       struct threshold_question *question, struct error *err)
{
    struct value_rule rule = { option, UNIT_VOLT, 0.01, 100 };
    const char *text;

    for (int n = 0; (text = cli_nth_value(args, option, n)); n++) {
        if (question->trip_count == MAX_TRIPS)
            return error_set(err, ERROR_INPUT, "there are more than %d trips", MAX_TRIPS);

        struct trip *trip = &question->trips[question->trip_count++];
        trip->rising = rising;
        if (!option_parse(&rule, text, &trip->voltage, err))
            return false;
    }
    return true;
}

static bool read_reserve(const char *text, struct threshold_question *question, struct error *err)
{
    static const enum unit units[] = { [RESERVE_CHARGE] = UNIT_AMPERE_HOUR,
                                       [RESERVE_SHARE] = UNIT_FRACTION,
                                       [RESERVE_TIME] = UNIT_SECOND };

    for (int kind = RESERVE_CHARGE; kind <= RESERVE_TIME; kind++) {
        question->reserve_kind = kind;
        if (quantity_parse(text, units[kind], &question->reserve, err) && question->reserve >= 0)
            return true;
    }
    error_set(err, ERROR_INPUT, "--reserve: \"%.40s\" is not a charge, a share or a time", text);
    return error_remedy(err, "Write it like 50mAh, 5%% or 10min.");
}

static bool read_question(const struct cli_args *args, struct threshold_question *question,
                          struct error *err)
{
    const char *reserve = cli_value(args, "reserve"), *chemistry = cli_value(args, "chemistry");

    *question = (struct threshold_question){ .tolerance = 0.01 };
    if (chemistry && !typical_of(chemistry, err))
        return error_prefix(err, "--chemistry");
    if (!read_trips(args, "charged-trip", true, question, err) ||
        !read_trips(args, "trip", false, question, err) ||
        (reserve && !read_reserve(reserve, question, err)))
        return false;
    if (cli_operand_count(args) == 0 && (question->trip_count > 0 || reserve || chemistry)) {
        error_set(err, ERROR_INPUT, "voltage thresholds need a measured discharge");
        return error_remedy(err, "Name a run or a log.");
    }
    return option_read(args, (struct value_rule){ "tolerance", UNIT_FRACTION, 0, 0.2 },
                       &question->tolerance, err);
}

/* *about gets a run's result, and stays NULL for logs. */
static struct findings *analyze(const struct cli_args *args, json_t **about, struct error *err)
{
    struct log_report report = { 0 };
    int64_t run;

    if (!cli_names_run(args))
        return cli_analyze_logs(args, &report, err);

    struct store_reader *reader = cli_open_run(args, &run, err);
    struct findings *findings = reader ? results_findings(reader, run, about, err) : NULL;
    store_reader_close(reader);
    return findings;
}

static const struct curves *warmest_discharge(const struct findings *findings)
{
    for (int i = findings->curves_count - 1; i >= 0; i--)
        if (findings->curves[i].discharge.count >= 2 && !isnan(findings->curves[i].active_time))
            return &findings->curves[i];
    return NULL;
}

/* Only single lithium-ion cells show their kind in their voltages. */
static const char *guess_chemistry(struct findings *findings, const struct curves *curves)
{
    double top = fmax(findings->conditions.charge_voltage, curves->discharge.points[0].voltage);
    const char *guess = top > 4 && top < 4.5 ? "lco" : NULL;

    if (top > 3.5 && top < 3.8 && findings->conditions.charge_voltage > 0)
        guess = "lfp";
    if (guess)
        warnings_add(&findings->warnings,
                     "a log names no chemistry, so %s was assumed from its %.2f V; --chemistry "
                     "chooses another",
                     guess, top);
    return guess;
}

static void add_usual_trips(const struct typical *typical, const struct curves *curves,
                            struct threshold_question *question)
{
    double middle = voltage_for_charge(curves, left_at_start(curves).charge / 2);
    double cells = typical->series > 1 ? fmax(1, round(middle / typical->nominal_voltage)) : 1;
    double scale = cells / typical->series;

    if (!isnan(typical->charged_voltage)) {
        if (curves->charge.count >= 2)
            question->trips[question->trip_count++] =
                (struct trip){ typical->charged_voltage * scale, true };
        question->trips[question->trip_count++] =
            (struct trip){ typical->charged_voltage * scale, false };
    }
    question->trips[question->trip_count++] =
        (struct trip){ typical->empty_voltage * scale, false };
}

static bool answer(const char *chemistry, struct threshold_question *question,
                   struct findings *findings, json_t *json, struct error *err)
{
    const struct curves *curves = warmest_discharge(findings);

    if (!curves) {
        error_set(err, ERROR_INPUT, "the data hold no whole discharge");
        return error_remedy(err, "Name a log, or a run of kind fuel-gauge, steps or ocv, in which "
                                 "the cell is discharged to empty.");
    }
    if (question->trip_count == 0 && !*chemistry)
        chemistry = guess_chemistry(findings, curves);
    if (question->trip_count == 0 && chemistry) {
        const struct typical *typical = typical_of(chemistry, err);

        if (!typical)
            return false;
        add_usual_trips(typical, curves, question);
    } else if (question->trip_count == 0 && question->reserve_kind == RESERVE_NONE) {
        error_set(err, ERROR_INPUT, "the log does not show the cell's chemistry");
        return error_remedy(err, "Give --chemistry for its usual trip points, or your own --trip.");
    }
    thresholds_set(json, question, findings);
    json_object_set_new(json, "warnings", warnings_json(&findings->warnings));
    return true;
}

/* That the tables do not suit an EEPROM is no matter here. */
static void drop_eeprom_warnings(struct warnings *warnings)
{
    struct warnings kept = { 0 };

    for (size_t i = 0; i < warnings->count; i++)
        if (!strstr(warnings->texts[i], "EEPROM"))
            warnings_add(&kept, "%s", warnings->texts[i]);
    warnings_free(warnings);
    *warnings = kept;
}

static bool answer_for_cell(const struct cli_args *args, struct threshold_question *question,
                            json_t *json, struct error *err)
{
    const char *chemistry = cli_value(args, "chemistry");
    json_t *about = NULL;
    struct findings *findings = analyze(args, &about, err);

    if (!findings)
        return false;
    drop_eeprom_warnings(&findings->warnings);
    ocv_make_discharges(findings);

    bool ok = answer(chemistry ? chemistry : string_in(about, "chemistry"), question, findings,
                     json, err);
    json_decref(about);
    findings_free(findings);
    return ok;
}

static int run(const struct cli_args *args)
{
    struct threshold_question question;
    struct ntc_question ntc;
    struct error err;

    if (!read_question(args, &question, &err) || !read_ntc(args, &ntc, &err))
        return cli_fail(&err);

    json_t *json = json_pack("{so sn sn sn so s[]}", "tolerance_percent",
                             value_json(question.tolerance * 100, 3), "trips", "reserve",
                             "hysteresis", "ntc", ntc_json(&ntc, question.tolerance), "warnings");
    bool ok = cli_operand_count(args) == 0 || answer_for_cell(args, &question, json, &err);

    if (ok && cli_wants_json(args))
        cli_print_json(json);
    else if (ok)
        thresholds_print(stdout, json);
    json_decref(json);
    return ok ? 0 : cli_fail(&err);
}

static const struct cli_option options[] = {
    { "trip", "VOLTAGE", "a trip in the discharge; may be repeated (default: the chemistry's)" },
    { "charged-trip", "VOLTAGE", "a trip in the charge; may be repeated" },
    { "chemistry", "NAME", "the chemistry whose usual trip points are used (default: the run's)" },
    { "tolerance", "PERCENT", "the tolerance of a trip voltage, up or down (default 1%)" },
    { "reserve", "AMOUNT", "find the trip that leaves 50mAh, 5% or 10min" },
    { "ntc", "RESISTANCE", "the thermistor at 25 C (default 100kOhm)" },
    { "ntc-trip", "TEMPERATURE", "the temperature at which it must trip (default 85C)" },
    { "ntc-at-trip", "RESISTANCE", "the thermistor at that temperature" },
    { "ntc-beta", "NUMBER", "instead, its B constant in kelvin (default 4325)" },
    { "reference-upper", "RESISTANCE",
      "the upper resistor of the reference divider (default 1.08MOhm)" },
    { "reference-lower", "RESISTANCE",
      "the lower resistor of the reference divider (default 120kOhm)" },
    CLI_DB_OPTION,
    CLI_LOG_OPTIONS,
    { 0 },
};

const struct cli_command thresholds_command = {
    .name = "thresholds",
    .summary = "say what is left at a comparator's trip voltages, and size an NTC divider",
    .operands = "[RUN | LOG...]",
    .max_operands = CLI_ANY,
    .options = options,
    .example = "cellbench thresholds 1 --trip 3.3V --reserve 10min\n"
               "cellbench thresholds --ntc 10kOhm --ntc-beta 3435 --ntc-trip 60C",
    .run = run,
};
