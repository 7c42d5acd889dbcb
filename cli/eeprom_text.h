/* eeprom_text.h - the daemon's answers about a pack, in words. */
#ifndef CLI_EEPROM_TEXT_H
#define CLI_EEPROM_TEXT_H

#include <jansson.h>
#include <stdbool.h>

/* Of a read, a write or a restore, or of a dry run of one. */
void pack_reply_print(const json_t *reply);
void sync_reply_print(const json_t *reply);

bool pack_needs_sync(const json_t *reply);

#endif
