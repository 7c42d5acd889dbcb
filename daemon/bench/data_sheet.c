#include "daemon/bench/data_sheet.h"

#include <math.h>
#include <string.h>

#include "daemon/plan/envelope.h"
#include "lib/alloc.h"
#include "lib/json.h"
#include "lib/text.h"

#define CYCLING "fuel-gauge steps ocv"
#define WORD(reader) reader, UNIT_NONE, 0
#define NUMBER(unit, field) read_number, unit, offsetof(struct data_sheet, field)

struct entry {
    struct question question;
    bool (*read)(const struct entry *entry, const char *text, struct data_sheet *sheet,
                 struct error *err);
    enum unit unit;
    size_t offset;
};

static bool read_chemistry(const struct entry *entry __attribute__((unused)), const char *text,
                           struct data_sheet *sheet, struct error *err)
{
    return (sheet->chemistry = chemistry_find(text, err)) != NULL;
}

static bool read_kind(const struct entry *entry __attribute__((unused)), const char *text,
                      struct data_sheet *sheet, struct error *err)
{
    return (sheet->kind = procedure_choose(text, err)) != NULL;
}

static bool read_name(const struct entry *entry __attribute__((unused)), const char *text,
                      struct data_sheet *sheet, struct error *err)
{
    for (const char *at = text; *at; at++) {
        if ((unsigned char)*at < ' ' || *at == '#' || *at == ';') {
            error_set(err, ERROR_INPUT, "a name cannot have a #, a ; or more than one line");
            return error_remedy(err, "Leave that out.");
        }
    }
    return profile_copy_name(sheet->name, text, err);
}

static bool read_temperatures(const struct entry *entry __attribute__((unused)), const char *text,
                              struct data_sheet *sheet, struct error *err)
{
    struct value_list *list = &sheet->temperatures;

    list->count =
        (int)quantity_parse_list(text, UNIT_CELSIUS, NAN, list->values, PROFILE_MAX_LIST, err);
    return list->count > 0;
}

static bool read_number(const struct entry *entry, const char *text, struct data_sheet *sheet,
                        struct error *err)
{
    double *value = (double *)((char *)sheet + entry->offset);

    if (value == &sheet->min_capacity)
        return profile_parse_charge(text, sheet->capacity, value, err);
    if (entry->unit == UNIT_AMPERE)
        return quantity_parse_current(text, sheet->capacity, value, err);
    if (!quantity_parse(text, entry->unit, value, err))
        return false;
    if (value == &sheet->capacity)
        return bounds_hold(*value, LEAST_RATING, MOST_RATING, UNIT_AMPERE_HOUR, err);
    if (entry->unit != UNIT_NONE || (*value == round(*value) && *value >= 1 && *value <= 1e6))
        return true;
    error_set(err, ERROR_INPUT, "\"%.40s\" is not a whole number from 1", text);
    return error_remedy(err, "Write it in digits alone.");
}

static const struct entry entries[] = {
    { { "chemistry", "chemistry", "Chemistry", "nmc, lco, lipo, lfp, nimh, nicd, br or cr", NULL,
        true },
      WORD(read_chemistry) },
    { { "capacity", "capacity", "Rated capacity", "3000 mAh", NULL, true },
      NUMBER(UNIT_AMPERE_HOUR, capacity) },
    { { "kind", "kind", "Kind of test", "fuel-gauge, steps, ocv, screen or battery-monitor", NULL,
        false },
      WORD(read_kind) },
    { { "name", "name", "Maker and type of the cell", "INR18650-30Q", NULL, false },
      WORD(read_name) },
    { { "series", "series", "Nickel cells in series", "3", NULL, false },
      NUMBER(UNIT_NONE, series) },
    { { "charge_voltage", "charge-voltage", "Charge voltage", "4.2 V", CYCLING, false },
      NUMBER(UNIT_VOLT, charge_voltage) },
    { { "charge_current", "charge-current", "Standard charge current", "1.5 A or C/2", CYCLING,
        false },
      NUMBER(UNIT_AMPERE, charge_current) },
    { { "taper", "taper", "Current at the end of a charge", "150 mA or C/20", CYCLING, false },
      NUMBER(UNIT_AMPERE, taper) },
    { { "min_voltage", "min-voltage", "Discharge cut-off voltage", "2.5 V", CYCLING, false },
      NUMBER(UNIT_VOLT, min_voltage) },
    { { "max_charge_current", "max-charge-current", "Highest charge current", "1C", CYCLING,
        false },
      NUMBER(UNIT_AMPERE, max_charge_current) },
    { { "max_discharge_current", "max-discharge-current", "Highest discharge current", "2C", NULL,
        false },
      NUMBER(UNIT_AMPERE, max_discharge_current) },
    { { "active_current", "active-current", "Current that the product draws in use", "600 mA", NULL,
        false },
      NUMBER(UNIT_AMPERE, active_current) },
    { { "active_empty", "active-empty", "Voltage at which the product stops", "3.0 V",
        CYCLING " battery-monitor", false },
      NUMBER(UNIT_VOLT, active_empty) },
    { { "standby_current", "standby-current", "Current that it draws when idle", "15 mA",
        "fuel-gauge", false },
      NUMBER(UNIT_AMPERE, standby_current) },
    { { "standby_empty", "standby-empty", "Voltage at which it stops when idle", "2.7 V",
        "fuel-gauge", false },
      NUMBER(UNIT_VOLT, standby_empty) },
    { { "temperatures", "temperatures", "Temperatures to measure at", "40, 20, 0, -20 C", CYCLING,
        false },
      WORD(read_temperatures) },
    { { "charge_temperature", "charge-temperature", "Temperature of every charge", "25 C", CYCLING,
        false },
      NUMBER(UNIT_CELSIUS, charge_temperature) },
    { { "cycles", "cycles", "Number of cycles", "100", "steps", false },
      NUMBER(UNIT_NONE, cycles) },
    { { "min_capacity", "min-capacity", "Least capacity that passes", "2850 mAh or 95 %", CYCLING,
        false },
      NUMBER(UNIT_AMPERE_HOUR, min_capacity) },
};

const struct question *data_sheet_question(size_t index)
{
    return index < COUNT_OF(entries) ? &entries[index].question : NULL;
}

bool question_suits(const struct question *question, const struct procedure *kind)
{
    return !question->kinds || strstr(question->kinds, kind->name);
}

static const char *answer_to(const json_t *answers, const char *key)
{
    const char *text = string_in(answers, key);

    return text + strspn(text, " \t");
}

const struct procedure *data_sheet_kind(const json_t *answers)
{
    struct error ignored;
    const struct procedure *kind = procedure_choose(answer_to(answers, "kind"), &ignored);
    const struct chemistry *chemistry = chemistry_find(answer_to(answers, "chemistry"), &ignored);

    if (kind)
        return kind;
    return chemistry && chemistry->family == FAMILY_PRIMARY ? procedure_find("screen")
                                                            : procedures[0];
}

static bool check_whole(const json_t *answers, const struct data_sheet *sheet, struct error *err)
{
    if (chemistry_is_vague(answer_to(answers, "chemistry")) && isnan(sheet->charge_voltage)) {
        error_set(err, ERROR_INPUT, "chemistry: lithium-ion cells charge to different voltages");
        return error_remedy(err, "Give the data sheet's charge voltage too. Or write nmc, lco or "
                                 "lipo for a 3.6 or 3.7 V cell, and lfp for a 3.2 V cell.");
    }
    if (sheet->chemistry->family == FAMILY_PRIMARY && sheet->kind->charges) {
        error_set(err, ERROR_INPUT,
                  "kind: %s charges the cell, and a %s cell must never be charged",
                  sheet->kind->name, sheet->chemistry->title);
        return error_remedy(err, "Choose screen, battery-monitor or steps.");
    }
    return true;
}

bool data_sheet_read(const json_t *answers, bool whole, struct data_sheet *sheet, struct error *err)
{
    *sheet = (struct data_sheet){ .kind = data_sheet_kind(answers) };
    for (const struct entry *entry = entries; entry < entries + COUNT_OF(entries); entry++) {
        const struct question *question = &entry->question;
        const char *text = answer_to(answers, question->key);

        if (entry->read == read_number)
            *(double *)((char *)sheet + entry->offset) = NAN;
        if (!*text && question->required && whole) {
            error_set(err, ERROR_INPUT, "%s: it is needed", question->key);
            return error_remedy(err, "Give it as the data sheet does: %s.", question->example);
        }
        if (*text && !entry->read(entry, text, sheet, err))
            return error_prefix(err, "%s", question->key);
    }
    if (!whole)
        return true;
    /* Of the lithium-ion cells, only LFP is full at so low a voltage. */
    if (chemistry_is_vague(answer_to(answers, "chemistry")) && sheet->charge_voltage < 3.8)
        sheet->chemistry = chemistry_find("lfp", err);
    return check_whole(answers, sheet, err);
}
