/* supplies.c - the Rigol, Keysight and Siglent bench supplies. */
#include "simulator/instrument/scpi_commands.h"

/* The row's item is the kind of trip, and its choices are the words for no and yes. */
static enum scpi_status get_tripped(struct scpi_call *call)
{
    sim_output_is_on(call->output);
    scpi_reply_choice(call->instrument, call->command->choices,
                      (call->output->trips & (unsigned)call->command->item) != 0);
    return SCPI_OK;
}

static enum scpi_status clear_trip(struct scpi_call *call)
{
    call->output->trips &= ~(unsigned)call->command->item;
    sim_output_apply(call->output);
    return SCPI_OK;
}

/* The row's choices are the words for unregulated, constant current and constant voltage. */
static enum scpi_status get_regulation(struct scpi_call *call)
{
    int state = sim_output_limiting(call->output) ? 1 : call->output->setting[SET_ON] ? 2 : 0;

    scpi_reply_choice(call->instrument, call->command->choices, state);
    return SCPI_OK;
}

static enum scpi_status measure_all(struct scpi_call *call)
{
    scpi_measure_voltage(call);
    sim_reply_text(call->instrument, ",");
    scpi_measure_current(call);
    sim_reply_text(call->instrument, ",");
    if (call->instrument->faults & FAULT_OVERFLOW)
        return scpi_measure_power(call);
    sim_reply_fixed(call->instrument, call->output->last_voltage * call->output->last_current, 3);
    return SCPI_OK;
}

#define NAMED(set, query, item, choices) set, query, item, SCPI_NAMED, choices
#define NAMED_ACTION(handler, item) handler, NULL, item, SCPI_NAMED | SCPI_NO_VALUE, NULL

static const struct scpi_command dp832_commands[] = {
    { "MEASure[:VOLTage][:DC]", NAMED(NULL, scpi_measure_voltage, 0, NULL) },
    { "MEASure:CURRent[:DC]", NAMED(NULL, scpi_measure_current, 0, NULL) },
    { "MEASure:POWEr[:DC]", NAMED(NULL, scpi_measure_power, 0, NULL) },
    { "MEASure:ALL[:DC]", NAMED(NULL, measure_all, 0, NULL) },
    { "OUTPut[:STATe]", NAMED(scpi_set_output, scpi_get_output, 0, NULL) },
    { "OUTPut:MODE", NAMED(NULL, get_regulation, 0, "UR|CC|CV") },
    { "OUTPut:SENSe", NAMED(NULL, scpi_constant, 0, "NONE") },
    { "OUTPut:OVP[:STATe]", NAMED(scpi_set_switch, scpi_get_switch, SET_OVP_ARMED, NULL) },
    { "OUTPut:OCP[:STATe]", NAMED(scpi_set_switch, scpi_get_switch, SET_OCP_ARMED, NULL) },
    { "OUTPut:OVP:VALue", NAMED(scpi_set_number, scpi_get_number, SET_OVP, NULL) },
    { "OUTPut:OCP:VALue", NAMED(scpi_set_number, scpi_get_number, SET_OCP, NULL) },
    { "OUTPut:OVP:QUES", NAMED(NULL, get_tripped, TRIP_OVP, "NO|YES") },
    { "OUTPut:OCP:QUES", NAMED(NULL, get_tripped, TRIP_OCP, "NO|YES") },
    { "OUTPut:OVP:CLEAR", NAMED_ACTION(clear_trip, TRIP_OVP) },
    { "OUTPut:OCP:CLEAR", NAMED_ACTION(clear_trip, TRIP_OCP) },
    { "[:SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_VOLTAGE) },
    { "[:SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_CURRENT) },
    { "INSTrument:NSELect", HANDLERS(scpi_select, scpi_get_selected, 0) },
    { "SYSTem:BEEPer[:STATe]", SWITCH(SET_BEEPER) },
    { 0 },
};

#define DP832_OUTPUT(volts, ovp)                                                                   \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { 0, volts, 0.001, 0, 3 },                                      \
                   [SET_CURRENT] = { 0, 3.2, 0.001, 3, 4 },                                        \
                   [SET_OVP] = { 0.01, ovp, 0.001, ovp, 3 },                                       \
                   [SET_OCP] = { 0.001, 3.3, 0.001, 3.3, 4 } },                                    \
        .set_current = { 0.002, 0.010, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                   \
        .ammeter = { { 0.0015, 0.005, 0 }, 0.001, 4 },                                             \
        .voltmeter = { { 0.0005, 0.002, 0 }, 0.001, 4 }, .leakage_resistance = 1e6,                \
    }

static const struct sim_output_spec dp832_30v = DP832_OUTPUT(32, 33);
static const struct sim_output_spec dp832_5v = DP832_OUTPUT(5.3, 5.5);

const struct sim_model sim_rigol_dp832 = {
    .name = "rigol-dp832",
    .roles = SIM_CHARGER,
    .quirks = QUIRK_ON_OFF | QUIRK_TRIP_LATCHES,
    .identity = "RIGOL TECHNOLOGIES,DP832,DP8C19420####,00.01.14",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .has_usbtmc = true,
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },
    .framing = FRAMING_CR_LF_SERIAL,
    .terminator = "\n",
    .setter_time = 0.002,
    .query_time = 0.002,
    .obey = scpi_obey,
    .commands = { dp832_commands, scpi_common_commands, scpi_error_commands, scpi_remote_commands },
    .circuit = &sim_supply_circuit,
    .outputs = { &dp832_30v, &dp832_30v, &dp832_5v },
    .usable_outputs = 3,
};

static const struct scpi_command keysight_commands[] = {
    { "MEASure[:SCALar][:VOLTage][:DC]", QUERY(scpi_measure_voltage) },
    { "MEASure[:SCALar]:CURRent[:DC]", QUERY(scpi_measure_current) },
    { "OUTPut[:STATe]", HANDLERS(scpi_set_output, scpi_get_output, 0) },
    { "[:SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_VOLTAGE) },
    { "[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", NUMBER(SET_CURRENT) },
    { "INSTrument:NSELect", HANDLERS(scpi_select, scpi_get_selected, 0) },
    { 0 },
};

static const struct scpi_command e36312a_commands[] = {
    { "[:SOURce]:VOLTage:PROTection[:LEVel]", NUMBER(SET_OVP) },
    { "[:SOURce]:VOLTage:PROTection:TRIPped", NULL, get_tripped, TRIP_OVP, 0, "0|1" },
    { "[:SOURce]:VOLTage:PROTection:CLEar", ACTION(clear_trip, TRIP_OVP) },
    { "[:SOURce]:CURRent:PROTection:STATe", SWITCH(SET_OCP_ARMED) },
    { "[:SOURce]:CURRent:PROTection:TRIPped", NULL, get_tripped, TRIP_OCP, 0, "0|1" },
    { "[:SOURce]:CURRent:PROTection:CLEar", ACTION(clear_trip, TRIP_OCP) },
    { "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition", NULL, get_regulation, 0, 0, "0|1|2" },
    { 0 },
};

#define E36312A_OUTPUT(volts, least_amperes, amperes, ovp)                                         \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { 0, volts, 0.001, 0, 0 },                                      \
                   [SET_CURRENT] = { least_amperes, amperes, 0.001, (int)(amperes), 0 },           \
                   [SET_OVP] = { 0.5, ovp, 0.001, ovp, 0 },                                        \
                   [SET_OVP_ARMED] = { .initial = 1 } },                                           \
        .set_current = { 0.0005, 0.003, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                  \
        .ammeter = { { 0.0005, 0.003, 0 }, 0.0001, 0 },                                            \
        .voltmeter = { { 0.0005, 0.002, 0 }, 0.0001, 0 }, .leakage_resistance = 1e6,               \
    }

static const struct sim_output_spec e36312a_6v = E36312A_OUTPUT(6.18, 0.002, 5.15, 6.6);
static const struct sim_output_spec e36312a_25v = E36312A_OUTPUT(25.75, 0.001, 1.03, 27.5);

const struct sim_model sim_keysight_e36312a = {
    .name = "keysight-e36312a",
    .roles = SIM_CHARGER,
    .quirks = QUIRK_CHANNEL_LISTS | QUIRK_TRIP_LATCHES | QUIRK_PLUS_ZERO,
    .identity = "Keysight Technologies,E36312A,MY5900####,2.1.0-1.0.4-1.12",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .has_usbtmc = true,
    .framing = FRAMING_LF,
    .terminator = "\n",
    .notation = NOTATION_SIGNED_EXPONENT,
    .setter_time = 0.005,
    .query_time = 0.01,
    .obey = scpi_obey,
    .commands = { keysight_commands, e36312a_commands, scpi_common_commands, scpi_error_commands,
                  scpi_remote_commands },
    .circuit = &sim_supply_circuit,
    .outputs = { &e36312a_6v, &e36312a_25v, &e36312a_25v },
    .usable_outputs = 3,
};

#define E3631A_NAMES "P6V|P25V|N25V"

/* The output that an optional parameter names; NULL if it names none. */
static struct sim_output *e3631a_output(struct scpi_call *call)
{
    int index = call->count == 1 ? scpi_choose(call->parameters[0], E3631A_NAMES) : -1;

    return !call->count ? call->output : index < 0 ? NULL : &call->instrument->outputs[index];
}

static enum scpi_status e3631a_measure(struct scpi_call *call)
{
    struct scpi_call named = *call;

    if (!(named.output = e3631a_output(call)))
        return SCPI_ILLEGAL_VALUE;
    sim_instrument_work(call->instrument, 0.06);
    return call->command->item == SET_VOLTAGE ? scpi_measure_voltage(&named)
                                              : scpi_measure_current(&named);
}

static enum scpi_status e3631a_get_applied(struct scpi_call *call)
{
    const struct sim_output *output = e3631a_output(call);

    if (!output)
        return SCPI_ILLEGAL_VALUE;
    sim_reply_text(call->instrument, "\"");
    sim_reply_exponent(call->instrument, output->setting[SET_VOLTAGE], true);
    sim_reply_text(call->instrument, ",");
    sim_reply_exponent(call->instrument, output->setting[SET_CURRENT], true);
    sim_reply_text(call->instrument, "\"");
    return SCPI_OK;
}

static const struct scpi_command e3631a_commands[] = {
    { "MEASure[:VOLTage][:DC]", NULL, e3631a_measure, SET_VOLTAGE, SCPI_ANY_VALUES, NULL },
    { "MEASure:CURRent[:DC]", NULL, e3631a_measure, SET_CURRENT, SCPI_ANY_VALUES, NULL },
    { "APPLy", HANDLERS(NULL, e3631a_get_applied, SCPI_ANY_VALUES) },
    { "INSTrument[:SELect]", scpi_select, scpi_get_selected, 0, 0, E3631A_NAMES },
    { "SYSTem:RWLock", REMOTE(true) },
    { 0 },
};

#define E3631A_OUTPUT(least_volts, volts, amperes, bleeder)                                        \
    {                                                                                              \
        .spans = { [SET_VOLTAGE] = { least_volts, volts, 0.0005, 0, 0 },                           \
                   [SET_CURRENT] = { 0, amperes, 0.0005, (int)(amperes), 0 } },                    \
        .set_current = { 0.002, 0.010, 0 }, .set_voltage = { 0.001, 0.005, 0 },                    \
        .ammeter = { { 0.002, 0.010, 0 }, 0.0005, 0 },                                             \
        .voltmeter = { { 0.001, 0.005, 0 }, 0.0005, 0 }, .leakage_resistance = (bleeder),          \
    }

static const struct sim_output_spec e3631a_6v = E3631A_OUTPUT(0, 6.18, 5.15, 390);
static const struct sim_output_spec e3631a_plus = E3631A_OUTPUT(0, 25.75, 1.03, 1e6);
static const struct sim_output_spec e3631a_minus = E3631A_OUTPUT(-25.75, 0, 1.03, 1e6);

const struct sim_model sim_keysight_e3631a = {
    .name = "keysight-e3631a",
    .roles = SIM_CHARGER,
    .quirks = QUIRK_NEEDS_REMOTE | QUIRK_NEEDS_DTR | QUIRK_ONE_SWITCH | QUIRK_PLUS_ZERO,
    .identity = "HEWLETT-PACKARD,E3631A,0,3.2-6.0-2.0",
    .usual_link = LINK_SERIAL,
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 2 },
    .framing = FRAMING_LF,
    .terminator = "\r\n",
    .notation = NOTATION_SIGNED_EXPONENT,
    .setter_time = 0.04,
    .query_time = 0.02,
    .obey = scpi_obey,
    .commands = { e3631a_commands, keysight_commands, scpi_common_commands, scpi_error_commands,
                  scpi_remote_commands },
    .circuit = &sim_supply_circuit,
    .outputs = { &e3631a_6v, &e3631a_plus, &e3631a_minus },
    .usable_outputs = 2,
};

static enum scpi_status siglent_status(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    const double *first = instrument->outputs[0].setting;
    /* The SPD3303X's bit 2 says that its outputs are independent. */
    unsigned bits = instrument->output_count > 1 ? 1u << 2 : 0;

    for (int i = 0; i < instrument->output_count; i++) {
        bits |= (unsigned)sim_output_limiting(&instrument->outputs[i]) << i;
        bits |= (unsigned)instrument->outputs[i].setting[SET_ON] << (4 + i);
    }
    bits |= (unsigned)first[SET_REMOTE_SENSE] << 5 | (unsigned)first[SET_TIMER_ARMED] << 6;

    const char *digits = "0123456789ABCDEF";
    char text[] = { '0', 'x', '0', '0', digits[bits >> 4 & 15], digits[bits & 15] };
    sim_reply_bytes(instrument, text, sizeof text);
    return SCPI_OK;
}

static const struct scpi_command siglent_commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "*RST", ACTION(scpi_reset, 0) },
    { "*LOCK", REMOTE(true) },
    { "*UNLOCK", REMOTE(false) },
    { "MEASure:VOLTage", NAMED(NULL, scpi_measure_voltage, 0, NULL) },
    { "MEASure:CURRent", NAMED(NULL, scpi_measure_current, 0, NULL) },
    { "CH#:VOLTage", NUMBER(SET_VOLTAGE) },
    { "CH#:CURRent", NUMBER(SET_CURRENT) },
    { "OUTPut", NAMED(scpi_set_output, NULL, 0, NULL) },
    { "TIMEr", NAMED(scpi_set_switch, NULL, SET_TIMER_ARMED, NULL) },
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

static const struct sim_output_spec spd1168x = {
    .spans = {
        [SET_VOLTAGE] = { 0, 16, 0.001, 0, 3 },
        [SET_CURRENT] = { 0, 8, 0.001, 8, 3 },
        [SET_OVP] = { 0, 17.6, 0.001, 17.6, 3 },
        [SET_OCP] = { 0, 8.8, 0.001, 8.8, 3 },
        [SET_OVP_ARMED] = { .initial = 1 },
        [SET_OCP_ARMED] = { .initial = 1 },
    },
    .set_current = { 0.002, 0.005, 0 },
    .set_voltage = { 0.0002, 0.001, 0 },
    .ammeter = { { 0.002, 0.005, 0 }, 0.001, 3 },
    .voltmeter = { { 0.0005, 0.002, 0 }, 0.001, 3 },
    .leakage_resistance = 1e6,
};

#define SIGLENT_FAMILY                                                                             \
    .roles = SIM_CHARGER, .has_tcp = true, .has_usbtmc = true, .framing = FRAMING_LF_ALONE,        \
    .terminator = "\n", .setter_time = 0.01, .query_time = 0.01, .least_gap = 0.1,                 \
    .least_read_delay = 0.0099, .obey = scpi_obey, .circuit = &sim_supply_circuit

const struct sim_model sim_siglent_spd3303x = {
    .name = "siglent-spd3303x",
    .quirks = QUIRK_PLUS_ZERO,
    .identity = "Siglent Technologies,SPD3303X-E,SPD3XHBC3R####,1.01.01.02.05,V3.0",
    .usual_link = LINK_TCP,
    .commands = { siglent_commands, scpi_error_commands },
    .outputs = { &spd3303x_e, &spd3303x_e },
    .usable_outputs = 2,
    SIGLENT_FAMILY,
};

const struct sim_model sim_siglent_spd1168x = {
    .name = "siglent-spd1168x",
    .quirks = QUIRK_PLUS_ZERO | QUIRK_RESET_LEAVES_ON,
    .identity = "Siglent, SPD1168X, SPD1XDAD1R####, 2.01.01.06, V1.0",
    .usual_link = LINK_USBTMC,
    .commands = { siglent_commands, spd1168x_commands, scpi_error_commands },
    .outputs = { &spd1168x },
    SIGLENT_FAMILY,
};
