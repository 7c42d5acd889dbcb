#include "simulator/cell_protector.h"

#include <math.h>

static const double HYSTERESIS = 0.05, LEAST_CUT_TIME = 1;

static unsigned releases(const struct sim_cell_protector *protector,
                         const struct sim_cell_protector_input *input)
{
    bool idle = !input->driven;
    bool recovered =
        idle && protector->latching_low == 0 && input->voltage > protector->low + HYSTERESIS;
    bool relaxed = idle && input->voltage < protector->high - HYSTERESIS;

    return (input->charger || recovered ? SIM_CUT_LOW : 0) |
           (input->current < 0 || relaxed || protector->high == 0 ? SIM_CUT_HIGH : 0) |
           (idle || protector->current == 0 ? SIM_CUT_CURRENT : 0);
}

unsigned sim_cell_protector_cuts(const struct sim_cell_protector *protector,
                                 const struct sim_cell_protector_input *input, double now)
{
    unsigned cuts = protector->cuts;

    if (cuts && now >= protector->cut_at + LEAST_CUT_TIME)
        cuts &= ~releases(protector, input);
    if (input->current < 0 && input->voltage < fmax(protector->low, protector->latching_low))
        cuts |= SIM_CUT_LOW;
    if (input->current > 0 && protector->high > 0 && input->voltage > protector->high)
        cuts |= SIM_CUT_HIGH;
    if (protector->current > 0 && fabs(input->current) > protector->current)
        cuts |= SIM_CUT_CURRENT;
    return cuts;
}
