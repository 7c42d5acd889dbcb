/* faults.c - what can go wrong inside a simulated instrument. */
#include <string.h>

#include "lib/alloc.h"
#include "simulator/instrument/instrument.h"

enum { POWER = SIM_LOAD | SIM_CHARGER, METER = SIM_VOLTMETER, ANY = POWER | SIM_CHAMBER | METER };

#define FORGOTTEN_CURRENT 0.1
#define FORGOTTEN_VOLTAGE 4.1

static void go_local(struct sim_instrument *instrument)
{
    instrument->remote = false;
}

/* Outputs stay at their setting if they have one, as after a crash of whatever used them. */
static void leave_on(struct sim_instrument *instrument)
{
    for (int i = 0; i < instrument->output_count; i++) {
        struct sim_output *output = &instrument->outputs[i];
        double *setting = output->setting;
        bool supplies = instrument->model->roles & SIM_CHARGER;

        if (!output->rig)
            continue;
        if (setting[supplies ? SET_VOLTAGE : SET_CURRENT] == 0) {
            setting[SET_CURRENT] = FORGOTTEN_CURRENT;
            if (supplies) {
                setting[SET_CURRENT_LIMIT] = FORGOTTEN_CURRENT;
                setting[SET_VOLTAGE] = FORGOTTEN_VOLTAGE;
            }
        }
        sim_output_switch(output, true);
    }
}

static void switch_off(struct sim_instrument *instrument)
{
    for (int i = 0; i < instrument->output_count; i++)
        sim_output_switch(&instrument->outputs[i], false);
    sim_controller_run(&instrument->controller, false);
}

static void turn_knob(struct sim_instrument *instrument)
{
    if (instrument->model->roles == SIM_CHAMBER)
        sim_controller_aim(&instrument->controller, instrument->controller.target + 15);
    instrument->multimeter.function = METER_AC_VOLTS;
    for (int i = 0; i < instrument->output_count; i++) {
        struct sim_output *output = &instrument->outputs[i];
        enum sim_setting knob = instrument->model->roles == POWER ? SET_CURRENT_LIMIT : SET_CURRENT;

        sim_output_set(output, knob, 2 * output->setting[knob]);
    }
}

static void enter_list_mode(struct sim_instrument *instrument)
{
    instrument->outputs[0].setting[SET_PROGRAM] = PROGRAM_LIST;
}

/* Only what the model has a command to undo. */
static void leave_set_up(struct sim_instrument *instrument)
{
    const struct sim_model *model = instrument->model;
    struct sim_output *output = &instrument->outputs[0];
    double *setting = output->setting;

    if (model->roles == POWER) {
        setting[SET_VOLTMETER_RANGE] = 2;
        setting[SET_VOLTMETER_AUTORANGE] = setting[SET_CONCURRENT] = false;
    }
    setting[SET_TRANSIENT] = model == &sim_bk_8600 || model == &sim_itech_it8800;
    setting[SET_SHORT] = setting[SET_TRANSIENT] || model == &sim_siglent_sdl1000x;
    setting[SET_OCP_DELAY] = output->spec->spans[SET_OCP_DELAY].max;
    sim_output_apply(output);
}

static void leave_sense_on(struct sim_instrument *instrument)
{
    bool per_output = sim_model_is_like(instrument->model, &sim_rigol_dp832);

    instrument->variants |= VARIANT_NO_SENSE_LEADS;
    for (struct sim_output *output = instrument->outputs;
         output < instrument->outputs + instrument->output_count; output++)
        output->setting[SET_REMOTE_SENSE] =
            !per_output || output->spec->spans[SET_REMOTE_SENSE].max;
}

static void leave_tracking(struct sim_instrument *instrument)
{
    instrument->outputs[0].setting[SET_TRACKING] = TRACKING_PARALLEL;
}

/* For ever: off for ten minutes, then on for one. */
static void leave_delayer_running(struct sim_instrument *instrument)
{
    for (int i = 0; i < instrument->output_count; i++) {
        struct sim_timed_program *delayer = &instrument->programs[i][SIM_DELAYER];

        delayer->groups[0] = (struct sim_group){ .on = false, .seconds = 600 };
        delayer->groups[1] = (struct sim_group){ .on = true, .seconds = 60 };
        delayer->group_count = 2;
        delayer->cycles = 0;
        sim_program_start(delayer);
    }
}

/* A load's switches it off after 10 s. A supply's imposes 5 V and 1 A, a minute at a time. */
static void leave_timer_running(struct sim_instrument *instrument)
{
    if (instrument->model->roles == SIM_LOAD) {
        instrument->outputs[0].setting[SET_TIMER_ARMED] = true;
        instrument->outputs[0].setting[SET_TIMER] = 10;
        return;
    }
    for (int i = 0; i < instrument->output_count; i++) {
        struct sim_timed_program *timer = &instrument->programs[i][SIM_TIMER];

        timer->groups[0] = (struct sim_group){ .voltage = 5, .current = 1, .seconds = 60 };
        timer->cycles = timer->group_count > 1;
        sim_program_start(timer);
    }
}

static void show_fahrenheit(struct sim_instrument *instrument)
{
    instrument->controller.fahrenheit = true;
}

static void ramp_slowly(struct sim_instrument *instrument)
{
    sim_controller_aim(&instrument->controller, instrument->controller.target);
    instrument->controller.ramp = RAMP_BOTH;
}

/* Either a state that lasts, or something that happens once. */
static const struct fault {
    const char *name;
    unsigned roles, state;
    void (*happen)(struct sim_instrument *instrument);
    const struct sim_model *only[2];
    unsigned needs; /* one of these variants */
} faults[] = {
    { "power-cycle", ANY, .happen = sim_instrument_power_on },
    { "switched-off", ANY, .happen = switch_off },
    { "knob-turned", ANY, .happen = turn_knob },
    { "local", POWER, .happen = go_local },
    { "left-on", POWER, .happen = leave_on },
    { "deaf", ANY, .state = FAULT_DEAF },
    { "sluggish", ANY, .state = FAULT_SLUGGISH },
    { "frozen", ANY, .state = FAULT_FROZEN },
    { "trailing-byte", ANY, .state = FAULT_TRAILING_BYTE },
    { "identity-once", POWER | METER, .state = FAULT_IDENTITY_ONCE },
    { "stuck-on", POWER, .state = FAULT_STUCK_ON },
    { "welded", POWER, .state = FAULT_WELDED },
    { "ovp-trip", POWER, .state = FAULT_OVP_TRIP },
    { "ocp-trip", POWER, .state = FAULT_OCP_TRIP },
    { "leaky", POWER, .state = FAULT_LEAKY },
    { "misreading", POWER | METER, .state = FAULT_MISREADING },
    { "unsettled", POWER, .state = FAULT_UNSETTLED },
    { "overflow", POWER | METER, .state = FAULT_OVERFLOW },
    { "crowbar", SIM_CHARGER, .state = FAULT_CROWBAR },
    { "left-set-up", SIM_LOAD, .happen = leave_set_up },
    { "wrong-mode", SIM_LOAD, .state = FAULT_WRONG_MODE },
    { "open-lead", METER, .state = FAULT_OPEN_LEAD },
    { "reversed", METER, .state = FAULT_REVERSED },
    { "detached", SIM_THERMOMETER, .state = FAULT_DETACHED },
    { "left-set-up", METER, .happen = sim_multimeter_leave_set_up },
    { "sensor-error", SIM_CHAMBER, .state = FAULT_SENSOR_ERROR },
    { "list-mode", ANY, .happen = enter_list_mode, .only = { &sim_bk_8600, &sim_itech_it8800 } },
    { "sense-left-on", POWER, .happen = leave_sense_on, .needs = VARIANT_NO_SENSE_LEADS },
    { "tracking-left-on", POWER, .happen = leave_tracking, .only = { &sim_siglent_spd3303x } },
    { "delayer-left-on", POWER, .happen = leave_delayer_running, .only = { &sim_rigol_dp832 } },
    { "timer-left-on", POWER, .happen = leave_timer_running,
      .needs = VARIANT_TIMER_RESTARTS | VARIANT_TIMER_HOLDS },
    { "tsp", ANY, .state = FAULT_TSP, .only = { &sim_keithley_2450, &sim_keithley_2460 } },
    { "fahrenheit", ANY, .happen = show_fahrenheit, .only = { &sim_watlow_f4t, &sim_watlow_f4 } },
    { "ramping", ANY, .happen = ramp_slowly, .only = { &sim_watlow_f4t } },
};

static bool concerns(const struct fault *fault, const struct sim_model *model)
{
    if (!(fault->roles & model->roles) || (fault->needs && !(fault->needs & model->variants)))
        return false;
    return !fault->only[0] || sim_model_is_like(model, fault->only[0]) ||
           (fault->only[1] && sim_model_is_like(model, fault->only[1]));
}

static const struct fault *find_fault(const struct sim_model *model, const char *name)
{
    for (const struct fault *fault = faults; fault < faults + COUNT_OF(faults); fault++)
        if (strcmp(fault->name, name) == 0 && concerns(fault, model))
            return fault;
    return NULL;
}

static bool set_variant(struct sim_instrument *instrument, const char *name, bool present)
{
    enum { EITHER_SIDE = VARIANT_PROTECTION_EARLY | VARIANT_PROTECTION_LATE };
    unsigned variant = sim_variant_find(instrument->model, name);

    instrument->variants &= ~(variant & EITHER_SIDE ? EITHER_SIDE : variant);
    instrument->variants |= present ? variant : 0;
    for (int i = 0; variant && i < instrument->output_count; i++)
        sim_output_apply(&instrument->outputs[i]);
    return variant;
}

bool sim_instrument_fault(struct sim_device *device, const char *name, bool present)
{
    struct sim_instrument *instrument = (struct sim_instrument *)device;
    const struct fault *fault = find_fault(instrument->model, name);

    if (!fault)
        return set_variant(instrument, name, present);
    if (present && fault->happen)
        fault->happen(instrument);
    instrument->faults =
        present ? instrument->faults | fault->state : instrument->faults & ~fault->state;
    for (int i = 0; i < instrument->output_count; i++) {
        /* Whoever removes the cause of a trip also clears it on the panel. */
        if (!present && fault->state & (FAULT_OVP_TRIP | FAULT_OCP_TRIP | FAULT_CROWBAR))
            instrument->outputs[i].trips = 0;
        sim_output_apply(&instrument->outputs[i]);
    }
    return true;
}
