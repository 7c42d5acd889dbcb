/* report_tables.c - the gauge tables, their bytes and their verification. */
#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/report/report_page.h"
#include "lib/text.h"

enum { COLUMNS_ACROSS = 6, BYTES_ACROSS = 16 };

static void write_row(FILE *out, enum row row, const json_t *values, const json_t *uncertainties,
                      size_t from, size_t to, int decimals)
{
    static const char *const labels[ROW_COUNT] = {
        "Full", "Standby empty", "Active empty", "Empty to full", "Break to full",
    };
    bool any = false;

    for (size_t i = 0; i < json_array_size(values); i++)
        any |= !isnan(number_at(values, i));
    if (!any)
        return;
    fputs("<tr>", out);
    html_element(out, "th scope='row' class='short'", "%s (%s)", labels[row], row_unit(row));
    for (size_t i = from; i < to; i++) {
        double value = number_at(values, i), uncertainty = number_at(uncertainties, i);

        fprintf(out, "<td>%s", readable_number(value, decimals).text);
        if (!isnan(value + uncertainty))
            fprintf(out, " <small>± %s</small>",
                    readable_number(uncertainty, decimals ? decimals : 1).text);
        fputs("</td>", out);
    }
    fputs("</tr>\n", out);
}

static void write_columns(struct page *page, const json_t *tables, size_t from, size_t to,
                          int decimals)
{
    const json_t *uncertainty = json_object_get(page->result, "uncertainty");
    struct text titles = { 0 };

    text_addf(&titles, "Temperature");
    for (size_t i = from; i < to; i++)
        text_addf(&titles, "|%s",
                  readable_amount(page->report->findings->tables.temperature[i], 1, "°C").text);
    html_table(page->out, "class='points'", titles.data);
    for (enum row row = 0; row < ROW_COUNT; row++)
        write_row(page->out, row, json_object_get(tables, row_key(row)),
                  json_object_get(uncertainty, row_key(row)), from, to,
                  row < POINT_ROWS ? decimals : 0);
    html_table_end(page->out);
    text_free(&titles);
}

static const char *uncertainty_note(const struct findings *findings)
{
    if (findings->basis == BASIS_UNKNOWN || isnan(findings->uncertainty[ROW_FULL][0]))
        return "The data do not tell how uncertain the points are.";
    if (findings->basis == BASIS_INSTRUMENTS)
        return "With no monitor, the uncertainty is the instruments' stated accuracy.";
    if (findings->basis == BASIS_BREAK_IN)
        return "The uncertainty is what the break-in cycles leave possible for a current offset.";
    return "The uncertainty, before rounding and at 95 % or better, covers the monitor's "
           "resolution, offset and drift. It leaves out the sense resistor's tolerance and the "
           "spread between cells.";
}

void report_tables(struct page *page)
{
    const struct findings *findings = page->report->findings;
    size_t count = (size_t)findings->tables.count;
    bool small = findings->tables.value[ROW_FULL][0] < 0.05;
    const json_t *tables = json_object_get(page->result, small ? "tables_unrounded" : "tables");
    double break_point = number_in(tables, "break_point_mah");
    char lead[120] = "";

    if (count == 0)
        return;
    page_section(page, "tables", "Gauge tables");
    for (size_t i = 0; i < count; i += COLUMNS_ACROSS)
        write_columns(page, tables, i, i + COLUMNS_ACROSS < count ? i + COLUMNS_ACROSS : count,
                      small ? 3 : 0);
    if (!isnan(break_point))
        text_print(lead, sizeof lead, "The break point is %s below full. ",
                   readable_amount(break_point, 3, "mAh").text);
    html_element(page->out, "p class='note'", "%sZero is %s at the hottest temperature. %s", lead,
                 row_name(findings->reference), uncertainty_note(findings));
    page_section_end(page);
}

static bool is_written(const struct eeprom_image *image, int i)
{
    return image->written >> i & 1;
}

/* Returns how many of these bytes differ from the wanted ones. */
static int write_bytes(FILE *out, const char *label, const struct eeprom_image *image,
                       const struct eeprom_image *wanted, int from)
{
    const char *usual = image == wanted ? "td class='written'" : "td";
    int differing = 0;

    fputs("<tr>", out);
    html_element(out, "th scope='row' class='short'", "0x%02X %s", EEPROM_START + from, label);
    for (int i = from; i < from + BYTES_ACROSS; i++) {
        bool differs = is_written(wanted, i) && image->bytes[i] != wanted->bytes[i];

        if (is_written(image, i))
            html_element(out, differs ? "td class='differs'" : usual, "%02X", image->bytes[i]);
        else
            html_element(out, "td", "..");
        differing += differs;
    }
    fputs("</tr>\n", out);
    return differing;
}

void report_eeprom(struct page *page)
{
    const struct findings *findings = page->report->findings;
    const struct eeprom_image *image = &findings->image;
    struct eeprom_image read;
    bool was_read = eeprom_image_parse(string_in(page->result, "eeprom_read_back"), &read);
    int differing = 0;

    if (!image->written && !was_read)
        return;
    page_section(page, "eeprom", "EEPROM");
    html_table(page->out, "class='bytes'", "Address|0|1|2|3|4|5|6|7|8|9|A|B|C|D|E|F");
    for (int from = 0; from < EEPROM_SIZE; from += BYTES_ACROSS) {
        if (image->written)
            write_bytes(page->out, "from the tables", image, image, from);
        if (was_read)
            differing += write_bytes(page->out, "read back", &read, image, from);
    }
    html_table_end(page->out);
    html_element(page->out, "p class='note'", "Layout %s; a byte shown as .. is left alone. %s",
                 string_in(page->result, "layout"),
                 !was_read         ? "These bytes were not read back from a pack."
                 : !image->written ? "The tables give no bytes to compare."
                 : differing       ? "The framed bytes DIFFER from the tables'."
                                   : "Every byte of the tables was read back from the pack.");
    page_section_end(page);
}

void report_verification(struct page *page)
{
    const json_t *json = json_object_get(page->result, "verification");
    static const struct {
        const char *name, *key, *unit;
    } facts[] = {
        { "Predicted, full to active empty", "predicted_mah", "mAh" },
        { "Delivered", "delivered_mah", "mAh" },
        { "Worst error in remaining capacity", "remaining_error_mah", "mAh" },
        { "Recharge", "recharge_min", "min" },
        { "Worst error in time to full", "time_to_full_error_min", "min" },
    };

    if (!json_is_object(json))
        return;
    page_section(page, "verification", "Verification");
    html_element(page->out, "p", "%s%s: the worst capacity error was %s %%, and the limit is %s.",
                 json_is_true(json_object_get(json, "passed")) ? "Passed" : "FAILED",
                 page_at(number_in(json, "temperature_c")).text,
                 readable_number(number_in(json, "worst_error_percent"), 2).text,
                 readable_amount(number_in(json, "limit_percent"), 3, "%").text);
    fputs("<dl class='facts'>\n", page->out);
    for (size_t i = 0; i < sizeof facts / sizeof *facts; i++)
        page_fact(page, facts[i].name,
                  readable_amount(number_in(json, facts[i].key), 1, facts[i].unit).text);
    fputs("</dl>\n", page->out);
    html_element(page->out, "p class='note'",
                 "The predictions come from the bytes read back, under a varying load. Errors are "
                 "predicted less measured. The time to full is reported and not judged.");
    page_section_end(page);
}
