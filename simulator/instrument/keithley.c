/* keithley.c - the Keithley source meters, each both charger and load. */
#include "simulator/instrument/source_meter.h"

/* Errors of current are those of the 2440's 10 mA range, in proportion to each range. */
#define SOURCE_METER_OUTPUT(volts, amperes, ...)                                                   \
    {                                                                                              \
        .spans = { [SET_FUNCTION] = { .initial = FUNCTION_VOLTAGE },                               \
                   [SET_VOLTAGE] = { -(volts), volts, 0, 0, 0 },                                   \
                   [SET_CURRENT] = { -(amperes), amperes, 0, 0, 0 },                               \
                   [SET_CURRENT_LIMIT] = { 1e-9, amperes, 0, RESET_LIMIT, 0 },                     \
                   [SET_VOLTAGE_LIMIT] = { 0.02, volts, 0, 21, 0 },                                \
                   [SET_CURRENT_RANGE] = { 0, amperes, 0, 1e-4, 0 },                               \
                   [SET_VOLTAGE_RANGE] = { 0, volts, 0, 20, 0 },                                   \
                   [SET_CURRENT_AUTORANGE] = { .initial = 1 },                                     \
                   [SET_VOLTAGE_AUTORANGE] = { .initial = 1 },                                     \
                   [SET_VOLTMETER_RANGE] = { 0, volts, 0, 20, 0 },                                 \
                   [SET_VOLTMETER_AUTORANGE] = { .initial = 1 },                                   \
                   [SET_CONCURRENT] = { .initial = 1 },                                            \
                   [SET_AVERAGING] = { 0.01, 10, 0, 1, 0 },                                        \
                   [SET_READ_BACK] = { .initial = 1 },                                             \
                   [SET_MEASURED] = { .initial = 1 << CURRENT },                                   \
                   [SET_ELEMENTS] = { .initial = (1 << ELEMENT_COUNT) - 1 } },                     \
        .set_current = { 0.00035, 6e-11, 0 }, .set_voltage = { 0.0002, 0.001, 0 },                 \
        .ammeter = { { 0.00035, 6e-11, 0 }, 1e-11, 0 },                                            \
        .voltmeter = { { 0.00015, 0.001, 0 }, 0.0001, 0 }, __VA_ARGS__                             \
    }

#define UP_TO_1_A 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1

static const struct sim_output_spec model_2400 =
    SOURCE_METER_OUTPUT(210, 1.05, .current_ranges = { UP_TO_1_A },
                        .voltage_ranges = { 0.2, 2, 20, 200 }, .most_current = { [3] = 0.105 });
static const struct sim_output_spec model_2401 = SOURCE_METER_OUTPUT(
    21, 1.05, .current_ranges = { UP_TO_1_A }, .voltage_ranges = { 0.2, 2, 20 });
static const struct sim_output_spec model_2410 =
    SOURCE_METER_OUTPUT(1100, 1.05, .current_ranges = { UP_TO_1_A },
                        .voltage_ranges = { 0.2, 2, 20, 1000 }, .most_current = { [3] = 0.021 });
static const struct sim_output_spec model_2420 =
    SOURCE_METER_OUTPUT(63, 3.15, .current_ranges = { UP_TO_1_A, 3 },
                        .voltage_ranges = { 0.2, 2, 20, 60 }, .most_current = { [3] = 1.05 });
static const struct sim_output_spec model_2440 =
    SOURCE_METER_OUTPUT(42, 5.25, .current_ranges = { UP_TO_1_A, 5 },
                        .voltage_ranges = { 0.2, 2, 10, 40 }, .most_current = { [3] = 1.05 });
static const struct sim_output_spec model_2460 = SOURCE_METER_OUTPUT(
    105, 7.35, .current_ranges = { UP_TO_1_A, 4, 5, 7 },
    .voltage_ranges = { 0.2, 2, 7, 10, 20, 100 }, .most_current = { [3] = 5.25, 4.2, 1.05 });

#define SOURCE_METER(own_commands)                                                                 \
    .roles = SIM_LOAD | SIM_CHARGER, .variants = VARIANT_NO_SENSE_LEADS,                           \
    .notation = NOTATION_EXPONENT, .setter_time = 0.003, .query_time = 0.02, .obey = scpi_obey,    \
    .circuit = &sim_source_meter_circuit,                                                          \
    .commands = { own_commands, keithley_shared_commands, scpi_common_commands,                    \
                  scpi_error_commands }

#define SERIES_2400(number, output)                                                                \
    .name = "keithley-" #number,                                                                   \
    .identity = "KEITHLEY INSTRUMENTS INC.,MODEL " #number                                         \
                ",124####,C30   Mar 17 2006 09:29:29/A02  /K/J",                                   \
    .quirks = QUIRK_CONTROL_C, .usual_link = LINK_SERIAL,                                          \
    .serial = { .baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1 },                     \
    .framing = FRAMING_CR_OR_LF, .terminator = "\r", .outputs = { &(output) },                     \
    SOURCE_METER(keithley_commands_2400)

#define GRAPHICAL(number, serial_number, output)                                                   \
    .name = "keithley-" #number,                                                                   \
    .identity = "KEITHLEY INSTRUMENTS,MODEL " #number "," serial_number ",1.7.7b",                 \
    .usual_link = LINK_TCP, .has_tcp = true, .has_usbtmc = true, .terminator = "\n",               \
    .outputs = { &(output) }, SOURCE_METER(keithley_commands_2450)

const struct sim_model sim_keithley_2400 = { SERIES_2400(2400, model_2400) };
const struct sim_model sim_keithley_2450 = { GRAPHICAL(2450, "0445####", model_2400) };
const struct sim_model sim_keithley_2460 = { GRAPHICAL(2460, "0446####", model_2460) };

const struct sim_model sim_keithley_relatives[] = {
    { SERIES_2400(2401, model_2401), .like = &sim_keithley_2400 },
    { SERIES_2400(2410, model_2410), .like = &sim_keithley_2400 },
    { SERIES_2400(2420, model_2420), .like = &sim_keithley_2400 },
    { SERIES_2400(2440, model_2440), .like = &sim_keithley_2400 },
    { GRAPHICAL(2461, "0447####", model_2460), .like = &sim_keithley_2460 },
    { 0 },
};
