#include "simulator/instrument/controller.h"

#include <math.h>

#include "simulator/instrument/instrument.h"

#define ROOM_TEMPERATURE 23.0
#define SENSOR_ACCURACY 0.2
#define RAMP_STEP 5.0

double sim_controller_set_point(const struct sim_controller *controller)
{
    if (controller->ramp < RAMP_SETPOINT)
        return controller->target;

    double elapsed = sim_world_time(controller->instrument->world) - controller->ramp_since;
    double moved = controller->ramp_rate * elapsed / (controller->ramp_in_hours ? 3600 : 60);
    double distance = controller->target - controller->ramp_from;
    return moved >= fabs(distance) ? controller->target
                                   : controller->ramp_from + copysign(moved, distance);
}

static void steer(void *ctx)
{
    struct sim_controller *controller = ctx;
    struct sim_instrument *instrument = controller->instrument;
    double set_point = sim_controller_set_point(controller);

    if (controller->air)
        sim_air_control(controller->air, controller->running, set_point);
    if (set_point != controller->target)
        timer_start(instrument->clock, &controller->ramp_step, RAMP_STEP / instrument->time_scale);
}

void sim_controller_init(struct sim_controller *controller, struct sim_instrument *instrument)
{
    *controller = (struct sim_controller){
        .instrument = instrument,
        .running = !(instrument->model->quirks & QUIRK_STARTS_STOPPED),
        .fahrenheit = instrument->model->quirks & QUIRK_FAHRENHEIT,
        .target = ROOM_TEMPERATURE,
        .low_limit = -50,
        .high_limit = 140,
        .ramp_rate = 1,
        .ramp_from = ROOM_TEMPERATURE,
        .ramp_step = { .fire = steer, .ctx = controller },
        .sensor_offset = SENSOR_ACCURACY * sim_instrument_scatter(instrument),
        .last_reading = ROOM_TEMPERATURE,
    };
}

bool sim_controller_aim(struct sim_controller *controller, double target)
{
    if (!(target >= controller->low_limit && target <= controller->high_limit))
        return false;
    controller->ramp_from = sim_controller_set_point(controller);
    controller->ramp_since = sim_world_time(controller->instrument->world);
    controller->target = target;
    steer(controller);
    return true;
}

void sim_controller_run(struct sim_controller *controller, bool running)
{
    controller->running = running;
    steer(controller);
}

double sim_controller_read(struct sim_controller *controller)
{
    if (controller->air && !(controller->instrument->faults & FAULT_FROZEN))
        controller->last_reading = sim_air_temperature(controller->air) + controller->sensor_offset;
    return controller->last_reading;
}

double sim_controller_outward(const struct sim_controller *controller, double celsius)
{
    return controller->fahrenheit ? celsius * 1.8 + 32 : celsius;
}

double sim_controller_inward(const struct sim_controller *controller, double value)
{
    return controller->fahrenheit ? (value - 32) / 1.8 : value;
}

bool sim_controller_event(const struct sim_controller *controller, int number)
{
    return number == 1 ? controller->running : controller->events >> number & 1;
}

void sim_controller_set_event(struct sim_controller *controller, int number, bool on)
{
    if (number == 1)
        sim_controller_run(controller, on);
    else
        controller->events = (controller->events & ~(1u << number)) | (unsigned)on << number;
}
