/* data_sheet.h - what a person is asked about a cell, and the answers as numbers. */
#ifndef DAEMON_BENCH_DATA_SHEET_H
#define DAEMON_BENCH_DATA_SHEET_H

#include <jansson.h>

#include "daemon/plan/chemistry.h"
#include "daemon/plan/procedure.h"

/* Answers that were not given are NAN, or an empty list or name. */
struct data_sheet {
    const struct chemistry *chemistry;
    const struct procedure *kind;
    char name[CELL_NAME_SIZE];
    double capacity, series;
    double charge_voltage, charge_current, taper, charge_temperature;
    double min_voltage, max_charge_current, max_discharge_current;
    double active_current, active_empty, standby_current, standby_empty;
    struct value_list temperatures;
    double cycles, min_capacity;
};

struct question {
    const char *key, *option; /* the same words, joined by '_' and by '-' */
    const char *label, *example;
    const char *kinds; /* that use it, separated by spaces; NULL for all */
    bool required;
};

/* In the order in which to ask them; NULL after the last. */
const struct question *data_sheet_question(size_t index);
bool question_suits(const struct question *question, const struct procedure *kind);

/* The kind that the answers so far name, or else the usual one for their chemistry. */
const struct procedure *data_sheet_kind(const json_t *answers);

/* answers has a string for each key, as typed; an empty one is not given. With `whole`, those that
 * are required must be there. An error's cause begins with "KEY: ". */
bool data_sheet_read(const json_t *answers, bool whole, struct data_sheet *sheet,
                     struct error *err);

#endif
