/* report_ocv.c - open-circuit voltage and resistance against charge. */
#include "analysis/export/result_ocv.h"
#include "analysis/report/report_page.h"

struct measure {
    const char *key, *id, *name, *unit, *caption;
    double factor;
    int decimals;
};

static const struct measure measures[] = {
    { "open_circuit_v", "ocv-voltage", "Open circuit", "V",
      "The voltage at the end of each rest, against the share of that temperature's capacity.", 1,
      3 },
    { "resistance_ohm", "ocv-resistance", "Resistance", "mΩ",
      "The voltage's recovery from the end of a pulse to the end of its rest, divided by the "
      "current. It includes diffusion.",
      1000, 0 },
};

static struct readable temperature_of(const json_t *curve)
{
    return readable_amount(number_in(curve, "temperature_c"), 1, "°C");
}

static void plot_measure(struct page *page, const json_t *curves, const struct measure *measure)
{
    struct plot plot = { .title = measure->caption,
                         .width = PLOT_FULL,
                         .height = 170,
                         .x = { "State of charge", "%", .to = 100 },
                         .y = { measure->name, measure->unit } };

    for (size_t n = 0; n < json_array_size(curves); n++) {
        const json_t *curve = json_array_get(curves, n);
        const json_t *percent = json_object_get(curve, "charge_percent");

        plot_series(&plot, PLOT_POINTS, temperature_of(curve).text);
        for (size_t i = 0; i < json_array_size(percent); i++)
            plot_point(&plot, number_at(percent, i),
                       number_at(json_object_get(curve, measure->key), i) * measure->factor);
    }
    page_figure(page, measure->id);
    plot_finish(&plot, page->out);
    page_caption(page, "%s", measure->caption);
}

static void write_row(FILE *out, const json_t *curve, const struct measure *measure)
{
    fputs("<tr>", out);
    html_element(out, "th scope='row' class='short'", "%s (%s)", temperature_of(curve).text,
                 measure->unit);
    for (int percent = 0; percent <= 100; percent += 10)
        html_element(out, "td", "%s",
                     readable_number(result_ocv_at(curve, measure->key, percent) * measure->factor,
                                     measure->decimals)
                         .text);
    fputs("</tr>\n", out);
}

void report_ocv(struct page *page)
{
    const json_t *curves = json_object_get(page->result, "ocv");
    size_t count = json_array_size(curves);

    if (count == 0)
        return;
    page_section(page, "ocv", "Open-circuit voltage and resistance");
    for (size_t n = 0; n < sizeof measures / sizeof *measures; n++) {
        plot_measure(page, curves, &measures[n]);
        html_table(page->out, "class='long'", "Charge (%)|0|10|20|30|40|50|60|70|80|90|100");
        for (size_t i = 0; i < count; i++)
            write_row(page->out, json_array_get(curves, i), &measures[n]);
        html_table_end(page->out);
    }
    fputs("<dl class='facts'>\n", page->out);
    for (size_t i = 0; i < count; i++) {
        const json_t *curve = json_array_get(curves, i);
        double mah = number_in(curve, "capacity_mah");
        char name[80];

        snprintf(name, sizeof name, "Capacity%s", page_at(number_in(curve, "temperature_c")).text);
        page_fact(page, name, readable_amount(mah, readable_decimals(mah), "mAh").text);
    }
    fputs("</dl>\n", page->out);
    page_section_end(page);
}
