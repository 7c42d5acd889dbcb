/* protector.h - the half of a DS2761 that works its two FETs and puts it to sleep. */
#ifndef SIMULATOR_PROTECTOR_H
#define SIMULATOR_PROTECTOR_H

#include <stdbool.h>
#include <stdint.h>

/* The protection register. */
enum {
    SIM_OV = 0x80,
    SIM_UV = 0x40,
    SIM_COC = 0x20,
    SIM_DOC = 0x10,
    SIM_CC = 0x08,
    SIM_DC = 0x04,
    SIM_CE = 0x02,
    SIM_DE = 0x01,
};

/* The status register. */
enum { SIM_PMOD = 0x20, SIM_RNAOP = 0x10, SIM_SWEN = 0x08, SIM_IE = 0x04 /* DS2762 */ };

enum { SIM_DELAYED_CAUSES = 5 };

struct sim_protector {
    double over_voltage, under_voltage;
    uint8_t flags, enables, status;
    uint8_t holding; /* those of OV, COC and DOC that keep a FET off now */
    bool asleep, bus_low;
    unsigned pending; /* the causes whose delays are running */
    double due[SIM_DELAYED_CAUSES];
};

struct sim_protector_input {
    double cell_voltage, pack_voltage;
    double current; /* that would drop the same voltage across 25 mOhm */
    bool loaded;
};

/* The set of reasons that it has to act; 0 nearly always. */
unsigned sim_protector_causes(const struct sim_protector *protector,
                              const struct sim_protector_input *input);

/* Acts on those that have lasted long enough. True if that changed anything. */
bool sim_protector_act(struct sim_protector *protector, unsigned causes, double now);

/* When the next delay runs out, or INFINITY. */
double sim_protector_due(const struct sim_protector *protector);

void sim_protector_wake(struct sim_protector *protector);
void sim_protector_set_bus_low(struct sim_protector *protector, bool low);

static inline bool sim_protector_may_charge(const struct sim_protector *protector)
{
    return !protector->asleep && protector->enables & SIM_CE &&
           !(protector->holding & (SIM_OV | SIM_COC));
}

static inline bool sim_protector_may_discharge(const struct sim_protector *protector)
{
    return !protector->asleep && protector->enables & SIM_DE &&
           !(protector->holding & (SIM_COC | SIM_DOC));
}

#endif
