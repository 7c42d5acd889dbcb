#include "analysis/gauge/layout.h"

#include <math.h>
#include <strings.h>

enum address {
    FULL_AT_0 = 0x20,     /* two bytes, the high one first */
    FULL_STEPS = 0x22,    /* this and the other steps: coldest first */
    BREAK_TO_FULL = 0x2A, /* at 40, 20 and 0 °C */
    EMPTY_TO_FULL = 0x2D,
    BREAK_POINT = 0x32,
    RATED_CAPACITY = 0x32,
    SENSE_RESISTOR = 0x34,
    STANDBY_STEPS = 0x37,
    ACTIVE_STEPS = 0x3B,
    ACTIVE_AT_40 = 0x3F,
};

enum { TIME_COUNT = 3 };

/* Rated capacities below this are indexes into a list in the Linux driver. */
enum { FIRST_PLAIN_RATING = 13, RATING_2880_MAH = 9 };

static const double MOST_SLOWED = 1.3;
static const double RESISTOR_UNIT = 0.25e-3;
static const double INTERNAL_RESISTOR = 25e-3;
static const double ACR_LIMIT_VOLT_HOURS = 32767 * LAYOUT_ACR_VOLT_HOURS;

struct encoder {
    const struct tables *tables;
    const struct layout_target *target;
    struct grid grid;
    struct eeprom_image image;
    struct warnings warnings;
    struct error *err;
};

const char *layout_name(enum layout layout)
{
    return layout == LAYOUT_LINUX ? "linux" : "fuelpack";
}

bool layout_parse(const char *name, enum layout *layout, struct error *err)
{
    for (enum layout known = LAYOUT_FUELPACK; known <= LAYOUT_LINUX; known++) {
        if (strcasecmp(name, layout_name(known)) == 0) {
            *layout = known;
            return true;
        }
    }
    error_set(err, ERROR_INPUT, "there is no layout \"%.40s\"", name);
    return error_remedy(err, "Use fuelpack or linux.");
}

static void put(struct encoder *enc, int address, int byte)
{
    enc->image.bytes[address - EEPROM_START] = (uint8_t)byte;
    enc->image.written |= 1u << (address - EEPROM_START);
}

static bool put_steps(struct encoder *enc, enum row row, int address,
                      const double points[GRID_COUNT])
{
    for (int i = 0; i < GRID_HOTTEST; i++) {
        double step = fabs(points[i + 1] - points[i]);

        if (step > UINT8_MAX)
            return error_set(
                enc->err, ERROR_INPUT,
                "the step of %s from %d to %d °C is %.0f mAh. The chip can store at most 255 mAh",
                row_name(row), i * GRID_STEP, (i + 1) * GRID_STEP, step);
        put(enc, address + i, (int)step);
    }
    return true;
}

static bool put_full(struct encoder *enc, const double full[GRID_COUNT])
{
    double resistor =
        enc->target->sense_resistor > 0 ? enc->target->sense_resistor : INTERNAL_RESISTOR;
    double limit = fmin(floor(ACR_LIMIT_VOLT_HOURS / resistor * 1000), UINT16_MAX);

    if (full[GRID_HOTTEST] > limit)
        return error_set(
            enc->err, ERROR_INPUT,
            "full at 40 °C is %.0f mAh, and with %g mOhm the chip can store at most %.0f mAh",
            full[GRID_HOTTEST], resistor * 1000, limit);
    put(enc, FULL_AT_0, (int)full[0] >> 8);
    put(enc, FULL_AT_0 + 1, (int)full[0] & 0xFF);
    return put_steps(enc, ROW_FULL, FULL_STEPS, full);
}

static bool put_active(struct encoder *enc, const double active[GRID_COUNT])
{
    if (active[GRID_HOTTEST] > UINT8_MAX)
        return error_set(enc->err, ERROR_INPUT,
                         "active empty at 40 °C is %.0f mAh. The chip can store at most 255 mAh",
                         active[GRID_HOTTEST]);
    put(enc, ACTIVE_AT_40, (int)active[GRID_HOTTEST]);
    return put_steps(enc, ROW_ACTIVE_EMPTY, ACTIVE_STEPS, active);
}

static bool put_times(struct encoder *enc, enum row row, int address)
{
    for (int n = 0; n < TIME_COUNT; n++) {
        int i = GRID_HOTTEST - 2 * n;
        double seconds = enc->tables->value[row][enc->grid.column[i]];
        double span = enc->grid.mah[ROW_FULL][i] - enc->grid.mah[ROW_ACTIVE_EMPTY][i];
        /* A charge that begins above the break point lies beyond it from its start. */
        if (isnan(seconds) && span < 1000 * enc->tables->break_point)
            seconds = enc->tables->value[ROW_EMPTY_TO_FULL][enc->grid.column[i]];
        if (isnan(seconds) && i < enc->grid.closed)
            seconds = 0;

        double minutes = round(seconds / 60);

        if (!(minutes >= 0))
            return grid_refuse_missing(row, i, enc->err);
        if (minutes > UINT8_MAX && minutes <= MOST_SLOWED * UINT8_MAX && enc->target->slow_leads) {
            warnings_add(&enc->warnings,
                         "%s at %d °C took %.0f min through this bench's leads; the chip holds "
                         "255, so it will show too short a time to full",
                         row_name(row), i * GRID_STEP, minutes);
            minutes = UINT8_MAX;
        }
        if (minutes > UINT8_MAX) {
            error_set(
                enc->err, ERROR_INPUT,
                "the charge time from %s at %d °C is %.0f min. The chip can store at most 255 min",
                row_name(row), i * GRID_STEP, minutes);
            return error_remedy(enc->err, "Use layout linux, which stores no charge times.");
        }
        put(enc, address + n, (int)minutes);
    }
    return true;
}

static bool put_break_point(struct encoder *enc)
{
    double mah = round(enc->tables->break_point * 1000);

    if (!(mah >= 1 && mah <= UINT8_MAX)) {
        error_set(enc->err, ERROR_INPUT,
                  "the break point is %.0f mAh. The chip can store only 1 to 255 mAh", mah);
        return error_remedy(enc->err, "Set a break point in that range, or use layout linux.");
    }
    put(enc, BREAK_POINT, (int)mah);
    return true;
}

static bool put_resistor(struct encoder *enc)
{
    double units = round(enc->target->sense_resistor / RESISTOR_UNIT);

    if (isnan(units))
        return true;
    if (units < 1 || units > UINT8_MAX)
        return error_set(
            enc->err, ERROR_INPUT,
            "the sense resistor is %g mOhm. The chip can store only 0.25 to 63.75 mOhm",
            enc->target->sense_resistor * 1000);
    put(enc, SENSE_RESISTOR, (int)units);
    return true;
}

static bool put_rating(struct encoder *enc, double full)
{
    double mah = isnan(enc->target->capacity) ? full : enc->target->capacity * 1000;
    double tens = round(mah / 10);

    if (tens == 288)
        tens = RATING_2880_MAH;
    else if (tens < FIRST_PLAIN_RATING || tens > UINT8_MAX)
        return error_set(enc->err, ERROR_INPUT,
                         "the rated capacity is %.0f mAh, and layout linux holds 130 to 2550 mAh",
                         mah);
    put(enc, RATED_CAPACITY, (int)tens);
    return true;
}

static bool suits_linux(struct encoder *enc)
{
    double resistor = enc->target->sense_resistor;
    double error = fabs(resistor / INTERNAL_RESISTOR - 1);

    if (error > 0.0201)
        return error_set(enc->err, ERROR_INPUT,
                         "the sense resistor is %g mOhm, and the Linux driver assumes 25 mOhm",
                         resistor * 1000);
    if (error > 0.001)
        warnings_add(&enc->warnings,
                     "the Linux driver assumes 25 mOhm, so with %g mOhm it misreads the charge by "
                     "%.1f %%",
                     resistor * 1000, error * 100);
    warnings_add(&enc->warnings, "%s", LAYOUT_LINUX_WARNING);
    return true;
}

static bool encode(struct encoder *enc)
{
    bool for_linux = enc->target->layout == LAYOUT_LINUX;
    unsigned flags = GRID_WHOLE_MAH | (for_linux ? 0 : GRID_WITH_STANDBY | GRID_MAY_CLOSE);
    const struct grid *grid = &enc->grid;

    if (!grid_make(enc->tables, flags, &enc->grid, &enc->warnings, enc->err) ||
        !put_full(enc, grid->mah[ROW_FULL]) || !put_active(enc, grid->mah[ROW_ACTIVE_EMPTY]))
        return false;
    if (for_linux)
        return suits_linux(enc) && put_rating(enc, grid->mah[ROW_FULL][GRID_HOTTEST]);
    return put_steps(enc, ROW_STANDBY_EMPTY, STANDBY_STEPS, grid->mah[ROW_STANDBY_EMPTY]) &&
           put_times(enc, ROW_EMPTY_TO_FULL, EMPTY_TO_FULL) &&
           put_times(enc, ROW_BREAK_TO_FULL, BREAK_TO_FULL) && put_break_point(enc) &&
           put_resistor(enc);
}

bool layout_encode(const struct tables *tables, const struct layout_target *target,
                   struct eeprom_image *image, struct warnings *warnings, struct error *err)
{
    struct encoder enc = { .tables = tables, .target = target, .err = err };
    bool fits = encode(&enc);

    *image = fits ? enc.image : (struct eeprom_image){ 0 };
    for (size_t i = 0; fits && i < enc.warnings.count; i++)
        warnings_add(warnings, "%s", enc.warnings.texts[i]);
    warnings_free(&enc.warnings);
    return fits;
}

static int byte_at(const uint8_t eeprom[EEPROM_SIZE], int address)
{
    return eeprom[address - EEPROM_START];
}

static int rated_mah(int byte)
{
    static const int indexed[] = { 0, 920, 1440, 2880 };

    return byte >= FIRST_PLAIN_RATING ? byte * 10 : indexed[(byte + 3) / 4];
}

static void decode_empties(const uint8_t eeprom[EEPROM_SIZE], int address, int mah, double *points)
{
    points[GRID_HOTTEST] = mah / 1000.0;
    for (int i = GRID_HOTTEST - 1; i >= 0; i--) {
        mah += byte_at(eeprom, address + i);
        points[i] = mah / 1000.0;
    }
}

void layout_decode(const uint8_t eeprom[EEPROM_SIZE], enum layout layout, struct tables *tables,
                   struct layout_target *target)
{
    int full = byte_at(eeprom, FULL_AT_0) << 8 | byte_at(eeprom, FULL_AT_0 + 1);

    *target = (struct layout_target){ .layout = layout, .sense_resistor = NAN, .capacity = NAN };
    tables->count = GRID_COUNT;
    tables->break_point = NAN;
    for (int i = 0; i < GRID_COUNT; i++) {
        tables->temperature[i] = i * GRID_STEP;
        for (enum row row = 0; row < ROW_COUNT; row++)
            tables->value[row][i] = NAN;
        full += i > 0 ? byte_at(eeprom, FULL_STEPS + i - 1) : 0;
        tables->value[ROW_FULL][i] = full / 1000.0;
    }
    decode_empties(eeprom, ACTIVE_STEPS, byte_at(eeprom, ACTIVE_AT_40),
                   tables->value[ROW_ACTIVE_EMPTY]);
    if (layout == LAYOUT_LINUX) {
        target->capacity = rated_mah(byte_at(eeprom, RATED_CAPACITY)) / 1000.0;
        return;
    }

    decode_empties(eeprom, STANDBY_STEPS, 0, tables->value[ROW_STANDBY_EMPTY]);
    for (int n = 0; n < TIME_COUNT; n++) {
        int i = GRID_HOTTEST - 2 * n;

        tables->value[ROW_EMPTY_TO_FULL][i] = byte_at(eeprom, EMPTY_TO_FULL + n) * 60.0;
        tables->value[ROW_BREAK_TO_FULL][i] = byte_at(eeprom, BREAK_TO_FULL + n) * 60.0;
    }
    tables->break_point = byte_at(eeprom, BREAK_POINT) / 1000.0;
    if (byte_at(eeprom, SENSE_RESISTOR) != 0)
        target->sense_resistor = byte_at(eeprom, SENSE_RESISTOR) * RESISTOR_UNIT;
}

/* Layout linux leaves these bytes as they were, and they may hold anything. */
enum layout layout_guess(const uint8_t eeprom[EEPROM_SIZE])
{
    struct layout_target target;
    struct tables tables;

    layout_decode(eeprom, LAYOUT_FUELPACK, &tables, &target);
    for (int i = 0; i < GRID_COUNT; i++)
        if (tables.value[ROW_BREAK_TO_FULL][i] >= tables.value[ROW_EMPTY_TO_FULL][i] ||
            tables.value[ROW_STANDBY_EMPTY][i] > tables.value[ROW_ACTIVE_EMPTY][i] + 0.005)
            return LAYOUT_LINUX;
    return LAYOUT_FUELPACK;
}
