#include "drivers/instrument/stages_switching.h"

#include <math.h>

#include "drivers/instrument/setting.h"

void stage_refuse(struct transaction *transaction, const char *cause, const char *remedy)
{
    transaction->status = TRANSACTION_REFUSED;
    error_set(&transaction->err, ERROR_FAILED, "%s", cause);
    error_remedy(&transaction->err, "%s", remedy);
}

/* The state of an output */

void stage_note_state(struct transaction *transaction)
{
    struct output_state *output = transaction->output;

    output->on = transaction->read.of[VAR_ON] != 0;
    if (!output->on)
        output->use = USE_NONE;
    output->settled &= output->on;
    if (!output->surveyed)
        output->was_on = output->on;
    output->surveyed = true;
}

bool stage_expect_last_state(struct transaction *transaction)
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

bool stage_expect_no_trip(struct transaction *transaction)
{
    transaction->values.of[VAR_TRIPPED] = 0;
    return true;
}

bool stage_if_tripped(struct transaction *transaction)
{
    return stage_expect_no_trip(transaction) && transaction->request->protection_tripped;
}

void stage_note_trip(struct transaction *transaction)
{
    transaction->request->protection_tripped = transaction->differed;
}

void stage_note_reversal(struct transaction *transaction)
{
    transaction->request->reversed = transaction->differed;
}

/* Switching off */

static bool expect_off(struct transaction *transaction)
{
    transaction->values.of[VAR_ON] = 0;
    return true;
}

static void finish_if_off(struct transaction *transaction)
{
    stage_note_state(transaction);
    transaction->request->on = transaction->output->on;
    transaction->request->was_on = transaction->output->was_on;
    if (transaction->output->on)
        return;
    transaction->output->was_on = false;
    transaction->status = TRANSACTION_DONE;
}

static void require_off(struct transaction *transaction)
{
    stage_note_state(transaction);
    if (transaction->output->on)
        stage_refuse(transaction, "its output stays on after the command to switch off",
                     "Switch it off at its panel, or disconnect the cell.");
}

const struct stage stages_off[] = {
    { LINES_CONNECT, SETTERS_ONLY, .begin = if_not_greeted },
    { SCRIPT_STATE, .begin = if_unsurveyed, .end = stage_note_state },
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

enum use stage_use(const struct transaction *transaction)
{
    return transaction->request->op == INSTRUMENT_SENSE ? USE_SENSE : (enum use)transaction->role;
}

static bool is_trimming(const struct transaction *transaction)
{
    return transaction->adjusting && transaction->request->trim;
}

/* A timer cannot be set again, nor a range changed, while the output is on. */
static bool must_restart(const struct transaction *transaction)
{
    const struct output_model *model = transaction->model;
    const struct values *from = &transaction->output->started, *to = &transaction->wanted;

    return fmin(from->of[VAR_BACKSTOP_TIME], to->of[VAR_BACKSTOP_TIME]) <=
               model->can.longest_timer ||
           sequence_differs(&model->scripts[SCRIPT_RANGE], from, to);
}

static void choose_path(struct transaction *transaction)
{
    struct output_state *output = transaction->output;
    enum use use = stage_use(transaction);

    stage_note_state(transaction);
    transaction->adjusting =
        output->settled && output->use == use &&
        (use == USE_SENSE || transaction->request->trim || !must_restart(transaction));
    if (!transaction->adjusting)
        return;
    transaction->wanted.of[VAR_BACKSTOP_TIME] = output->applied.of[VAR_BACKSTOP_TIME];
    transaction->held = output->doubtful ? no_values : output->applied;
    transaction->held.of[VAR_BACKSTOP_TIME] = output->applied.of[VAR_BACKSTOP_TIME];
    output->doubtful = true;
}

static bool unless_trimming(struct transaction *transaction)
{
    return !is_trimming(transaction);
}

static bool expect_no_trip_unless_trimming(struct transaction *transaction)
{
    return stage_expect_no_trip(transaction) && !is_trimming(transaction);
}

static void refuse_trip(struct transaction *transaction)
{
    stage_note_reversal(transaction);
    if (transaction->request->reversed)
        stage_refuse(transaction, "it reports a reversed voltage",
                     "Check the polarity of the cell and of the leads.");
    else
        stage_refuse(
            transaction, "its own protection has tripped",
            "Find the cause, check the cell and the fuse, then clear the trip at its panel.");
}

static void note_trip_or_lapse(struct transaction *transaction)
{
    stage_note_trip(transaction);
    if (!transaction->differed && transaction->request->trim &&
        transaction->request->op == INSTRUMENT_ON)
        stage_refuse(transaction, "its output has gone off",
                     "Check whether it lost power or was operated by hand.");
}

static bool if_in_the_way(struct transaction *transaction)
{
    transaction->output->settled &= transaction->adjusting;
    return expect_off(transaction) && transaction->output->on && !transaction->adjusting;
}

bool stage_with_setting(struct transaction *transaction)
{
    transaction->values = transaction->wanted;
    return stage_use(transaction) != USE_SENSE;
}

static bool if_off(struct transaction *transaction)
{
    return !transaction->adjusting;
}

static bool if_starting_to_sense(struct transaction *transaction)
{
    return stage_use(transaction) == USE_SENSE && !transaction->adjusting;
}

static bool if_starting(struct transaction *transaction)
{
    return stage_with_setting(transaction) && !transaction->adjusting;
}

static bool if_adjusting(struct transaction *transaction)
{
    return stage_with_setting(transaction) && transaction->adjusting;
}

/* Tightening a protection before the setting has followed would trip it. */
static bool with_room_for_both(struct transaction *transaction)
{
    bool due = if_adjusting(transaction);

    transaction->values =
        setting_span(transaction->role, &transaction->output->applied, &transaction->wanted);
    return due;
}

static void note_held(struct transaction *transaction)
{
    transaction->held = transaction->values;
}

static bool about_to_switch_on(struct transaction *transaction)
{
    transaction->values = transaction->wanted;
    transaction->output->on = true;
    transaction->output->use = stage_use(transaction);
    return !transaction->adjusting;
}

bool stage_expect_on(struct transaction *transaction)
{
    transaction->values.of[VAR_ON] = 1;
    return true;
}

static bool expect_on_unless_trimming(struct transaction *transaction)
{
    return stage_expect_on(transaction) && !is_trimming(transaction);
}

static bool conclude(struct transaction *transaction)
{
    struct output_state *output = transaction->output;

    transaction->request->on = output->settled = output->on;
    output->applied = transaction->wanted;
    if (!transaction->adjusting)
        output->started = transaction->wanted;
    output->doubtful = false;
    if (!output->on)
        stage_refuse(transaction, "its output stays off after the command to switch on",
                     "Look at its panel for a tripped protection, an interlock or a list mode.");
    return false;
}

const struct stage stages_on[] = {
    { .lines = LINES_CONNECT },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, stage_expect_last_state, choose_path },
    { SCRIPT_OPTIONAL, SETTERS_ONLY, .begin = if_off },
    { LINES_ERRORS, ALL_LINES, DIFFERENCE_REPEATS, .begin = unless_trimming },
    { LINES_KEEP, .begin = unless_trimming },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, expect_no_trip_unless_trimming,
      note_trip_or_lapse },
    { SCRIPT_REVERSED, ALL_LINES, DIFFERENCE_IS_NOTED, stage_if_tripped, refuse_trip },
    { SCRIPT_SWITCH_OFF, .begin = if_in_the_way },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, if_in_the_way, require_off },

    { SCRIPT_SENSE, .begin = if_starting_to_sense },
    { SCRIPT_PREPARE, .begin = if_starting },
    { LINES_SENSE_MODE, .begin = if_off },
    { SCRIPT_REQUIRE, .begin = if_off },
    { SCRIPT_RANGE, .begin = if_starting },
    { SCRIPT_PROTECT, .begin = if_starting },
    { SCRIPT_TIMER, .begin = if_starting },

    { SCRIPT_PROTECT, CHANGED_LINES, .begin = with_room_for_both, .end = note_held },
    { SCRIPT_SET, .begin = stage_with_setting },
    { SCRIPT_PROTECT, CHANGED_LINES, .begin = if_adjusting },
    { LINES_ERRORS, ALL_LINES, DIFFERENCE_IS_FINAL, .begin = unless_trimming },

    { SCRIPT_SWITCH_ON, .begin = about_to_switch_on },
    { SCRIPT_STATE, ALL_LINES, DIFFERENCE_IS_NOTED, expect_on_unless_trimming, stage_note_state },
    { SCRIPT_TRIPPED, ALL_LINES, DIFFERENCE_IS_NOTED, expect_no_trip_unless_trimming,
      stage_note_trip },
    { SCRIPT_REVERSED, ALL_LINES, DIFFERENCE_IS_NOTED, stage_if_tripped, refuse_trip },
    { SCRIPT_STATE, .begin = conclude },
    { .lines = LINES_END },
};
