/* layout.h - tables as the bytes of a DS2761's EEPROM, and back. */
#ifndef ANALYSIS_GAUGE_LAYOUT_H
#define ANALYSIS_GAUGE_LAYOUT_H

#include "analysis/gauge/grid.h"
#include "lib/eeprom_image.h"

enum layout { LAYOUT_FUELPACK, LAYOUT_LINUX };

/* No choice of bytes avoids this, since the chip's ACR is misread too. */
#define LAYOUT_LINUX_WARNING                                                                       \
    "Linux before 6.2 on x86 reads each byte above 127 as negative, in the tables and in the "     \
    "charge count, and then shows a wrong or negative capacity. Use a later kernel, or one for "   \
    "ARM"

/* One count of the ACR, across the sense resistor. */
#define LAYOUT_ACR_VOLT_HOURS 6.25e-6
/* In layout fuelpack. */
#define MAX_BREAK_POINT 0.255
#define MAX_CHARGE_TIME (255 * 60.0)
/* In both: between two temperatures, and of active empty at 40 °C. */
#define MAX_POINT_STEP 0.255

const char *layout_name(enum layout layout);
bool layout_parse(const char *name, enum layout *layout, struct error *err);

struct layout_target {
    enum layout layout;
    double sense_resistor; /* NAN if not known */
    double capacity;       /* rated; NAN to take the full point at 40 °C */
    bool slow_leads;       /* the bench's made every charge longer than the product's will */
};

/* Rounds the points, and flattens a slightly negative step to the cautious side with a warning.
 * Any other value that the layout cannot hold is an ERROR_INPUT that names it. */
bool layout_encode(const struct tables *tables, const struct layout_target *target,
                   struct eeprom_image *image, struct warnings *warnings, struct error *err);

/* What the bytes mean in that layout; NAN for what it does not hold. */
void layout_decode(const uint8_t eeprom[EEPROM_SIZE], enum layout layout, struct tables *tables,
                   struct layout_target *target);

/* No byte names the layout: this is fuelpack if its times and standby points are believable. */
enum layout layout_guess(const uint8_t eeprom[EEPROM_SIZE]);

#endif
