/* scpi_commands.h - handlers and table rows that many SCPI models share. */
#ifndef SIMULATOR_INSTRUMENT_SCPI_COMMANDS_H
#define SIMULATOR_INSTRUMENT_SCPI_COMMANDS_H

#include "simulator/instrument/instrument.h"

#define SCPI_NOT_A_NUMBER 9.91e37

/* A number with an optional unit ('V', 'A' or 'S'; 0 for none), which may have a prefix. */
enum scpi_status scpi_decimal(struct scpi_word word, char unit, double *value);
/* The same for the call's setting, or MIN, MAX or DEF. */
enum scpi_status scpi_value(const struct scpi_call *call, struct scpi_word word, double *value);
enum scpi_status scpi_boolean(struct scpi_word word, bool *value);
/* The word's place among choices written as in struct scpi_command, or -1. */
int scpi_choose(struct scpi_word word, const char *choices);
void scpi_reply_choice(struct sim_instrument *instrument, const char *choices, int index);
void scpi_reply_switch(struct sim_instrument *instrument, bool on);

/* These act on the row's item, which is a setting. */
scpi_handler scpi_set_number, scpi_get_number, scpi_set_range, scpi_set_switch, scpi_get_switch,
    scpi_set_choice, scpi_get_choice, scpi_get_function;
scpi_handler scpi_set_output, scpi_get_output, scpi_measure_voltage, scpi_measure_current,
    scpi_measure_power, scpi_select, scpi_get_selected, scpi_identify, scpi_reset, scpi_accept,
    scpi_set_remote;
/* Replies with the row's choices, as they stand. */
scpi_handler scpi_constant;

/* The rest of a row, after its pattern. */
#define NUMBER(setting) scpi_set_number, scpi_get_number, setting, SCPI_BOUNDS, NULL
#define RANGE(setting) scpi_set_range, scpi_get_number, setting, SCPI_BOUNDS, NULL
#define SWITCH(setting) scpi_set_switch, scpi_get_switch, setting, 0, NULL
#define CHOICE(setting, choices) scpi_set_choice, scpi_get_choice, setting, 0, choices
#define FUNCTION(choices) scpi_set_choice, scpi_get_function, SET_FUNCTION, 0, choices
#define HANDLERS(set, query, flags) set, query, 0, flags, NULL
#define QUERY(handler) NULL, handler, 0, 0, NULL
#define ACTION(handler, item) handler, NULL, item, SCPI_NO_VALUE, NULL
#define REMOTE(remote) scpi_set_remote, NULL, remote, SCPI_NO_VALUE | SCPI_IN_ANY_MODE, NULL

/* IEEE 488.2's common commands; SYSTem:ERRor?; SYSTem:REMote and SYSTem:LOCal. */
extern const struct scpi_command scpi_common_commands[], scpi_error_commands[],
    scpi_remote_commands[];

#endif
