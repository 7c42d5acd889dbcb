#include "lib/sample.h"

#include <math.h>
#include <stddef.h>

struct sample sample_blank(void)
{
    return (struct sample){ .time = NAN,
                            .unix_time = NAN,
                            .voltage = NAN,
                            .current = NAN,
                            .temperature = NAN,
                            .chamber = NAN,
                            .charge = NAN,
                            .acr = NAN,
                            .set_point = NAN };
}

const char *action_name(enum action action)
{
    static const char *const names[ACTION_COUNT] = {
        "",     "rest",      "charge",    "discharge", "hold",
        "soak", "calibrate", "leak-test", "program",   "synchronize",
    };

    return (unsigned)action < ACTION_COUNT ? names[action] : "";
}

const char *phase_name(enum phase phase)
{
    static const char *const names[PHASE_COUNT] = {
        "",        "preflight", "break-in", "prepare", "measure", "program", "verify",
        "storage", "steps",     "ocv",      "screen",  "monitor", "tripped",
    };

    return (unsigned)phase < PHASE_COUNT ? names[phase] : "";
}

const char *mark_name(enum mark mark)
{
    static const char *const names[MARK_COUNT] = {
        "", "start", "break", "full", "active-empty", "standby-empty", "open-circuit", "loaded",
    };

    return (unsigned)mark < MARK_COUNT ? names[mark] : "";
}

const char *step_end_name(enum step_end end)
{
    static const char *const names[END_COUNT] = {
        "", "time", "voltage", "current", "charge", "temperature", "already-met", "skipped",
    };

    return names[end];
}

const char *sample_flag_name(int bit)
{
    static const char *const names[] = { "first", "last", "after-gap", "new-reference",
                                         "doubtful" };

    return (unsigned)bit < sizeof names / sizeof names[0] ? names[bit] : NULL;
}
