/* procedure_hooks.h - for the few procedures that do more while they run than walk their plan. */
#ifndef DAEMON_CHANNEL_PROCEDURE_HOOKS_H
#define DAEMON_CHANNEL_PROCEDURE_HOOKS_H

#include "daemon/channel/parts.h"
#include "daemon/channel/run.h"

struct procedure_hooks {
    const char *kind;
    void *(*open)(const struct parts *parts, struct run *run);
    void (*close)(void *self);
    /* A step begins. False if its samples are not worth storing; they are if `needed`.
     * May be NULL. */
    bool (*keeps_samples)(void *self, const struct step *step, double now, bool needed);
    /* It has met its end, at the meter's reading. */
    void (*step_ended)(void *self, const struct step *step);
    /* What `status` gives as battery_warning. May be NULL. */
    bool (*is_warning)(const void *self);
};

extern const struct procedure_hooks battery_monitor_hooks, fuel_gauge_hooks;

/* NULL for most procedures. */
const struct procedure_hooks *procedure_hooks_of(const struct profile *profile);

#endif
