#include "simulator/instrument/program.h"

#include <math.h>

#include "simulator/instrument/instrument.h"

/* How often it looks at its output, in simulated seconds and at least in the clock's. */
#define LOOK_PERIOD 1.0
#define LEAST_LOOK_DELAY 0.02
#define ROUNDING 1e-6

static void enter_group(struct sim_timed_program *program)
{
    const struct sim_group *group = &program->groups[program->group];

    program->left += group->seconds;
    if (program->kind == SIM_DELAYER) {
        sim_output_switch(program->output, group->on);
    } else if (group->seconds > 0) {
        sim_output_set(program->output, SET_VOLTAGE, group->voltage);
        sim_output_set(program->output, SET_CURRENT, group->current);
    }
}

static void next_group(struct sim_timed_program *program)
{
    program->group = (program->group + 1) % program->group_count;
    if (program->group == 0 && ++program->cycle == program->cycles)
        sim_program_stop(program, true);
    else
        enter_group(program);
}

static bool meets_stop_condition(struct sim_timed_program *program)
{
    int quantity = (program->stop_condition - 1) / 2;
    double voltage, current;

    if (!program->stop_condition)
        return false;
    sim_output_review(program->output, &voltage, &current);

    double value = quantity == 0 ? voltage : quantity == 1 ? current : voltage * current;
    return program->stop_condition % 2 ? value < program->stop_value : value > program->stop_value;
}

static void schedule(struct sim_timed_program *program)
{
    struct sim_instrument *instrument = program->output->instrument;
    double look = fmax(LOOK_PERIOD / instrument->time_scale, LEAST_LOOK_DELAY);
    double delay = program->left > ROUNDING ? program->left / instrument->time_scale : look;

    if (program->kind == SIM_TIMER || program->stop_condition)
        delay = fmin(delay, look);
    timer_start(instrument->clock, &program->timer, delay);
}

static void count(void *ctx)
{
    struct sim_timed_program *program = ctx;
    double now = sim_world_time(program->output->instrument->world);

    if (program->kind == SIM_DELAYER || sim_output_is_on(program->output)) {
        program->left -= now - program->counted_at;
        if (meets_stop_condition(program))
            sim_program_stop(program, true);
        while (program->running && program->left <= ROUNDING)
            next_group(program);
    }
    program->counted_at = now;
    if (program->running)
        schedule(program);
}

void sim_program_reset(struct sim_timed_program *program, struct sim_output *output,
                       enum sim_program_kind kind)
{
    timer_stop(output->instrument->clock, &program->timer);
    *program = (struct sim_timed_program){
        .output = output,
        .kind = kind,
        .group_count = 1,
        .cycles = 1,
        .timer = { .fire = count, .ctx = program },
    };
    for (int i = 0; i < SIM_MAX_GROUPS; i++)
        program->groups[i] =
            (struct sim_group){ .on = i % 2, .voltage = 1, .current = 1, .seconds = 1 };
}

void sim_program_start(struct sim_timed_program *program)
{
    program->running = true;
    program->group = program->cycle = 0;
    program->left = 0;
    program->counted_at = sim_world_time(program->output->instrument->world);
    enter_group(program);
    schedule(program);
}

void sim_program_stop(struct sim_timed_program *program, bool finish)
{
    if (!program->running)
        return;
    program->running = false;
    timer_stop(program->output->instrument->clock, &program->timer);
    if (finish && program->end_state != END_LAST)
        sim_output_switch(program->output, program->end_state == END_ON);
}
