#include "simulator/wiring.h"

#include "simulator/noise.h"

static const double NOMINAL_LEAD = 0.025, LEAST_LEAD = 0.0005;
static const double USUAL_SHARE = 0.5, USUAL_DRIFT_PERIOD = 86400;
static const double DRIFT_STEP = 120;

/* A pack with a smaller resistor is made for more current, and has larger FETs too. */
static double pack_resistance(double sense_resistor)
{
    const double fets = 0.03, usual_pack = 0.055;

    return sense_resistor > SIM_USUAL_SENSE_RESISTOR
               ? fets + sense_resistor
               : usual_pack * (sense_resistor / SIM_USUAL_SENSE_RESISTOR);
}

static void share_out(struct sim_wiring *wiring, const struct sim_wiring_flaws *flaws,
                      bool monitored, double sense_resistor)
{
    double paths[SIM_SIDE_COUNT];

    paths[SIM_LOAD_SIDE] = sim_flaw_or(flaws->path, NOMINAL_LEAD + (monitored ? wiring->pack : 0));
    paths[SIM_CHARGER_SIDE] = sim_flaw_or(flaws->charger_path, paths[SIM_LOAD_SIDE]);

    double shorter = fmin(paths[SIM_LOAD_SIDE], paths[SIM_CHARGER_SIDE]);
    /* A very good path has very good FETs, but cannot do without the sense resistor. */
    if (monitored)
        wiring->pack = fmin(wiring->pack, fmax(sense_resistor, 0.8 * shorter));

    double pack = monitored ? wiring->pack : 0;
    wiring->shared.resistance = sim_flaw_or(flaws->shared, USUAL_SHARE) * fmax(shorter - pack, 0);
    for (int side = 0; side < SIM_SIDE_COUNT; side++)
        wiring->leads[side].resistance =
            fmax(paths[side] - pack - wiring->shared.resistance, LEAST_LEAD);
}

void sim_wiring_start(struct sim_wiring *wiring, const struct sim_wiring_flaws *flaws,
                      bool monitored, double sense_resistor, double now)
{
    *wiring = (struct sim_wiring){
        .leads = { { .resistance = NOMINAL_LEAD }, { .resistance = NOMINAL_LEAD } },
        .pack = pack_resistance(sense_resistor),
        .drift = sim_flaw_or(flaws->drift, 0),
        .drift_period = sim_flaw_or(flaws->drift_period, USUAL_DRIFT_PERIOD),
        .factor = 1,
        .drift_due = flaws->drift > 0 ? now + DRIFT_STEP : INFINITY,
    };
    if (!isnan(flaws->path) || !isnan(flaws->charger_path) || !isnan(flaws->shared))
        share_out(wiring, flaws, monitored, sense_resistor);
}

void sim_wiring_drift(struct sim_wiring *wiring)
{
    wiring->factor = 1 - wiring->drift * noise_wave(wiring->drift_due / wiring->drift_period);
    wiring->drift_due += DRIFT_STEP;
}
