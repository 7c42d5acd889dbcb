/* gauge.h - the fuel gauge that a pack's EEPROM describes. */
#ifndef ANALYSIS_GAUGE_GAUGE_H
#define ANALYSIS_GAUGE_GAUGE_H

#include <stdbool.h>

#include "lib/eeprom_image.h"

/* False if the bytes hold no believable tables. Both layouts agree on what these two need. */
bool gauge_is_programmed(const uint8_t eeprom[EEPROM_SIZE]);

/* The full and the active-empty point at that temperature, in Ah on the ACR's scale. */
double gauge_full(const uint8_t eeprom[EEPROM_SIZE], double temperature);
double gauge_active_empty(const uint8_t eeprom[EEPROM_SIZE], double temperature);

/* Seconds to full from that ACR by the two-line model. Only layout fuelpack holds what it needs. */
double gauge_time_to_full(const uint8_t eeprom[EEPROM_SIZE], double temperature, double acr);

#endif
