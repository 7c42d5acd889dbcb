#include "analysis/import/log_dialects.h"

#include <math.h>
#include <string.h>

#include "analysis/import/log_values.h"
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
      .signed_current = true,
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
      .nested = true },
    { .name = "arbin",
      .signed_current = true,
      .signature = "datapoint|cycleindex",
      .columns = { [ROLE_TIME] = "testtime=s",
                   [ROLE_VOLTAGE] = "voltage=v",
                   [ROLE_CURRENT] = "current=a",
                   [ROLE_CHARGED] = "chargecapacity=ah",
                   [ROLE_DISCHARGED] = "dischargecapacity=ah",
                   [ROLE_TEMPERATURE] = "temperature=c|auxtemperature#=c|temperaturec#=c",
                   [ROLE_STEP] = "stepindex",
                   [ROLE_DATE] = "datetime" } },
    /* Older and shorter exports have only the time in the step. */
    { .name = "neware",
      .signature = "datapoint|recordindex|recordid|记录序号",
      .columns = { [ROLE_TIME] =
                       "relativetimehminsms|relativetime|timehminsms|time|相对时间hminsms",
                   [ROLE_VOLTAGE] = "voltage|vol|电压",
                   [ROLE_CURRENT] = "current|cur|电流",
                   [ROLE_TEMPERATURE] = "t#=c|temperature=c",
                   [ROLE_STEP] = "stepindex|stepid|step" },
      .nested = true },
    { .name = "maccor",
      .signature = "rec|cyc|cyclec|dpttime",
      .columns = { [ROLE_TIME] = "test|testtime=min",
                   [ROLE_VOLTAGE] = "volts|voltage",
                   [ROLE_CURRENT] = "amps=a|mamps=ma|current=a",
                   [ROLE_CAPACITY] = "amphr=ah|mamphr=mah|cap=ah|capacity=ah",
                   [ROLE_TEMPERATURE] = "temp#=c|aux#",
                   [ROLE_STEP] = "step",
                   [ROLE_DATE] = "dpttime",
                   [ROLE_MODE] = "state|md" } },
    { .name = "biologic",
      .signed_current = true,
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
      .signed_current = true,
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
      .signed_current = true,
      .signature = "exclude",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "voltage",
                   [ROLE_CURRENT] = "current",
                   [ROLE_NET] = "capacity",
                   [ROLE_STEP] = "step",
                   [ROLE_MODE] = "mode" },
      .implied_header = "Exclude,Time(s),Cycle,Loop,Loop,Loop,Step,StepTime(s),Current(A),"
                        "Voltage(V),Power(W),Capacity(Ah),Energy(Wh),Mode,Data" },
    { .name = "basytec",
      .signed_current = true,
      .signature = "ahah",
      .columns = { [ROLE_TIME] = "time",
                   [ROLE_VOLTAGE] = "u",
                   [ROLE_CURRENT] = "i",
                   [ROLE_NET] = "ah",
                   [ROLE_TEMPERATURE] = "t#",
                   [ROLE_STEP] = "line" } },
    { .name = "novonix",
      .signed_current = true,
      .signature = "runtimeh",
      .columns = { [ROLE_TIME] = "runtime",
                   [ROLE_VOLTAGE] = "potential",
                   [ROLE_CURRENT] = "current",
                   [ROLE_NET] = "capacity",
                   [ROLE_STEP] = "stepnumber|steptype" } },
    { .name = "gamry",
      .signed_current = true,
      .signature = "vf",
      .columns = { [ROLE_TIME] = "t=s", [ROLE_VOLTAGE] = "vf=v", [ROLE_CURRENT] = "im=a" } },
    { .name = "nasa",
      .signature = "voltagemeasured",
      .columns = { [ROLE_TIME] = "time=s",
                   [ROLE_VOLTAGE] = "voltagemeasured=v",
                   [ROLE_CURRENT] = "currentmeasured=a",
                   [ROLE_TEMPERATURE] = "temperaturemeasured=c" } },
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
    { .name = "table" },
};

const size_t log_dialect_count = COUNT_OF(log_dialects);

const char *const role_names[ROLE_COUNT + 1] = {
    "time",      "voltage",     "current",           "net",   "charged", "discharged", "capacity",
    "acr",       "temperature", "chamber",           "step",  "date",    "mode",       "label",
    "step-time", "clock",       "discharge-current", "phase", "cycle",   "set-point",  "flags",
    "power",     NULL,
};

struct dimension {
    const char *examples;
    struct {
        const char *keys;
        struct log_unit unit;
    } units[7];
};

static const struct dimension times = {
    "s, ms, min or h",
    { { "s|sec|secs|second|seconds|sek|sekunden|ssxxx|秒", { 1, 0, "s" } },
      { "ms|msec|millis|millisecond|milliseconds", { 1e-3, 0, "ms" } },
      { "us|usec|micros|microseconds", { 1e-6, 0, "us" } },
      { "min|mins|minute|minutes|minuten", { 60, 0, "min" } },
      { "h|hr|hrs|hour|hours|stunden", { 3600, 0, "h" } },
      { "d|day|days", { 86400, 0, "d" } } }
};
static const struct dimension voltages = { "V or mV",
                                           { { "v|volt|volts|vdc|vvsref", { 1, 0, "V" } },
                                             { "mv|mvolt|mvolts|millivolt|millivolts",
                                               { 1e-3, 0, "mV" } },
                                             { "uv", { 1e-6, 0, "uV" } } } };
static const struct dimension currents = {
    "A, mA or uA",
    { { "a|amp|amps|ampere|amperes", { 1, 0, "A" } },
      { "ma|mamp|mamps|milliamp|milliamps|milliampere|milliamperes", { 1e-3, 0, "mA" } },
      { "ua|microamp|microamps", { 1e-6, 0, "uA" } },
      { "na", { 1e-9, 0, "nA" } } }
};
static const struct dimension charges = {
    "Ah, mAh or uAh",
    { { "ah|ahr|amphr|amphour|amphours|amperehour|amperehours", { 1, 0, "Ah" } },
      { "mah|mahr|mamphr", { 1e-3, 0, "mAh" } },
      { "uah", { 1e-6, 0, "uAh" } },
      { "as|coulomb|coulombs", { 1 / 3600.0, 0, "As" } },
      { "mas", { 1 / 3.6e6, 0, "mAs" } } }
};
static const struct dimension powers = {
    "W or mW",
    { { "w|watt|watts", { 1, 0, "W" } }, { "mw", { 1e-3, 0, "mW" } }, { "kw", { 1e3, 0, "kW" } } }
};
static const struct dimension temperatures = {
    "C, F or K",
    { { "c|degc|oc|celsius|degreec|degreesc|degreecelsius|degreescelsius", { 1, 0, "C" } },
      { "f|degf|fahrenheit", { 1 / 1.8, -32 / 1.8, "F" } },
      { "k|degk|kelvin", { 1, -273.15, "K" } } }
};

static const struct dimension *const dimensions[ROLE_COUNT] = {
    [ROLE_TIME] = &times,
    [ROLE_STEP_TIME] = &times,
    [ROLE_VOLTAGE] = &voltages,
    [ROLE_CURRENT] = &currents,
    [ROLE_DRAIN] = &currents,
    [ROLE_POWER] = &powers,
    [ROLE_NET] = &charges,
    [ROLE_CHARGED] = &charges,
    [ROLE_DISCHARGED] = &charges,
    [ROLE_CAPACITY] = &charges,
    [ROLE_ACR] = &charges,
    [ROLE_CHAMBER] = &temperatures,
    [ROLE_TEMPERATURE] = &temperatures,
    [ROLE_SET_POINT] = &temperatures,
};

bool log_unit_find(enum role role, const char *key, struct log_unit *unit)
{
    const struct dimension *dimension = dimensions[role];

    if (!dimension) {
        *unit = (struct log_unit){ .scale = 1 };
        return !*key || strcmp(key, "1") == 0;
    }
    for (size_t i = 0; dimension->units[i].keys; i++) {
        if (key_listed(dimension->units[i].keys, key)) {
            *unit = dimension->units[i].unit;
            return true;
        }
    }
    return false;
}

bool log_unit_near(enum role role, double scale, struct log_unit *unit)
{
    for (size_t i = 0; dimensions[role]->units[i].keys; i++) {
        if (fabs(scale / dimensions[role]->units[i].unit.scale - 1) < 0.1) {
            *unit = dimensions[role]->units[i].unit;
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

static bool has_part(const char *key, const char *const *parts)
{
    for (; *parts; parts++)
        if (strstr(key, *parts))
            return true;
    return false;
}

enum action log_mode_named(const char *key)
{
    static const char *const others[ACTION_COUNT] = {
        [ACTION_REST] = ("r|pau|pause|paused|ocv|idle|wait|relax|relaxation|resting|standby|"
                         "notcharging|ruhe|搁置|静置"),
        [ACTION_CHARGE] = "c|ch|cha|ccc|cvc|cccvc|cpc|crate|ratec|laden",
        [ACTION_DISCHARGE] = "d|dis|dsg|ccd|cvd|cpd|crd|dcc|dcv|dcp|dcr|drate|rated",
        [ACTION_HOLD] = "cvchg",
    };
    static const char *const discharges[] = { "disch",  "dch",     "dsch",    "dchrg", "entlad",
                                              "écharg", "decharg", "descarg", "放电",  NULL };
    static const char *const charges_too[] = { "charg", "chg", "chrg", "充电", NULL };

    for (enum action action = 0; action < ACTION_COUNT; action++)
        if (is_key_of(key, action_name(action)) ||
            (others[action] && key_listed(others[action], key)))
            return action;
    /* "Rest after discharge" says nothing of a current's direction. */
    if (strncmp(key, "rest", 4) == 0)
        return ACTION_UNKNOWN;
    if (has_part(key, discharges))
        return ACTION_DISCHARGE;
    return has_part(key, charges_too) ? ACTION_CHARGE : ACTION_UNKNOWN;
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
