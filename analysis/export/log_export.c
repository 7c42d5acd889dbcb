#include "analysis/export/log_export.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/number.h"
#include "lib/printable.h"

enum { CELL_SIZE = 128, CELL_FIELD_SIZE = 2 * CELL_SIZE + 2 };

struct row {
    char separator;
    char *end;
    char text[24 * NUMBER_SIZE + CELL_FIELD_SIZE];
};

struct log_export {
    const struct format *format;
    bool header_written;
    char cell[CELL_FIELD_SIZE];

    /* BDF's counts never fall, and its net capacity is exactly their difference. */
    long long charged_nah, discharged_nah;
    int cycle_count;
    enum phase phase;
    int cycle;

    /* Maxim's clock, which follows the run's time from its first sample on. */
    double clock_origin;
    enum action last_drive; /* the latest charge or discharge */
};

struct format {
    const char *name, *media_type, *extension, *header;
    char separator;
    void (*fill)(struct log_export *export, const struct sample *sample, struct row *row);
};

static void put_text(struct row *row, const char *text)
{
    row->end = stpcpy(row->end, text);
    *row->end++ = row->separator;
}

/* Without trailing zeros. NAN is an empty field. */
static void put_number(struct row *row, double value, int decimals)
{
    size_t length = number_format(row->end, value, decimals);

    row->end += length;
    if (length && decimals) {
        while (row->end[-1] == '0')
            row->end--;
        row->end -= row->end[-1] == '.';
    }
    *row->end++ = row->separator;
}

/* What lets the log be analyzed as the run itself is. */
static void put_run_columns(struct row *row, const struct sample *sample)
{
    put_text(row, phase_name(sample->phase));
    put_number(row, sample->cycle, 0);
    put_number(row, sample->set_point, 3);
    put_text(row, mark_name(sample->mark));

    const char *start = row->end;
    for (int bit = 0; sample_flag_name(bit); bit++)
        if (sample->flags & 1u << bit)
            row->end = stpcpy(stpcpy(row->end, row->end > start ? " " : ""), sample_flag_name(bit));
    *row->end++ = row->separator;
}

static void fill_csv(struct log_export *export, const struct sample *sample, struct row *row)
{
    put_number(row, sample->time, 3);
    put_number(row, sample->unix_time, 3);
    put_number(row, sample->voltage, 5);
    put_number(row, sample->current, 9);
    put_number(row, sample->temperature, 3);
    put_number(row, sample->chamber, 3);
    put_number(row, sample->charge * 1e3, 6);
    put_number(row, sample->acr * 1e3, 6);
    put_number(row, sample->step, 0);
    put_text(row, action_name(sample->action));
    put_run_columns(row, sample);
    put_text(row, export->cell);
}

static const char *step_type(enum action action)
{
    static const char *const types[ACTION_COUNT] = { [ACTION_REST] = "REST",
                                                     [ACTION_CHARGE] = "CCCV_CHG",
                                                     [ACTION_DISCHARGE] = "CC_DCH",
                                                     [ACTION_HOLD] = "CV_CHG" };

    return (unsigned)action < ACTION_COUNT && types[action] ? types[action] : action_name(action);
}

static void count_for_bdf(struct log_export *export, const struct sample *sample)
{
    if (sample->cycle && (sample->cycle != export->cycle || sample->phase != export->phase)) {
        export->cycle_count++;
        export->cycle = sample->cycle;
        export->phase = sample->phase;
    }
    if (!(fabs(sample->charge) < 1e6))
        return;

    long long gain = llrint(sample->charge * 1e9) - (export->charged_nah - export->discharged_nah);
    if (gain > 0)
        export->charged_nah += gain;
    else
        export->discharged_nah -= gain;
}

static void fill_bdf(struct log_export *export, const struct sample *sample, struct row *row)
{
    double per_nah = isnan(sample->charge) ? NAN : 1e-9;

    count_for_bdf(export, sample);
    put_number(row, sample->time, 3);
    put_number(row, sample->voltage, 5);
    put_number(row, sample->current, 9);
    put_number(row, sample->unix_time, 3);
    put_number(row, export->cycle_count, 0);
    put_number(row, sample->step, 0);
    put_text(row, step_type(sample->action));
    put_number(row, sample->chamber, 3);
    put_number(row, sample->temperature, 3);
    put_number(row, (double)export->charged_nah * per_nah, 9);
    put_number(row, (double)export->discharged_nah * per_nah, 9);
    put_number(row, (double)(export->charged_nah - export->discharged_nah) * per_nah, 9);
    put_run_columns(row, sample);
}

static const char *maxim_label(struct log_export *export, const struct sample *sample)
{
    static const char *const labels[MARK_COUNT] = { [MARK_START] = "Start",
                                                    [MARK_BREAK] = "Break",
                                                    [MARK_FULL] = "Full",
                                                    [MARK_ACTIVE_EMPTY] = "Active Empty",
                                                    [MARK_STANDBY_EMPTY] = "Standby Empty" };
    bool begins_charge = sample->action == ACTION_CHARGE && export->last_drive != ACTION_CHARGE;
    enum mark mark = sample->mark ? sample->mark : begins_charge ? MARK_START : MARK_NONE;

    if (sample->action == ACTION_CHARGE || sample->action == ACTION_DISCHARGE)
        export->last_drive = sample->action;
    return sample->phase == PHASE_MEASURE && labels[mark] ? labels[mark] : "";
}

static void fill_maxim(struct log_export *export, const struct sample *sample, struct row *row)
{
    if (isnan(export->clock_origin))
        export->clock_origin = isnan(sample->unix_time) ? 0 : sample->unix_time - sample->time;

    long long second = llrint(fmod(fabs(export->clock_origin + sample->time), 86400)) % 86400;
    const char *label = maxim_label(export, sample);
    row->end += sprintf(row->end, "%lld:%02lld:%02lld %s\t", (second / 3600 + 11) % 12 + 1,
                        second / 60 % 60, second % 60, second < 43200 ? "AM" : "PM");
    put_number(row, sample->voltage, 5);
    put_number(row, sample->current * 1e3, 6);
    put_number(row, sample->temperature, 3);
    put_number(row, sample->charge * 1e3, 6);
    put_text(row, *label ? "x" : "");
    put_text(row, label);
}

static const struct format formats[] = {
    { "bdf", "text/csv", "bdf.csv",
      "Test Time / s,Voltage / V,Current / A,Unix Time / s,Cycle Count / 1,Step Count / 1,"
      "Step Type,Ambient Temperature / degC,Surface Temperature / degC,Charging Capacity / Ah,"
      "Discharging Capacity / Ah,Net Capacity / Ah,Cellbench Phase,Cellbench Cycle,"
      "Cellbench Set Point / degC,Cellbench Mark,Cellbench Flags\n",
      ',', fill_bdf },
    { "csv", "text/csv", "csv",
      "time_s,unix_time_s,voltage_v,current_a,temperature_c,chamber_c,charge_mah,acr_mah,step,"
      "action,phase,cycle,set_point_c,mark,flags,cell\n",
      ',', fill_csv },
    { "maxim", "text/tab-separated-values", "tsv",
      "Time\tVoltage\tCurrent\tTemperature\tACR\tMark\tLabel\n", '\t', fill_maxim },
};

static const struct format *find_format(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(name, formats[i].name) == 0)
            return &formats[i];
    return NULL;
}

bool log_export_exists(const char *format)
{
    return find_format(format);
}

struct log_export *log_export_new(const char *format, struct error *err)
{
    if (!log_export_exists(format)) {
        error_set(err, ERROR_INPUT, "there is no log format \"%s\"", format);
        error_remedy(err, "The log formats are " LOG_EXPORT_NAMES ".");
        return NULL;
    }

    struct log_export *export = alloc_array(1, sizeof *export);
    export->format = find_format(format);
    export->clock_origin = NAN;
    return export;
}

void log_export_free(struct log_export *export)
{
    free(export);
}

void log_export_name_cell(struct log_export *export, const char *cell)
{
    char name[CELL_SIZE], *out = export->cell;
    /* Where the list separator is a semicolon, a spreadsheet begins a new field after one. */
    bool begins_field = true;

    if (!*cell)
        return;
    text_print(name, sizeof name, "%s", cell);
    make_printable(name);
    *out++ = '"';
    for (const char *in = name; *in; in++) {
        if (begins_field && strchr("=+-@", *in))
            *out++ = '\'';
        else if (*in == '"')
            *out++ = '"';
        *out++ = *in;
        begins_field = *in == ';' || (begins_field && (*in == ' ' || *in == '"'));
    }
    *out++ = '"';
    *out = '\0';
}

void log_export_add(struct log_export *export, const struct sample *sample, struct text *out)
{
    struct row row;

    if (!export->header_written)
        text_add(out, export->format->header, strlen(export->format->header));
    export->header_written = true;
    if (!sample)
        return;
    row.separator = export->format->separator;
    row.end = row.text;
    export->format->fill(export, sample, &row);
    row.end[-1] = '\n';
    text_add(out, row.text, (size_t)(row.end - row.text));
}

const char *log_export_media_type(const struct log_export *export)
{
    return export->format->media_type;
}

const char *log_export_extension(const struct log_export *export)
{
    return export->format->extension;
}
