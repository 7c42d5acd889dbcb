/* The faults of a cell, its wiring and its monitor. */
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/rig.h"

#define LEAK_RESISTANCE 390.0
#define BAD_CONTACT 2.3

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

#define FLAG(member) .offset = offsetof(struct sim_rig, member)
#define SIZE(member, size) FLAG(member), .usual = (size)

/* Each happens once, is switched or sized by a function, or is a member of the rig: a size, which
 * is 0 while the fault is absent, or else a flag. */
static const struct fault {
    const char *name;
    void (*happen)(struct sim_rig *rig);
    void (*set)(struct sim_rig *rig, bool present);
    void (*resize)(struct sim_rig *rig, double size);
    size_t offset;
    double usual; /* size */
} faults[] = {
    { "removed", .set = take_out },
    { "swapped", .set = swap },
    { "replaced", .happen = replace },
    { "recovered", FLAG(pack.cell.recovered) },
    { "shorted", FLAG(pack.cell.shorted) },
    { "overheating", FLAG(pack.cell.overheating) },
    { "open-lead", FLAG(wiring.shared.open) },
    { "bad-contact", SIZE(wiring.shared.bad_contact, BAD_CONTACT) },
    { "backwards", FLAG(backwards) },
    { "protector", SIZE(pack.own_protector.low, 3.2) },
    { "protector-latching", SIZE(pack.own_protector.latching_low, 3.2) },
    { "protector-high", SIZE(pack.own_protector.high, 4.15) },
    { "protector-current", SIZE(pack.own_protector.current, 0.5) },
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

static const struct fault lead_faults[SIM_SIDE_COUNT][2] = {
    [SIM_LOAD_SIDE] = {
        { "lead-off", FLAG(wiring.leads[SIM_LOAD_SIDE].open) },
        { "bad-contact", SIZE(wiring.leads[SIM_LOAD_SIDE].bad_contact, BAD_CONTACT) },
    },
    [SIM_CHARGER_SIDE] = {
        { "lead-off", FLAG(wiring.leads[SIM_CHARGER_SIDE].open) },
        { "bad-contact", SIZE(wiring.leads[SIM_CHARGER_SIDE].bad_contact, BAD_CONTACT) },
    },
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

        void *member = (char *)rig + fault->offset;
        sim_rig_update(rig);
        if (fault->set)
            fault->set(rig, present);
        else if (fault->resize)
            fault->resize(rig, present ? size : 0);
        else if (fault->usual > 0)
            *(double *)member = present ? sim_flaw_or(size, fault->usual) : 0;
        else if (!fault->happen)
            *(bool *)member = present;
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

bool sim_rig_lead_fault(struct sim_rig *rig, enum sim_side side, const char *name, bool present,
                        double size)
{
    return apply(rig, lead_faults[side], COUNT_OF(lead_faults[side]), name, present, size);
}
