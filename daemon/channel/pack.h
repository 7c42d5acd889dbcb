/* pack.h - which pack is on the channel, and what its EEPROM holds. */
#ifndef DAEMON_CHANNEL_PACK_H
#define DAEMON_CHANNEL_PACK_H

#include "daemon/channel/parts.h"

struct pack;

struct pack *pack_new(const struct parts *parts);
/* After its monitor. */
void pack_free(struct pack *pack);

/* A run has made this pack its own, so that any other is a fault. */
void pack_reserve(struct pack *pack, bool reserved);
void pack_address(struct pack *pack, const struct rom *rom);

/* While the outputs are at rest: looks for a pack that is missing. True if one answers, and the
 * monitor is free for other work. */
bool pack_tick(struct pack *pack);

/* The bytes as last read; NULL if they are not known. */
const uint8_t *pack_eeprom(const struct pack *pack);
/* Takes them from the waiter's last task, or forgets them if that failed. */
void pack_note_eeprom(struct pack *pack);
void pack_forget_eeprom(struct pack *pack);
/* Unless they are known. */
void pack_read_eeprom(struct pack *pack);

/* run is 0 for none. */
void pack_back_up(struct pack *pack, int64_t run, const uint8_t bytes[EEPROM_SIZE]);

#endif
