/* summary.h - what the sweeps' command lines and reports have in common. */
#ifndef TESTS_SWEEP_COMMON_SUMMARY_H
#define TESTS_SWEEP_COMMON_SUMMARY_H

#include <jansson.h>
#include <stdbool.h>

bool read_range(const char *first_text, const char *count_text, long *first, long *count);

/* These begin a key that is absent. */
void tally(json_t *object, const char *key);
void tally_most(json_t *object, const char *key, double value);
/* 0 for a key that is absent. */
double tallied(const json_t *object, const char *key);

/* Prints it on one line with the CPU time, frees it, and returns the exit status. */
int finish_summary(json_t *summary, bool failed);

#endif
