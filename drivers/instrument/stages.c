#include "drivers/instrument/stages.h"

#include <math.h>

#include "drivers/instrument/setting.h"
#include "drivers/instrument/stages_switching.h"

/* No chamber for cells goes beyond these: such a reading is a broken sensor or a wrong format. */
#define COLDEST_PLAUSIBLE (-120.0)
#define HOTTEST_PLAUSIBLE 350.0

/* Measuring and checking */

static bool if_silent_while_off(struct transaction *transaction)
{
    return transaction->model->while_off == OFF_SILENT && stage_expect_last_state(transaction);
}

/* Asking such an instrument for a reading while it is off can hang it. */
static void stop_if_off(struct transaction *transaction)
{
    if (transaction->read.of[VAR_ON] != 0)
        return;
    transaction->status =
        transaction->output->use == USE_NONE ? TRANSACTION_DONE : TRANSACTION_NO_READING;
    if (transaction->status == TRANSACTION_NO_READING) {
        error_set(&transaction->err, ERROR_FAILED, "its output has gone off, so it cannot measure");
        error_remedy(&transaction->err, "Check whether it lost power or was operated by hand.");
    }
}

static void take_readings(struct transaction *transaction)
{
    bool reversed = transaction->role == ROLE_LOAD && !transaction->model->source_meter;

    if (transaction->model->while_off != OFF_NO_VOLTAGE || transaction->output->on)
        transaction->request->voltage = transaction->read.of[VAR_VOLTAGE];
    transaction->request->current =
        reversed ? 0 - transaction->read.of[VAR_CURRENT] : transaction->read.of[VAR_CURRENT];
}

static const struct stage measure_stages[] = {
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, if_silent_while_off, stop_if_off },
    { SCRIPT_MEASURE, .end = take_readings },
    { .lines = LINES_END },
};

static const struct stage measure_voltage_stages[] = {
    { SCRIPT_MEASURE, .end = take_readings },
    { .lines = LINES_END },
};

static const struct stage sense_measure_stages[] = {
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, if_silent_while_off, stop_if_off },
    { SCRIPT_SENSE_MEASURE, .end = take_readings },
    { .lines = LINES_END },
};

/* While an output senses, it is the load's lines that can read it, whichever role asks. */
static const struct stage *measure_stages_for(struct transaction *transaction)
{
    if (transaction->output->use != USE_SENSE)
        return measure_stages;

    const struct output_model *load =
        model_output(transaction->description, ROLE_LOAD, transaction->request->output);
    if (!load || !load->scripts[SCRIPT_SENSE_MEASURE].count)
        return measure_stages;
    transaction->model = load;
    return sense_measure_stages;
}

static void report_state(struct transaction *transaction)
{
    const struct output_state *output = transaction->output;

    stage_note_state(transaction);
    transaction->request->on =
        output->on && (output->use == USE_NONE || output->use == stage_use(transaction));
}

static bool if_expected(struct transaction *transaction)
{
    return stage_with_setting(transaction) && !isnan(transaction->wanted.of[VAR_CURRENT]);
}

static void report_change(struct transaction *transaction)
{
    transaction->request->setting_changed |= transaction->differed;
    transaction->output->doubtful |= transaction->differed;
}

static const struct stage check_stages[] = {
    { .lines = LINES_KEEP },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, stage_expect_last_state, report_state },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, stage_expect_no_trip, stage_note_trip },
    { SCRIPT_REVERSED, ALL_LINES, DIFFERENCE_IS_NOTED, stage_if_tripped, stage_note_reversal },
    { SCRIPT_PROTECT, QUERIES_ONLY, DIFFERENCE_IS_NOTED, if_expected, report_change },
    { SCRIPT_SET, QUERIES_ONLY, DIFFERENCE_IS_NOTED, if_expected, report_change },
    { .lines = LINES_END },
};

/* Chambers. Their units can be changed at the panel, so each transaction reads those first. */

static bool with_temperature(struct transaction *transaction)
{
    double celsius = transaction->wanted.of[VAR_TEMPERATURE];

    transaction->values.of[VAR_TEMPERATURE] =
        transaction->known->fahrenheit ? celsius * 1.8 + 32 : celsius;
    return !isnan(celsius);
}

static void take_temperature(struct transaction *transaction)
{
    double reading = transaction->read.of[VAR_TEMPERATURE];
    double celsius = transaction->known->fahrenheit ? (reading - 32) / 1.8 : reading;

    if (celsius >= COLDEST_PLAUSIBLE && celsius <= HOTTEST_PLAUSIBLE) {
        transaction->request->temperature = celsius;
        return;
    }
    transaction->status = TRANSACTION_NO_READING;
    error_set(&transaction->err, ERROR_FAILED, "a temperature of %s cannot be true",
              QUANTITY(celsius, UNIT_CELSIUS));
    error_remedy(&transaction->err,
                 "Check its sensor, and the units and number type in its description.");
}

/* The key that starts some chambers also stops them, so one that reports its state is started only
 * if it stands still. */
static bool unless_running(struct transaction *transaction)
{
    return transaction->read.of[VAR_ON] != 1;
}

static bool expect_running(struct transaction *transaction)
{
    return with_temperature(transaction) && stage_expect_on(transaction);
}

static const struct stage set_temperature_stages[] = {
    { .lines = LINES_CONNECT },
    { LINES_ERRORS, .on_difference = DIFFERENCE_REPEATS },
    { .lines = LINES_KEEP },
    { SCRIPT_PREPARE, .begin = with_temperature },
    { SCRIPT_SET, .begin = with_temperature },
    { LINES_ERRORS, .on_difference = DIFFERENCE_IS_FINAL },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, .begin = stage_expect_on },
    { SCRIPT_SWITCH_ON, .begin = unless_running },
    { SCRIPT_STATE, .begin = stage_expect_on },
    { .lines = LINES_END },
};

static const struct stage measure_temperature_stages[] = {
    { LINES_KEEP, .filter = QUERIES_ONLY },
    { SCRIPT_MEASURE, .end = take_temperature },
    { .lines = LINES_END },
};

static const struct stage check_temperature_stages[] = {
    { .lines = LINES_KEEP },
    { SCRIPT_SET, QUERIES_ONLY, DIFFERENCE_IS_NOTED, with_temperature, report_change },
    { SCRIPT_SWITCH_ON, QUERIES_ONLY, DIFFERENCE_IS_NOTED, with_temperature, report_change },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_running, report_change },
    { .lines = LINES_END },
};

/* The instrument's own transactions. What they find wrong, the next request finds again and
 * reports. */

static const struct stage greet_stages[] = {
    { LINES_CONNECT, .filter = SETTERS_ONLY },
    { LINES_KEEP, .filter = SETTERS_ONLY },
    { .lines = LINES_END },
};

static bool if_found_off(struct transaction *transaction)
{
    return !transaction->output->on;
}

/* A load is read before it is ever switched on, and the wrong sense mode would spoil that. */
static const struct stage survey_stages[] = {
    { SCRIPT_STATE, .end = stage_note_state },
    { LINES_SENSE_MODE, SETTERS_ONLY, .begin = if_found_off },
    { .lines = LINES_END },
};

static const struct stage no_stages[] = { { .lines = LINES_END } };

static const struct stage *with_prepared_setting(struct transaction *transaction,
                                                 const struct stage *stages)
{
    if (!setting_prepare(transaction->model, transaction->role, &transaction->request->setting,
                         &transaction->wanted, &transaction->err))
        transaction->status = TRANSACTION_REFUSED;
    return stages;
}

const struct stage *stages_for(struct transaction *transaction, int kind)
{
    bool chamber = transaction->role == ROLE_CHAMBER;
    bool meter = !chamber && !role_has_output(transaction->role);

    switch (kind) {
    case INSTRUMENT_MEASURE:
        if (meter)
            return transaction->role == ROLE_VOLTMETER ? measure_voltage_stages
                                                       : measure_temperature_stages;
        return chamber ? measure_temperature_stages : measure_stages_for(transaction);
    case INSTRUMENT_CHECK:
        transaction->wanted =
            setting_round(transaction->model, transaction->role, &transaction->request->setting);
        transaction->wanted.of[VAR_BACKSTOP_TIME] =
            transaction->output->applied.of[VAR_BACKSTOP_TIME];
        return chamber ? check_temperature_stages : check_stages;
    case TRANSACTION_GREET:
        return greet_stages;
    case TRANSACTION_SURVEY:
        return survey_stages;
    default:
        break;
    }
    if (meter || chamber != (kind == INSTRUMENT_SET_TEMPERATURE)) {
        stage_refuse(transaction,
                     "the instrument cannot do this in its role (load, charger, chamber or meter)",
                     "");
        return no_stages;
    }
    if (kind == INSTRUMENT_OFF)
        return stages_off;
    if (kind != INSTRUMENT_SENSE)
        return with_prepared_setting(transaction, chamber ? set_temperature_stages : stages_on);
    transaction->wanted = no_values;
    return transaction->model->scripts[SCRIPT_SENSE].count ? stages_on : no_stages;
}
