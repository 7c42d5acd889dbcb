/* spd.c - the Siglent SPD3303X and SPD1000X supplies. What they refuse, they refuse silently. */
#include "simulator/instrument/supply_commands.h"

enum { TIMER_GROUPS = 5, LONGEST_GROUP = 10000 };

static enum scpi_status siglent_status(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    const double *first = instrument->outputs[0].setting;
    static const unsigned tracking_bits[] = {
        [TRACKING_NONE] = 1, [TRACKING_PARALLEL] = 2, [TRACKING_SERIES] = 3
    };
    unsigned bits = instrument->output_count > 1 ? tracking_bits[(int)first[SET_TRACKING]] << 2 : 0;

    for (int i = 0; i < instrument->output_count; i++) {
        bits |= (unsigned)sim_output_limiting(&instrument->outputs[i]) << i;
        bits |= (unsigned)instrument->outputs[i].setting[SET_ON] << (4 + i);
        bits |= (unsigned)instrument->programs[i][SIM_TIMER].running << (6 + i);
    }
    bits |= (unsigned)first[SET_REMOTE_SENSE] << 5;

    const char *digits = "0123456789ABCDEF";
    char text[] = { '0', 'x', '0', '0', digits[bits >> 4 & 15], digits[bits & 15] };
    sim_reply_bytes(instrument, text, sizeof text);
    return SCPI_OK;
}

static bool is_tracking(const struct scpi_call *call)
{
    return call->instrument->outputs[0].setting[SET_TRACKING] != TRACKING_NONE;
}

/* While they track, the second output copies the first and takes no commands. */
static enum scpi_status lead(struct scpi_call *call, scpi_handler *set)
{
    struct sim_output *first = call->instrument->outputs, *second = first + 1;

    if (!is_tracking(call))
        return set(call);
    if (call->output == second)
        return SCPI_IGNORED;

    enum scpi_status status = set(call);
    second->setting[SET_VOLTAGE] = first->setting[SET_VOLTAGE];
    second->setting[SET_CURRENT] = first->setting[SET_CURRENT];
    sim_output_switch(second, first->setting[SET_ON]);
    return status;
}

static enum scpi_status set_level(struct scpi_call *call)
{
    return supply_program(call, SIM_TIMER)->running ? SCPI_IGNORED : lead(call, scpi_set_number);
}

static enum scpi_status set_output(struct scpi_call *call)
{
    return lead(call, scpi_set_output);
}

static enum scpi_status set_tracking(struct scpi_call *call)
{
    enum scpi_status status = scpi_set_choice(call);

    return status ? status : lead(call, scpi_accept);
}

/* Groups that were never set take no time. */
static struct sim_timed_program *timer_of(const struct scpi_call *call)
{
    struct sim_timed_program *timer = supply_program(call, SIM_TIMER);

    if (timer->group_count != TIMER_GROUPS) {
        timer->group_count = TIMER_GROUPS;
        for (int i = 0; i < TIMER_GROUPS; i++)
            timer->groups[i] = (struct sim_group){ 0 };
    }
    return timer;
}

static enum scpi_status set_timer(struct scpi_call *call)
{
    struct sim_timed_program *timer = timer_of(call);
    bool on;

    if (scpi_boolean(call->parameters[0], &on) || (on && is_tracking(call)))
        return SCPI_IGNORED;
    timer->end_state = call->instrument->variants & VARIANT_TIMER_HOLDS ? END_LAST : END_OFF;
    if (on)
        sim_program_start(timer);
    else
        sim_program_stop(timer, false);
    return SCPI_OK;
}

static enum scpi_status set_group(struct scpi_call *call)
{
    struct sim_group group = { 0 };
    double number;

    if (is_tracking(call) || !supply_number(call, 0, 1, TIMER_GROUPS, &number) ||
        !supply_timer_group(call, LONGEST_GROUP, &group))
        return SCPI_IGNORED;
    timer_of(call)->groups[(int)number - 1] = group;
    return SCPI_OK;
}

static enum scpi_status get_group(struct scpi_call *call)
{
    double number;

    if (!supply_number(call, 0, 1, TIMER_GROUPS, &number))
        return SCPI_OUT_OF_RANGE;
    supply_reply_timer_group(call->instrument, &timer_of(call)->groups[(int)number - 1]);
    return SCPI_OK;
}

static const struct scpi_command spd3303x_commands[] = {
    { "OUTPut:TRACK", set_tracking, NULL, SET_TRACKING, 0, "0|1|2" },
    { 0 },
};

static const struct scpi_command siglent_commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "*RST", ACTION(scpi_reset, 0) },
    { "*LOCK", REMOTE(true) },
    { "*UNLOCK", REMOTE(false) },
    { "MEASure:VOLTage", NAMED(NULL, scpi_measure_voltage, 0, NULL) },
    { "MEASure:CURRent", NAMED(NULL, scpi_measure_current, 0, NULL) },
    { "CH#:VOLTage", set_level, scpi_get_number, SET_VOLTAGE, SCPI_BOUNDS, NULL },
    { "CH#:CURRent", set_level, scpi_get_number, SET_CURRENT, SCPI_BOUNDS, NULL },
    { "OUTPut", NAMED(set_output, NULL, 0, NULL) },
    { "TIMEr", NAMED(set_timer, NULL, 0, NULL) },
    { "TIMEr:SET", HANDLERS(set_group, get_group, SCPI_NAMED | SCPI_ANY_VALUES) },
    { "SYSTem:STATus", QUERY(siglent_status) },
    { 0 },
};

static const struct scpi_command spd1168x_commands[] = {
    { "MODE:SET", scpi_set_choice, NULL, SET_REMOTE_SENSE, 0, "2W|4W" },
    { "OVP", NUMBER(SET_OVP) },
    { "OCP", NUMBER(SET_OCP) },
    { 0 },
};

static const struct sim_output_spec spd3303x_e = {
    .spans = { [SET_VOLTAGE] = { 0, 32, 0.01, 0, 3 }, [SET_CURRENT] = { 0, 3.2, 0.01, 3.2, 3 } },
    .set_current = { 0.002, 0.005, 0 },
    .set_voltage = { 0.0005, 0.002, 0 },
    .ammeter = { { 0.002, 0.005, 0 }, 0.01, 3 },
    .voltmeter = { { 0.0005, 0.005, 0 }, 0.01, 3 },
    .leakage_resistance = 1e6,
};

#define SPD1000X_OUTPUT(volts, amperes, ovp, ocp)                                                  \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { 0, volts, 0.001, 0, 3 },                                      \
                   [SET_CURRENT] = { 0, amperes, 0.001, amperes, 3 },                              \
                   [SET_OVP] = { 0, ovp, 0.001, ovp, 3 },                                          \
                   [SET_OCP] = { 0, ocp, 0.001, ocp, 3 },                                          \
                   [SET_OVP_ARMED] = { .initial = 1 },                                             \
                   [SET_OCP_ARMED] = { .initial = 1 } },                                           \
        .set_current = { 0.002, 0.005, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                   \
        .ammeter = { { 0.002, 0.005, 0 }, 0.001, 3 },                                              \
        .voltmeter = { { 0.0005, 0.002, 0 }, 0.001, 3 }, .leakage_resistance = 1e6,                \
    }

static const struct sim_output_spec spd1168x = SPD1000X_OUTPUT(16, 8, 17.6, 8.8);
static const struct sim_output_spec spd1305x = SPD1000X_OUTPUT(30, 5, 33, 5.5);

#define SIGLENT_FAMILY                                                                             \
    .roles = SIM_CHARGER, .has_tcp = true, .has_usbtmc = true, .framing = FRAMING_LF_ALONE,        \
    .terminator = "\n", .setter_time = 0.01, .query_time = 0.01, .least_gap = 0.1,                 \
    .least_read_delay = 0.125, .obey = scpi_obey, .circuit = &sim_supply_circuit

const struct sim_model sim_siglent_spd3303x = {
    .name = "siglent-spd3303x",
    .variants = VARIANT_TIMER_HOLDS | VARIANT_BLIND_WHILE_OFF,
    .quirks = QUIRK_PLUS_ZERO,
    .identity = "Siglent Technologies,SPD3303X-E,SPD3XHBC3R####,1.01.01.02.05,V3.0",
    .usual_link = LINK_TCP,
    .commands = { siglent_commands, spd3303x_commands, scpi_error_commands },
    .outputs = { &spd3303x_e, &spd3303x_e },
    .usable_outputs = 2,
    SIGLENT_FAMILY,
};

#define SPD1000X_FAMILY                                                                            \
    .variants = VARIANT_TIMER_HOLDS | VARIANT_BLIND_WHILE_OFF | VARIANT_NO_SENSE_LEADS,            \
    .quirks = QUIRK_PLUS_ZERO | QUIRK_RESET_LEAVES_ON, .usual_link = LINK_USBTMC,                  \
    .commands = { siglent_commands, spd1168x_commands, scpi_error_commands }, SIGLENT_FAMILY

const struct sim_model sim_siglent_spd1168x = {
    .name = "siglent-spd1168x",
    .identity = "Siglent, SPD1168X, SPD1XDAD1R####, 2.01.01.06, V1.0",
    .outputs = { &spd1168x },
    SPD1000X_FAMILY,
};

const struct sim_model sim_spd_relatives[] = {
    { .name = "siglent-spd1305x",
      .like = &sim_siglent_spd1168x,
      .identity = "Siglent Technologies,SPD1305X,SPD13DCQ4R####,2.1.1.9,V1.0",
      .outputs = { &spd1305x },
      SPD1000X_FAMILY },
    { 0 },
};
