/* ds2761.h - the DS2760, DS2761 and DS2762 as a family of monitors. */
#ifndef DRIVERS_ONEWIRE_DS2761_H
#define DRIVERS_ONEWIRE_DS2761_H

#include "drivers/onewire/monitor.h"

/* The protection register, whose bits are also those of a reading's `protection`. */
enum {
    DS2761_OV = 0x80,
    DS2761_UV = 0x40,
    DS2761_COC = 0x20,
    DS2761_DOC = 0x10,
    DS2761_CC = 0x08, /* set: the charge FET is off */
    DS2761_DC = 0x04, /* set: the discharge FET is off */
    DS2761_CE = 0x02,
    DS2761_DE = 0x01,
};

enum { DS2761_OFFSET_ADDRESS = 0x33 };

/* One count of the current register and the offset bias, and of the ACR, across the resistor. */
#define DS2761_CURRENT_VOLTS 15.625e-6
#define DS2761_ACR_VOLT_HOURS 6.25e-6

extern const struct monitor_family ds2761_family;

#endif
