#include "analysis/export/cycle_text.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "analysis/export/readable.h"
#include "analysis/export/result_text.h"
#include "lib/json.h"

enum { MOST_CYCLES = 12, MOST_STEPS = 24 };

/* Passes over the middle of a long list, and names each phase as it begins. */
static const json_t *next_row(FILE *out, const json_t *result, const char *list, size_t most,
                              size_t *index)
{
    const json_t *rows = json_object_get(result, list);
    size_t count = json_array_size(rows);
    bool resumes = count > most && *index == most / 3;

    if (resumes) {
        fprintf(out, "  ...  (--json lists all %s)\n", list);
        *index += count - most;
    }

    const json_t *row = json_array_get(rows, *index);
    const char *phase = string_in(row, "phase");
    const char *before = *index ? string_in(json_array_get(rows, *index - 1), "phase") : "steps";

    if (*phase && (strcmp(phase, before) != 0 || (resumes && strcmp(phase, "steps") != 0)))
        fprintf(out, "%s\n", phase);
    ++*index;
    return row;
}

static void print_value(FILE *out, const json_t *row, const char *key, double factor, int width,
                        int decimals)
{
    fputc(' ', out);
    result_print_cell(out, number_in(row, key) * factor, width - 1, decimals);
}

static double largest_of(const json_t *rows, const char *key)
{
    double largest = 0;

    for (size_t i = 0; i < json_array_size(rows); i++)
        largest = fmax(largest, fabs(number_in(json_array_get(rows, i), key)));
    return largest;
}

static void print_remark(FILE *out, const json_t *row, const char *key, const char *remark)
{
    if (json_is_true(json_object_get(row, key)))
        fprintf(out, "  %s", remark);
}

void cycles_print(FILE *out, const json_t *result)
{
    const json_t *cycles = json_object_get(result, "cycles"), *cycle;
    double mah = fmax(largest_of(cycles, "discharged_mah"), largest_of(cycles, "charged_mah"));
    struct readable_unit energy = readable_energy_unit(largest_of(cycles, "discharged_wh"));
    int decimals = readable_decimals(mah);

    if (json_array_size(cycles) == 0)
        return;
    fprintf(out,
            "\n                Charge (mAh)%*sEnergy (%s) Efficiency (%%) Reten-  Rated   Mean\n",
            energy.factor == 1 ? 5 : 4, "", energy.name);
    fputs("Cycle    °C       in     out      in     out  charge energy tion %      %      V\n",
          out);
    for (size_t i = 0; (cycle = next_row(out, result, "cycles", MOST_CYCLES, &i));) {
        result_print_cell(out, number_in(cycle, "cycle"), 5, 0);
        print_value(out, cycle, "temperature_c", 1, 6, 1);
        print_value(out, cycle, "charged_mah", 1, 9, decimals);
        print_value(out, cycle, "discharged_mah", 1, 8, decimals);
        print_value(out, cycle, "charged_wh", energy.factor, 8, 3);
        print_value(out, cycle, "discharged_wh", energy.factor, 8, 3);
        print_value(out, cycle, "coulombic_efficiency", 100, 8, 2);
        print_value(out, cycle, "energy_efficiency", 100, 7, 1);
        print_value(out, cycle, "retention", 100, 7, 1);
        print_value(out, cycle, "rated_share", 100, 7, 1);
        print_value(out, cycle, "mean_discharge_v", 1, 7, 3);
        print_remark(out, cycle, "partial", "stopped early");
        print_remark(out, cycle, "doubtful", "DOUBTFUL");
        fputc('\n', out);
    }
}

void steps_print(FILE *out, const json_t *result)
{
    const json_t *steps = json_object_get(result, "steps"), *step;
    struct readable_unit energy = readable_energy_unit(largest_of(steps, "energy_wh"));
    int decimals = readable_decimals(largest_of(steps, "charge_mah"));
    bool inferred = false;

    if (json_array_size(steps) == 0)
        return;
    fprintf(out, "\n Step Cycle  Action        Minutes      mAh%8s   End V    mOhm  Ended by\n",
            energy.name);
    for (size_t i = 0; (step = next_row(out, result, "steps", MOST_STEPS, &i));) {
        const char *reason = string_in(step, "end_reason");
        bool guess = json_is_true(json_object_get(step, "end_inferred"));

        result_print_cell(out, number_in(step, "step"), 5, 0);
        print_value(out, step, "cycle", 1, 6, 0);
        fprintf(out, "  %-12s", string_in(step, "action"));
        result_print_cell(out, (number_in(step, "end_s") - number_in(step, "start_s")) / 60, 9, 1);
        print_value(out, step, "charge_mah", 1, 9, decimals);
        print_value(out, step, "energy_wh", energy.factor, 8, 3);
        print_value(out, step, "end_v", 1, 8, 3);
        print_value(out, step, "resistance_ohm", 1000, 8, 1);
        fprintf(out, "  %s%s", *reason ? reason : "-", guess ? "?" : "");
        print_remark(out, step, "doubtful", "DOUBTFUL");
        fputc('\n', out);
        inferred |= guess;
    }
    if (inferred)
        fputs("A reason with ? was not recorded. It is inferred from the samples.\n", out);
}
