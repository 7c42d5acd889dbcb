#include "simulator/instrument/model.h"

#include <string.h>

#include "lib/alloc.h"

static const struct sim_model *const models[] = {
    &sim_rigol_dl3000,     &sim_siglent_sdl1000x, &sim_bk_8600,          &sim_itech_it8800,
    &sim_korad_kel103,     &sim_rigol_dp832,      &sim_keysight_e36312a, &sim_keysight_e3631a,
    &sim_siglent_spd3303x, &sim_siglent_spd1168x, &sim_korad_ka3005p,    &sim_keithley_2400,
    &sim_keithley_2450,    &sim_keithley_2460,    &sim_watlow_f4t,       &sim_watlow_f4,
    &sim_espec_p300,       &sim_weiss_simserv,    &sim_keysight_34461a,  &sim_rigol_dm3058,
    &sim_siglent_sdm3055,  &sim_espec_f4t,
};

static const struct sim_model *const relatives[] = {
    sim_dl3000_relatives, sim_kel103_relatives,  sim_dp832_relatives,    sim_e36312a_relatives,
    sim_spd_relatives,    sim_ka3005p_relatives, sim_keithley_relatives, sim_f4t_relatives,
};

const struct sim_model *sim_model_at(size_t index)
{
    if (index < COUNT_OF(models))
        return models[index];
    index -= COUNT_OF(models);
    for (size_t i = 0; i < COUNT_OF(relatives); i++)
        for (const struct sim_model *model = relatives[i]; model->name; model++)
            if (index-- == 0)
                return model;
    return NULL;
}

const struct sim_model *sim_model_find(const char *name)
{
    const struct sim_model *model;

    for (size_t i = 0; (model = sim_model_at(i)); i++)
        if (strcmp(model->name, name) == 0)
            break;
    return model;
}
