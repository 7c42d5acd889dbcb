#include "analysis/calculators/lifetime.h"

#include <math.h>

/* The electrolyte's life in the note's two worked cases. */
static const double ROOM = 25, YEARS_AT_ROOM = 230, HOT = 60, YEARS_WHEN_HOT = 19.1;

static const double BOLTZMANN = 8.617333262e-5; /* eV per kelvin */
static const double HOURS_PER_YEAR = SECONDS_PER_YEAR / 3600;
static const double HOURS_PER_MONTH = 24 * 30; /* as application note 6378 counts */

const struct coin_cell coin_cells[] = {
    { "CR1220", 0.035 }, { "BR1225", 0.048 }, { "CR2016", 0.090 }, { "BR1632", 0.120 },
    { "CR1632", 0.140 }, { "BR2325", 0.165 }, { "CR2025", 0.165 }, { "BR2032", 0.190 },
    { "CR2032", 0.225 }, { "BR2330", 0.255 }, { "BR3032", 0.500 }, { "CR2450", 0.620 },
    { "CR2477", 1.000 }, { NULL, 0 },
};

/* Times the energy, this is the logarithm of how much faster than at room temperature. */
static double arrhenius(double temperature)
{
    return (1 / (ROOM + 273.15) - 1 / (temperature + 273.15)) / BOLTZMANN;
}

double lifetime_worked_energy(void)
{
    return log(YEARS_AT_ROOM / YEARS_WHEN_HOT) / arrhenius(HOT);
}

/* Rates add, so a mix is not the same as its mean temperature. */
static double electrolyte_loss_per_year(const struct lifetime_case *use)
{
    double loss = 0;

    for (int i = 0; i < use->exposure_count; i++)
        loss += use->exposures[i].share *
                exp(use->energy * arrhenius(use->exposures[i].temperature)) / YEARS_AT_ROOM;
    return loss;
}

static double self_discharge_per_year(const struct lifetime_case *use)
{
    return use->self_discharge * HOURS_PER_YEAR / HOURS_PER_MONTH;
}

static double drawn_per_year(const struct lifetime_case *use)
{
    return use->current * use->duty * HOURS_PER_YEAR;
}

struct lifetime lifetime_of(const struct lifetime_case *use)
{
    double electrical = drawn_per_year(use) / use->capacity;
    double electrolyte = electrolyte_loss_per_year(use), own = self_discharge_per_year(use);

    return (struct lifetime){ 1 / electrical, 1 / electrolyte, 1 / own,
                              1 / (electrical + electrolyte + own) };
}

double lifetime_capacity_for(const struct lifetime_case *use, double years)
{
    double spare = 1 / years - electrolyte_loss_per_year(use) - self_discharge_per_year(use);

    return spare > 0 ? drawn_per_year(use) / spare : NAN;
}

double lifetime_self_discharge_current(const struct lifetime_case *use)
{
    return use->self_discharge * use->capacity / HOURS_PER_MONTH;
}
