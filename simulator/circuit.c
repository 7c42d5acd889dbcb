#include "simulator/circuit.h"

static const double BODY_DIODE = 0.6;
static const double HEAVY_CONDUCTANCE = 0.1;
static const double ABOVE_ANY_VOLTAGE = 1e4;

static void add_ramp(struct sim_network *circuit, double from, double to, double limit)
{
    circuit->ramps[circuit->ramp_count++] =
        (struct sim_current_ramp){ from, to, limit / (to - from), limit };
}

void sim_circuit_add(struct sim_network *circuit, const struct sim_terminal *terminal, double lead)
{
    if (terminal->source_current > 0) {
        double top = terminal->source_voltage < ABOVE_ANY_VOLTAGE / 2 ? terminal->source_voltage
                                                                      : ABOVE_ANY_VOLTAGE / 2;
        circuit->full_current += terminal->source_current;
        add_ramp(circuit, top - terminal->source_current * lead, top, terminal->source_current);
    }
    if (terminal->sink_current > 0) {
        double bottom = terminal->sink_voltage > 0 ? terminal->sink_voltage : 0;
        add_ramp(circuit, bottom, bottom + terminal->sink_current * lead, terminal->sink_current);
        circuit->loaded = true;
    }
    circuit->conductance += terminal->bleed_conductance / (1 + terminal->bleed_conductance * lead);
    circuit->loaded |= circuit->conductance > HEAVY_CONDUCTANCE;
}

double sim_circuit_current(const struct sim_network *circuit, double voltage)
{
    double current = circuit->full_current;

    for (int i = 0; i < circuit->ramp_count; i++) {
        const struct sim_current_ramp *ramp = &circuit->ramps[i];
        if (voltage >= ramp->to)
            current -= ramp->limit;
        else if (voltage > ramp->from)
            current -= (voltage - ramp->from) * ramp->conductance;
    }
    return current - voltage * circuit->conductance;
}

/* The node's voltage at which the pack begins to conduct. */
static double threshold(const struct sim_pack_port *pack)
{
    return pack->voltage + BODY_DIODE * ((int)pack->may_charge - (int)pack->may_discharge);
}

static double pack_current(const struct sim_pack_port *pack, double voltage)
{
    double drive = voltage - threshold(pack);

    return (drive > 0 ? pack->may_charge : pack->may_discharge) ? drive / pack->resistance : 0;
}

/* The surplus of current at the node never rises with its voltage, and is straight between
 * corners. So the corners on either side of its first zero give that zero exactly. */
struct bracket {
    const struct sim_network *circuit;
    const struct sim_pack_port *pack;
    double low, high, surplus_low, surplus_high;
};

static inline void try_corner(struct bracket *bracket, double voltage)
{
    if (voltage <= bracket->low || voltage >= bracket->high)
        return;

    double surplus =
        sim_circuit_current(bracket->circuit, voltage) - pack_current(bracket->pack, voltage);
    if (surplus > 0) {
        bracket->low = voltage;
        bracket->surplus_low = surplus;
    } else {
        bracket->high = voltage;
        bracket->surplus_high = surplus;
    }
}

static double node_voltage(const struct sim_network *circuit, const struct sim_pack_port *pack)
{
    struct bracket bracket = { circuit, pack, .low = -1, .high = 2 * ABOVE_ANY_VOLTAGE };

    try_corner(&bracket, threshold(pack) > 0 ? threshold(pack) : 0);
    for (int i = 0; i < circuit->ramp_count; i++) {
        try_corner(&bracket, circuit->ramps[i].to);
        try_corner(&bracket, circuit->ramps[i].from > 0 ? circuit->ramps[i].from : 0);
    }
    try_corner(&bracket, 0);
    try_corner(&bracket, ABOVE_ANY_VOLTAGE);
    if (bracket.low < 0)
        return 0;
    return bracket.high + (bracket.high - bracket.low) * bracket.surplus_high /
                              (bracket.surplus_low - bracket.surplus_high);
}

struct sim_solution sim_circuit_solve(const struct sim_network *circuit,
                                      const struct sim_pack_port *pack, double guess)
{
    if (pack->may_charge && pack->may_discharge) {
        double voltage = pack->voltage + guess * pack->resistance;
        if (sim_circuit_current(circuit, voltage) == guess)
            return (struct sim_solution){ voltage, guess };
    }

    double voltage = node_voltage(circuit, pack);
    bool conducts = pack_current(pack, voltage) != 0;
    return (struct sim_solution){ voltage, conducts ? sim_circuit_current(circuit, voltage) : 0 };
}
