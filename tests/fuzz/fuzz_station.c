/* Any bytes as a station file. Whatever is accepted gives each output to one channel only. */
#undef NDEBUG
#include <assert.h>
#include <stdint.h>

#include "daemon/bench/check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool same_output(const struct output_config *a, const struct output_config *b)
{
    return a->device != CONFIG_NONE && a->device == b->device && a->output == b->output;
}

static void require_sound(const struct station_config *config)
{
    static const char text[] =
        "[cell]\nchemistry = lco\ncapacity = 1 Ah\n[procedure]\nkind = steps\n"
        "[steps]\nstep = Charge at C/2 until 4.2 V";
    struct error err = { 0 };
    struct profile *profile = profile_from_bytes("profile", text, sizeof text - 1, &err);
    struct plan *plan = plan_make(profile, &err);
    json_t *report = check_profile(profile, plan, config, CONFIG_NONE, &err);

    assert(report || err.kind == ERROR_INPUT);
    for (const struct channel_config *a = config->channels;
         a < config->channels + config->channel_count; a++)
        for (const struct channel_config *b = config->channels; b < a; b++)
            assert(!same_output(&a->load, &b->load) && !same_output(&a->load, &b->charger) &&
                   !same_output(&a->charger, &b->load) && !same_output(&a->charger, &b->charger));
    json_decref(report);
    plan_free(plan);
    profile_free(profile);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err = { 0 };
    struct station_config *config = station_config_from_bytes("station", data, size, &err);

    assert(config || (err.kind == ERROR_INPUT && err.cause[0]));
    if (config)
        require_sound(config);
    station_config_free(config);
    return 0;
}
