/* dp800_programs.c - the commands of the DP800's Delayer and Timer. They act on the selected
 * output, and each row's item says which of the two it is for. */
#include <math.h>

#include "simulator/instrument/supply_commands.h"

#define LONGEST_GROUP 99999
#define MOST_CYCLES 99999
#define BLOCK_HEADER "#9000000000"

static struct sim_timed_program *program_of(const struct scpi_call *call)
{
    return supply_program(call, call->command->item);
}

static enum scpi_status set_state(struct scpi_call *call)
{
    struct sim_timed_program *program = program_of(call);
    unsigned variants = call->instrument->variants;
    bool on;

    if (scpi_boolean(call->parameters[0], &on))
        return SCPI_ILLEGAL_VALUE;
    if (!on)
        sim_program_stop(program, variants & VARIANT_STOP_ENDS_PROGRAM);
    else if (supply_program(call, program->kind == SIM_TIMER ? SIM_DELAYER : SIM_TIMER)->running)
        return SCPI_CONFLICT;
    else if (!program->running || variants & VARIANT_TIMER_RESTARTS)
        sim_program_start(program);
    return SCPI_OK;
}

static enum scpi_status get_state(struct scpi_call *call)
{
    scpi_reply_switch(call->instrument, program_of(call)->running);
    return SCPI_OK;
}

/* A program cannot be edited while it runs. */
static enum scpi_status check_edit(const struct scpi_call *call, bool valid)
{
    return program_of(call)->running ? SCPI_CONFLICT : valid ? SCPI_OK : SCPI_OUT_OF_RANGE;
}

static enum scpi_status set_groups(struct scpi_call *call)
{
    double count = 0;
    enum scpi_status status = check_edit(call, supply_number(call, 0, 1, SIM_MAX_GROUPS, &count));

    if (!status)
        program_of(call)->group_count = (int)count;
    return status;
}

static enum scpi_status get_groups(struct scpi_call *call)
{
    sim_reply_fixed(call->instrument, program_of(call)->group_count, 0);
    return SCPI_OK;
}

static enum scpi_status set_cycles(struct scpi_call *call)
{
    int counted = scpi_choose(call->parameters[0], "I|N");
    double cycles = 1;
    enum scpi_status status =
        check_edit(call, counted >= 0 &&
                             (call->count == 1 || supply_number(call, 1, 1, MOST_CYCLES, &cycles)));

    if (!status)
        program_of(call)->cycles = counted ? (int)cycles : 0;
    return status;
}

static enum scpi_status get_cycles(struct scpi_call *call)
{
    int cycles = program_of(call)->cycles;

    sim_reply_text(call->instrument, cycles ? "N," : "I");
    if (cycles)
        sim_reply_fixed(call->instrument, cycles, 0);
    return SCPI_OK;
}

static enum scpi_status set_end_state(struct scpi_call *call)
{
    int state = scpi_choose(call->parameters[0], call->command->choices);
    enum scpi_status status = check_edit(call, state >= 0);

    if (!status)
        program_of(call)->end_state = state;
    return status;
}

static enum scpi_status get_end_state(struct scpi_call *call)
{
    scpi_reply_choice(call->instrument, call->command->choices, (int)program_of(call)->end_state);
    return SCPI_OK;
}

static enum scpi_status set_stop(struct scpi_call *call)
{
    int condition = scpi_choose(call->parameters[0], SIM_STOP_CONDITIONS);
    double value = 0;
    enum scpi_status status = check_edit(
        call, condition >= 0 && (call->count == 1 || supply_number(call, 1, 0, 1000, &value)));

    if (!status) {
        program_of(call)->stop_condition = condition;
        program_of(call)->stop_value = value;
    }
    return status;
}

static enum scpi_status get_stop(struct scpi_call *call)
{
    static const char *const conditions[] = { "NONE", "<V,", ">V,", "<C,", ">C,", "<P,", ">P," };
    const struct sim_timed_program *program = program_of(call);

    sim_reply_text(call->instrument, conditions[program->stop_condition]);
    if (program->stop_condition)
        sim_reply_fixed(call->instrument, program->stop_value, 3);
    return SCPI_OK;
}

static bool read_group(const struct scpi_call *call, struct sim_group *group)
{
    if (call->command->item == SIM_TIMER)
        return supply_timer_group(call, LONGEST_GROUP, group) && group->seconds >= 1;
    return supply_number(call, 2, 1, LONGEST_GROUP, &group->seconds) &&
           group->seconds == floor(group->seconds) &&
           !scpi_boolean(call->parameters[1], &group->on);
}

static enum scpi_status set_group(struct scpi_call *call)
{
    struct sim_group group = { 0 };
    double number = 0;
    enum scpi_status status = check_edit(
        call, supply_number(call, 0, 0, SIM_MAX_GROUPS - 1, &number) && read_group(call, &group));

    if (!status)
        program_of(call)->groups[(int)number] = group;
    return status;
}

static void reply_group(struct sim_instrument *instrument, const struct sim_timed_program *program,
                        int number)
{
    const struct sim_group *group = &program->groups[number];

    sim_reply_fixed(instrument, number, 0);
    sim_reply_text(instrument, ",");
    if (program->kind == SIM_TIMER) {
        supply_reply_timer_group(instrument, group);
    } else {
        sim_reply_text(instrument, group->on ? "ON," : "OFF,");
        sim_reply_fixed(instrument, group->seconds, 0);
    }
    sim_reply_text(instrument, ";");
}

/* The reply is a block: "#9", its length in nine digits, and the groups. */
static enum scpi_status get_group(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    double first, count = 1;

    if (!supply_number(call, 0, 0, SIM_MAX_GROUPS - 1, &first) ||
        (call->count > 1 && !supply_number(call, 1, 1, SIM_MAX_GROUPS - first, &count)))
        return SCPI_OUT_OF_RANGE;
    sim_reply_text(instrument, BLOCK_HEADER);

    size_t start = instrument->reply_length;
    for (int i = 0; i < (int)count; i++)
        reply_group(instrument, program_of(call), (int)first + i);
    for (size_t length = instrument->reply_length - start; length; length /= 10)
        instrument->reply[--start] = (char)('0' + length % 10);
    return SCPI_OK;
}

const struct scpi_command dp800_program_commands[] = {
    { "DELAY[:STATe]", set_state, get_state, SIM_DELAYER, 0, NULL },
    { "DELAY:GROUPs", set_groups, get_groups, SIM_DELAYER, 0, NULL },
    { "DELAY:CYCLEs", set_cycles, get_cycles, SIM_DELAYER, SCPI_ANY_VALUES, NULL },
    { "DELAY:ENDState", set_end_state, get_end_state, SIM_DELAYER, 0, "OFF|LAST|ON" },
    { "DELAY:PARAmeter", set_group, get_group, SIM_DELAYER, SCPI_ANY_VALUES, NULL },
    { "DELAY:STOP", set_stop, get_stop, SIM_DELAYER, SCPI_ANY_VALUES, NULL },
    { "TIMEr[:STATe]", set_state, get_state, SIM_TIMER, 0, NULL },
    { "TIMEr:GROUPs", set_groups, get_groups, SIM_TIMER, 0, NULL },
    { "TIMEr:CYCLEs", set_cycles, get_cycles, SIM_TIMER, SCPI_ANY_VALUES, NULL },
    { "TIMEr:ENDState", set_end_state, get_end_state, SIM_TIMER, 0, "OFF|LAST" },
    { "TIMEr:PARAmeter", set_group, get_group, SIM_TIMER, SCPI_ANY_VALUES, NULL },
    { 0 },
};
