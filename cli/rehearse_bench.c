#include "cli/rehearse_bench.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/rehearsal.h"
#include "lib/alloc.h"

static bool whole_option(const struct cli_args *args, const char *name, uint64_t least,
                         uint64_t most, uint64_t *value, struct error *err)
{
    const char *text = cli_value(args, name);
    char *end;

    if (!text)
        return true;
    errno = 0;
    *value = strtoull(text, &end, 10);
    if (*text >= '0' && *text <= '9' && !*end && !errno && *value >= least && *value <= most)
        return true;
    return error_set(err, ERROR_INPUT, "--%s takes a whole number from %llu to %llu, not \"%s\"",
                     name, (unsigned long long)least, (unsigned long long)most, text);
}

static bool quantity_option(const struct cli_args *args, const char *name, enum unit unit,
                            double *value, struct error *err)
{
    const char *text = cli_value(args, name);

    return !text || quantity_parse(text, unit, value, err) || error_prefix(err, "--%s", name);
}

static void model_option(const struct cli_args *args, const char *name, const char **model)
{
    const char *text = cli_value(args, name);

    if (text)
        *model = strcmp(text, "none") == 0 ? NULL : text;
}

static bool choose_flaws(const struct cli_args *args, struct sim_options *bench, struct error *err)
{
    const char *text = cli_value(args, "bench");

    if (text && !sim_bench_parse(text, &bench->worn, err))
        return error_prefix(err, "--bench");
    for (int i = 0; (text = cli_nth_value(args, "flaw", i)); i++)
        if (!sim_flaws_parse(&bench->flaws, text, err))
            return error_prefix(err, "--flaw");
    return true;
}

static bool choose_options(const struct cli_args *args, const struct profile *profile,
                           struct sim_options *bench, struct error *err)
{
    uint64_t channels = 1;

    *bench = rehearsal_bench_for(profile);
    if (cli_value(args, "cell")) {
        bench->cell = cli_value(args, "cell");
        bench->capacity = NAN;
    }
    if (cli_value(args, "load"))
        bench->load = cli_value(args, "load");
    if (cli_value(args, "charger"))
        bench->charger = cli_value(args, "charger");
    model_option(args, "chamber", &bench->chamber);
    model_option(args, "adapter", &bench->adapter);
    model_option(args, "voltmeter", &bench->voltmeter);
    model_option(args, "thermometer", &bench->thermometer);
    model_option(args, "thermometer-adapter", &bench->thermometer_adapter);
    bench->new_packs = cli_value(args, "new-packs") != NULL;
    bench->relays = cli_value(args, "relays") != NULL;
    if (!whole_option(args, "seed", 0, INT64_MAX, &bench->seed, err) ||
        !whole_option(args, "channels", 1, SIM_MAX_CHANNELS, &channels, err) ||
        !quantity_option(args, "spread", UNIT_FRACTION, &bench->spread, err) ||
        !quantity_option(args, "sense-resistor", UNIT_OHM, &bench->sense_resistor, err) ||
        !choose_flaws(args, bench, err))
        return false;
    bench->channels = bench->channels_per_chamber = (int)channels;
    return true;
}

static bool copy_station(struct rehearse_bench *bench, const struct cli_args *args,
                         struct error *err)
{
    static const char *const in_the_file[] = { "load",
                                               "charger",
                                               "chamber",
                                               "adapter",
                                               "voltmeter",
                                               "thermometer",
                                               "thermometer-adapter",
                                               "sense-resistor",
                                               "relays",
                                               "channels" };

    for (size_t i = 0; i < COUNT_OF(in_the_file); i++) {
        if (cli_value(args, in_the_file[i])) {
            error_set(err, ERROR_INPUT, "--%s cannot be given with --station", in_the_file[i]);
            return error_remedy(err, "The station file says what the bench has. Change it there.");
        }
    }
    bench->station = station_copy_new(cli_value(args, "station"), cli_value(args, "channel"), err);
    if (!bench->station)
        return false;
    bench->options.layout = &bench->station->layout;
    bench->options.channels = bench->station->channels;
    return true;
}

bool rehearse_bench_choose(struct rehearse_bench *bench, const struct cli_args *args,
                           const struct profile *profile, struct error *err)
{
    bench->station = NULL;
    if (!choose_options(args, profile, &bench->options, err))
        return false;
    if (cli_value(args, "station"))
        return copy_station(bench, args, err);
    if (!cli_value(args, "channel"))
        return true;
    error_set(err, ERROR_INPUT, "--channel names a channel of a station file");
    return error_remedy(err, "Add --station FILE. For several simulated cells, use --channels N.");
}
