/* instrument_error.h - how far the instruments' stated accuracy lets a bare cell's point be off. */
#ifndef ANALYSIS_GAUGE_INSTRUMENT_ERROR_H
#define ANALYSIS_GAUGE_INSTRUMENT_ERROR_H

#include "analysis/gauge/pass.h"

/* Limits, not standard deviations. NAN where not known. */
struct count_accuracy {
    struct {
        double offset, gain; /* of the current that was counted */
    } load, charger;
    double leak;    /* may flow uncounted at all times */
    double voltage; /* of the reading that ends a step */
    double wiring;  /* ohms that may lie between that meter and the cell */
};

/* For that row of the pass, counted from the end of the reference pass. NAN unless the accuracy of
 * both currents is known. */
double instrument_error(const struct count_accuracy *accuracy, const struct pass *pass,
                        enum row row, const struct pass *reference);
/* How far the voltmeter's error and unseen wiring may have moved that point along its curve. */
double end_voltage_error(const struct count_accuracy *accuracy, const struct pass *pass,
                         enum row row, const struct pass *reference);

#endif
