/* watlow.c - the Watlow F4T, which speaks a little SCPI. */
#include "simulator/instrument/scpi_commands.h"

enum { KEY_COUNT = 4 };
enum f4t_item { PROCESS_VALUE, SET_POINT, INPUT_ERROR, UNIT, ACTION, SCALE, RATE, EVENT };

/* The chamber has one control loop, and no humidity. */
static bool f4t_has(const struct scpi_call *call)
{
    return call->suffix <= (call->command->item == EVENT ? SIM_EVENT_COUNT : 1);
}

static enum scpi_status f4t_get(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    struct sim_controller *controller = &instrument->controller;
    const int choice[] = {
        [INPUT_ERROR] = (instrument->faults & FAULT_SENSOR_ERROR) != 0,
        [UNIT] = controller->fahrenheit,
        [ACTION] = (int)controller->ramp,
        [SCALE] = controller->ramp_in_hours,
        [EVENT] =
            f4t_has(call) && sim_controller_event(controller, call->suffix ? call->suffix : 1),
    };
    int item = call->command->item;

    if (!f4t_has(call))
        return SCPI_BAD_HEADER_SUFFIX;
    if (call->command->choices) {
        scpi_reply_choice(instrument, call->command->choices, choice[item]);
    } else if (item == RATE) {
        sim_reply_fixed(instrument, controller->ramp_rate, 6);
    } else {
        double celsius = item == SET_POINT ? sim_controller_set_point(controller)
                                           : sim_controller_read(controller);
        sim_reply_fixed(instrument, sim_controller_outward(controller, celsius), 6);
    }
    return SCPI_OK;
}

static enum scpi_status f4t_set_number(struct scpi_call *call)
{
    struct sim_controller *controller = &call->instrument->controller;
    double value;

    if (!f4t_has(call) || scpi_decimal(call->parameters[0], 0, &value))
        return SCPI_ILLEGAL_VALUE;
    if (call->command->item == SET_POINT)
        return sim_controller_aim(controller, sim_controller_inward(controller, value))
                   ? SCPI_OK
                   : SCPI_OUT_OF_RANGE;
    if (value <= 0)
        return SCPI_OUT_OF_RANGE;
    sim_controller_aim(controller, controller->target);
    controller->ramp_rate = value;
    return SCPI_OK;
}

static enum scpi_status f4t_set_choice(struct scpi_call *call)
{
    struct sim_controller *controller = &call->instrument->controller;
    int choice = scpi_choose(call->parameters[0], call->command->choices);

    if (!f4t_has(call) || choice < 0)
        return SCPI_ILLEGAL_VALUE;
    if (call->command->item == EVENT) {
        sim_controller_set_event(controller, call->suffix ? call->suffix : 1, choice);
    } else if (call->command->item == UNIT) {
        controller->fahrenheit = choice;
    } else {
        /* A ramp goes on from where it has got to. */
        sim_controller_aim(controller, controller->target);
        if (call->command->item == SCALE)
            controller->ramp_in_hours = choice;
        else
            controller->ramp = (enum sim_ramp)choice;
    }
    return SCPI_OK;
}

/* The keys on its screen. What they do is up to the chamber's maker. */
static enum scpi_status press_key(struct scpi_call *call)
{
    if (call->suffix < 1 || call->suffix > KEY_COUNT || !scpi_is(call->parameters[0], "PRESS"))
        return SCPI_ILLEGAL_VALUE;
    call->instrument->controller.keys ^= 1U << call->suffix;
    return SCPI_OK;
}

static enum scpi_status get_key(struct scpi_call *call)
{
    if (call->suffix < 1 || call->suffix > KEY_COUNT)
        return SCPI_BAD_HEADER_SUFFIX;
    sim_reply_text(call->instrument,
                   call->instrument->controller.keys >> call->suffix & 1 ? "ON" : "OFF");
    return SCPI_OK;
}

static const struct scpi_command loop_commands[] = {
    { "SOURce:CLOop#:PVALue", NULL, f4t_get, PROCESS_VALUE, 0, NULL },
    { "SOURce:CLOop#:SPOint", f4t_set_number, f4t_get, SET_POINT, 0, NULL },
    { "SOURce:CLOop#:ERRor", NULL, f4t_get, INPUT_ERROR, 0, "NONE|ERROR" },
    { "SOURce:CLOop#:RACTion", f4t_set_choice, f4t_get, ACTION, 0, "OFF|STARTUP|SETPOINT|BOTH" },
    { "SOURce:CLOop#:RSCAle", f4t_set_choice, f4t_get, SCALE, 0, "MINUTES|HOURS" },
    { "SOURce:CLOop#:RRATe", f4t_set_number, f4t_get, RATE, 0, NULL },
    { 0 },
};

/* Both of its sensors are in the air here. */
static const struct scpi_command cascade_commands[] = {
    { "SOURce:CAScade#:SPOint", f4t_set_number, f4t_get, SET_POINT, 0, NULL },
    { "SOURce:CAScade#:OUTer:PVALue", NULL, f4t_get, PROCESS_VALUE, 0, NULL },
    { "SOURce:CAScade#:INNer:PVALue", NULL, f4t_get, PROCESS_VALUE, 0, NULL },
    { "SOURce:CAScade#:OUTer:SPOint", NULL, f4t_get, SET_POINT, 0, NULL },
    { "SOURce:CAScade#:INNer:SPOint", NULL, f4t_get, SET_POINT, 0, NULL },
    { "SOURce:CAScade#:OUTer:ERRor", NULL, f4t_get, INPUT_ERROR, 0, "NONE|ERROR" },
    { "SOURce:CAScade#:INNer:ERRor", NULL, f4t_get, INPUT_ERROR, 0, "NONE|ERROR" },
    { 0 },
};

static const struct scpi_command f4t_commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "KEY#", HANDLERS(press_key, get_key, 0) },
    { "UNIT:TEMPerature", f4t_set_choice, f4t_get, UNIT, 0, "C|F" },
    { "OUTPut#[:STATe]", f4t_set_choice, f4t_get, EVENT, 0, "OFF|ON" },
    { 0 },
};

#define F4T_FAMILY                                                                                 \
    .variants = VARIANT_ANSWERS_SETTERS, .roles = SIM_CHAMBER, .quirks = QUIRK_FAHRENHEIT,         \
    .usual_link = LINK_TCP, .has_tcp = true, .framing = FRAMING_LF, .terminator = "\n",            \
    .setter_time = 0.02, .query_time = 0.02, .obey = scpi_obey

const struct sim_model sim_watlow_f4t = {
    .name = "watlow-f4t",
    .identity = "\"Watlow Electric\",\"F4T1L4EAA1H1AAA\",3####,\"4.08\"",
    .commands = { loop_commands, f4t_commands },
    F4T_FAMILY,
};

/* The twelfth character of its part number says which loops it has. */
const struct sim_model sim_f4t_relatives[] = {
    { .name = "watlow-f4t-cascade",
      .like = &sim_watlow_f4t,
      .identity = "\"Watlow Electric\",\"F4T1L4EAA1H6AAA\",3####,\"4.08\"",
      .commands = { cascade_commands, f4t_commands },
      F4T_FAMILY },
    { 0 },
};
