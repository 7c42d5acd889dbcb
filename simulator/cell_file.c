#include "simulator/cell_file.h"

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/paths.h"
#include "lib/quantity.h"
#include "lib/text.h"

enum { MAX_BASES = 8 };

#define AT(member) offsetof(struct sim_cell_spec, member)

static const struct setting {
    const char *section, *key;
    enum unit unit;
    size_t offset;
    double least, most;
    double fallback; /* NAN: required */
} settings[] = {
    { "cell", "capacity", UNIT_AMPERE_HOUR, AT(capacity), 1e-5, 1e3, NAN },
    { "cell", "rating", UNIT_FRACTION, AT(rating), 0.1, 2, 1 },
    { "cell", "state_of_charge", UNIT_FRACTION, AT(state_of_charge), 0, 1, 0.5 },
    { "cell", "drain", UNIT_AMPERE, AT(drain), 0, 1, 0 },
    { "cell", "fade", UNIT_FRACTION, AT(fade), 0, 0.2, 0 },
    { "break-in", "excess", UNIT_FRACTION, AT(break_in_excess), -0.5, 0.5, 0 },
    { "break-in", "cycles", UNIT_NONE, AT(break_in_cycles), 0.1, 1e4, 4 },
    { "break-in", "done", UNIT_NONE, AT(cycles_done), 0, 1e5, 0 },
    { "resistance", "fixed", UNIT_OHM, AT(fixed_resistance), 1e-4, 1e7, NAN },
    { "resistance", "reaction", UNIT_OHM, AT(reaction_resistance), 0, 1e7, 0 },
    { "resistance", "doubles_every", UNIT_CELSIUS, AT(resistance_doubling), 5, 1e3, 15 },
    { "diffusion", "fast_depth", UNIT_SECOND, AT(lag_depth[0]), 0, 1e5, 0 },
    { "diffusion", "fast_time", UNIT_SECOND, AT(lag_time[0]), 1, 1e5, 30 },
    { "diffusion", "slow_depth", UNIT_SECOND, AT(lag_depth[1]), 0, 1e5, 0 },
    { "diffusion", "slow_time", UNIT_SECOND, AT(lag_time[1]), 1, 1e5, 400 },
    { "diffusion", "doubles_every", UNIT_CELSIUS, AT(diffusion_doubling), 5, 1e3, 20 },
    { "diffusion", "saturation", UNIT_AMPERE, AT(saturation), 1e-6, 1e6, 1e6 },
    { "diffusion", "cold_reserve", UNIT_FRACTION, AT(cold_reserve), 0, 0.3, 0 },
    { "thermal", "lag", UNIT_SECOND, AT(thermal_lag), 1, 1e5, 300 },
    { "thermal", "rise_per_watt", UNIT_CELSIUS, AT(degrees_per_watt), 0, 1e4, 10 },
    { "thermal", "voltage_per_degree", UNIT_VOLT, AT(voltage_per_degree), -0.005, 0.005, 0 },
    { "envelope", "min_voltage", UNIT_VOLT, AT(envelope.min_voltage), 0, 20, NAN },
    { "envelope", "max_voltage", UNIT_VOLT, AT(envelope.max_voltage), 0, 20, NAN },
    { "envelope", "max_charge_current", UNIT_AMPERE, AT(envelope.max_charge_current), 0, 1e3, NAN },
    { "envelope", "max_discharge_current", UNIT_AMPERE, AT(envelope.max_discharge_current), 0, 1e3,
      NAN },
    { "envelope", "min_charge_temperature", UNIT_CELSIUS, AT(envelope.min_charge_temperature), -80,
      200, -5 },
    { "envelope", "max_charge_temperature", UNIT_CELSIUS, AT(envelope.max_charge_temperature), -80,
      200, 50 },
    { "envelope", "min_temperature", UNIT_CELSIUS, AT(envelope.min_temperature), -80, 200, -25 },
    { "envelope", "max_temperature", UNIT_CELSIUS, AT(envelope.max_temperature), -80, 200, 65 },
};

static double *field(struct sim_cell_spec *spec, const struct setting *setting)
{
    return (double *)(void *)((char *)spec + setting->offset);
}

static bool read_setting(struct sim_cell_spec *spec, const struct setting *setting,
                         const char *text, struct error *err)
{
    double *value = field(spec, setting);

    if (!quantity_parse(text, setting->unit, value, err))
        return false;
    if (*value >= setting->least && *value <= setting->most)
        return true;
    error_set(err, ERROR_INPUT, "%s is out of range", text);
    return error_remedy(err, "Give a value from %s to %s.", QUANTITY(setting->least, setting->unit),
                        QUANTITY(setting->most, setting->unit));
}

static bool parse_point(struct sim_curve_point *point, const char *text, struct error *err)
{
    char *rest = alloc_string(text), *charge = strsep(&rest, ",");
    const char *voltage = strsep(&rest, ","), *factor = strsep(&rest, ",");
    bool ok = voltage && !rest;

    point->resistance_factor = 1;
    if (!ok)
        error_set(err, ERROR_INPUT, "expected two or three values between commas");
    ok = ok && quantity_parse(charge, UNIT_FRACTION, &point->state_of_charge, err) &&
         quantity_parse(voltage, UNIT_VOLT, &point->voltage, err) &&
         (!factor || quantity_parse(factor, UNIT_NONE, &point->resistance_factor, err));
    free(charge);
    return ok ||
           error_remedy(err, "Write it like \"point = 12.5 %%, 3.65 V\", with decimal points.");
}

static bool add_point(struct sim_cell_spec *spec, const char *text, struct error *err)
{
    if (spec->points == SIM_MAX_POINTS)
        return error_set(err, ERROR_INPUT, "a curve has at most %d points", SIM_MAX_POINTS);

    struct sim_curve_point *point = &spec->curve[spec->points];
    if (!parse_point(point, text, err))
        return false;
    if (point->voltage < 0 || point->voltage > 20 || point->resistance_factor <= 0)
        return error_set(err, ERROR_INPUT, "needs 0 to 20 V, and a resistance factor above 0");
    if (spec->points > 0 && (point->state_of_charge <= point[-1].state_of_charge ||
                             point->voltage < point[-1].voltage)) {
        error_set(err, ERROR_INPUT, "the curve does not rise here");
        return error_remedy(err, "List the points from empty to full.");
    }
    spec->points++;
    return true;
}

static bool read_curve(struct sim_cell_spec *spec, const struct ini_file *file,
                       const struct ini_section *section, struct error *err)
{
    if (!ini_check_keys(file, section, (const char *const[]){ "point*", NULL }, err))
        return false;
    spec->points = 0;
    for (size_t i = 0; i < section->count; i++)
        if (!add_point(spec, section->entries[i].value, err))
            return ini_blame(file, &section->entries[i], err);
    return true;
}

static bool read_section(struct sim_cell_spec *spec, const struct ini_file *file,
                         const struct ini_section *section, struct error *err)
{
    const char *keys[COUNT_OF(settings) + 2] = { 0 };
    size_t count = 0;

    if (spec->model && (!strcmp(section->type, "curve") || !strcmp(section->type, "resistance") ||
                        !strcmp(section->type, "diffusion"))) {
        error_set(err, ERROR_INPUT, "%s:%d: [%s] has no effect on a fitted model", file->name,
                  section->line, section->type);
        return error_remedy(err, "Delete this section.");
    }
    if (strcmp(section->type, "curve") == 0)
        return read_curve(spec, file, section, err);
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (strcmp(settings[i].section, section->type) != 0)
            continue;
        keys[count++] = settings[i].key;

        const struct ini_entry *entry = ini_find(section, settings[i].key);
        if (entry && !read_setting(spec, &settings[i], entry->value, err))
            return ini_blame(file, entry, err);
    }
    if (count == 0) {
        error_set(err, ERROR_INPUT, "%s:%d: unknown section [%s]", file->name, section->line,
                  section->type);
        return error_remedy(err, "A cell file has [cell], [break-in], [resistance], [diffusion], "
                                 "[thermal], [envelope] and [curve].");
    }
    if (strcmp(section->type, "cell") == 0)
        keys[count] = "based_on";
    return ini_check_keys(file, section, keys, err);
}

/* A relative path is taken from the folder of `beside`, if that is given. */
static struct ini_file *open_file(const char *name, const char *beside, struct error *err)
{
    struct text path = { 0 };
    struct ini_file *file = NULL;
    bool shipped = !strpbrk(name, "/.");

    if (shipped) {
        char *folder = paths_data("profiles/cells");
        text_addf(&path, "%s/%s.ini", folder, name);
        free(folder);
    } else {
        const char *slash = beside && name[0] != '/' ? strrchr(beside, '/') : NULL;
        text_addf(&path, "%.*s%s", slash ? (int)(slash - beside + 1) : 0, slash ? beside : "",
                  name);
    }
    if (shipped && !beside && access(path.data, F_OK) != 0 && access(name, F_OK) == 0) {
        file = ini_from_path(name, 0, err);
    } else if (shipped && access(path.data, F_OK) != 0) {
        error_set(err, ERROR_INPUT, "there is no simulated cell named \"%s\"", name);
        error_remedy(err, "Name one in %.*s, such as an2412, or give the path of a cell file.",
                     (int)(strrchr(path.data, '/') - path.data), path.data);
    } else {
        file = ini_from_path(path.data, 0, err);
    }
    text_free(&path);
    return file;
}

/* A model says nothing of what harms the cell, so the envelope is a guess from its data. */
static bool read_model(struct sim_cell_spec *spec, const struct ini_file *file, struct error *err)
{
    const struct sim_fitted *model = spec->model = sim_fitted_read(file, err);
    const struct sim_fitted_state rested = { 0 };

    if (!model)
        return false;

    double empty = sim_fitted_terminals(model, &rested, 0, 25, 0).rest_voltage;
    double full =
        fmax(sim_fitted_terminals(model, &rested, 1, 25, 0).rest_voltage, model->charge_voltage);

    spec->capacity = model->capacity;
    spec->parallel = spec->wear = 1;
    spec->fixed_resistance = sim_fitted_terminals(model, &rested, 0.5, 25, 60).slope;
    spec->thermal_lag = isnan(model->thermal_lag) ? spec->thermal_lag : model->thermal_lag;
    spec->degrees_per_watt = isnan(model->degrees_per_watt)
                                 ? spec->degrees_per_watt / model->capacity
                                 : model->degrees_per_watt;
    spec->envelope.max_voltage = full + 0.05;
    spec->envelope.min_voltage = fmin(fmin(empty, model->voltages[0]) - 0.1, 0.6 * full);
    spec->envelope.max_charge_current =
        fmax(1.5 * model->capacity, 1.2 * fmax(model->charge_current, model->currents[1]));
    spec->envelope.max_discharge_current = fmax(2 * model->capacity, -1.2 * model->currents[0]);
    return true;
}

static bool read_file(struct sim_cell_spec *spec, const char *name, const char *beside, int depth,
                      struct error *err)
{
    struct ini_file *file = open_file(name, beside, err);
    if (!file)
        return false;

    if (ini_find_section(file, "model")) {
        bool read = read_model(spec, file, err);
        ini_file_free(file);
        return read;
    }

    const struct ini_entry *base = ini_find(ini_find_section(file, "cell"), "based_on");
    bool ok = true;
    if (base && depth == MAX_BASES) {
        error_set(err, ERROR_INPUT, "%s:%d: based_on goes more than %d files deep", file->name,
                  base->line, MAX_BASES);
        ok = error_remedy(err, "Check that no file is based on itself.");
    } else if (base) {
        ok = read_file(spec, base->value, file->name, depth + 1, err);
    }
    for (size_t i = 0; ok && i < file->count; i++)
        ok = read_section(spec, file, &file->sections[i], err);
    ini_file_free(file);
    return ok;
}

static bool check_complete(struct sim_cell_spec *spec, const char *name, struct error *err)
{
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        if (isnan(*field(spec, &settings[i]))) {
            error_set(err, ERROR_INPUT, "%s: [%s] has no %s", name, settings[i].section,
                      settings[i].key);
            return error_remedy(err, "Add it, or name a cell that has it in [cell] based_on.");
        }
    }
    if (spec->points < 2 && !spec->model) {
        error_set(err, ERROR_INPUT, "%s: [curve] has fewer than two points", name);
        return error_remedy(err, "Add lines like \"point = 50 %%, 3.8 V\".");
    }
    return true;
}

bool sim_cell_spec_load(struct sim_cell_spec *spec, const char *name, struct error *err)
{
    *spec = (struct sim_cell_spec){ 0 };
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        *field(spec, &settings[i]) = settings[i].fallback;
    if (read_file(spec, name, NULL, 0, err) && check_complete(spec, name, err))
        return true;
    free(spec->model);
    return false;
}

void sim_cell_spec_scale(struct sim_cell_spec *spec, double factor)
{
    spec->capacity *= factor;
    spec->parallel *= factor;
    spec->saturation *= factor;
    /* A primary cell's drain is the circuit that it backs up. */
    if (spec->envelope.max_charge_current > 0)
        spec->drain *= factor;
    spec->fixed_resistance /= factor;
    spec->reaction_resistance /= factor;
    spec->degrees_per_watt /= factor;
    spec->envelope.max_charge_current *= factor;
    spec->envelope.max_discharge_current *= factor;
}
