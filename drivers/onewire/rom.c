#include "drivers/onewire/rom.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HEX_DIGITS "0123456789abcdefABCDEF"

static const struct family {
    uint8_t code;
    bool other_monitor;
    const char *name;
} families[] = {
    { FAMILY_DS2761, false, "DS2760, DS2761 or DS2762" },
    { FAMILY_DS18B20, false, "DS18B20" },
    { FAMILY_ID_CHIP, false, "ID chip of the adapter" },
    { 0x01, false, "DS2401" },
    { 0x09, false, "DS2502" },
    { 0x10, false, "DS18S20" },
    { 0x22, false, "DS1822" },
    { 0x1B, true, "DS2436" },
    { 0x1E, true, "DS2437" },
    { 0x26, true, "DS2438" },
    { 0x2E, true, "DS2770" },
    { 0x32, true, "DS2780" },
    { 0x35, true, "DS2755 or DS2756" },
    { 0x36, true, "DS2740" },
    { 0x3D, true, "DS2781" },
    { 0x51, true, "DS2751" },
    { FAMILY_ANY, false, "unknown part" },
};

static const struct family *family_of(const struct rom *rom)
{
    const struct family *family = families;

    while (family->code != FAMILY_ANY && family->code != rom->bytes[0])
        family++;
    return family;
}

const char *rom_family_name(const struct rom *rom)
{
    return family_of(rom)->name;
}

bool rom_is_other_monitor(const struct rom *rom)
{
    return family_of(rom)->other_monitor;
}

uint8_t onewire_crc8(const uint8_t *bytes, size_t length)
{
    uint8_t crc = 0;

    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 1 ? (crc >> 1) ^ 0x8C : crc >> 1;
    }
    return crc;
}

void rom_format(const struct rom *rom, char out[ROM_TEXT_SIZE])
{
    const uint8_t *b = rom->bytes;

    snprintf(out, ROM_TEXT_SIZE, "%02X.%02X%02X%02X%02X%02X%02X", b[0], b[1], b[2], b[3], b[4],
             b[5], b[6]);
}

bool rom_parse(const char *text, struct rom *rom)
{
    if (strspn(text, HEX_DIGITS) != 2 || text[2] != '.' || strspn(text + 3, HEX_DIGITS) != 12 ||
        text[15] != '\0')
        return false;

    struct rom parsed = { { (uint8_t)strtoul(text, NULL, 16) } };
    unsigned long long serial = strtoull(text + 3, NULL, 16);
    for (int i = 6; i >= 1; i--, serial >>= 8)
        parsed.bytes[i] = (uint8_t)serial;
    parsed.bytes[7] = onewire_crc8(parsed.bytes, 7);
    if (!rom_valid(&parsed))
        return false;
    *rom = parsed;
    return true;
}

bool rom_equal(const struct rom *a, const struct rom *b)
{
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

bool rom_valid(const struct rom *rom)
{
    return rom->bytes[0] != 0 && onewire_crc8(rom->bytes, sizeof rom->bytes) == 0;
}

bool rom_is_none(const struct rom *rom)
{
    return rom->bytes[0] == 0;
}
