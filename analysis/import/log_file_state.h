/* log_file_state.h - what log_file.c keeps while it reads, and log_account.c tells of afterwards.
 */
#ifndef ANALYSIS_IMPORT_LOG_FILE_STATE_H
#define ANALYSIS_IMPORT_LOG_FILE_STATE_H

#include "analysis/import/log_current.h"
#include "analysis/import/log_file.h"
#include "analysis/import/log_glitches.h"
#include "analysis/import/log_input.h"

struct log_file {
    const struct log_options *options;
    struct log_input *input;
    struct log_rows rows;
    enum line_result ahead; /* LINE_READ while rows.row is still to be given out */
    struct log_rules rules;
    struct log_clock clock;
    struct current_reader current;
    struct charge_meter meter;
    struct response response; /* to the current as it is given out */
    struct glitch_filter glitches;
    /* Between rows whose mode is a rest: the charge, and the volts moved in its direction. */
    struct {
        bool now;
        double charge, drift;
    } resting;
    double temperature;
    struct log_start start;
    double unix_start;

    int step;
    double time_with_current; /* of the latest row that had one */
    bool gap_waiting;         /* for a row that has a charge */
    struct log_totals gaps, jumps;
};

#endif
