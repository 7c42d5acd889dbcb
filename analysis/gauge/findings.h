/* findings.h - all that an analysis learns from a run or a log. Unknown numbers are NAN. */
#ifndef ANALYSIS_GAUGE_FINDINGS_H
#define ANALYSIS_GAUGE_FINDINGS_H

#include "analysis/gauge/flow.h"
#include "analysis/gauge/layout.h"
#include "analysis/gauge/trace.h"
#include "lib/sample.h"
#include "lib/spool.h"

/* One charge and one discharge, in whichever order the data have them. */
struct cycle {
    enum phase phase;
    int plan_cycle;
    double start, end;
    struct throughput moved;
    double end_voltage; /* of the discharge */
    double retention;   /* its discharge over the first whole one's */
    bool partial;       /* the discharge stopped early */
    bool balanced;      /* its two halves can be compared */
    bool after_charge;  /* the discharge follows a charge */
    bool by_voltage;    /* the discharge is known to have ended at its voltage limit */
    bool doubtful;
};

/* Whether it moved more than noise that way. */
bool cycle_charges(const struct cycle *cycle);
bool cycle_discharges(const struct cycle *cycle);

/* A step as it went. Charge and currents are positive into the cell. */
struct step_result {
    int number, plan_cycle;
    size_t cycle; /* among the findings', from 1; 0 if it is in none */
    enum phase phase;
    enum action action;
    enum mark mark;
    enum step_end reason;
    bool inferred; /* the reason was not recorded, but is the likely one */
    bool closed;   /* its last sample is there */
    bool cut;      /* it did not reach its end, or not yet */
    bool doubtful;
    double start, end;
    struct flow flow;
    double start_voltage, end_voltage;
    double mean_current, end_current, peak_current; /* the peak is a magnitude */
    double set_point, temperature;                  /* the cell's at its end */
    /* From the jump of the voltage as it began, read so long after the last row before it. */
    double resistance, resistance_after, current_change;
};

static inline bool step_drives(const struct step_result *step)
{
    return step->action == ACTION_CHARGE || step->action == ACTION_HOLD ||
           step->action == ACTION_DISCHARGE;
}

/* How the cell was charged and discharged. Currents are magnitudes. */
struct conditions {
    double charge_current, charge_voltage, taper_current;
    double active_current, active_empty_voltage;
    double standby_current, standby_empty_voltage;
};

/* The curves at one temperature; either may be empty. Their times start at 0. Their charges are on
 * the tables' scale, or without tables count from the end of the discharge. */
struct curves {
    double temperature;
    struct trace charge;    /* from empty to full, rests left out */
    struct trace discharge; /* through every step down */
    double active_time;     /* when the discharge reached active empty */
    double rebound;         /* the most that the voltage rose above active empty's, at rest */
    double rebound_time;    /* how long after active empty that was */
};

/* The two lines run from the first point of the charge curve to the knee, and on to its last. */
struct break_fit {
    enum { BREAK_NONE, BREAK_GIVEN, BREAK_LABELLED, BREAK_FITTED } source;
    int curves; /* index of the middle temperature's */
    double knee_time, knee_charge;
    double rms_error;
};

/* The charges are as counted, before any correction from these points. */
struct break_in_cycle {
    double time; /* of the empty point */
    double full, empty;
};

/* Currents that the count holds and the cell never saw; uncertainties are standard deviations. */
struct offset_finding {
    double direct_uncertainty; /* of the measurement with the FETs open */
    double drift, uncertainty; /* what the break-in shows to be left */
    double correction;         /* taken out of the points; 0 if none */
    double reference_shift;    /* Ah, between two measurements of the reference point */
};

enum uncertainty_basis {
    BASIS_UNKNOWN,
    BASIS_MONITOR,     /* a DS2761 whose offset was measured */
    BASIS_BREAK_IN,    /* the offset is known from the break-in alone */
    BASIS_INSTRUMENTS, /* no monitor: the instruments' stated accuracy */
};

/* Errors are predicted less measured, at their worst. */
struct verification {
    bool complete, passed;
    double temperature;
    double delivered, predicted; /* from full to active empty */
    double remaining_error;
    double worst_error, limit; /* fractions of delivered; the worse of remaining and span */
    double recharge_time, time_error;
};

struct ocv_point {
    double removed;  /* since full */
    double fraction; /* of the curve's capacity that is left */
    double voltage;
    double resistance;     /* from the end of the pulse to the end of the rest */
    double loaded_voltage; /* at the end of that pulse */
};

struct ocv_curve {
    double temperature, capacity;
    double current, rest;     /* of the last pulse, and how long the cell then rested */
    struct ocv_point *points; /* from full to empty */
    int count;
};

/* What was read at one of the tables' points. */
struct point_reading {
    double time, current, voltage, temperature;
    bool doubtful; /* it is, or the point that it counts from */
};

/* A sample that the station could not vouch for. */
struct doubt {
    double time, temperature;
    enum mark mark;
    char reason[400];
};

struct findings {
    enum { SOURCE_BARE_LOG, SOURCE_LABELLED_LOG, SOURCE_RUN } source;
    long long samples;
    double duration, charged, discharged;
    double charged_energy, discharged_energy; /* Wh */
    struct spool *cycles, *steps;             /* of struct cycle and struct step_result */

    struct tables tables;                   /* count is 0 without full and empty points */
    enum row reference;                     /* which point is zero at the hottest temperature */
    struct conditions conditions, measured; /* the first are as commanded, where that is known */
    struct point_reading points[POINT_ROWS][MAX_TEMPERATURES];
    struct doubt *doubts; /* those that a figure rests on */
    size_t doubt_count;
    struct break_fit fit;
    enum uncertainty_basis basis;
    double uncertainty[POINT_ROWS][MAX_TEMPERATURES]; /* either way, at 95 % or better */
    double end_voltage_error[POINT_ROWS];             /* the most in each row, without a monitor */

    struct layout_target target;
    struct eeprom_image image; /* nothing is written if there are no tables, or on a refusal */
    struct error refusal;      /* its cause is empty if there was none */

    struct curves *curves; /* coldest first; the tables' columns if there are any */
    int curves_count;
    struct spool *break_in; /* of struct break_in_cycle; may be NULL */
    double first_empty;     /* of those */
    struct offset_finding offset;
    struct verification verification;
    struct ocv_curve ocv[MAX_TEMPERATURES]; /* coldest first */
    int ocv_count;
    /* The latest rest and pulse of a screening or of a battery monitor. */
    double open_circuit_voltage, loaded_voltage, load_current;

    struct warnings warnings;
};

/* False if its lists were lost with their temporary file. */
bool findings_check(const struct findings *findings, struct error *err);
void findings_free(struct findings *findings);

#endif
