/* pass.h - a pass is one charge and the discharge after it. One is kept for each temperature. */
#ifndef ANALYSIS_GAUGE_PASS_H
#define ANALYSIS_GAUGE_PASS_H

#include "analysis/gauge/findings.h"
#include "analysis/gauge/moment.h"

struct pass {
    struct curves curves;     /* with the charges as counted, and the discharge in the rows' time */
    bool at_set_point;        /* the temperature was asked for, not read from the cell */
    double start_temperature; /* of the cell as the charge began */
    double charge_set_point;  /* in a run; else NAN */
    struct moment knee;       /* as labelled */
    struct moment point[POINT_ROWS];
    double charge_time, charge_current;
    /* The lowest point of the discharge before this pass, if that was at the same temperature. */
    struct moment earlier_empty;
};

void pass_clear(struct pass *pass);
/* Standby empty, or without it active empty. */
const struct moment *pass_end(const struct pass *pass);
/* Takes note of a row at rest after active empty. */
void pass_note_rest(struct pass *pass, const struct moment *row);

/* Adds to a spool of struct break_in_cycle: the successive cycles at one temperature. */
void trend_add(struct spool *trend, const struct moment *full, const struct moment *empty);

/* Start it zeroed. */
struct passes {
    struct pass *at[MAX_TEMPERATURES];
    int count;
    bool overflowed;
};

/* The pass that is kept for that temperature, or NULL. */
struct pass *passes_find(const struct passes *passes, double temperature, bool at_set_point);
/* Copies the pass over the one at its temperature. NULL if there are too many temperatures. */
struct pass *passes_keep(struct passes *passes, const struct pass *pass);
void passes_remove(struct passes *passes, int index);
void passes_clear(struct passes *passes);

/* Turns the cell's readings into the likely set points, and sorts coldest first. */
void passes_settle(struct passes *passes);

#endif
