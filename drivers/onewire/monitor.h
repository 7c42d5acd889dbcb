/* monitor.h - the chip in a pack that measures its cell, counts its charge, can cut it off and
 * holds its gauge tables. A family of chips is one entry in monitor.c. */
#ifndef DRIVERS_ONEWIRE_MONITOR_H
#define DRIVERS_ONEWIRE_MONITOR_H

#include "drivers/onewire/bus.h"
#include "lib/eeprom_image.h"

enum { MONITOR_MAX_PACKS = 64 };

/* The bits of a reading's `protection`. */
enum {
    MONITOR_OVER_VOLTAGE = 0x80,
    MONITOR_UNDER_VOLTAGE = 0x40,
    MONITOR_CHARGE_OVER_CURRENT = 0x20,
    MONITOR_DISCHARGE_OVER_CURRENT = 0x10,
    MONITOR_CHARGE_FET_OFF = 0x08,
    MONITOR_DISCHARGE_FET_OFF = 0x04,
    MONITOR_CHARGE_ALLOWED = 0x02,
    MONITOR_DISCHARGE_ALLOWED = 0x01,
};

enum monitor_op {
    MONITOR_FIND, /* searches the bus: fills found and found_count, which may be 0 */
    MONITOR_READ, /* one pass over the registers: fills reading. The bus has no checksum */
    /* Recalls, reads until two passes agree, and leaves the FETs as they were: fills eeprom. */
    MONITOR_READ_EEPROM,
    /* Changes image's bytes only. Per block that differs: write, compare, copy, wait, recall,
     * compare. Leaves the FETs as they were; fills eeprom. Safe to repeat. Never locks. */
    MONITOR_WRITE_EEPROM,
    MONITOR_WRITE_ACR, /* sets the ACR to acr and reads it back */
    /* Allows or opens both FETs and reads that back. It keeps the fault flags unless clear_flags.
     * The flag of an inrush that closing them causes, and that has passed, is not kept.
     * Opening goes ahead of all queued traffic on the bus. */
    MONITOR_SET_FETS,
    /* Four bytes of SRAM that show whether the chip has lost power since they were written.
     * Writing reads back; reading goes on until two passes agree. */
    MONITOR_WRITE_TOKEN,
    MONITOR_READ_TOKEN,
};

enum monitor_status {
    MONITOR_OK,
    MONITOR_UNREACHABLE, /* the adapter is away, or the bus is shorted or garbled */
    MONITOR_ABSENT,      /* the bus works, but the pack does not answer */
    MONITOR_DISOBEYED,   /* a locked block, or a read-back that keeps differing */
    MONITOR_CANCELLED,   /* a request to allow the FETs was overtaken by one to open them */
};

struct monitor_reading {
    double voltage, current, temperature, acr;
    uint8_t protection;
    /* The chip answers but does not measure, so the numbers are zeros or old. One corrupted bit can
     * set this. A sleeping chip that keeps its old numbers shows only while its FETs are allowed.
     */
    bool asleep;
};

/* The caller's; must live, and not be submitted again, until done runs. */
struct monitor_request {
    enum monitor_op op;
    struct rom rom; /* the pack; unused by FIND */
    struct eeprom_image image;
    double acr;
    bool conduct, clear_flags;
    uint32_t token;
    uint32_t former_token; /* READ_TOKEN: what is in the place that release 0.1.0 wrote to */

    struct monitor_reading reading;
    uint8_t eeprom[EEPROM_SIZE];
    struct rom found[MONITOR_MAX_PACKS];
    int found_count;

    /* Runs exactly once, never from inside monitor_submit(). err is NULL for MONITOR_OK. */
    void (*done)(struct monitor_request *request, enum monitor_status status,
                 const struct error *err);
    void *ctx;
    struct monitor_request *next; /* these two are the driver's */
    bool overtaken;
};

/* Each family's own state begins with this. */
struct monitor {
    const struct monitor_family *family;
};

struct monitor_family {
    const char *name;
    uint8_t rom_code;
    /* Across the sense resistor: one count of the current and of its bias, and of the ACR. */
    double current_volts, acr_volt_hours;
    int most_acr_counts;
    int bias_byte;         /* of the EEPROM image: a signed count, taken off every current */
    double supply_current; /* what the chip itself draws */
    /* The least at which the protector may open: the usual grade of part, and the highest. */
    const char *usual_grade, *high_grade;
    double over_voltage, high_over_voltage;
    double under_voltage, over_current_volts;

    struct monitor *(*open)(struct onewire_bus *bus, double sense_resistor);
    void (*submit)(struct monitor *monitor, struct monitor_request *request);
    void (*close)(struct monitor *monitor);
};

/* The family of that pack, or NULL if it is none of ours. For no pack, the usual family. */
const struct monitor_family *monitor_family_of(const struct rom *pack);

struct monitor *monitor_new(const struct monitor_family *family, struct onewire_bus *bus,
                            double sense_resistor);
/* Drops unfinished requests without calling them back. */
void monitor_free(struct monitor *monitor);

/* A monitor's requests are served in order, and the monitors of a bus take turns. Every request
 * ends within a bounded time. */
void monitor_submit(struct monitor *monitor, struct monitor_request *request);

#endif
