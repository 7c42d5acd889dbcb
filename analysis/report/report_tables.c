/* report_tables.c - the gauge tables, their bytes and their verification. */
#include <math.h>
#include <string.h>

#include "analysis/export/eeprom_json.h"
#include "analysis/report/report_page.h"
#include "lib/text.h"

enum { COLUMNS_ACROSS = 6, BYTES_ACROSS = 16 };

void page_table_value(FILE *out, const json_t *result, const struct findings *findings,
                      enum row row, int column)
{
    bool small = row < POINT_ROWS && findings->tables.value[ROW_FULL][0] < 0.05;
    const json_t *tables = json_object_get(result, small ? "tables_unrounded" : "tables");
    double value = number_at(json_object_get(tables, row_key(row)), column);
    double uncertainty =
        number_at(json_object_get(json_object_get(result, "uncertainty"), row_key(row)), column);

    fprintf(out, "<td>%s", readable_number(value, small ? 3 : 0).text);
    if (!isnan(value + uncertainty))
        fprintf(out, " <small>± %s</small>", readable_number(uncertainty, small ? 3 : 1).text);
    fprintf(out, "%s</td>", point_is_doubtful(result, row, column) ? DOUBTFUL_MARK : "");
}

static bool has_row(const struct tables *tables, enum row row)
{
    for (int i = 0; i < tables->count; i++)
        if (!isnan(tables->value[row][i]))
            return true;
    return false;
}

static void begin_columns(struct page *page, const char *corner, int from, int to)
{
    struct text titles = { 0 };

    text_addf(&titles, "%s", corner);
    for (int i = from; i < to; i++)
        text_addf(&titles, "|%s",
                  readable_amount(page->report->findings->tables.temperature[i], 1, "°C").text);
    html_table(page->out, "class='points'", titles.data);
    text_free(&titles);
}

static void write_columns(struct page *page, int from, int to)
{
    const struct findings *findings = page->report->findings;

    begin_columns(page, "Temperature", from, to);
    for (enum row row = 0; row < ROW_COUNT; row++) {
        if (!has_row(&findings->tables, row))
            continue;
        fputs("<tr>", page->out);
        html_element(page->out, "th scope='row' class='short'", "%s (%s)", row_title(row),
                     row_unit(row));
        for (int i = from; i < to; i++)
            page_table_value(page->out, page->result, findings, row, i);
        fputs("</tr>\n", page->out);
    }
    html_table_end(page->out);
}

static void write_readings(struct page *page, int from, int to)
{
    const struct findings *findings = page->report->findings;

    begin_columns(page, "Read at the point", from, to);
    for (enum row row = 0; row < POINT_ROWS; row++) {
        if (!has_row(&findings->tables, row))
            continue;
        fputs("<tr>", page->out);
        html_element(page->out, "th scope='row' class='short'", "%s", row_title(row));
        for (int i = from; i < to; i++) {
            const struct point_reading *point = &findings->points[row][i];

            fprintf(page->out, "<td><p>%s</p><p>%s</p><p>%s</p></td>",
                    readable_amount(point->voltage, 3, "V").text,
                    readable_current(fabs(point->current)).text,
                    readable_amount(point->temperature, 1, "°C").text);
        }
        fputs("</tr>\n", page->out);
    }
    html_table_end(page->out);
}

static void write_across(struct page *page, void (*write)(struct page *page, int from, int to))
{
    int count = page->report->findings->tables.count;

    for (int i = 0; i < count; i += COLUMNS_ACROSS)
        write(page, i, i + COLUMNS_ACROSS < count ? i + COLUMNS_ACROSS : count);
}

static struct readable condition_in(const json_t *result, const char *kind,
                                    const struct condition_name *name)
{
    double value = number_in(json_object_get(result, kind), name->key);

    return name->is_current ? readable_current(value) : readable_amount(value, 3, "V");
}

void report_conditions(struct page *page)
{
    if (page->report->findings->tables.count == 0 || !json_object_get(page->result, "run"))
        return;
    page_section(page, "conditions", "Conditions");
    html_table(page->out, "class='long'", "Condition|Commanded|Measured");
    for (const struct condition_name *name = condition_names; name->key; name++) {
        fputs("<tr>", page->out);
        html_element(page->out, "th scope='row'", "%s", name->title);
        html_element(page->out, "td", "%s", condition_in(page->result, "conditions", name).text);
        html_element(page->out, "td", "%s",
                     condition_in(page->result, "measured_conditions", name).text);
        fputs("</tr>\n", page->out);
    }
    html_table_end(page->out);
    write_across(page, write_readings);
    page_section_end(page);
}

static const char *uncertainty_note(const struct findings *findings)
{
    if (findings->basis == BASIS_UNKNOWN || isnan(findings->uncertainty[ROW_FULL][0]))
        return "The data do not tell how uncertain the points are.";
    if (findings->basis == BASIS_INSTRUMENTS)
        return "With no monitor, the uncertainty is the instruments' stated accuracy.";
    if (findings->basis == BASIS_BREAK_IN)
        return "The uncertainty comes from the largest current offset that fits the break-in "
               "cycles.";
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
    write_across(page, write_columns);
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
    html_element(
        page->out, "p class='note'",
        "The predictions come from the bytes read back, under a varying load. Each error is the "
        "predicted value minus the measured value. The time to full is reported and not judged.");
    page_section_end(page);
}
