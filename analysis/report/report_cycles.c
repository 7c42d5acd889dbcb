/* report_cycles.c - the cycles and the steps: plots of all, and tables of both ends. */
#include <string.h>

#include "analysis/export/result_lists.h"
#include "analysis/report/report_page.h"
#include "lib/alloc.h"

/* Of a value: the least that an axis spans, so that a steady cell looks steady. */
static const double LEAST_SPAN = 0.01;

struct cycle_series {
    const struct findings *findings;
    size_t column;
    double factor;
    bool of_charge;
};

/* A top-up or a discharge that was cut short would look like a sudden death. */
static double cycle_value(void *ctx, size_t index)
{
    const struct cycle_series *series = ctx;
    struct list_value values[LIST_MAX_COLUMNS];
    struct cycle cycle;

    if (!spool_get(series->findings->cycles, index, &cycle) ||
        !cycle_list.row(series->findings, index, values))
        return NAN;

    bool whole = series->of_charge ? cycle_charges(&cycle) &&
                                         (cycle.balanced || series->findings->discharged == 0)
                                   : cycle_discharges(&cycle) && !cycle.partial;
    return whole ? values[series->column].number * series->factor : NAN;
}

void plot_cycles(struct plot *plot, const char *name, const struct findings *findings,
                 const char *key, double factor)
{
    struct cycle_series series = { findings, 0, factor,
                                   strstr(key, "charge") && !strstr(key, "discharge") };

    while (strcmp(cycle_list.columns[series.column].key, key) != 0)
        series.column++;
    plot_series(plot, PLOT_POINTS, name);
    plot_sequence(plot, spool_count(findings->cycles), cycle_value, &series);
}

static double largest_of(const json_t *rows, const char *key)
{
    double largest = 0;

    for (size_t i = 0; i < json_array_size(rows); i++)
        largest = fmax(largest, fabs(number_in(json_array_get(rows, i), key)));
    return largest;
}

struct panel {
    const char *title;
    struct plot_axis y;
    double factor;
    struct {
        const char *name, *key;
    } series[2];
};

static void write_panel(struct page *page, const struct panel *panel, int width)
{
    const struct findings *findings = page->report->findings;
    struct plot plot = { .title = panel->title,
                         .width = width,
                         .height = width == PLOT_FULL ? 150 : 110,
                         .x = { "Cycle", .from = 1, .to = (double)spool_count(findings->cycles),
                                .whole = true },
                         .y = panel->y };

    for (int i = 0; i < 2 && panel->series[i].key; i++)
        plot_cycles(&plot, panel->series[i].name, findings, panel->series[i].key, panel->factor);
    plot_finish(&plot, page->out);
}

static void write_plots(struct page *page, const json_t *cycles, double mah,
                        struct readable_unit energy)
{
    double wh = largest_of(cycles, "discharged_wh") * energy.factor;
    const struct panel capacity = { "Capacity per cycle",
                                    { "Charge", "mAh", .least_span = mah * LEAST_SPAN },
                                    1,
                                    { { "Discharged", "discharged_mah" },
                                      { "Charged", "charged_mah" } } };
    const struct panel panels[] = {
        { "Retention per cycle",
          { "Capacity", "%", .least_span = 1 },
          100,
          { { "Retention", "retention" }, { "Of rated", "rated_share" } } },
        { "Energy per cycle",
          { "Energy", energy.name, .least_span = wh * LEAST_SPAN },
          energy.factor,
          { { "Discharged", "discharged_wh" }, { "Charged", "charged_wh" } } },
        { "Efficiency per cycle",
          { "Efficiency", "%", .least_span = 1 },
          100,
          { { "Coulombic", "coulombic_efficiency" }, { "Energy", "energy_efficiency" } } },
        { "Mean voltage per cycle",
          { "Mean voltage", "V", .least_span = 0.02 },
          1,
          { { "Discharge", "mean_discharge_v" }, { "Charge", "mean_charge_v" } } },
    };

    page_figure(page, "per-cycle");
    write_panel(page, &capacity, PLOT_FULL);
    page_caption(page, "The charge moved in each cycle. A first charge that only topped the cell "
                       "up, and a discharge that stopped early, are shown only in the table.");
    page_figure(page, "cycle-life");
    for (size_t i = 0; i < COUNT_OF(panels); i++)
        write_panel(page, &panels[i], PLOT_HALF);
    page_caption(page, "Retention is relative to the first whole discharge. Mean voltage is energy "
                       "divided by charge.");
}

static void write_number(FILE *out, const json_t *row, const char *key, double factor, int decimals)
{
    html_element(out, "td", "%s", readable_number(number_in(row, key) * factor, decimals).text);
}

static void write_charge(FILE *out, const json_t *row, const char *key, int decimals)
{
    fprintf(out, "<td>%s", readable_number(number_in(row, key), decimals).text);
    if (json_is_true(json_object_get(row, "doubtful")))
        fputs(DOUBTFUL_MARK, out);
    fputs("</td>", out);
}

/* Says where the result's list leaves rows out. */
static void begin_row(struct page *page, const json_t *rows, size_t index, size_t total, int width)
{
    size_t shown = json_array_size(rows);

    if (total > shown && index == shown / 2)
        fprintf(page->out, "<tr><td class='note' colspan='%d'>%zu more</td></tr>\n", width,
                total - shown);
    fputs("<tr>", page->out);
}

static bool has_phases(const json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!strstr("steps", string_in(json_array_get(rows, i), "phase")))
            return true;
    return false;
}

static void write_cycle(FILE *out, const json_t *cycle, bool with_phase, int decimals,
                        double energy_factor)
{
    html_element(out, "td class='short'", "%.0f%s", number_in(cycle, "cycle"),
                 json_is_true(json_object_get(cycle, "partial")) ? ", stopped early" : "");
    if (with_phase)
        html_element(out, "td class='short'", "%s", string_in(cycle, "phase"));
    write_number(out, cycle, "start_s", 1.0 / 3600, 2);
    write_number(out, cycle, "temperature_c", 1, 1);
    write_number(out, cycle, "mean_discharge_v", 1, 3);
    write_number(out, cycle, "charged_wh", energy_factor, 3);
    write_number(out, cycle, "discharged_wh", energy_factor, 3);
    write_number(out, cycle, "coulombic_efficiency", 100, 2);
    write_number(out, cycle, "energy_efficiency", 100, 1);
    write_number(out, cycle, "retention", 100, 1);
    write_number(out, cycle, "rated_share", 100, 1);
    write_number(out, cycle, "charged_mah", 1, decimals);
    write_charge(out, cycle, "discharged_mah", decimals);
    fputs("</tr>\n", out);
}

void report_cycles(struct page *page)
{
    const struct findings *findings = page->report->findings;
    const json_t *cycles = json_object_get(page->result, "cycles");
    double largest = largest_of(cycles, "discharged_mah");
    struct readable_unit energy = readable_energy_unit(largest_of(cycles, "discharged_wh"));
    int decimals = readable_decimals(largest > 0 ? largest : findings->charged * 1000);
    bool with_phase = has_phases(cycles);
    char titles[256];

    if (json_array_size(cycles) == 0 || json_is_object(json_object_get(page->result, "pulse")))
        return;
    page_section(page, "cycles", "Cycles");
    if (json_array_size(cycles) > 1 && !with_phase && largest > 0)
        write_plots(page, cycles, largest, energy);
    snprintf(
        titles, sizeof titles,
        "Cycle|%sStart (h)|Cell (°C)|Mean (V)|In (%s)|Out (%s)|Coul. eff. (%%)|Energy eff. (%%)|"
        "Retention (%%)|Of rated (%%)|In (mAh)|Out (mAh)",
        with_phase ? "Phase|" : "", energy.name, energy.name);
    html_table(page->out, "class='long dense'", titles);
    for (size_t i = 0; i < json_array_size(cycles); i++) {
        begin_row(page, cycles, i, spool_count(findings->cycles), 12 + with_phase);
        write_cycle(page->out, json_array_get(cycles, i), with_phase, decimals, energy.factor);
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'",
                 "Temperature and mean voltage are those of the discharge. In all, %s mAh were "
                 "charged and %s mAh discharged.",
                 readable_number(findings->charged * 1000, decimals).text,
                 readable_number(findings->discharged * 1000, decimals).text);
    page_section_end(page);
}

static void write_step(FILE *out, const json_t *step, int decimals, double energy_factor)
{
    const char *reason = string_in(step, "end_reason");

    write_number(out, step, "step", 1, 0);
    write_number(out, step, "cycle", 1, 0);
    html_element(out, "td class='short'", "%s", string_in(step, "phase"));
    html_element(out, "td class='short'", "%s", string_in(step, "action"));
    write_number(out, step, "start_s", 1.0 / 3600, 2);
    html_element(out, "td class='short'", "%s",
                 readable_duration(number_in(step, "end_s") - number_in(step, "start_s")).text);
    write_charge(out, step, "charge_mah", decimals);
    write_number(out, step, "energy_wh", energy_factor, 3);
    write_number(out, step, "end_v", 1, 3);
    write_number(out, step, "resistance_ohm", 1000, 1);
    html_element(out, "td class='short'", "%s%s", *reason ? reason : "–",
                 json_is_true(json_object_get(step, "end_inferred")) ? "?" : "");
    fputs("</tr>\n", out);
}

void report_steps(struct page *page)
{
    const json_t *steps = json_object_get(page->result, "steps");
    struct readable_unit energy = readable_energy_unit(largest_of(steps, "energy_wh"));
    int decimals = readable_decimals(largest_of(steps, "charge_mah"));
    char titles[256];

    if (json_array_size(steps) == 0 || json_is_object(json_object_get(page->result, "pulse")))
        return;
    page_section(page, "steps", "Steps");
    snprintf(titles, sizeof titles,
             "Step|Cycle|Phase|Action|Start (h)|Duration|Charge (mAh)|Energy (%s)|End (V)|"
             "Resistance (mΩ)|Ended by",
             energy.name);
    html_table(page->out, "class='long dense'", titles);
    for (size_t i = 0; i < json_array_size(steps); i++) {
        begin_row(page, steps, i, spool_count(page->report->findings->steps), 11);
        write_step(page->out, json_array_get(steps, i), decimals, energy.factor);
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'",
                 "Charge and energy are positive into the cell. Resistance is the change of "
                 "voltage divided by the change of current as the step begins. A reason with ? is "
                 "inferred from the samples. The export format steps lists every step.");
    page_section_end(page);
}
