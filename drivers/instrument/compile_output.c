#include "drivers/instrument/compile.h"

#include <math.h>

#include "lib/alloc.h"

#define BACKSTOPS                                                                                  \
    (VARIABLE(BACKSTOP_VOLTAGE) | VARIABLE(BACKSTOP_CURRENT) | VARIABLE(BACKSTOP_TIME))
#define READINGS (VARIABLE(VOLTAGE) | VARIABLE(CURRENT))

static const unsigned settings_of[ROLE_COUNT] = {
    [ROLE_LOAD] = VARIABLE(CURRENT) | BACKSTOPS,
    [ROLE_CHARGER] = READINGS | BACKSTOPS,
    [ROLE_CHAMBER] = VARIABLE(TEMPERATURE),
};

static const unsigned readings_of[ROLE_COUNT] = {
    [ROLE_LOAD] = READINGS,
    [ROLE_CHARGER] = READINGS,
    [ROLE_CHAMBER] = VARIABLE(TEMPERATURE),
    [ROLE_VOLTMETER] = VARIABLE(VOLTAGE),
    [ROLE_THERMOMETER] = VARIABLE(TEMPERATURE),
};

static bool read_scripts(const struct scope *scope, enum role role, bool modbus,
                         struct output_model *output)
{
    unsigned settings = settings_of[role];
    const struct line_rules rules[SCRIPT_COUNT] = {
        [SCRIPT_OPTIONAL] = { "optional", 0, 0, false },
        [SCRIPT_PREPARE] = { "prepare", settings, settings, false },
        [SCRIPT_PROTECT] = { "protect", settings, settings, false },
        [SCRIPT_RANGE] = { "range", settings, settings, false },
        [SCRIPT_TIMER] = { "timer", settings, settings, false },
        [SCRIPT_SET] = { "set", settings, settings, false },
        [SCRIPT_SENSE] = { "sense", 0, 0, false },
        [SCRIPT_SWITCH_ON] = { "switch_on", settings & VARIABLE(BACKSTOP_TIME), 0, false },
        [SCRIPT_SWITCH_OFF] = { "switch_off", 0, 0, false },
        [SCRIPT_STATE] = { "state", 0, VARIABLE(ON), false },
        [SCRIPT_TRIPPED] = { "tripped", 0, VARIABLE(TRIPPED), false },
        [SCRIPT_REVERSED] = { "reversed", 0, VARIABLE(TRIPPED), false },
        [SCRIPT_REQUIRE] = { "require", 0, 0, false },
        [SCRIPT_LOCAL_SENSE] = { "local_sense", 0, 0, false },
        [SCRIPT_REMOTE_SENSE] = { "remote_sense", 0, 0, false },
        [SCRIPT_MEASURE] = { "measure", 0, readings_of[role], false },
        [SCRIPT_SENSE_MEASURE] = { "sense_measure", 0, READINGS, false },
    };

    for (size_t i = 0; i < SCRIPT_COUNT; i++)
        if (!compile_sequence(scope, &rules[i], modbus, &output->scripts[i]))
            return false;
    return true;
}

struct usage {
    unsigned sent, read, trusted; /* sets of variables */
    bool has_setter;
};

static struct usage usage_of(const struct sequence *sequence)
{
    struct usage usage = { 0 };

    for (size_t i = 0; i < sequence->count; i++) {
        const struct command *command = &sequence->commands[i];
        usage.sent |= command->send.variables;
        usage.read |= command->reply.variables;
        usage.trusted |= command->unreliable ? 0 : command->reply.variables;
        usage.has_setter |= !command->is_query;
    }
    return usage;
}

static bool require(const struct scope *scope, bool met, const char *lack, const char *example)
{
    if (met)
        return true;

    struct place heading = scope_heading(scope);
    error_set(scope->err, ERROR_INPUT, "output %d of this %s %s", scope->output, scope->type, lack);
    error_remedy(scope->err, "Add a line such as: %s", example);
    return place_blame(&heading, scope->err);
}

static bool check_chamber(const struct scope *scope, const struct sequence *scripts)
{
    struct usage set = usage_of(&scripts[SCRIPT_SET]);

    return require(scope, set.sent, "cannot be set", "set = TEMP {temperature:1}") &&
           require(scope, set.read, "does not read its set point back",
                   "set = TEMP? -> {temperature}") &&
           require(scope, usage_of(&scripts[SCRIPT_MEASURE]).read, "cannot measure",
                   "measure = MEAS:TEMP? -> {temperature}");
}

static bool check_meter(const struct scope *scope, enum role role, const struct sequence *scripts)
{
    return require(scope, usage_of(&scripts[SCRIPT_MEASURE]).read, "cannot measure",
                   role == ROLE_VOLTMETER ? "measure = MEAS:VOLT:DC? -> {voltage}"
                                          : "measure = MEAS:TEMP? -> {temperature}");
}

static bool check_power(const struct scope *scope, enum role role,
                        const struct output_model *output)
{
    const struct sequence *scripts = output->scripts;
    struct usage set = usage_of(&scripts[SCRIPT_SET]);
    struct usage protect = usage_of(&scripts[SCRIPT_PROTECT]);
    unsigned measured = usage_of(&scripts[SCRIPT_MEASURE]).read;
    unsigned voltage = role == ROLE_CHARGER ? VARIABLE(VOLTAGE) : 0;
    unsigned unread = (set.sent | protect.sent) & ~(set.read | protect.read);

    return require(scope, usage_of(&scripts[SCRIPT_SWITCH_OFF]).has_setter,
                   "cannot be switched off", "switch_off = OUTP OFF") &&
           require(scope, usage_of(&scripts[SCRIPT_STATE]).trusted, "cannot be verified to be off",
                   "state = OUTP? -> {on}") &&
           require(scope, usage_of(&scripts[SCRIPT_SWITCH_ON]).has_setter, "cannot be switched on",
                   "switch_on = OUTP ON") &&
           require(scope, set.sent & VARIABLE(CURRENT), "cannot set its current",
                   "set = CURR {current:3}") &&
           require(scope, !(voltage & ~set.sent), "cannot set its voltage",
                   "set = VOLT {voltage:3}") &&
           require(scope, !(unread & VARIABLE(CURRENT)), "does not read its current back",
                   "set = CURR? -> {current}") &&
           require(scope, !(unread & VARIABLE(VOLTAGE)), "does not read its voltage back",
                   "set = VOLT? -> {voltage}") &&
           require(scope, measured & VARIABLE(VOLTAGE), "cannot measure voltage",
                   "measure = MEAS:VOLT? -> {voltage}") &&
           require(scope, measured & VARIABLE(CURRENT), "cannot measure current",
                   "measure = MEAS:CURR? -> {current}") &&
           require(scope,
                   role != ROLE_LOAD || output->while_off == OFF_MEASURES ||
                       scripts[SCRIPT_SENSE].count,
                   "cannot measure a resting cell", "sense = CURR 0");
}

/* A variable is set in the coarsest of its formats and of the instrument's own steps. */
static void find_grain(struct output_model *output)
{
    double *grain = output->grain.of;

    for (enum script script = SCRIPT_PREPARE; script <= SCRIPT_SET; script++) {
        for (size_t i = 0; i < output->scripts[script].count; i++) {
            const struct pattern *send = &output->scripts[script].commands[i].send;
            for (size_t j = 0; j < send->count; j++) {
                const struct part *part = &send->parts[j];
                if (part->kind == PART_NUMBER)
                    grain[part->variable] = fmax(grain[part->variable], pow(10, -part->decimals));
            }
        }
    }
    if (grain[VAR_VOLTAGE] > 0)
        output->can.voltage_step = grain[VAR_VOLTAGE] =
            fmax(grain[VAR_VOLTAGE], output->can.voltage_step);
    if (grain[VAR_CURRENT] > 0) {
        output->can.current_step = grain[VAR_CURRENT] =
            fmax(grain[VAR_CURRENT], output->can.current_step);
        output->can.min_current = fmax(output->can.min_current, grain[VAR_CURRENT]);
    }
}

static double find_longest_timer(const struct output_model *output)
{
    double longest = NAN;

    for (enum script script = SCRIPT_PREPARE; script <= SCRIPT_SET; script++) {
        for (size_t i = 0; i < output->scripts[script].count; i++) {
            const struct command *line = &output->scripts[script].commands[i];
            bool bounded = line->condition.variable == VAR_BACKSTOP_TIME && !line->condition.above;
            if (line->send.variables & VARIABLE(BACKSTOP_TIME))
                longest = fmax(longest, bounded ? line->condition.limit : INFINITY);
        }
    }
    return longest;
}

static double duration(const struct dialect *dialect, const struct sequence *sequence,
                       bool queries_only)
{
    double total = 0;

    for (size_t i = 0; i < sequence->count; i++) {
        const struct command *command = &sequence->commands[i];
        if (command->is_query)
            total += dialect->reply_time;
        if (command->is_query || !queries_only)
            total += model_pause(dialect, command);
    }
    return total;
}

static void find_times(const struct dialect *dialect, enum role role, struct output_model *output)
{
    const struct sequence *scripts = output->scripts;
    struct capability *can = &output->can;
    double state = duration(dialect, &scripts[SCRIPT_STATE], false);
    double measure = duration(dialect, &scripts[SCRIPT_MEASURE], false);
    double check = state + duration(dialect, &dialect->keep, false) +
                   duration(dialect, &scripts[SCRIPT_TRIPPED], false) +
                   duration(dialect, &scripts[SCRIPT_PROTECT], true) +
                   duration(dialect, &scripts[SCRIPT_SET], true);

    if (role == ROLE_CHAMBER || role == ROLE_THERMOMETER) {
        measure += duration(dialect, &dialect->keep, true);
        check += duration(dialect, &scripts[SCRIPT_SWITCH_ON], true);
    } else if (output->while_off == OFF_SILENT) {
        measure += state;
    }
    can->measure_time = fmax(can->measure_time, measure);
    can->check_time = fmax(can->check_time, check);
    can->off_time =
        fmax(can->off_time, state + duration(dialect, &scripts[SCRIPT_SWITCH_OFF], false));
}

bool compile_output(const struct scope *scope, const struct description *description,
                    enum role role, struct output_model *output)
{
    int while_off = role == ROLE_CHARGER ? OFF_NO_VOLTAGE : OFF_MEASURES;

    if (!compile_ratings(scope, &output->can) ||
        !scope_choice(scope, "while_off", "no-voltage, measures, silent", &while_off) ||
        !scope_flag(scope, "switches_all", &output->can.switches_all) ||
        !scope_flag(scope, "backstop_needs_test", &output->can.backstop_needs_test) ||
        !scope_flag(scope, "source_meter", &output->source_meter) ||
        !read_scripts(scope, role, description->dialects[0].protocol != PROTOCOL_TEXT, output))
        return false;
    output->while_off = role_has_output(role) ? (enum while_off)while_off : OFF_MEASURES;
    if (role_has_output(role)  ? !check_power(scope, role, output)
        : role == ROLE_CHAMBER ? !check_chamber(scope, output->scripts)
                               : !check_meter(scope, role, output->scripts))
        return false;

    find_grain(output);
    for (size_t kind = 0; kind < LINK_KINDS; kind++)
        find_times(&description->dialects[kind], role, output);
    output->can.measures_while_off = output->while_off == OFF_MEASURES;
    output->can.silent_while_off = output->while_off == OFF_SILENT;
    output->can.has_backstop = output->source_meter || output->grain.of[VAR_BACKSTOP_VOLTAGE] > 0;
    output->can.longest_timer = find_longest_timer(output);
    output->can.has_timer = output->can.longest_timer > 0;
    output->can.has_remote_sense = output->scripts[SCRIPT_REMOTE_SENSE].count;
    return true;
}
