/* cellbench lifetime: how long a backup cell lasts, or how large it has to be. */
#include "analysis/calculators/lifetime.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "analysis/calculators/typical.h"
#include "analysis/export/result_values.h"
#include "cli/option_values.h"
#include "lib/alloc.h"
#include "lib/spelling.h"

/* The range over which coin cells are rated. */
static const double COLDEST_RATED = -30, HOTTEST_RATED = 85;

struct question {
    struct lifetime_case use;
    const char *cell; /* NULL if none was named */
    double wanted;    /* years; NAN unless the capacity is asked for */
};

static bool read_cell(const char *typed, struct question *question, struct error *err)
{
    const char *names[32] = { NULL };

    for (size_t i = 0; coin_cells[i].name && i + 1 < COUNT_OF(names); i++) {
        names[i] = coin_cells[i].name;
        if (strcasecmp(typed, names[i]) == 0) {
            question->cell = names[i];
            question->use.capacity = coin_cells[i].capacity;
            return true;
        }
    }
    error_set(err, ERROR_INPUT, "--cell: \"%.40s\" is not known, so give its --capacity", typed);
    return spelling_list(err, names);
}

/* "60C" or "60C:20%"; the text is cut up. */
static bool read_exposure(char *text, struct lifetime_case *use, struct error *err)
{
    static const struct value_rule temperature = { "temperature", UNIT_CELSIUS, -55, 150 };
    static const struct value_rule share = { "temperature", UNIT_FRACTION, 0, 1 };
    const char *first = strsep(&text, ":");

    if (use->exposure_count == MAX_EXPOSURES)
        return error_set(err, ERROR_INPUT, "a mix has at most %d temperatures", MAX_EXPOSURES);

    struct exposure *exposure = &use->exposures[use->exposure_count++];
    exposure->share = NAN;
    return option_parse(&temperature, first, &exposure->temperature, err) &&
           (!text || option_parse(&share, text, &exposure->share, err));
}

/* A comma parts two entries only after a share, since it may also be a decimal comma. */
static bool read_exposures(const char *typed, struct lifetime_case *use, struct error *err)
{
    char *copy = alloc_string(typed);
    bool ok = true;

    for (char *entry = copy, *next; ok && entry; entry = next) {
        char *percent = strchr(entry, '%');

        next = percent ? strchr(percent, ',') : NULL;
        if (next)
            *next++ = '\0';
        ok = read_exposure(entry, use, err);
    }
    free(copy);
    return ok;
}

static bool read_mix(const struct cli_args *args, struct lifetime_case *use, struct error *err)
{
    const char *typed;
    double total = 0;

    for (int n = 0; (typed = cli_nth_value(args, "temperature", n)); n++)
        if (!read_exposures(typed, use, err))
            return false;
    if (use->exposure_count == 0)
        use->exposures[use->exposure_count++] = (struct exposure){ 25, 1 };
    if (use->exposure_count == 1 && isnan(use->exposures[0].share))
        use->exposures[0].share = 1;

    for (int i = 0; i < use->exposure_count; i++)
        total += use->exposures[i].share;
    if (!(fabs(total - 1) <= 0.0101)) {
        error_set(err, ERROR_INPUT, "--temperature: the shares of the time do not make 100 %%");
        return error_remedy(
            err,
            "Give each temperature its share of the time, as in --temperature 25C:80%%,60C:20%%.");
    }
    for (int i = 0; i < use->exposure_count; i++)
        use->exposures[i].share /= total;
    return true;
}

static bool read_energy(const char *typed, double *energy, struct error *err)
{
    static const struct value_rule rule = { "energy", UNIT_NONE, 0.1, 2 };
    char *number = alloc_string(typed), *unit = strcasestr(number, "eV");

    if (unit && unit[2] == '\0')
        *unit = '\0';

    bool ok = option_parse(&rule, number, energy, err);
    free(number);
    return ok;
}

static bool read_size(const struct cli_args *args, struct question *question, struct error *err)
{
    const char *cell = cli_value(args, "cell");

    if (!options_exclude(args, "capacity", "cell", err) ||
        !options_exclude(args, "capacity", "life", err) ||
        !options_exclude(args, "cell", "life", err) || (cell && !read_cell(cell, question, err)) ||
        !option_read(args, (struct value_rule){ "capacity", UNIT_AMPERE_HOUR, 1e-6, 1000 },
                     &question->use.capacity, err) ||
        !option_read(args, (struct value_rule){ "life", UNIT_SECOND, 3600, 1e3 * SECONDS_PER_YEAR },
                     &question->wanted, err))
        return false;
    question->wanted /= SECONDS_PER_YEAR;
    if (!isnan(question->use.capacity) || !isnan(question->wanted))
        return true;
    error_set(err, ERROR_INPUT, "the cell's size is missing");
    return error_remedy(err, "Give --capacity 120mAh or --cell BR1632, or --life 10years to have "
                             "the capacity worked out.");
}

static bool read_question(const struct cli_args *args, struct question *question, struct error *err)
{
    const char *chemistry = cli_value(args, "chemistry"), *energy = cli_value(args, "energy");
    const struct typical *typical = chemistry ? typical_of(chemistry, err) : NULL;
    struct lifetime_case *use = &question->use;

    *question = (struct question){
        .use = { NAN, NAN, 1, typical ? typical->self_discharge : 0, lifetime_worked_energy() },
        .wanted = NAN,
    };
    if (chemistry && !typical)
        return error_prefix(err, "--chemistry");
    if (!cli_value(args, "current")) {
        error_set(err, ERROR_INPUT, "the current is missing");
        return error_remedy(err, "Give what the circuit draws on battery, as in --current 1.2uA.");
    }
    return read_size(args, question, err) && read_mix(args, use, err) &&
           option_read(args, (struct value_rule){ "current", UNIT_AMPERE, 0, 100 }, &use->current,
                       err) &&
           option_read(args, (struct value_rule){ "duty", UNIT_FRACTION, 0, 1 }, &use->duty, err) &&
           option_read(args, (struct value_rule){ "self-discharge", UNIT_FRACTION, 0, 1 },
                       &use->self_discharge, err) &&
           (!energy || read_energy(energy, &use->energy, err));
}

static bool solve(struct question *question, struct error *err)
{
    struct lifetime_case *use = &question->use;

    use->capacity = lifetime_capacity_for(use, question->wanted);
    if (use->capacity == 0)
        return error_set(err, ERROR_INPUT,
                         "with no load, the life does not depend on the capacity");
    if (!isnan(use->capacity))
        return true;
    use->capacity = INFINITY;
    error_set(err, ERROR_INPUT,
              "no capacity lasts %g years: even with no load the cell is spent in %.1f years",
              question->wanted, lifetime_of(use).total);
    return error_remedy(err, "Keep the cell cooler, or plan to replace it.");
}

static json_t *stated_energy_json(const struct question *question)
{
    struct lifetime_case use = question->use;

    use.energy = STATED_ENERGY;

    struct lifetime life = lifetime_of(&use);
    return json_pack("{sf so so so}", "energy_ev", use.energy, "electrolyte_years",
                     value_json(life.electrolyte, 4), "years", value_json(life.total, 4),
                     "needed_capacity_mah",
                     charge_json(lifetime_capacity_for(&use, question->wanted)));
}

static const char *smallest_cell(const struct question *question)
{
    const struct coin_cell *cell = coin_cells;

    while (cell->name && cell->capacity < question->use.capacity)
        cell++;
    return isnan(question->wanted) || question->use.self_discharge > 0 ? NULL : cell->name;
}

static json_t *answer_json(const struct question *question)
{
    const struct lifetime_case *use = &question->use;
    struct lifetime life = lifetime_of(use);
    json_t *mix = json_array(), *warnings = json_array();

    for (int i = 0; i < use->exposure_count; i++) {
        double temperature = use->exposures[i].temperature;

        json_array_append_new(mix, json_pack("{so so}", "temperature_c",
                                             temperature_json(temperature), "share_percent",
                                             value_json(use->exposures[i].share * 100, 3)));
        if (temperature < COLDEST_RATED || temperature > HOTTEST_RATED)
            json_array_append_new(
                warnings,
                json_sprintf("%g °C is beyond the usual rating of a coin cell", temperature));
    }

    json_t *json = json_pack("{so so so so}", "years", value_json(life.total, 4),
                             "electrical_years", value_json(life.electrical, 4),
                             "electrolyte_years", value_json(life.electrolyte, 4),
                             "self_discharge_years", value_json(life.self_discharge, 4));
    json_object_update_new(json, json_pack("{ss? so so so so}", "cell", question->cell,
                                           "capacity_mah", charge_json(use->capacity), "current_a",
                                           value_json(use->current, 12), "duty_percent",
                                           value_json(use->duty * 100, 4), "self_discharge_a",
                                           value_json(lifetime_self_discharge_current(use), 12)));
    json_object_update_new(json, json_pack("{so so so ss? so}", "temperatures", mix, "energy_ev",
                                           value_json(use->energy, 4), "at_stated_energy",
                                           stated_energy_json(question), "smallest_cell",
                                           smallest_cell(question), "warnings", warnings));
    return json;
}

static void print_years(double years)
{
    if (isnan(years))
        printf("%16s", "no limit");
    else
        printf("%10.*f years", years < 0.1 ? 4 : years < 1 ? 2 : 1, years);
}

static void print_leg(const char *label, const json_t *json, const char *key)
{
    const json_t *stated = json_object_get(json, "at_stated_energy");

    printf("%-16s", label);
    print_years(number_in(json, key));
    if (number_in(json, "energy_ev") != STATED_ENERGY)
        print_years(number_in(json_object_get(stated, key) ? stated : json, key));
    putchar('\n');
}

static void print_needed(const struct question *question, const json_t *json)
{
    double stated = number_in(json_object_get(json, "at_stated_energy"), "needed_capacity_mah");

    printf("%g years need %.1f mAh", question->wanted, question->use.capacity * 1000);
    if (smallest_cell(question))
        printf("; the smallest common cell that has it is the %s", smallest_cell(question));
    if (question->use.energy == STATED_ENERGY)
        printf(".\n\n");
    else if (isnan(stated))
        printf(".\nAt 1.0 eV no capacity would do.\n\n");
    else
        printf(".\nAt 1.0 eV they would need %.1f mAh.\n\n", stated);
}

static void print_answer(const struct question *question, const json_t *json)
{
    const struct lifetime_case *use = &question->use;
    const json_t *warnings = json_object_get(json, "warnings");

    if (!isnan(question->wanted))
        print_needed(question, json);
    printf("%s%s%.4g mAh, drawing %s for %g %% of the time, at",
           question->cell ? question->cell : "", question->cell ? ", " : "", use->capacity * 1000,
           QUANTITY(use->current, UNIT_AMPERE), use->duty * 100);
    for (int i = 0; i < use->exposure_count; i++) {
        printf("%s %g °C", i > 0 ? "," : "", use->exposures[i].temperature);
        if (use->exposure_count > 1)
            printf(" (%.3g %%)", use->exposures[i].share * 100);
    }
    if (use->self_discharge > 0)
        printf("\nSelf-discharge of %g %% a month is %s", use->self_discharge * 100,
               QUANTITY(lifetime_self_discharge_current(use), UNIT_AMPERE));

    printf("\n\n%29.3f eV%s\n", use->energy,
           use->energy == STATED_ENERGY ? "" : "          1.0 eV");
    print_leg("Electrical", json, "electrical_years");
    print_leg("Electrolyte", json, "electrolyte_years");
    if (use->self_discharge > 0)
        print_leg("Self-discharge", json, "self_discharge_years");
    print_leg("Lifetime", json, "years");
    printf("\nMaxim's note 505 states 1.0 eV for the loss of electrolyte, but its worked cases "
           "imply %.3f eV.\n",
           lifetime_worked_energy());
    for (size_t i = 0; i < json_array_size(warnings); i++)
        printf("Warning: %s\n", json_string_value(json_array_get(warnings, i)));
}

static int run(const struct cli_args *args)
{
    struct question question;
    struct error err;

    if (!read_question(args, &question, &err) ||
        (!isnan(question.wanted) && !solve(&question, &err)))
        return cli_fail(&err);

    json_t *json = answer_json(&question);
    if (cli_wants_json(args))
        cli_print_json(json);
    else
        print_answer(&question, json);
    json_decref(json);
    return 0;
}

static const struct cli_option options[] = {
    { "capacity", "CHARGE", "the cell's capacity" },
    { "cell", "NAME", "instead, a common cell such as BR1632 or CR2032" },
    { "life", "TIME", "instead, the life wanted: works out the capacity" },
    { "current", "CURRENT", "what the circuit draws from the cell" },
    { "duty", "PERCENT", "the share of the time on battery (default 100%)" },
    { "temperature", "MIX", "such as 60C, or 25C:80%,60C:20% (default 25C)" },
    { "energy", "ENERGY", "activation energy of the loss of electrolyte (default 0.609eV)" },
    { "chemistry", "NAME", "adds a rechargeable cell's usual self-discharge" },
    { "self-discharge", "PERCENT", "the share of its capacity that the cell loses in a month" },
    { 0 },
};

const struct cli_command lifetime_command = {
    .name = "lifetime",
    .summary = "predict how long a backup cell lasts, or the capacity that a life needs",
    .operands = "",
    .options = options,
    .example = "cellbench lifetime --capacity 120mAh --current 1.2uA --duty 50% --temperature 60C\n"
               "cellbench lifetime --life 10years --current 1.2uA --temperature 25C:80%,60C:20%",
    .run = run,
};
