#include "drivers/instrument/blind_off.h"

#include <math.h>

static void on_timer(void *blind)
{
    blind_off_interrupt(blind);
}

void blind_off_init(struct blind_off *blind, struct exchange *exchange)
{
    *blind =
        (struct blind_off){ .exchange = exchange, .timer = { .fire = on_timer, .ctx = blind } };
}

void blind_off_destroy(struct blind_off *blind)
{
    timer_stop(blind->exchange->clock, &blind->timer);
}

void blind_off_begin(struct blind_off *blind, int output)
{
    if (output >= 1 && output <= MAX_OUTPUTS)
        blind->outputs[output - 1].began_at = NAN;
}

void blind_off_want(struct blind_off *blind, const struct description *description,
                    const struct instrument_request *off)
{
    const struct output_model *model = model_output(description, off->role, off->output);

    if (!model || blind->outputs[off->output - 1].lines)
        return;
    blind_off_forget(blind, off->output);
    blind->outputs[off->output - 1].lines = &model->scripts[SCRIPT_SWITCH_OFF];
}

void blind_off_forget(struct blind_off *blind, int output)
{
    if (output < 1 || output > MAX_OUTPUTS)
        return;
    blind->outputs[output - 1].lines = NULL;
    blind->outputs[output - 1].line = 0;
    blind->outputs[output - 1].sent = false;
}

const struct command *blind_off_next(struct blind_off *blind)
{
    for (size_t i = 0; i < MAX_OUTPUTS; i++) {
        const struct sequence *lines = blind->outputs[i].lines;
        while (lines && blind->outputs[i].line < lines->count) {
            const struct command *command = &lines->commands[blind->outputs[i].line++];
            if (command->is_query)
                continue;
            blind->outputs[i].began_at =
                fmin(blind->outputs[i].began_at, clock_now(blind->exchange->clock));
            return command;
        }
        blind->outputs[i].sent |= lines != NULL;
        blind->outputs[i].lines = NULL;
    }
    return NULL;
}

static bool is_due(const struct blind_off *blind)
{
    for (size_t i = 0; i < MAX_OUTPUTS; i++)
        if (blind->outputs[i].lines)
            return true;
    return false;
}

void blind_off_interrupt(struct blind_off *blind)
{
    struct exchange *exchange = blind->exchange;

    while (is_due(blind) && exchange->phase != EXCHANGE_IDLE && !exchange->tolerant) {
        double when = exchange_interruptible_at(exchange);
        if (isinf(when)) {
            exchange_limit_wait(exchange, 0);
            return;
        }
        if (clock_now(exchange->clock) < when) {
            timer_start_at(exchange->clock, &blind->timer, when);
            return;
        }

        const struct command *setter = blind_off_next(blind);
        if (setter)
            exchange_interrupt(exchange, setter);
    }
}
