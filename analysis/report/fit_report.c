#include "analysis/report/fit_report.h"

#include <math.h>

#include "analysis/report/plot.h"
#include "analysis/report/report_page.h"
#include "config.h"
#include "lib/text.h"

static struct readable millivolts(double volts)
{
    return readable_amount(1000 * volts, 1, "mV");
}

static struct readable milliampere_hours(double charge)
{
    return readable_amount(1000 * charge, readable_decimals(1000 * charge), "mAh");
}

static struct readable celsius(double temperature)
{
    return readable_amount(temperature, 0, "°C");
}

static void write_summary(struct page *page, const struct fit *fit)
{
    const struct model *model = fit->model;
    char span[160];

    if (model->simulated)
        fputs("<div class='notice simulated'><p>Simulated bench: no real cell was measured.</p>"
              "</div>\n",
              page->out);
    fputs("<dl class='headlines'>\n", page->out);
    page_fact(page, "RMS error on discharge", millivolts(model->range.rms_error).text);
    page_fact(page, "Deepest discharge", milliampere_hours(model->capacity).text);
    text_print(span, sizeof span, "%s to %s", readable_number(model->range.temperature[0], 0).text,
               celsius(model->range.temperature[1]).text);
    page_fact(page, "Temperatures", span);
    page_fact(page, "Largest load", readable_current(-model->range.current[0]).text);
    fputs("</dl>\n", page->out);
    if (fit->warnings.count > 0)
        fputs("<div class='notice'>\n", page->out);
    for (size_t i = 0; i < fit->warnings.count; i++)
        html_sentence(page->out, "p", fit->warnings.texts[i]);
    if (fit->warnings.count > 0)
        fputs("</div>\n", page->out);
}

static void write_range(struct page *page, const struct fit *fit)
{
    const struct model *model = fit->model;
    FILE *out = page->out;

    page_section(page, "range", "What the data cover");
    html_table(out, "class='long'", "Temperature|Deepest discharge|Largest load|Mean over minutes");
    for (int i = fit->first_tested; i < fit->first_tested + fit->tested; i++) {
        double depth = (model->full[i] - model->range.lowest_state[i]) * model->capacity;

        fputs("<tr>", out);
        html_element(out, "th scope='row'", "%s", celsius(model->temperature[i]).text);
        html_element(out, "td", "%s", milliampere_hours(depth).text);
        html_element(out, "td", "%s", readable_current(model->range.discharge[i]).text);
        html_element(out, "td", "%s", readable_current(model->range.sustained[i]).text);
        fputs("</tr>\n", out);
    }
    html_table_end(out);
    html_element(out, "p class='note'",
                 "Beyond these, a prediction says that it is extrapolating.");
    page_section_end(page);
}

/* The resistance that a 1C pulse of 10 s shows, or else the open-circuit voltage. */
static double curve_value(const struct model *model, bool resistance, double state,
                          double temperature)
{
    struct model_state cell = { .state = state };
    double rested = model_open_circuit(model, state, temperature);

    if (!resistance)
        return rested;
    model_advance(model, &cell, -model->capacity, 10);
    cell.state = state;
    return 1000 * (rested - model_voltage(model, &cell, temperature)) / model->capacity;
}

static void plot_curves(struct page *page, const struct fit *fit, bool resistance)
{
    const struct model *model = fit->model;
    struct plot plot = { .title = resistance ? "Resistance" : "Open-circuit voltage",
                         .width = PLOT_HALF,
                         .height = 190,
                         .x = { "State of charge", "%", .to = 100 },
                         .y = { resistance ? "Resistance" : "Open circuit",
                                resistance ? "mΩ" : "V" } };

    for (int i = fit->first_tested; i < fit->first_tested + fit->tested; i++) {
        plot_series(&plot, PLOT_MODEL, celsius(model->temperature[i]).text);
        for (int half_percent = 200; half_percent >= 0; half_percent--)
            if (half_percent / 200.0 >= model->range.lowest_state[i])
                plot_point(
                    &plot, half_percent / 2.0,
                    curve_value(model, resistance, half_percent / 200.0, model->temperature[i]));
    }
    plot_finish(&plot, page->out);
}

static void write_curves(struct page *page, const struct fit *fit)
{
    page_section(page, "model", "The model");
    page_figure(page, "curves");
    plot_curves(page, fit, false);
    plot_curves(page, fit, true);
    page_caption(page, "Shown down to the lowest state of charge that was measured. The resistance "
                       "is that of a 1C pulse of 10 s.");
    page_section_end(page);
}

static void plot_leg(struct page *page, const struct fit_leg *leg, bool errors)
{
    struct plot plot = { .title = errors ? "The model's error" : "Measured and modelled voltage",
                         .width = PLOT_HALF,
                         .height = 150,
                         .x = { "Taken out", "mAh" },
                         .y = { errors ? "Error" : "Voltage", errors ? "mV" : "V",
                                .least_span = errors ? 10 : 0 } };

    for (int series = 0; series < 2; series++) {
        static const char *const names[2][2] = { { "Measured", "Model" },
                                                 { "Discharge", "Charge" } };
        bool any = false;

        plot_series(&plot, PLOT_MODEL, names[errors][series]);
        for (size_t i = 0; i < leg->count; i++) {
            const struct fit_reading *reading = &leg->readings[i];

            if (!errors)
                plot_point(&plot, 1000 * reading->removed,
                           series ? reading->modelled : reading->measured);
            else if (reading->charging == series || any)
                plot_point(&plot, 1000 * reading->removed,
                           (any = reading->charging == series)
                               ? 1000 * (reading->modelled - reading->measured)
                               : NAN);
        }
    }
    plot_finish(&plot, page->out);
}

static void write_legs(struct page *page, const struct fit *fit)
{
    page_section(page, "residuals", "Errors against the data");
    html_element(page->out, "p class='note'",
                 "An error is the model's voltage minus the measured voltage. These are the data "
                 "that the model was fitted to, so expect greater errors under other loads.");
    for (int n = 0; n < fit->leg_count; n++) {
        const struct fit_leg *leg = &fit->legs[n];
        char id[32], number[32] = "";

        text_print(id, sizeof id, "discharge-%d", n + 1);
        if (leg->number)
            text_print(number, sizeof number, ", discharge %d,", leg->number);
        page_figure(page, id);
        plot_leg(page, leg, false);
        plot_leg(page, leg, true);
        page_caption(page, "%s%s at %s with up to %s: %s RMS on discharge, and %s at worst.",
                     leg->source, number, celsius(leg->temperature).text,
                     readable_current(leg->peak_current).text, millivolts(leg->rms_error).text,
                     millivolts(leg->worst_error).text);
    }
    page_section_end(page);
}

void fit_report_write(FILE *out, const struct fit *fit, const char *name)
{
    struct page page = { .out = out };

    fputs("<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'/>\n"
          "<meta name='viewport' content='width=device-width, initial-scale=1'/>\n",
          out);
    html_element(out, "title", "%s", name);
    fprintf(out, "<style>\n%s</style>\n</head>\n<body>\n<main>\n<header>\n", report_style);
    html_element(out, "p class='kind'", "Cell model");
    html_element(out, "h1", "%s", name);
    fputs("</header>\n", out);
    write_summary(&page, fit);
    write_range(&page, fit);
    write_curves(&page, fit);
    write_legs(&page, fit);
    html_element(out, "footer", "Written by cellbench %s from %zu samples.", PACKAGE_VERSION,
                 fit->rows);
    fputs("</main>\n</body>\n</html>\n", out);
}
