/* bench_report.h - a run's figures of its bench, as a stored fact and in sentences. */
#ifndef DAEMON_CHANNEL_BENCH_REPORT_H
#define DAEMON_CHANNEL_BENCH_REPORT_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"
#include "lib/quantity.h"

/* A measured quantity, to three digits. */
double three_digits(double value);
#define ROUGHLY(value, unit) QUANTITY(three_digits(value), unit)

const char *side_name(const struct parts *parts, enum side side);
/* The meter that the instruments are compared with. */
const char *reference_name(const struct parts *parts);
/* That the plan asks of that instrument; 0 if it does not use it. */
double largest_current(const struct plan *plan, enum side side);

void bench_report_store(const struct parts *parts, const struct run *run);

#endif
