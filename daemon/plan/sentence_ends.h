/* sentence_ends.h - the clauses of a step that say when it ends, and what all clauses share. */
#ifndef DAEMON_PLAN_SENTENCE_ENDS_H
#define DAEMON_PLAN_SENTENCE_ENDS_H

#include "daemon/plan/plan.h"

/* What follows "for", and "until" or "or". */
bool sentence_read_for(const char *text, double capacity, struct step *step, struct error *err);
bool sentence_read_until(const char *text, double capacity, struct step *step, struct error *err);

bool sentence_refuse(struct error *err, const char *cause, const char *remedy);
/* Refuses to set a field twice. */
bool sentence_set(double *field, double value, struct error *err);
bool sentence_read_time(const char *text, double least, double *field, struct error *err);
/* Both ignore case. */
bool ends_with(const char *text, const char *end);
bool ends_with_volts(const char *text);

#endif
