/* sysfs.h - what Linux knows of USB and 1-Wire devices, without opening any. All of it blocks. */
#ifndef DRIVERS_LINK_SYSFS_H
#define DRIVERS_LINK_SYSFS_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

/* The node of the USBTMC instrument with that identity. False if none is plugged in. */
bool sysfs_find_usbtmc(uint16_t vendor, uint16_t product, const char *serial, char node[PATH_MAX]);

bool sysfs_has_usb_device(uint16_t vendor, uint16_t product);

/* Whether Linux's own 1-Wire drivers have taken a DS2760, DS2761 or DS2762. */
bool sysfs_has_battery_monitor(void);

#endif
