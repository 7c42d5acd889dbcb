#include "analysis/import/log_dialects.h"

#include <string.h>

#include "lib/alloc.h"

const struct dialect log_dialects[] = {
    { .name = "cellbench",
      .signature = "setpointc",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "voltage",
                   [ROLE_CURRENT] = "current",
                   [ROLE_NET] = "charge",
                   [ROLE_ACR] = "acr",
                   [ROLE_TEMPERATURE] = "temperature",
                   [ROLE_CHAMBER] = "chamber",
                   [ROLE_STEP] = "step",
                   [ROLE_DATE] = "unixtimes",
                   [ROLE_MODE] = "action",
                   [ROLE_LABEL] = "mark",
                   [ROLE_PHASE] = "phase",
                   [ROLE_CYCLE] = "cycle",
                   [ROLE_SET_POINT] = "setpoint",
                   [ROLE_FLAGS] = "flags" } },
    { .name = "maxim",
      .signature = "acr|acrmah",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "voltage",
                   [ROLE_CURRENT] = "current=ma",
                   [ROLE_ACR] = "acr=mah",
                   [ROLE_TEMPERATURE] = "temperature=c",
                   [ROLE_LABEL] = "label" } },
    { .name = "neware",
      .signature = "datapoint|steptype|总时间|数据序号",
      .columns = { [ROLE_TIME] = "cumulativetime|totaltime|总时间",
                   [ROLE_VOLTAGE] = "voltage|电压",
                   [ROLE_CURRENT] = "current|电流",
                   [ROLE_CHARGED] = "chgcap",
                   [ROLE_DISCHARGED] = "dchgcap",
                   [ROLE_CAPACITY] = "capacity|容量",
                   [ROLE_TEMPERATURE] = "t#=c|temperature=c|温度=c",
                   [ROLE_STEP] = "stepindex",
                   [ROLE_DATE] = "date",
                   [ROLE_MODE] = "steptype" },
      .sign_from_mode = true,
      .nested = true },
    { .name = "arbin",
      .signature = "datapoint|cycleindex",
      .columns = { [ROLE_TIME] = "testtime=s",
                   [ROLE_VOLTAGE] = "voltage=v",
                   [ROLE_CURRENT] = "current=a",
                   [ROLE_CHARGED] = "chargecapacity=ah",
                   [ROLE_DISCHARGED] = "dischargecapacity=ah",
                   [ROLE_TEMPERATURE] = "temperature=c|auxtemperature#=c|temperaturec#=c",
                   [ROLE_STEP] = "stepindex",
                   [ROLE_DATE] = "datetime" } },
    { .name = "maccor",
      .signature = "rec|cyc|cyclec|dpttime",
      .columns = { [ROLE_TIME] = "test|testtime=min",
                   [ROLE_VOLTAGE] = "volts|voltage",
                   [ROLE_CURRENT] = "amps=a|mamps=ma|current=a",
                   [ROLE_CAPACITY] = "amphr=ah|mamphr=mah|cap=ah|capacity=ah",
                   [ROLE_TEMPERATURE] = "temp#=c|aux#",
                   [ROLE_STEP] = "step",
                   [ROLE_DATE] = "dpttime",
                   [ROLE_MODE] = "state|md" },
      .sign_from_mode = true },
    { .name = "biologic",
      .signature = "ecellv|ewev|ecellmv|ewemv",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "ecell|ewe",
                   [ROLE_CURRENT] = "i",
                   [ROLE_NET] = "qqo",
                   [ROLE_CHARGED] = "qcharge",
                   [ROLE_DISCHARGED] = "qdischarge",
                   [ROLE_TEMPERATURE] = "temperature=c",
                   [ROLE_STEP] = "ns" },
      .start_key = "acquisitionstartedon" },
    { .name = "digatron",
      .signature = "progtime|progtimes|programduration|programdurations",
      .columns = { [ROLE_TIME] = "progtime=s|programduration=s",
                   [ROLE_VOLTAGE] = "voltage=v",
                   [ROLE_CURRENT] = "current=a",
                   [ROLE_NET] = "ahaccu=ah|capacity=ah",
                   [ROLE_CHARGED] = "ahcha=ah",
                   [ROLE_DISCHARGED] = "ahdch=ah",
                   [ROLE_TEMPERATURE] = "logtemp#=c|temperature=c|t#=c",
                   [ROLE_CHAMBER] = "tenv=c",
                   [ROLE_STEP] = "step",
                   [ROLE_DATE] = "timestamp",
                   [ROLE_MODE] = "status" },
      .start_key = "starttime" },
    { .name = "bitrode",
      .signature = "exclude",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "voltage",
                   [ROLE_CURRENT] = "current",
                   [ROLE_STEP] = "step",
                   [ROLE_MODE] = "mode" },
      .implied_header = "Exclude,Time(s),Cycle,Loop,Loop,Loop,Step,StepTime(s),Current(A),"
                        "Voltage(V),Power(W),Capacity(Ah),Energy(Wh),Mode,Data" },
    { .name = "basytec",
      .signature = "ahah",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "u",
                   [ROLE_CURRENT] = "i",
                   [ROLE_NET] = "ah",
                   [ROLE_TEMPERATURE] = "t#" } },
    { .name = "bdf",
      .signature = "testtimes|testtimesecond",
      .columns = { [ROLE_TIME] = "testtime",
                   [ROLE_VOLTAGE] = "voltage",
                   [ROLE_CURRENT] = "current",
                   [ROLE_NET] = "netcapacity",
                   [ROLE_CHARGED] = ("chargingcapacity|cyclechargingcapacity|"
                                     "stepchargingcapacity|schedulechargingcapacity"),
                   [ROLE_DISCHARGED] = ("dischargingcapacity|cycledischargingcapacity|"
                                        "stepdischargingcapacity|scheduledischargingcapacity"),
                   [ROLE_TEMPERATURE] = "surfacetemperature|temperaturet#|temperature",
                   [ROLE_CHAMBER] = "ambienttemperature",
                   [ROLE_STEP] = "stepcount|stepid",
                   [ROLE_DATE] = "unixtimes|unixtimesecond",
                   [ROLE_MODE] = "steptype",
                   [ROLE_LABEL] = "cellbenchmark",
                   [ROLE_PHASE] = "cellbenchphase",
                   [ROLE_CYCLE] = "cellbenchcycle",
                   [ROLE_SET_POINT] = "cellbenchsetpoint",
                   [ROLE_FLAGS] = "cellbenchflags" } },
    { .name = "table",
      .columns = { [ROLE_TIME] = "testtime|totaltime|elapsedtime|elapsed|time|timestamp|datetime",
                   [ROLE_VOLTAGE] = "voltage|volts|cellvoltage",
                   [ROLE_CURRENT] = "current|amps=a",
                   [ROLE_TEMPERATURE] = "temperature=c|temp=c|celltemperature=c",
                   [ROLE_LABEL] = "label" },
      .sign_from_mode = true },
};

const size_t log_dialect_count = COUNT_OF(log_dialects);

const char *const role_names[ROLE_COUNT + 1] = {
    "time",  "voltage",     "current",   "net",   "charged", "discharged", "capacity",
    "acr",   "temperature", "chamber",   "step",  "date",    "mode",       "label",
    "phase", "cycle",       "set-point", "flags", NULL,
};

struct dimension {
    const char *examples;
    struct {
        const char *keys;
        struct log_unit unit;
    } units[6];
};

static const struct dimension times = { "s, ms, min or h",
                                        { { "s|sec|secs|second|seconds", { 1, 0 } },
                                          { "ms|millisecond|milliseconds", { 1e-3, 0 } },
                                          { "min|mins|minute|minutes", { 60, 0 } },
                                          { "h|hr|hrs|hour|hours", { 3600, 0 } },
                                          { "d|day|days", { 86400, 0 } } } };
static const struct dimension voltages = {
    "V or mV", { { "v|volt|volts", { 1, 0 } }, { "mv|millivolt|millivolts", { 1e-3, 0 } } }
};
static const struct dimension currents = { "A, mA or uA",
                                           { { "a|amp|amps|ampere|amperes", { 1, 0 } },
                                             { "ma|milliamp|milliamps|milliampere", { 1e-3, 0 } },
                                             { "ua|microamp|microamps", { 1e-6, 0 } },
                                             { "na", { 1e-9, 0 } } } };
static const struct dimension charges = {
    "Ah, mAh or uAh",
    { { "ah|ahr|amperehour", { 1, 0 } }, { "mah|mahr", { 1e-3, 0 } }, { "uah", { 1e-6, 0 } } }
};
static const struct dimension temperatures = { "C, F or K",
                                               { { "c|degc|oc|celsius", { 1, 0 } },
                                                 { "f|degf|fahrenheit", { 1 / 1.8, -32 / 1.8 } },
                                                 { "k|kelvin", { 1, -273.15 } } } };

static const struct dimension *const dimensions[ROLE_COUNT] = {
    [ROLE_TIME] = &times,
    [ROLE_VOLTAGE] = &voltages,
    [ROLE_CURRENT] = &currents,
    [ROLE_NET] = &charges,
    [ROLE_CHARGED] = &charges,
    [ROLE_DISCHARGED] = &charges,
    [ROLE_CAPACITY] = &charges,
    [ROLE_ACR] = &charges,
    [ROLE_CHAMBER] = &temperatures,
    [ROLE_TEMPERATURE] = &temperatures,
    [ROLE_SET_POINT] = &temperatures,
};

static bool listed(const char *list, const char *key)
{
    size_t length = strlen(key);

    for (const char *at = list; length && (at = strstr(at, key)); at++)
        if ((at == list || at[-1] == '|') && (!at[length] || at[length] == '|'))
            return true;
    return false;
}

bool log_unit_find(enum role role, const char *key, struct log_unit *unit)
{
    const struct dimension *dimension = dimensions[role];

    if (!dimension) {
        *unit = (struct log_unit){ 1, 0 };
        return !*key || strcmp(key, "1") == 0;
    }
    for (size_t i = 0; dimension->units[i].keys; i++) {
        if (listed(dimension->units[i].keys, key)) {
            *unit = dimension->units[i].unit;
            return true;
        }
    }
    return false;
}

const char *log_unit_examples(enum role role)
{
    return dimensions[role] ? dimensions[role]->examples : NULL;
}

/* Whether the key is that of one of the project's own hyphenated names. */
static bool is_key_of(const char *key, const char *name)
{
    for (; *name; name++)
        if (*name != '-' && *name != *key++)
            return false;
    return !*key;
}

enum action log_mode_named(const char *key)
{
    static const char *const others[ACTION_COUNT] = {
        [ACTION_REST] = "r|pau|pause|ocv|idle",
        [ACTION_CHARGE] = "c|cha|chg|chrg|charging|ccchg|cccvchg|cpchg|cccharge",
        [ACTION_DISCHARGE] = ("d|dch|dchg|dis|discharging|ccdch|ccdchg|cccvdchg|cvdchg|cpdchg|"
                              "crdchg|ccdischarge"),
        [ACTION_HOLD] = "cvchg",
    };

    for (enum action action = 0; action < ACTION_COUNT; action++)
        if (is_key_of(key, action_name(action)) || (others[action] && listed(others[action], key)))
            return action;
    return ACTION_UNKNOWN;
}

enum mark log_label_named(const char *key)
{
    for (enum mark mark = 0; mark < MARK_COUNT; mark++)
        if (is_key_of(key, mark_name(mark)))
            return mark;
    return strcmp(key, "breakpoint") == 0 ? MARK_BREAK : MARK_NONE;
}

enum phase log_phase_named(const char *key)
{
    for (enum phase phase = 0; phase < PHASE_COUNT; phase++)
        if (is_key_of(key, phase_name(phase)))
            return phase;
    return PHASE_UNKNOWN;
}
