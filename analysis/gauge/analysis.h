/* analysis.h - samples in, findings out, in memory that does not grow with the rows, steps or
 * cycles.
 *
 * Samples with a phase are a run's, and PHASE_MEASURE's marks give the table points. Without a
 * phase, marks are a log's labels and are taken as they are. With neither, the points are found
 * from the changes of current. */
#ifndef ANALYSIS_GAUGE_ANALYSIS_H
#define ANALYSIS_GAUGE_ANALYSIS_H

#include "analysis/gauge/findings.h"
#include "analysis/gauge/instrument_error.h"

/* One measurement of the monitor's offset with no current flowing. */
struct offset_reading {
    double time, remainder;
    double uncertainty; /* one standard deviation */
};

struct analysis_options {
    struct layout_target target;
    double break_point; /* NAN: as labelled, or else fitted */

    /* The rest is what a station knows of its run. */
    double verify_limit;
    double thermometer_offset; /* of the cell's against the chamber's; 0 if not known */
    const uint8_t *read_back;  /* EEPROM_SIZE bytes, or NULL */
    double resolution;         /* of the count of charge */
    double voltage_resolution;
    const struct offset_reading *offsets; /* in time order; the samples are corrected for them */
    size_t offset_count;
    bool without_monitor;
    struct count_accuracy accuracy; /* of the instruments, without a monitor */
    const struct doubt *doubts;     /* the times and reasons of the doubtful samples */
    size_t doubt_count;
    bool tables_only; /* nobody asked for EEPROM bytes, so their absence is no warning */
    bool unfinished;  /* the samples stop before the procedure's end */
};

/* Layout fuelpack, and nothing known. */
struct analysis_options analysis_defaults(void);

struct analysis;

/* What the options point to must outlive the analysis. */
struct analysis *analysis_new(const struct analysis_options *options);

/* In time order. A sample without a time or a charge is passed over. */
void analysis_add(struct analysis *analysis, const struct sample *sample);

/* analysis_add() in the shape of a visitor; always true. */
bool analysis_visit(void *analysis, const struct sample *sample);

/* Frees the analysis. Never NULL. */
struct findings *analysis_finish(struct analysis *analysis);

#endif
