#include "simulator/instrument/model.h"

#include <string.h>

#include "lib/alloc.h"

static const struct sim_model *const models[] = {
    &sim_rigol_dl3000,     &sim_siglent_sdl1000x, &sim_bk_8600,          &sim_itech_it8800,
    &sim_korad_kel103,     &sim_rigol_dp832,      &sim_keysight_e36312a, &sim_keysight_e3631a,
    &sim_siglent_spd3303x, &sim_siglent_spd1168x, &sim_korad_ka3005p,    &sim_keithley_2400,
    &sim_keithley_2450,    &sim_keithley_2460,    &sim_watlow_f4t,       &sim_watlow_f4,
    &sim_espec_p300,       &sim_weiss_simserv,    &sim_keysight_34461a,  &sim_rigol_dm3058,
    &sim_siglent_sdm3055,
};

const struct sim_model *sim_model_at(size_t index)
{
    return index < COUNT_OF(models) ? models[index] : NULL;
}

const struct sim_model *sim_model_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(models); i++)
        if (strcmp(models[i]->name, name) == 0)
            return models[i];
    return NULL;
}
