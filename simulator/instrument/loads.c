/* loads.c - the Rigol, Siglent, B&K and ITECH electronic loads. */
#include "simulator/instrument/scpi_commands.h"

enum {
    STATUS_VOLTAGE_FAULT = 1 << 0,
    STATUS_OVERCURRENT = 1 << 1,
    STATUS_SENSE_REVERSED = 1 << 9,
    STATUS_UNREGULATED = 1 << 10,
    STATUS_INPUT_REVERSED = 1 << 11,
    STATUS_OVERVOLTAGE = 1 << 12,
    STATUS_SHUT_DOWN = 1 << 13,
    STATUS_ABOVE_VON = 1 << 14,
};

enum { LOAD_VARIANTS = VARIANT_RANGE_NEEDS_OFF | VARIANT_NO_SENSE_LEADS };

static enum scpi_status get_condition(struct scpi_call *call)
{
    struct sim_output *output = call->output;
    double voltage, current;
    unsigned bits = 0;

    sim_output_review(output, &voltage, &current);
    if (output->trips & TRIP_OCP)
        bits |= STATUS_OVERCURRENT | STATUS_SHUT_DOWN;
    if (output->trips & TRIP_OVP)
        bits |= STATUS_VOLTAGE_FAULT | STATUS_OVERVOLTAGE | STATUS_SHUT_DOWN;
    if (voltage < -0.1)
        bits |=
            STATUS_INPUT_REVERSED | (output->setting[SET_REMOTE_SENSE] ? STATUS_SENSE_REVERSED : 0);
    if (-current < 0.9 * output->terminal.sink_current)
        bits |= STATUS_UNREGULATED;
    if (voltage > output->setting[SET_VON])
        bits |= STATUS_ABOVE_VON;
    sim_reply_fixed(call->instrument, bits, 0);
    return SCPI_OK;
}

static enum scpi_status get_capacity(struct scpi_call *call)
{
    sim_output_is_on(call->output);
    sim_reply_fixed(call->instrument, call->output->charge, call->command->item);
    return SCPI_OK;
}

/* A current beyond the present range is void by the manuals; one real unit clamped it. */
static enum scpi_status set_current(struct scpi_call *call)
{
    int range = call->command->item == SET_CURRENT ? SET_CURRENT_RANGE : SET_BATTERY_RANGE;
    double value;

    if (scpi_decimal(call->parameters[0], 'A', &value) || value <= call->output->setting[range])
        return scpi_set_number(call);
    if (!(call->instrument->variants & VARIANT_CLAMPS))
        return SCPI_OUT_OF_RANGE;
    sim_output_set(call->output, call->command->item, call->output->setting[range]);
    return SCPI_OK;
}

#define CURRENT(setting) set_current, scpi_get_number, setting, SCPI_BOUNDS, NULL

static const struct scpi_command shared_commands[] = {
    { "MEASure[:SCALar]:VOLTage[:DC]", QUERY(scpi_measure_voltage) },
    { "MEASure[:SCALar]:CURRent[:DC]", QUERY(scpi_measure_current) },
    { "[:SOURce]:INPut[:STATe]", HANDLERS(scpi_set_output, scpi_get_output, 0) },
    { "[:SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", CURRENT(SET_CURRENT) },
    { 0 },
};

static const struct scpi_command dl3000_commands[] = {
    { "[:SOURce]:FUNCtion", FUNCTION("CURRent=CC|VOLTage=CV|RESistance=CR|POWer=CP") },
    { "[:SOURce]:FUNCtion:MODE", CHOICE(SET_PROGRAM, "FIXed|LIST|WAVe|BATTery|OCP|OPP") },
    { "[:SOURce]:CURRent:RANGe", RANGE(SET_CURRENT_RANGE) },
    { "[:SOURce]:CURRent:VON", NUMBER(SET_VON) },
    { "[:SOURce]:CURRent:VLIMt", NUMBER(SET_VOLTAGE_LIMIT) },
    { "[:SOURce]:CURRent:ILIMt", NUMBER(SET_CURRENT_LIMIT) },
    { "[:SOURce]:SENSe", SWITCH(SET_REMOTE_SENSE) },
    { "[:SOURce]:BATTary:RANGe", RANGE(SET_BATTERY_RANGE) },
    { "[:SOURce]:BATTary[:LEVel][:IMMediate]", CURRENT(SET_BATTERY_CURRENT) },
    { "[:SOURce]:BATTary:VSTop", NUMBER(SET_STOP_VOLTAGE) },
    { "[:SOURce]:BATTary:CSTop", NUMBER(SET_STOP_CAPACITY) },
    { "[:SOURce]:BATTary:TIMestop", NUMBER(SET_STOP_TIME) },
    { "[:SOURce]:BATTary:VENabstop", SWITCH(SET_STOP_VOLTAGE_ARMED) },
    { "[:SOURce]:BATTary:CENabstop", SWITCH(SET_STOP_CAPACITY_ARMED) },
    { "[:SOURce]:BATTary:TENabstop", SWITCH(SET_STOP_TIME_ARMED) },
    { "MEASure:CAPability", NULL, get_capacity, 3, 0, NULL },
    { "STATus:QUEStionable:CONDition", QUERY(get_condition) },
    { "SYSTem:KEY", HANDLERS(scpi_accept, NULL, 0) },
    { "DEBug:KEY", HANDLERS(scpi_accept, NULL, 0) },
    { 0 },
};

#define DL3000_INPUT(low_range, leakage)                                                           \
    {                                                                                              \
        .spans = { [SET_CURRENT] = { 0, 10 * (low_range), 0.001, 0, 6 },                           \
                   [SET_CURRENT_RANGE] = { 0, 10 * (low_range), 0, 10 * (low_range), 6 },          \
                   [SET_VON] = { 0, 150, 0.001, 0, 6 },                                            \
                   [SET_VOLTAGE_LIMIT] = { 0, 155, 0.001, 155, 6 },                                \
                   [SET_CURRENT_LIMIT] = { 0, 70, 0.001, 70, 6 },                                  \
                   [SET_BATTERY_CURRENT] = { 0, 10 * (low_range), 0.001, 0, 6 },                   \
                   [SET_BATTERY_RANGE] = { 0, 10 * (low_range), 0, 10 * (low_range), 6 },          \
                   [SET_STOP_VOLTAGE] = { 0, 150, 0.001, 0, 6 },                                   \
                   [SET_STOP_CAPACITY] = { 0, 999999, 1, 0, 6 },                                   \
                   [SET_STOP_TIME] = { 0, 999999, 1, 0, 6 } },                                     \
        .current_ranges = { low_range, 10 * (low_range) }, .set_current = { 0.0005, 0.0003, 0 },   \
        .ammeter = { { 0.0005, 0.0003, 0 }, 0.000067, 6 },                                         \
        .voltmeter = { { 0.0005, 0.001, 0 }, 0.0001, 6 }, .leakage_resistance = (leakage),         \
    }

static const struct sim_output_spec dl3021 = DL3000_INPUT(4, 1e6), dl3031a = DL3000_INPUT(6, 350e3);

#define DL3000_FAMILY                                                                              \
    .roles = SIM_LOAD, .quirks = QUIRK_LIMITS_TRIP,                                                \
    .variants = LOAD_VARIANTS | VARIANT_VON_LATCH | VARIANT_LIMITS_IGNORED,                        \
    .usual_link = LINK_SERIAL, .has_tcp = true, .has_usbtmc = true,                                \
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },                     \
    .framing = FRAMING_CR_LF_SERIAL, .terminator = "\n", .setter_time = 0.002,                     \
    .query_time = 0.002, .obey = scpi_obey, .circuit = &sim_load_circuit,                          \
    .commands = { shared_commands, dl3000_commands, scpi_common_commands, scpi_error_commands }

const struct sim_model sim_rigol_dl3000 = {
    .name = "rigol-dl3000",
    .identity = "RIGOL TECHNOLOGIES,DL3021,DL3A20480####,00.01.05.00.01",
    .outputs = { &dl3021 },
    DL3000_FAMILY,
};

const struct sim_model sim_dl3000_relatives[] = {
    { .name = "rigol-dl3031a",
      .like = &sim_rigol_dl3000,
      .description = "rigol-dl3000",
      .identity = "RIGOL TECHNOLOGIES,DL3031A,DL3D25430####,00.01.05.00.01",
      .outputs = { &dl3031a },
      DL3000_FAMILY },
    { 0 },
};

static enum scpi_status set_static_function(struct scpi_call *call)
{
    if (scpi_choose(call->parameters[0], call->command->choices) >= 0)
        call->output->setting[SET_PROGRAM] = PROGRAM_FIXED;
    if (call->instrument->variants & VARIANT_FUNCTION_SWITCHES_OFF)
        sim_output_switch(call->output, false);
    return scpi_set_choice(call);
}

static enum scpi_status enter_battery_mode(struct scpi_call *call)
{
    call->output->setting[SET_PROGRAM] = PROGRAM_BATTERY;
    sim_output_apply(call->output);
    return SCPI_OK;
}

static enum scpi_status get_battery_mode(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument, call->output->setting[SET_PROGRAM] == PROGRAM_BATTERY);
    return SCPI_OK;
}

#define SDL_FUNCTIONS "CURRent=CURRENT|VOLTage=VOLTAGE|RESistance=RESISTANCE|POWer=POWER"

static const struct scpi_command sdl1000x_commands[] = {
    { "[:SOURce]:FUNCtion", set_static_function, scpi_get_function, SET_FUNCTION, 0,
      SDL_FUNCTIONS },
    { "[:SOURce]:SHORt[:STATe]", SWITCH(SET_SHORT) },
    { "[:SOURce]:CURRent:IRANGe", RANGE(SET_CURRENT_RANGE) },
    { "[:SOURce]:CURRent:VRANGe", RANGE(SET_VOLTAGE_RANGE) },
    { "[:SOURce]:VOLTage[:LEVel]:ON", NUMBER(SET_VON) },
    { "[:SOURce]:VOLTage:LATCh[:STATe]", SWITCH(SET_VON_LATCH) },
    { "[:SOURce]:CURRent:PROTection:STATe", SWITCH(SET_OCP_ARMED) },
    { "[:SOURce]:CURRent:PROTection:LEVel", NUMBER(SET_OCP) },
    { "[:SOURce]:CURRent:PROTection:DELay", NUMBER(SET_OCP_DELAY) },
    { "[:SOURce]:BATTery:FUNC", HANDLERS(enter_battery_mode, get_battery_mode, SCPI_NO_VALUE) },
    { "[:SOURce]:BATTery:MODE", CHOICE(SET_BATTERY_FUNCTION, SDL_FUNCTIONS) },
    { "[:SOURce]:BATTery:LEVel", CURRENT(SET_BATTERY_CURRENT) },
    { "[:SOURce]:BATTery:VOLTage", NUMBER(SET_STOP_VOLTAGE) },
    { "[:SOURce]:BATTery:CAPability", NUMBER(SET_STOP_CAPACITY) },
    { "[:SOURce]:BATTery:TIMer", NUMBER(SET_STOP_TIME) },
    { "[:SOURce]:BATTery:VOLTage:STATe", SWITCH(SET_STOP_VOLTAGE_ARMED) },
    { "[:SOURce]:BATTery:CAPability:STATe", SWITCH(SET_STOP_CAPACITY_ARMED) },
    { "[:SOURce]:BATTery:TIMer:STATe", SWITCH(SET_STOP_TIME_ARMED) },
    { "[:SOURce]:BATTery:DISCHArg:CAPability", NULL, get_capacity, 0, 0, NULL },
    { "SENSe:AVERage:COUNt", NUMBER(SET_AVERAGING) },
    { "SYSTem:SENSe[:STATe]", SWITCH(SET_REMOTE_SENSE) },
    { 0 },
};

static const struct sim_output_spec sdl1020x = {
    .spans = {
        [SET_CURRENT] = { 0, 30, 0.001, 0, 3 },
        [SET_CURRENT_RANGE] = { 0, 30, 0, 30, 0 },
        [SET_VOLTAGE_RANGE] = { 0, 150, 0, 150, 0 },
        [SET_AVERAGING] = { 6, 14, 1, 9, 0 },
        [SET_VON] = { 0, 150, 0.001, 0, 3 },
        [SET_VON_LATCH] = { .initial = 1 },
        [SET_OCP] = { 0, 31, 0.001, 31, 3 },
        [SET_OCP_DELAY] = { 0, 60, 0.001, 0, 3 },
        [SET_BATTERY_CURRENT] = { 0, 5, 0.001, 0, 3 },
        [SET_BATTERY_RANGE] = { .initial = 5 },
        [SET_STOP_VOLTAGE] = { 0, 150, 0.001, 0, 3 },
        [SET_STOP_CAPACITY] = { 0, 999999, 1, 0, 0 },
        [SET_STOP_TIME] = { 0, 86400, 1, 0, 0 },
    },
    .current_ranges = { 5, 30 },
    .voltage_ranges = { 36, 150 },
    .set_current = { 0.0005, 0.0005, 0 },
    .ammeter = { { 0.0005, 0.0005, 0 }, 0.0001, 6 },
    .voltmeter = { { 0.0005, 0.001, 0 }, 0.0001, 6 },
    .leakage_resistance = 1e6,
};

const struct sim_model sim_siglent_sdl1000x = {
    .name = "siglent-sdl1000x",
    .roles = SIM_LOAD,
    .quirks = QUIRK_PLUS_ZERO | QUIRK_BARE_ERRORS,
    .variants = LOAD_VARIANTS | VARIANT_SLOW_SETTERS | VARIANT_CLAMPS |
                VARIANT_FUNCTION_SWITCHES_OFF | VARIANT_NO_ERROR_QUEUE,
    .identity = "Siglent Technologies,SDL1020X,SDL13GCXA0####,1.1.1.23R4",
    .usual_link = LINK_TCP,
    .has_tcp = true,
    .has_usbtmc = true,
    .framing = FRAMING_LF,
    .terminator = "\n",
    .setter_time = 0.002,
    .query_time = 0.005,
    .obey = scpi_obey,
    .commands = { shared_commands, sdl1000x_commands, scpi_common_commands, scpi_error_commands },
    .circuit = &sim_load_circuit,
    .outputs = { &sdl1020x },
};

static bool in_list_mode(const struct scpi_call *call)
{
    return call->output->setting[SET_PROGRAM] == PROGRAM_LIST;
}

static enum scpi_status reset_unless_listing(struct scpi_call *call)
{
    return in_list_mode(call) ? SCPI_IGNORED : scpi_reset(call);
}

static enum scpi_status set_input_unless_listing(struct scpi_call *call)
{
    bool on;

    if (scpi_boolean(call->parameters[0], &on) == SCPI_OK && on && in_list_mode(call))
        return SCPI_IGNORED;
    return scpi_set_output(call);
}

/* Back to the state before the trip, which was on. */
static enum scpi_status clear_protection(struct scpi_call *call)
{
    if (call->output->trips) {
        call->output->trips = 0;
        sim_output_switch(call->output, true);
    }
    return SCPI_OK;
}

static enum scpi_status set_timer(struct scpi_call *call)
{
    unsigned variants = call->instrument->variants;

    if (variants & VARIANT_NO_TIMER)
        return SCPI_UNDEFINED_HEADER;
    if (variants & VARIANT_TIMER_RESTARTS && sim_output_is_on(call->output))
        call->output->on_since = call->output->reviewed_at;
    return call->command->item == SET_TIMER ? scpi_set_number(call) : scpi_set_switch(call);
}

static enum scpi_status get_timer(struct scpi_call *call)
{
    if (call->instrument->variants & VARIANT_NO_TIMER)
        return SCPI_UNDEFINED_HEADER;
    return call->command->item == SET_TIMER ? scpi_get_number(call) : scpi_get_switch(call);
}

static const struct scpi_command itech_family_commands[] = {
    { "*RST", ACTION(reset_unless_listing, 0) },
    { "[:SOURce]:INPut[:STATe]", HANDLERS(set_input_unless_listing, scpi_get_output, 0) },
    { "[:SOURce]:FUNCtion", FUNCTION("CURRent|VOLTage|RESistance|POWer") },
    { "[:SOURce]:FUNCtion:MODE", CHOICE(SET_PROGRAM, "FIXed|LIST") },
    { "[:SOURce]:CURRent:RANGe", RANGE(SET_CURRENT_RANGE) },
    { "[:SOURce]:INPut:SHORt[:STATe]", SWITCH(SET_SHORT) },
    { "[:SOURce]:TRANsient[:STATe]", SWITCH(SET_TRANSIENT) },
    { "[:SOURce]:REMote:SENSe[:STATe]", SWITCH(SET_REMOTE_SENSE) },
    { "[:SOURce]:VOLTage[:LEVel]:ON", NUMBER(SET_VON) },
    { "[:SOURce]:VOLTage:LATCh[:STATe]", SWITCH(SET_VON_LATCH) },
    { "[:SOURce]:CURRent:PROTection:STATe", SWITCH(SET_OCP_ARMED) },
    { "[:SOURce]:CURRent:PROTection[:LEVel]", NUMBER(SET_OCP) },
    { "[:SOURce]:CURRent:PROTection:DELay", NUMBER(SET_OCP_DELAY) },
    { "[:SOURce]:INPut:TIMer[:STATe]", set_timer, get_timer, SET_TIMER_ARMED, 0, NULL },
    { "[:SOURce]:INPut:TIMer:DELay", set_timer, get_timer, SET_TIMER, SCPI_BOUNDS, NULL },
    { "[:SOURce]:PROTection:CLEar", ACTION(clear_protection, 0) },
    { "FETCh[:SCALar]:POWer[:DC]", QUERY(scpi_measure_power) },
    { "STATus:QUEStionable:CONDition", QUERY(get_condition) },
    { 0 },
};

#define ITECH_FAMILY_OUTPUT(low_range, ...)                                                        \
    {                                                                                              \
        .spans = { [SET_CURRENT] = { 0, 10 * (low_range), 0.0001, 0, 0 },                          \
                   [SET_CURRENT_RANGE] = { 0, 10 * (low_range), 0, 10 * (low_range), 0 },          \
                   [SET_VON] = { 0, 120, 0.001, 0.1, 0 },                                          \
                   [SET_VON_LATCH] = { .initial = 1 },                                             \
                   [SET_OCP] = { 0, 11 * (low_range), 0.001, 11 * (low_range), 0 },                \
                   [SET_OCP_DELAY] = { 0, 60, 1, 3, 0 },                                           \
                   [SET_TIMER] = { 1, 60000, 1, 10, 0 } },                                         \
        .current_ranges = { low_range, 10 * (low_range) }, .set_current = { __VA_ARGS__ },         \
        .ammeter = { { 0.0005, 0.0005, 0 }, 0.00001, 0 },                                          \
        .voltmeter = { { 0.0005, 0.001, 0 }, 0.0001, 0 }, .leakage_resistance = 1e6,               \
    }

#define ITECH_FAMILY                                                                               \
    .roles = SIM_LOAD, .quirks = QUIRK_NEEDS_REMOTE | QUIRK_CONTROL_C | QUIRK_TRIP_LATCHES,        \
    .has_usbtmc = true, .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 }, \
    .serial_set_on_panel = true, .framing = FRAMING_LF, .terminator = "\n",                        \
    .notation = NOTATION_SIX_SIGNIFICANT, .setter_time = 0.005, .query_time = 0.02,                \
    .obey = scpi_obey, .circuit = &sim_load_circuit,                                               \
    .commands = { itech_family_commands, shared_commands, scpi_common_commands,                    \
                  scpi_error_commands, scpi_remote_commands }

static const struct sim_output_spec bk8600 = ITECH_FAMILY_OUTPUT(3, 0.0005, 0.001, 0);
/* One such unit drew 1.3 to 1.6 mA less than the 100 mA that it was set to. */
static const struct sim_output_spec it8813 = ITECH_FAMILY_OUTPUT(6, 0.0002, 0.00013, -0.00145);

const struct sim_model sim_bk_8600 = {
    .name = "bk-8600",
    .variants = LOAD_VARIANTS | VARIANT_TIMER_RESTARTS | VARIANT_NO_TIMER,
    .identity = "B&K PRECISION, 8600, 60015001067751####, 1.32-1.37",
    .usual_link = LINK_SERIAL,
    .outputs = { &bk8600 },
    ITECH_FAMILY,
};

const struct sim_model sim_itech_it8800 = {
    .name = "itech-it8800",
    .variants = LOAD_VARIANTS | VARIANT_TIMER_RESTARTS,
    .identity = "ITECH Ltd., IT8813, 80219706273701####, 1.39-1.42",
    .usual_link = LINK_USBTMC,
    .outputs = { &it8813 },
    ITECH_FAMILY,
};
