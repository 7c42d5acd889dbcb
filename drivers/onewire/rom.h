/* rom.h - the 64-bit address of a 1-Wire device. */
#ifndef DRIVERS_ONEWIRE_ROM_H
#define DRIVERS_ONEWIRE_ROM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Bus order, family code first. All zeros means "none". */
struct rom {
    uint8_t bytes[8];
};

enum { ROM_TEXT_SIZE = 16 };
enum { FAMILY_ANY = 0, FAMILY_DS18B20 = 0x28, FAMILY_DS2761 = 0x30, FAMILY_ID_CHIP = 0x81 };

/* "30.112233445500", as OWFS prints it. Parsing works out the CRC. */
void rom_format(const struct rom *rom, char out[ROM_TEXT_SIZE]);
bool rom_parse(const char *text, struct rom *rom);
bool rom_equal(const struct rom *a, const struct rom *b);
bool rom_is_none(const struct rom *rom);

/* The CRC is right, and it is not the zeros of a shorted bus, whose CRC is right too. */
bool rom_valid(const struct rom *rom);

/* The parts that have its family code, such as "DS2780", or "unknown part". */
const char *rom_family_name(const struct rom *rom);
/* A battery monitor for which there is no driver. */
bool rom_is_other_monitor(const struct rom *rom);

uint8_t onewire_crc8(const uint8_t *bytes, size_t length);

#endif
