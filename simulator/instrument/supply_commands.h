/* supply_commands.h - handlers and table rows that the bench supplies share. */
#ifndef SIMULATOR_INSTRUMENT_SUPPLY_COMMANDS_H
#define SIMULATOR_INSTRUMENT_SUPPLY_COMMANDS_H

#include "simulator/instrument/scpi_commands.h"

/* The row's item is the kind of trip, and its choices are the words for no and yes. */
scpi_handler supply_get_tripped, supply_clear_trip;
/* The row's choices are the words for unregulated, constant current and constant voltage. */
scpi_handler supply_get_regulation;

/* That of the output which the call is for. */
struct sim_timed_program *supply_program(const struct scpi_call *call, enum sim_program_kind kind);
/* False if that parameter is missing, or is not a number within these bounds. */
bool supply_number(const struct scpi_call *call, int index, double least, double most,
                   double *value);
/* Volts, amperes and seconds, which follow the group's number. */
bool supply_timer_group(const struct scpi_call *call, double longest, struct sim_group *group);
void supply_reply_timer_group(struct sim_instrument *instrument, const struct sim_group *group);

#define NAMED(set, query, item, choices) set, query, item, SCPI_NAMED, choices
#define NAMED_ACTION(handler, item) handler, NULL, item, SCPI_NAMED | SCPI_NO_VALUE, NULL

/* The DP800's Delayer and Timer. */
extern const struct scpi_command dp800_program_commands[];

#endif
