/* inject.c - sends a fault to the part of the bench that it is for, and ends it on time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/bench.h"
#include "simulator/fault_name.h"

/* Added to a unit's number for the serial number of one that stands in for it. */
#define STRANGER 5000

enum target {
    LOAD,
    CHARGER,
    CHAMBER,
    ADAPTER,
    RELAYS,
    BUS,
    VOLTMETER,
    GATEWAY,
    CELL,
    MONITOR,
    THERMOMETER
};

static const char *const target_names[] = { "load",   "charger", "chamber",    "adapter",
                                            "relays", "bus",     "voltmeter",  "gateway",
                                            "cell",   "monitor", "thermometer" };

/* A fault that is to end by itself. */
struct sim_injection {
    struct sim *sim;
    struct sim_channel *channel;
    enum target target;
    struct sim_fault fault;
    struct timer end;
    struct sim_injection *next;
};

static bool find_target(const char *name, enum target *target)
{
    for (*target = 0; *target < COUNT_OF(target_names); ++*target)
        if (strcmp(target_names[*target], name) == 0)
            return true;
    return false;
}

static struct sim_unit *unit_of(const struct sim_channel *channel, enum target target)
{
    struct sim_unit *adapter = channel->ds18b20 ? channel->thermometer : channel->adapter;
    struct sim_unit *const units[] = {
        [LOAD] = channel->load,           [CHARGER] = channel->charger,
        [CHAMBER] = channel->chamber,     [ADAPTER] = adapter,
        [RELAYS] = channel->relays,       [BUS] = adapter,
        [VOLTMETER] = channel->voltmeter, [GATEWAY] = channel->load->gateway,
        [MONITOR] = channel->adapter,     [THERMOMETER] = channel->thermometer,
    };

    return units[target];
}

/* One that the same cable and settings can reach, where there is such a model. */
static const struct sim_model *mistakable_for(const struct sim_model *model)
{
    return model->roles == SIM_CHARGER ? &sim_rigol_dl3000 : &sim_rigol_dp832;
}

static void swap_instrument(struct sim *sim, struct sim_unit *unit, bool same_model, bool present)
{
    const struct sim_instrument *own = unit->instrument;
    struct sim_instrument **other = same_model ? &unit->other_unit : &unit->other_model;

    if (!*other)
        *other = sim_bench_instrument(sim, same_model ? own->model : mistakable_for(own->model),
                                      own->port, STRANGER + (int)(unit - sim->units));

    struct sim_device *device = present ? &(*other)->device : unit->device;
    if (device != unit->cable.device)
        sim_cable_replug(&unit->cable, device);
}

static void cycle_power(struct sim_unit *unit)
{
    unit->device->ops->fault(unit->device, "power-cycle", true);
    unit->device->ops->fault(unit->device, "power-cycle", false);
    sim_cable_replug(&unit->cable, unit->cable.device);
}

static bool break_unit(struct sim *sim, struct sim_unit *unit, const char *fault, bool present)
{
    bool power_off = strcmp(fault, "power-off") == 0, same_model = strcmp(fault, "other-unit") == 0;

    if (!unit->has_cable)
        return unit->wire && sim_usb_fault(sim->usb, unit->usb_number, fault, present);
    if (sim_cable_fault(&unit->cable, fault, present))
        return true;
    if (!unit->device)
        return false;
    if (power_off || strcmp(fault, "power-cycle") == 0) {
        if (present)
            cycle_power(unit);
        if (power_off)
            sim_cable_fault(&unit->cable, unit->cable.kind == LINK_SERIAL ? "silent" : "dropped",
                            present);
        return true;
    }
    if (unit->instrument && (same_model || strcmp(fault, "other-model") == 0)) {
        swap_instrument(sim, unit, same_model, present);
        return true;
    }
    return unit->device->ops->fault(unit->device, fault, present);
}

static struct sim_output *output_of(const struct sim_channel *channel, enum target target)
{
    return &unit_of(channel, target)
                ->instrument->outputs[target == CHARGER ? channel->charger_output : 0];
}

static bool set_fault(struct sim *sim, struct sim_channel *channel, enum target target,
                      const struct sim_fault *sized, bool present)
{
    const char *fault = sized->name;

    if (target == CELL || target == MONITOR)
        return sim_rig_sized_fault(channel->rig, fault, present, sized->size);
    if (target == RELAYS && sim_rig_relay_fault(channel->rig, fault, present))
        return true;
    if ((target == LOAD || target == CHARGER) &&
        sim_output_fault(output_of(channel, target), fault, present, sized->size))
        return true;
    if (target == BUS)
        return sim_wire_fault(unit_of(channel, BUS)->wire, fault, present);
    if (target == THERMOMETER && channel->ds18b20)
        return sim_ds18b20_fault(channel->ds18b20, fault, present);
    if (target == CHAMBER && sim_air_sized_fault(channel->air, fault, present, sized->size))
        return true;

    struct sim_unit *unit = unit_of(channel, target);
    return (unit->instrument &&
            sim_latency_fault(&unit->instrument->latency, fault, present, sized->size)) ||
           break_unit(sim, unit, fault, present);
}

static void forget(struct sim_injection *injection)
{
    struct sim_injection **place = &injection->sim->injections;

    while (*place != injection)
        place = &(*place)->next;
    *place = injection->next;
    timer_stop(injection->sim->clock, &injection->end);
    free(injection);
}

static void on_end(void *ctx)
{
    struct sim_injection *injection = ctx;

    set_fault(injection->sim, injection->channel, injection->target, &injection->fault, false);
    forget(injection);
}

void sim_bench_forget_faults(struct sim *sim)
{
    for (struct sim_injection *injection = sim->injections, *next; injection; injection = next) {
        next = injection->next;
        forget(injection);
    }
}

/* The last word on a fault decides when it ends, through whichever channel it was given. */
static void forget_earlier(struct sim *sim, const struct sim_channel *channel, enum target target,
                           const char *fault)
{
    for (struct sim_injection *old = sim->injections; old; old = old->next) {
        bool shared = target < CELL && unit_of(old->channel, target) == unit_of(channel, target);

        if (old->target == target && (old->channel == channel || shared) &&
            strcmp(old->fault.name, fault) == 0) {
            forget(old);
            return;
        }
    }
}

static bool change(struct sim *sim, int index, const char *name, const struct sim_fault *fault,
                   bool present, enum target *target, struct error *err)
{
    if (index < 0 || index >= sim->options.channels)
        return error_set(err, ERROR_INPUT, "the simulated bench has no channel %ld", index + 1L);
    if (!find_target(name, target)) {
        error_set(err, ERROR_INPUT, "\"%s\" is not a part of the simulated bench", name);
        return error_remedy(
            err, "Choose from load, charger, chamber, adapter, relays, bus, cell, monitor, "
                 "thermometer, voltmeter, gateway.");
    }

    struct sim_channel *channel = &sim->channels[index];
    if (*target != CELL && !unit_of(channel, *target))
        return error_set(err, ERROR_INPUT, "simulated channel %d has no %s", index + 1, name);
    if (!set_fault(sim, channel, *target, fault, present)) {
        error_set(err, ERROR_INPUT, "this simulated %s has no fault \"%s\"", name, fault->name);
        return error_remedy(err, "The manual page simulator.md lists the faults.");
    }
    forget_earlier(sim, channel, *target, fault->name);
    return true;
}

bool sim_inject(struct sim *sim, int channel, const char *target, const char *fault, double seconds,
                struct error *err)
{
    enum target found;
    struct sim_fault sized;

    if (!(seconds >= 0))
        return error_set(err, ERROR_INPUT, "a fault cannot last less than 0 s");
    if (!sim_fault_parse(&sized, fault, err) ||
        !change(sim, channel, target, &sized, true, &found, err))
        return false;
    if (isinf(seconds))
        return true;

    struct sim_injection *injection = alloc_array(1, sizeof *injection);
    *injection = (struct sim_injection){
        .sim = sim,
        .channel = &sim->channels[channel],
        .target = found,
        .fault = sized,
        .end = { .fire = on_end, .ctx = injection },
        .next = sim->injections,
    };
    sim->injections = injection;
    timer_start(sim->clock, &injection->end, seconds);
    return true;
}

bool sim_restore(struct sim *sim, int channel, const char *target, const char *fault,
                 struct error *err)
{
    enum target found;
    struct sim_fault sized;

    return sim_fault_parse(&sized, fault, err) &&
           change(sim, channel, target, &sized, false, &found, err);
}

struct sim_traffic sim_traffic(struct sim *sim, int channel, const char *target)
{
    enum target found;
    const struct sim_unit *unit =
        find_target(target, &found) ? unit_of(&sim->channels[channel], found) : NULL;

    if (!unit || !unit->instrument)
        return (struct sim_traffic){ 0 };

    struct sim_traffic traffic = unit->instrument->traffic;
    traffic.setters_to_other = (unit->other_unit ? unit->other_unit->traffic.setters : 0) +
                               (unit->other_model ? unit->other_model->traffic.setters : 0);
    return traffic;
}
