/* spreadsheet_summary.c - the two sheets that are read, not computed with. */
#include "analysis/export/history_text.h"
#include "analysis/export/readable.h"
#include "analysis/export/result_values.h"
#include "analysis/export/spreadsheet_sheets.h"
#include "lib/alloc.h"
#include "lib/text.h"

struct entry {
    const char *label, *key;
};

static void write_entry(struct spreadsheet *out, const char *label, const json_t *value)
{
    if (!json_is_number(value) && !json_is_boolean(value) && !json_string_length(value))
        return;
    sheet_text(out, label, out->heading);
    if (json_is_number(value))
        sheet_number(out, json_number_value(value), out->left);
    else if (json_is_boolean(value))
        sheet_text(out, json_is_true(value) ? "yes" : "no", NULL);
    else
        sheet_text(out, json_string_value(value), out->text);
    sheet_end_row(out);
}

static void write_date(struct spreadsheet *out, const char *label, double unix_time)
{
    if (isnan(unix_time))
        return;
    sheet_text(out, label, out->heading);
    sheet_date(out, unix_time);
    sheet_end_row(out);
}

static void write_conditions(struct spreadsheet *out, const json_t *result)
{
    const json_t *commanded = json_object_get(result, "conditions");
    const json_t *measured = json_object_get(result, "measured_conditions");
    bool begun = false;

    for (const struct condition_name *name = condition_names; name->key; name++) {
        if (isnan(number_in(commanded, name->key)))
            continue;
        if (!begun) {
            sheet_end_row(out);
            sheet_text(out, "Condition", out->title);
            sheet_text(out, "Commanded", out->title);
            sheet_text(out, "Measured", out->title);
            sheet_text(out, "Unit", out->title);
            sheet_end_row(out);
        }
        begun = true;
        sheet_text(out, name->title, NULL);
        sheet_number(out, number_in(commanded, name->key), out->left);
        sheet_number(out, number_in(measured, name->key), out->left);
        sheet_text(out, name->is_current ? "A" : "V", NULL);
        sheet_end_row(out);
    }
}

static void set_widths(struct spreadsheet *out, double first, double others)
{
    if (out->failure)
        return;
    worksheet_set_column(out->sheet, 0, 0, first, NULL);
    worksheet_set_column(out->sheet, 1, 12, others, NULL);
}

static void write_history(struct spreadsheet *out, const json_t *history)
{
    for (size_t i = 0; i < json_array_size(history); i++) {
        const json_t *entry = json_array_get(history, i);
        const char *by = string_in(entry, "by");
        struct text words = { 0 };

        history_describe(&words, entry);
        text_addf(&words, " (%s%s%s)", readable_date(number_in(entry, "unix_time_s")).text,
                  *by ? ", " : "", by);
        sheet_text(out, "Note", out->heading);
        sheet_text(out, words.data, NULL);
        sheet_end_row(out);
        text_free(&words);
    }
}

void sheet_summary(struct spreadsheet *out, const json_t *result, const struct warnings *notes)
{
    static const struct entry entries[] = {
        { "Run", "run" },
        { "Continues run", "continues" },
        { "Cell", "cell" },
        { "Operator", "operator" },
        { "State", "state" },
        { "Reason", "reason" },
        { "Simulated bench", "simulated" },
        { "Profile", "profile" },
        { "Kind", "kind" },
        { "Channel", "channel" },
        { "Chemistry", "chemistry" },
        { "Rated capacity (mAh)", "rated_capacity_mah" },
        { "Duration (s)", "duration_s" },
        { "Charged (mAh)", "charged_mah" },
        { "Discharged (mAh)", "discharged_mah" },
        { "Charged (Wh)", "charged_wh" },
        { "Discharged (Wh)", "discharged_wh" },
        { "Cycles", "cycle_count" },
        { "Steps", "step_count" },
        { "Samples", "samples" },
        { "Run by version", "version" },
    };
    const json_t *verification = json_object_get(result, "verification");
    const json_t *warnings = json_object_get(result, "warnings");
    const json_t *pulse = json_object_get(result, "pulse");

    sheet_begin(out, "Summary");
    set_widths(out, 30, 22);
    for (size_t i = 0; i < COUNT_OF(entries); i++)
        write_entry(out, entries[i].label, json_object_get(result, entries[i].key));
    write_date(out, "Started (UTC)", number_in(result, "started_unix_s"));
    write_date(out, "Ended (UTC)", number_in(result, "ended_unix_s"));
    write_entry(out, "Verdict", json_object_get(json_object_get(result, "verdict"), "result"));
    write_entry(out, "Verification passed", json_object_get(verification, "passed"));
    write_entry(out, "Verification error (%)",
                json_object_get(verification, "worst_error_percent"));
    write_entry(out, "Last test, open circuit (V)", json_object_get(pulse, "open_circuit_v"));
    write_entry(out, "Last test, loaded (V)", json_object_get(pulse, "loaded_v"));
    for (size_t i = 0; i < notes->count; i++) {
        sheet_text(out, "Left out", out->heading);
        sheet_text(out, notes->texts[i], NULL);
        sheet_end_row(out);
    }
    for (size_t i = 0; i < json_array_size(warnings); i++)
        write_entry(out, "Warning", json_array_get(warnings, i));
    write_history(out, json_object_get(result, "history"));
    write_conditions(out, result);
}

static void write_titles(struct spreadsheet *out, const char *const *titles, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sheet_text(out, titles[i], out->title);
    sheet_end_row(out);
}

static void write_gauge_tables(struct spreadsheet *out, const json_t *result)
{
    static const char *const titles[] = {
        "Temperature (°C)",     "Full (mAh)",
        "Standby empty (mAh)",  "Active empty (mAh)",
        "Empty to full (min)",  "Break to full (min)",
        "Full ± (mAh)",         "Standby empty ± (mAh)",
        "Active empty ± (mAh)", "Doubtful",
    };
    const json_t *tables = json_object_get(result, "tables_unrounded");
    const json_t *uncertainty = json_object_get(result, "uncertainty");
    const json_t *temperatures = json_object_get(tables, "temperatures_c");

    write_titles(out, titles, COUNT_OF(titles));
    for (size_t i = 0; i < json_array_size(temperatures); i++) {
        struct text doubts = { 0 };

        sheet_number(out, number_at(temperatures, i), NULL);
        for (enum row row = 0; row < ROW_COUNT; row++)
            sheet_number(out, number_at(json_object_get(tables, row_key(row)), i), NULL);
        for (enum row row = 0; row < POINT_ROWS; row++) {
            sheet_number(out, number_at(json_object_get(uncertainty, row_key(row)), i), NULL);
            if (point_is_doubtful(result, row, i))
                text_addf(&doubts, "%s%s", doubts.length ? ", " : "", row_name(row));
        }
        sheet_text(out, doubts.data ? doubts.data : "", NULL);
        sheet_end_row(out);
        text_free(&doubts);
    }
    sheet_end_row(out);
    write_entry(out, "Break point (mAh)", json_object_get(tables, "break_point_mah"));
    write_entry(out, "EEPROM layout", json_object_get(result, "layout"));
    write_entry(out, "EEPROM from 0x20", json_object_get(result, "eeprom"));
}

static void write_ocv(struct spreadsheet *out, const json_t *curves)
{
    static const char *const titles[] = { "Temperature (°C)", "Charge (%)", "Removed (mAh)",
                                          "Open circuit (V)", "Resistance (Ω)" };
    static const char *const keys[] = { "charge_percent", "removed_mah", "open_circuit_v",
                                        "resistance_ohm" };

    write_titles(out, titles, COUNT_OF(titles));
    for (size_t i = 0; i < json_array_size(curves); i++) {
        const json_t *curve = json_array_get(curves, i);

        for (size_t n = 0; n < json_array_size(json_object_get(curve, keys[0])); n++) {
            sheet_number(out, number_in(curve, "temperature_c"), NULL);
            for (size_t key = 0; key < COUNT_OF(keys); key++)
                sheet_number(out, number_at(json_object_get(curve, keys[key]), n), NULL);
            sheet_end_row(out);
        }
    }
}

void sheet_tables(struct spreadsheet *out, const json_t *result)
{
    const json_t *curves = json_object_get(result, "ocv");

    sheet_begin(out, "Tables");
    set_widths(out, 22, 22);
    if (json_is_object(json_object_get(result, "tables")))
        write_gauge_tables(out, result);
    else if (json_array_size(curves) > 0)
        write_ocv(out, curves);
    else
        sheet_text(out, "This run has measured no tables.", NULL);
}
