#include "simulator/protector.h"

#include <math.h>

enum cause {
    OVER_VOLTAGE,
    UNDER_VOLTAGE,
    CHARGE_OVER_CURRENT,
    DISCHARGE_OVER_CURRENT,
    BUS_LOW,
    /* These act at once. */
    VOLTAGE_FELL,
    CHARGER_REMOVED,
    LOAD_REMOVED,
    CHARGER_APPLIED,
    CAUSE_COUNT
};

static const double OVER_CURRENT = 1.9, RELEASING_DISCHARGE = 0.08;
/* Assumed: this voltage, and the delays other than the bus's. */
static const double CHARGE_ENABLE_VOLTAGE = 4.15;
static const double delays[SIM_DELAYED_CAUSES] = { 1, 0.1, 0.01, 0.01, 2 };

static unsigned releases(const struct sim_protector *protector,
                         const struct sim_protector_input *input, bool charger)
{
    unsigned causes = 0;

    if (protector->holding & SIM_OV &&
        (input->cell_voltage < CHARGE_ENABLE_VOLTAGE || input->current <= -RELEASING_DISCHARGE))
        causes |= 1U << VOLTAGE_FELL;
    if (protector->holding & SIM_COC && !charger)
        causes |= 1U << CHARGER_REMOVED;
    if (protector->holding & SIM_DOC && !input->loaded)
        causes |= 1U << LOAD_REMOVED;
    return causes;
}

unsigned sim_protector_causes(const struct sim_protector *protector,
                              const struct sim_protector_input *input)
{
    bool charger = input->pack_voltage > input->cell_voltage + 1e-6;

    if (protector->asleep)
        return charger && !(protector->status & SIM_SWEN) ? 1U << CHARGER_APPLIED : 0;

    unsigned causes = protector->holding ? releases(protector, input, charger) : 0;
    if (input->cell_voltage > protector->over_voltage && !(protector->holding & SIM_OV) &&
        input->current > -RELEASING_DISCHARGE)
        causes |= 1U << OVER_VOLTAGE;
    if (input->cell_voltage < protector->under_voltage && !charger)
        causes |= 1U << UNDER_VOLTAGE;
    if (fabs(input->current) > OVER_CURRENT)
        causes |= 1U << (input->current > 0 ? CHARGE_OVER_CURRENT : DISCHARGE_OVER_CURRENT);
    if (protector->bus_low && protector->status & SIM_PMOD)
        causes |= 1U << BUS_LOW;
    return causes;
}

static void obey(struct sim_protector *protector, enum cause cause)
{
    static const struct {
        uint8_t flag, release;
        bool sleep;
    } effects[CAUSE_COUNT] = {
        [OVER_VOLTAGE] = { .flag = SIM_OV },
        [UNDER_VOLTAGE] = { .flag = SIM_UV, .sleep = true },
        [CHARGE_OVER_CURRENT] = { .flag = SIM_COC },
        [DISCHARGE_OVER_CURRENT] = { .flag = SIM_DOC },
        [BUS_LOW] = { .sleep = true },
        [VOLTAGE_FELL] = { .release = SIM_OV },
        [CHARGER_REMOVED] = { .release = SIM_COC },
        [LOAD_REMOVED] = { .release = SIM_DOC },
    };

    protector->flags |= effects[cause].flag;
    protector->holding |= effects[cause].flag & ~SIM_UV;
    protector->holding &= ~effects[cause].release;
    protector->asleep |= effects[cause].sleep;
    if (cause == CHARGER_APPLIED)
        sim_protector_wake(protector);
}

bool sim_protector_act(struct sim_protector *protector, unsigned causes, double now)
{
    unsigned begun = causes & ~protector->pending;
    bool acted = false;

    protector->pending = 0;
    for (int cause = 0; causes >> cause; cause++) {
        if (!(causes >> cause & 1))
            continue;
        if (cause < SIM_DELAYED_CAUSES && begun >> cause & 1)
            protector->due[cause] = now + delays[cause];
        if (cause < SIM_DELAYED_CAUSES && now < protector->due[cause]) {
            protector->pending |= 1U << cause;
        } else {
            obey(protector, cause);
            acted = true;
        }
    }
    return acted;
}

double sim_protector_due(const struct sim_protector *protector)
{
    double due = INFINITY;

    for (int cause = 0; protector->pending >> cause; cause++)
        if (protector->pending >> cause & 1)
            due = fmin(due, protector->due[cause]);
    return due;
}

void sim_protector_wake(struct sim_protector *protector)
{
    if (protector->asleep)
        protector->enables = SIM_CE | SIM_DE;
    protector->asleep = false;
}

void sim_protector_set_bus_low(struct sim_protector *protector, bool low)
{
    if (protector->bus_low && !low && (protector->status & (SIM_PMOD | SIM_SWEN)) == SIM_PMOD)
        sim_protector_wake(protector);
    protector->bus_low = low;
}
