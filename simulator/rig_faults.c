/* The faults of a cell, its wiring and its monitor. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/rig.h"

static const double LEAK_RESISTANCE = 390;

static void swap(struct sim_rig *rig, bool present)
{
    if (present == rig->swapped)
        return;
    rig->swapped = present;
    if (present) {
        rig->set_aside = rig->pack;
        sim_rig_renew_pack(rig);
        return;
    }

    struct sim_chip *chip = &rig->pack.chip;
    bool bus_low = chip->protector.bus_low;

    rig->pack = rig->set_aside;
    rig->pack.slave.phase = SIM_SLAVE_IDLE;
    chip->protector.bus_low = bus_low;
    chip->protector.pending = 0;
    sim_chip_advance(chip, rig->time, 0);
}

static void take_out(struct sim_rig *rig, bool present)
{
    rig->removed = present;
    rig->pack.slave.phase = SIM_SLAVE_IDLE;
}

static void lock_eeprom(struct sim_rig *rig, bool present)
{
    rig->pack.chip.locks = present ? 3 : 0;
}

/* The resistor that draws this current at the cell's present voltage. */
static void leak(struct sim_rig *rig, double current)
{
    rig->leak_conductance =
        isnan(current) ? 1 / LEAK_RESISTANCE : current / fmax(rig->pack.cell.state.rest_voltage, 1);
}

static void replace(struct sim_rig *rig)
{
    rig->pack.cell.spec.state_of_charge = 1;
    sim_rig_renew_pack(rig);
}

static void reset_monitor(struct sim_rig *rig)
{
    sim_chip_lose_power(&rig->pack.chip, rig->moment.cell_voltage,
                        rig->pack.cell.state.temperature);
    rig->pack.slave.phase = SIM_SLAVE_IDLE;
}

static void leave_old_flags(struct sim_rig *rig)
{
    rig->pack.chip.protector.flags = SIM_OV | SIM_UV | SIM_COC | SIM_DOC;
}

static void put_to_sleep(struct sim_rig *rig)
{
    rig->pack.chip.protector.asleep = true;
}

static void wake(struct sim_rig *rig)
{
    sim_chip_ground_ps(&rig->pack.chip);
}

static void hold_in_sleep(struct sim_rig *rig)
{
    rig->pack.chip.sleep_reading = SIM_SLEEP_HOLDS;
}

static void read_zeros_in_sleep(struct sim_rig *rig)
{
    rig->pack.chip.sleep_reading = SIM_SLEEP_ZEROS;
}

static void look_awake_in_sleep(struct sim_rig *rig)
{
    rig->pack.chip.sleep_reading = SIM_SLEEP_PLAUSIBLE;
}

static void read_anything_in_sleep(struct sim_rig *rig)
{
    rig->pack.chip.sleep_reading = SIM_SLEEP_RANDOM;
}

static void fit_ds2762(struct sim_rig *rig, bool present)
{
    sim_chip_become_ds2762(&rig->pack.chip, present);
}

static void fill_acr(struct sim_rig *rig)
{
    rig->pack.chip.acr = 32700;
}

#define FLAG(member) .flag = offsetof(struct sim_rig, member)

/* Each has one of the four: it happens once, is switched by a function, has a size that is 0 while
 * it is absent, or is a plain flag. */
static const struct fault {
    const char *name;
    void (*happen)(struct sim_rig *rig);
    void (*set)(struct sim_rig *rig, bool present);
    void (*resize)(struct sim_rig *rig, double size);
    size_t flag;
} faults[] = {
    { "removed", .set = take_out },
    { "swapped", .set = swap },
    { "replaced", .happen = replace },
    { "recovered", FLAG(pack.cell.recovered) },
    { "shorted", FLAG(pack.cell.shorted) },
    { "overheating", FLAG(pack.cell.overheating) },
    { "open-lead", FLAG(open_lead) },
    { "leak", .resize = leak },
    { "fets-shorted", FLAG(pack.fets_shorted) },
    { "monitor-reset", .happen = reset_monitor },
    { "asleep", .happen = put_to_sleep },
    { "wake", .happen = wake },
    { "sleep-holds", .happen = hold_in_sleep },
    { "sleep-zeros", .happen = read_zeros_in_sleep },
    { "sleep-plausible", .happen = look_awake_in_sleep },
    { "sleep-random", .happen = read_anything_in_sleep },
    { "ds2762", .set = fit_ds2762 },
    { "inrush", FLAG(inrush_trips) },
    { "frozen", FLAG(pack.chip.frozen) },
    { "reversed", FLAG(pack.chip.reversed) },
    { "old-flags", .happen = leave_old_flags },
    { "acr-near-limit", .happen = fill_acr },
    { "eeprom-locked", .set = lock_eeprom },
    { "eeprom-stuck", FLAG(pack.chip.worn) },
};

static const struct fault relay_faults[] = {
    { "isolation-welded", FLAG(isolation_relay.welded) },
    { "isolation-stuck-open", FLAG(isolation_relay.stuck_open) },
    { "charger-welded", FLAG(charger_relay.welded) },
    { "charger-stuck-open", FLAG(charger_relay.stuck_open) },
};

const char *sim_rig_fault_name(size_t index)
{
    return index < COUNT_OF(faults) ? faults[index].name : NULL;
}

static bool apply(struct sim_rig *rig, const struct fault *table, size_t count, const char *name,
                  bool present, double size)
{
    for (const struct fault *fault = table; fault < table + count; fault++) {
        if (strcmp(fault->name, name) != 0)
            continue;
        sim_rig_update(rig);
        if (fault->set)
            fault->set(rig, present);
        else if (fault->resize)
            fault->resize(rig, present ? size : 0);
        else if (!fault->happen)
            *(bool *)((char *)rig + fault->flag) = present;
        else if (present)
            fault->happen(rig);
        sim_rig_settle(rig);
        return true;
    }
    return false;
}

bool sim_rig_sized_fault(struct sim_rig *rig, const char *name, bool present, double size)
{
    return apply(rig, faults, COUNT_OF(faults), name, present, size);
}

bool sim_rig_fault(struct sim_rig *rig, const char *name, bool present)
{
    return sim_rig_sized_fault(rig, name, present, NAN);
}

bool sim_rig_relay_fault(struct sim_rig *rig, const char *name, bool present)
{
    return apply(rig, relay_faults, COUNT_OF(relay_faults), name, present, NAN);
}
