#include "daemon/bench/profile_draft.h"

#include <math.h>
#include <string.h>

#include "daemon/bench/check_layout.h"
#include "daemon/bench/data_sheet.h"
#include "lib/alloc.h"
#include "lib/ini.h"
#include "lib/quantity.h"
#include "lib/text.h"

/* Just above where a pack's protector opens. */
#define PROTECTED_EMPTY 2.7
/* What an ordinary load can set and a monitor can see. */
#define LEAST_BENCH_CURRENT 0.002
/* A nickel cell at C/10 stays below this, and takes this many times its capacity to fill. */
#define NICKEL_CHARGE_VOLTAGE 1.55
#define NICKEL_OVERCHARGE 1.4
#define USUAL_CHARGE_TEMPERATURE 25.0

enum programming { PROGRAM_FUELPACK, PROGRAM_LINUX, PROGRAM_NOTHING };

static bool is_nickel(const struct data_sheet *sheet)
{
    return sheet->chemistry->family == FAMILY_NICKEL;
}

static bool is_primary(const struct data_sheet *sheet)
{
    return sheet->chemistry->family == FAMILY_PRIMARY;
}

static bool is_kind(const struct data_sheet *sheet, const char *name)
{
    return !strcmp(sheet->kind->name, name);
}

/* Filling in. */

static void fill(double *value, double usual)
{
    if (isnan(*value))
        *value = usual;
}

/* That rate to two digits; in whole milliamperes for a cell that an ordinary bench can test. */
static double current_at(const struct data_sheet *sheet, double rate)
{
    double current = rate * sheet->capacity, unit = pow(10, floor(log10(current)) - 1);

    if (is_primary(sheet) || sheet->capacity < 20 * LEAST_BENCH_CURRENT)
        return unit * round(current / unit);
    unit = fmax(unit, 0.001);
    return fmax(unit * round(current / unit), LEAST_BENCH_CURRENT);
}

static void fill_voltages(struct data_sheet *sheet)
{
    const struct chemistry *chemistry = sheet->chemistry;
    double lowest = fmax(chemistry->usual.min_voltage * sheet->series, sheet->min_voltage);
    double empty = fmax(chemistry->empty_voltage * sheet->series, lowest);

    fill(&sheet->charge_voltage,
         sheet->series * (is_nickel(sheet) ? NICKEL_CHARGE_VOLTAGE : chemistry->usual.max_voltage));
    if (chemistry->family == FAMILY_LITHIUM_ION && is_kind(sheet, "fuel-gauge")) {
        fill(&sheet->standby_empty, fmin(fmax(PROTECTED_EMPTY, lowest), sheet->active_empty));
        empty = fmax(empty, sheet->standby_empty + 0.1);
    }
    if (is_kind(sheet, "battery-monitor"))
        empty = is_primary(sheet) ? 2.6 : round(11 * empty) / 10;
    fill(&sheet->active_empty, empty);
    fill(&sheet->standby_empty, sheet->active_empty);
}

static double usual_load(const struct data_sheet *sheet)
{
    if (is_kind(sheet, "battery-monitor"))
        return fmin(3e-6, sheet->capacity / 2000);
    if (is_primary(sheet))
        return is_kind(sheet, "screen") ? fmin(0.003, current_at(sheet, 0.05))
                                        : current_at(sheet, 0.005);
    return current_at(sheet, 0.2);
}

static void fill_in(struct data_sheet *sheet)
{
    const struct ratings *usual = &sheet->chemistry->usual;

    fill(&sheet->series, 1);
    fill(&sheet->cycles, 1);
    fill_voltages(sheet);
    fill(&sheet->charge_current,
         fmin(current_at(sheet, is_nickel(sheet) ? 0.1 : 0.5), sheet->max_charge_current));
    fill(&sheet->taper, fmin(current_at(sheet, 0.05), sheet->charge_current / 2));
    fill(&sheet->active_current, fmin(usual_load(sheet), sheet->max_discharge_current));
    fill(&sheet->standby_current, fmin(current_at(sheet, 0.005), sheet->active_current));
    for (int i = 0; i < sheet->temperatures.count && !is_primary(sheet); i++)
        if (sheet->temperatures.values[i] < usual->min_charge_temperature ||
            sheet->temperatures.values[i] > usual->max_charge_temperature)
            fill(&sheet->charge_temperature, USUAL_CHARGE_TEMPERATURE);
}

/* Writing. */

static void put_text(struct text *text, const char *key, const char *value, const char *comment)
{
    char line[INI_MAX_LINE_BYTES];

    text_print(line, sizeof line, "%s = %s", key, value);
    /* A degree sign is two bytes and one column. */
    text_addf(text, "%-*s # %s\n", strstr(line, "°") ? 33 : 32, line, comment);
}

/* Nothing for NAN. */
static void put(struct text *text, const char *key, double value, enum unit unit,
                const char *comment)
{
    /* "1.125 mAh" would be refused as ambiguous. */
    if (unit == UNIT_AMPERE_HOUR && value < 0.01)
        value = round(value * 1e5) / 1e5;
    if (!isnan(value))
        put_text(text, key, QUANTITY(value, unit), comment);
}

static double nickel_charge_time(const struct data_sheet *sheet)
{
    return 600 * floor(6 * NICKEL_OVERCHARGE * sheet->capacity / sheet->charge_current + 1e-6);
}

static void put_cell(struct text *text, const struct data_sheet *sheet)
{
    text_addf(text,
              "# %s.\n"
              "# Compare each value with the cell's data sheet. Then run `cellbench check` and\n"
              "# `cellbench rehearse` on this file.\n\n[cell]\n",
              sheet->kind->title);
    put_text(text, *sheet->name ? "name" : "# name", sheet->name,
             "maker and type, shown when a run starts");
    put_text(text, "chemistry", sheet->chemistry->name, "sets the safe limits");
    put(text, "capacity", sheet->capacity, UNIT_AMPERE_HOUR, "rated");
    if (sheet->series != 1)
        put(text, "series", sheet->series, UNIT_NONE, "cells in series");
}

static void put_limits(struct text *text, const struct data_sheet *sheet)
{
    const struct chemistry *chemistry = sheet->chemistry;
    bool cycles = sheet->kind->cycles, charges = cycles && !is_primary(sheet);
    struct text lines = { 0 };

    if (charges && sheet->charge_voltage > chemistry->full_voltage * sheet->series + 1e-9)
        put(&lines, "max_voltage", sheet->charge_voltage, UNIT_VOLT,
            "above the usual one: make sure that the cell allows it");
    if (cycles)
        put(&lines, "min_voltage", sheet->min_voltage, UNIT_VOLT, "the run trips below this");
    if (charges)
        put(&lines, "max_charge_current", sheet->max_charge_current, UNIT_AMPERE,
            "the run trips above this");
    put(&lines, "max_discharge_current", sheet->max_discharge_current, UNIT_AMPERE,
        "the run trips above this");
    if (lines.length)
        text_addf(text, "\n[limits]\n%s", lines.data);
    text_free(&lines);
}

static void put_charge_temperature(struct text *text, const struct data_sheet *sheet)
{
    put(text, "temperature", sheet->charge_temperature, UNIT_CELSIUS,
        "of every charge; only discharges are colder or hotter");
}

static void put_cycle(struct text *text, const struct data_sheet *sheet)
{
    text_addf(text, "\n[charge]\n");
    put(text, "current", sheet->charge_current, UNIT_AMPERE, "constant current first");
    put(text, "voltage", sheet->charge_voltage, UNIT_VOLT, "then constant voltage");
    if (is_nickel(sheet))
        put(text, "duration", nickel_charge_time(sheet), UNIT_SECOND,
            "the cell is full after this");
    else
        put(text, "taper", sheet->taper, UNIT_AMPERE, "the cell is full at this current");
    put_charge_temperature(text, sheet);
    text_addf(text, "\n[discharge]\n");
    put(text, "active_current", sheet->active_current, UNIT_AMPERE,
        "what the product draws in use");
    put(text, "active_empty", sheet->active_empty, UNIT_VOLT, "the voltage at which it stops");
}

static void put_temperatures(struct text *text, const struct data_sheet *sheet, const char *usual)
{
    struct text list = { 0 };

    for (int i = 0; i < sheet->temperatures.count; i++)
        text_addf(&list, "%s%s", i ? ", " : "",
                  QUANTITY(sheet->temperatures.values[i], UNIT_CELSIUS));
    put_text(text, "temperatures", list.length ? list.data : usual, "all but 25 C need a chamber");
    text_free(&list);
}

static void put_fuel_gauge(struct text *text, const struct data_sheet *sheet,
                           enum programming programming)
{
    put_cycle(text, sheet);
    put(text, "standby_current", sheet->standby_current, UNIT_AMPERE, "what it draws when idle");
    put(text, "standby_empty", sheet->standby_empty, UNIT_VOLT, "and where it stops then");
    text_addf(text, "\n[procedure]\nkind = fuel-gauge\n");
    put_temperatures(text, sheet, "40, 30, 20, 10, 0 C");
    put(text, "break_in_cycles", is_nickel(sheet) ? 3 : 20, UNIT_NONE, "at most");
    put_text(text, "break_in_steady", "0.2 %", "stop once each cycle loses as much as the last");
    if (programming == PROGRAM_NOTHING)
        put_text(text, "program", "no", "a DS2761 cannot hold these tables: export them");
    else if (programming == PROGRAM_LINUX)
        put_text(text, "layout", "linux", "the charge is too long for layout fuelpack");
    else
        put_text(text, "layout", "fuelpack", "of the pack's EEPROM; program = no leaves it alone");
}

static void put_ocv(struct text *text, const struct data_sheet *sheet)
{
    put_cycle(text, sheet);
    text_addf(text, "\n[procedure]\nkind = ocv\n");
    put_temperatures(text, sheet, "40, 25, 10 C");
    put_text(text, "pulse_charge", "5 %", "of the capacity, in each pulse");
    put_text(text, "rest", "1 h", "after each pulse");
    put_text(text, "sample_interval", "1 min", "how often a sample is stored");
}

static void put_charge_steps(struct text *text, const struct data_sheet *sheet)
{
    text_addf(text, "step =     Charge at %s", QUANTITY(sheet->charge_current, UNIT_AMPERE));
    if (is_nickel(sheet))
        text_addf(text, " for %s\n", QUANTITY(nickel_charge_time(sheet), UNIT_SECOND));
    else
        text_addf(text, " until %s\nstep =     Hold at %s until %s\n",
                  QUANTITY(sheet->charge_voltage, UNIT_VOLT),
                  QUANTITY(sheet->charge_voltage, UNIT_VOLT), QUANTITY(sheet->taper, UNIT_AMPERE));
    text_addf(text, "step =     Rest for 30 min\n");
}

static void put_steps(struct text *text, const struct data_sheet *sheet)
{
    const struct value_list *temperatures = &sheet->temperatures;
    bool charges = !is_primary(sheet);

    if (!isnan(sheet->charge_temperature)) {
        text_addf(text, "\n[charge]\n");
        put_charge_temperature(text, sheet);
    }
    text_addf(text, "\n[procedure]\nkind = steps\n\n[steps]\n"
                    "# Each pass of a repeat is one cycle of the result.\n");
    for (int i = 0; i < temperatures->count || !i; i++) {
        if (temperatures->count)
            text_addf(text, "step = Soak at %s\n", QUANTITY(temperatures->values[i], UNIT_CELSIUS));
        text_addf(text, "step = Repeat %.0f time%s\n", sheet->cycles, sheet->cycles > 1 ? "s" : "");
        if (charges)
            put_charge_steps(text, sheet);
        text_addf(text, "step =     Discharge at %s until %s\n",
                  QUANTITY(sheet->active_current, UNIT_AMPERE),
                  QUANTITY(sheet->active_empty, UNIT_VOLT));
        text_addf(text, "step =     Rest for 10 min\nstep = End\n");
    }
    if (!charges)
        return;
    text_addf(text, "# Leaves the cell fit for the shelf.\n%s",
              temperatures->count ? "step = Soak at 25 C\n" : "");
    text_addf(text, "step = Charge at %s for 40 %% of the capacity or until %s\n",
              QUANTITY(sheet->charge_current, UNIT_AMPERE),
              QUANTITY(sheet->charge_voltage, UNIT_VOLT));
}

static void put_load_test(struct text *text, const struct data_sheet *sheet)
{
    bool once = is_kind(sheet, "screen");

    text_addf(text, "\n[procedure]\nkind = %s\n", sheet->kind->name);
    put(text, "load", sheet->active_current, UNIT_AMPERE, "a current, or a resistance");
    put(text, "pulse", once ? 5 : 1, UNIT_SECOND, "how long it is drawn");
    if (once)
        return;
    put(text, "warning_voltage", sheet->active_empty, UNIT_VOLT, "warn below this, under the load");
    put_text(text, "test_interval", "24 h", "it goes on until it is stopped");
}

static struct text write_profile(const struct data_sheet *sheet, enum programming programming)
{
    struct text text = { 0 };

    put_cell(&text, sheet);
    put_limits(&text, sheet);
    if (is_kind(sheet, "fuel-gauge"))
        put_fuel_gauge(&text, sheet, programming);
    else if (is_kind(sheet, "ocv"))
        put_ocv(&text, sheet);
    else if (is_kind(sheet, "steps"))
        put_steps(&text, sheet);
    else
        put_load_test(&text, sheet);
    if (sheet->kind->cycles && !isnan(sheet->min_capacity)) {
        text_addf(&text, "\n[pass]\n");
        put(&text, "min_capacity", sheet->min_capacity, UNIT_AMPERE_HOUR, "a cell with less fails");
    }
    return text;
}

/* With room to spare, so that `check` has no warning either. */
static bool layout_holds(const struct text *text)
{
    struct warnings warnings = { 0 };
    struct error err;
    struct profile *profile = profile_from_bytes("", text->data, text->length, &err);
    struct plan *plan = profile ? plan_make(profile, &err) : NULL;
    bool holds = plan && check_layout(profile, plan, &warnings, &err) && !warnings.count;

    warnings_free(&warnings);
    plan_free(plan);
    profile_free(profile);
    return holds;
}

char *profile_draft(const json_t *answers, struct error *err)
{
    struct data_sheet sheet;

    if (!data_sheet_read(answers, true, &sheet, err))
        return NULL;
    fill_in(&sheet);
    /* The chip's protector is made for one lithium cell. */
    for (enum programming how = is_nickel(&sheet) ? PROGRAM_NOTHING : PROGRAM_FUELPACK;; how++) {
        struct text text = write_profile(&sheet, how);
        if (how == PROGRAM_NOTHING || layout_holds(&text))
            return text.data;
        text_free(&text);
    }
}

static json_t *kinds_of(const struct question *question)
{
    json_t *names = json_array();

    for (const struct procedure *const *kind = procedures; *kind; kind++)
        if (question_suits(question, *kind))
            json_array_append_new(names, json_string((*kind)->name));
    return names;
}

static json_t *choices_of(const struct question *question)
{
    if (!strcmp(question->key, "kind"))
        return kinds_of(question);
    if (strcmp(question->key, "chemistry") != 0)
        return json_null();

    json_t *names = json_array();
    for (size_t i = 0; chemistry_at(i); i++)
        json_array_append_new(names, json_string(chemistry_at(i)->name));
    return names;
}

json_t *profile_draft_questions(void)
{
    json_t *list = json_array();
    const struct question *question;

    for (size_t i = 0; (question = data_sheet_question(i)); i++)
        json_array_append_new(list, json_pack("{ss ss ss sb so so}", "key", question->key, "label",
                                              question->label, "example", question->example,
                                              "required", question->required, "choices",
                                              choices_of(question), "kinds", kinds_of(question)));
    return list;
}
