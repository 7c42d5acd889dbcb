/* output_flaws.c - the flaws and the sized faults of one output. */
#include <stddef.h>
#include <string.h>

#include "lib/alloc.h"
#include "simulator/instrument/output.h"

/* A leak has its stated size at this voltage. */
#define FULL_CELL 4.2

static void wear(struct sim_error *error, const struct sim_error_flaw *flaw)
{
    error->gain = sim_flaw_or(1 + flaw->gain, error->gain);
    error->offset = sim_flaw_or(flaw->offset, error->offset);
}

void sim_output_set_flaws(struct sim_output *output, const struct sim_output_flaws *flaws,
                          enum sim_side role)
{
    double outward = role == SIM_LOAD_SIDE ? -1 : 1;

    wear(&output->set_current, &flaws->set_current);
    wear(&output->set_voltage, &flaws->set_voltage);
    wear(&output->read_current, &flaws->read_current);
    wear(&output->read_voltage, &flaws->read_voltage);
    if (!isnan(flaws->read_current.offset)) {
        output->read_current.offset = 0;
        output->ammeter_offset = outward * flaws->read_current.offset;
    }
    if (role == SIM_LOAD_SIDE)
        output->threshold_offset = sim_flaw_or(flaws->read_voltage.offset, 0);
    output->off_reading = sim_flaw_or(outward * flaws->off_reading, output->off_reading);
    output->off_conductance = sim_flaw_or(flaws->leak / FULL_CELL, output->off_conductance);
    output->trail = sim_flaw_or(flaws->trail, output->trail);
    sim_output_apply(output);
}

static const struct fault {
    const char *name;
    size_t offset;
    double usual;
} faults[] = {
    { "creeping", offsetof(struct sim_output, creep), 0.01 },
    { "set-high", offsetof(struct sim_output, set_high), 0.06 },
    { "voltmeter-high", offsetof(struct sim_output, voltmeter_high), 0.1 },
    { "ammeter-high", offsetof(struct sim_output, ammeter_high), 0.1 },
};

bool sim_output_fault(struct sim_output *output, const char *name, bool present, double size)
{
    for (const struct fault *fault = faults; fault < faults + COUNT_OF(faults); fault++) {
        if (strcmp(fault->name, name) != 0)
            continue;
        *(double *)(void *)((char *)output + fault->offset) =
            present ? sim_flaw_or(size, fault->usual) : 0;
        sim_output_apply(output);
        return true;
    }
    return sim_rig_lead_fault(output->rig, output->side, name, present, size);
}
