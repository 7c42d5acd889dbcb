#include "drivers/instrument/stages.h"

#include <math.h>

#include "drivers/instrument/setting.h"

/* No chamber for cells goes beyond these: such a reading is a broken sensor or a wrong format. */
#define COLDEST_PLAUSIBLE (-120.0)
#define HOTTEST_PLAUSIBLE 350.0

static void refuse(struct transaction *transaction, const char *cause, const char *remedy)
{
    transaction->status = TRANSACTION_REFUSED;
    error_set(&transaction->err, ERROR_FAILED, "%s", cause);
    error_remedy(&transaction->err, "%s", remedy);
}

/* The state of an output */

static void note_state(struct transaction *transaction)
{
    struct output_state *output = transaction->output;

    output->on = transaction->read.of[VAR_ON] != 0;
    if (!output->on)
        output->use = USE_NONE;
    if (!output->surveyed)
        output->was_on = output->on;
    output->surveyed = true;
}

static bool expect_last_state(struct transaction *transaction)
{
    transaction->values.of[VAR_ON] =
        transaction->output->surveyed ? (double)transaction->output->on : NAN;
    return true;
}

static bool if_unsurveyed(struct transaction *transaction)
{
    return !transaction->output->surveyed;
}

static bool if_not_greeted(struct transaction *transaction)
{
    return !transaction->known->greeted;
}

static bool expect_no_trip(struct transaction *transaction)
{
    transaction->values.of[VAR_TRIPPED] = 0;
    return true;
}

/* Switching off */

static bool expect_off(struct transaction *transaction)
{
    transaction->values.of[VAR_ON] = 0;
    return true;
}

static void finish_if_off(struct transaction *transaction)
{
    note_state(transaction);
    transaction->request->on = transaction->output->on;
    transaction->request->was_on = transaction->output->was_on;
    if (transaction->output->on)
        return;
    transaction->output->was_on = false;
    transaction->status = TRANSACTION_DONE;
}

static void require_off(struct transaction *transaction)
{
    note_state(transaction);
    if (transaction->output->on)
        refuse(transaction, "its output stays on after the command to switch off",
               "Switch it off at its panel, or disconnect the cell.");
}

static const struct stage off_stages[] = {
    { LINES_CONNECT, SETTERS_ONLY, .begin = if_not_greeted },
    { SCRIPT_STATE, .begin = if_unsurveyed, .end = note_state },
    { SCRIPT_SWITCH_OFF, .on_difference = DIFFERENCE_IS_NOTED },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_off, finish_if_off },
    /* It may have fallen back to local mode, in which setters are ignored. */
    { LINES_CONNECT, .filter = SETTERS_ONLY },
    { SCRIPT_SWITCH_OFF, .on_difference = DIFFERENCE_IS_NOTED },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_off, finish_if_off },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_off, require_off },
    { .lines = LINES_END },
};

/* Switching on, to move charge or only to sense */

static enum use use_of(const struct transaction *transaction)
{
    return transaction->request->op == INSTRUMENT_SENSE ? USE_SENSE : (enum use)transaction->role;
}

static void refuse_if_tripped(struct transaction *transaction)
{
    transaction->request->protection_tripped = transaction->differed;
    if (transaction->differed)
        refuse(transaction, "its own protection has tripped",
               "Find the cause, check the cell and the fuse, then clear the trip at its panel.");
}

static void choose_path(struct transaction *transaction)
{
    struct output_state *output = transaction->output;
    double now = clock_now(transaction->exchange->clock);

    note_state(transaction);
    transaction->adjusting = output->on && output->use == use_of(transaction);
    if (!transaction->adjusting)
        output->on_since = now;
    /* An instrument's timer may count from when the output came on, whatever is sent later. */
    transaction->wanted.of[VAR_BACKSTOP_TIME] += ceil(now - output->on_since);
}

static bool if_on_for_another_use(struct transaction *transaction)
{
    return expect_off(transaction) && transaction->output->on && !transaction->adjusting;
}

static bool with_setting(struct transaction *transaction)
{
    transaction->values = transaction->wanted;
    return use_of(transaction) != USE_SENSE;
}

static bool if_starting_to_sense(struct transaction *transaction)
{
    return use_of(transaction) == USE_SENSE && !transaction->adjusting;
}

static bool if_starting(struct transaction *transaction)
{
    return with_setting(transaction) && !transaction->adjusting;
}

static bool if_adjusting(struct transaction *transaction)
{
    return with_setting(transaction) && transaction->adjusting;
}

/* Tightening a protection before the setting has followed would trip it. */
static bool with_room_for_both(struct transaction *transaction)
{
    transaction->values =
        transaction->adjusting
            ? setting_span(transaction->role, &transaction->output->applied, &transaction->wanted)
            : transaction->wanted;
    return use_of(transaction) != USE_SENSE;
}

static bool about_to_switch_on(struct transaction *transaction)
{
    transaction->output->on = true;
    transaction->output->use = use_of(transaction);
    transaction->output->applied = transaction->wanted;
    return !transaction->adjusting;
}

static bool expect_on(struct transaction *transaction)
{
    transaction->values.of[VAR_ON] = 1;
    return true;
}

static void require_on(struct transaction *transaction)
{
    refuse_if_tripped(transaction);
    transaction->request->on = transaction->output->on;
    if (transaction->status == TRANSACTION_RUNNING && !transaction->output->on)
        refuse(transaction, "its output stays off after the command to switch on",
               "Look at its panel for a tripped protection, an interlock or a list mode.");
}

static const struct stage on_stages[] = {
    { .lines = LINES_CONNECT },
    { LINES_ERRORS, .on_difference = DIFFERENCE_REPEATS },
    { .lines = LINES_KEEP },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, expect_no_trip, refuse_if_tripped },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_last_state, choose_path },
    { SCRIPT_SWITCH_OFF, .begin = if_on_for_another_use },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, if_on_for_another_use, require_off },
    { SCRIPT_SENSE, .begin = if_starting_to_sense },
    { SCRIPT_PREPARE, .begin = if_starting },
    { SCRIPT_PROTECT, .begin = with_room_for_both },
    { SCRIPT_SET, .begin = with_setting },
    { SCRIPT_PROTECT, .begin = if_adjusting },
    { LINES_ERRORS, .on_difference = DIFFERENCE_IS_FINAL },
    { SCRIPT_SWITCH_ON, .begin = about_to_switch_on },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_on, note_state },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, expect_no_trip, require_on },
    { .lines = LINES_END },
};

/* Measuring and checking */

static bool if_silent_while_off(struct transaction *transaction)
{
    return transaction->model->while_off == OFF_SILENT && expect_last_state(transaction);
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

    note_state(transaction);
    transaction->request->on =
        output->on && (output->use == USE_NONE || output->use == use_of(transaction));
}

static void report_trip(struct transaction *transaction)
{
    transaction->request->protection_tripped = transaction->differed;
}

static bool if_expected(struct transaction *transaction)
{
    return with_setting(transaction) && !isnan(transaction->wanted.of[VAR_CURRENT]);
}

static void report_change(struct transaction *transaction)
{
    transaction->request->setting_changed |= transaction->differed;
}

static const struct stage check_stages[] = {
    { .lines = LINES_KEEP },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_last_state, report_state },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, expect_no_trip, report_trip },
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

static const struct stage set_temperature_stages[] = {
    { .lines = LINES_CONNECT },
    { LINES_ERRORS, .on_difference = DIFFERENCE_REPEATS },
    { .lines = LINES_KEEP },
    { SCRIPT_PREPARE, .begin = with_temperature },
    { SCRIPT_SET, .begin = with_temperature },
    { LINES_ERRORS, .on_difference = DIFFERENCE_IS_FINAL },
    { .lines = SCRIPT_SWITCH_ON },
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
    { .lines = LINES_END },
};

/* The instrument's own transactions. What they find wrong, the next request finds again and
 * reports. */

static const struct stage greet_stages[] = {
    { LINES_CONNECT, .filter = SETTERS_ONLY },
    { LINES_KEEP, .filter = SETTERS_ONLY },
    { .lines = LINES_END },
};

static const struct stage survey_stages[] = {
    { SCRIPT_STATE, .end = note_state },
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
        refuse(transaction, "the request does not suit the instrument's role", "");
        return no_stages;
    }
    if (kind == INSTRUMENT_OFF)
        return off_stages;
    if (kind != INSTRUMENT_SENSE)
        return with_prepared_setting(transaction, chamber ? set_temperature_stages : on_stages);
    transaction->wanted = no_values;
    return transaction->model->scripts[SCRIPT_SENSE].count ? on_stages : no_stages;
}
