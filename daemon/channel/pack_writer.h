/* pack_writer.h - writes a pack's EEPROM. Its two blocks are copied one after the other and hold no
 * checksum, so a write is first promised to the store, and the promise is kept whenever that pack
 * is next seen, even after a crash. */
#ifndef DAEMON_CHANNEL_PACK_WRITER_H
#define DAEMON_CHANNEL_PACK_WRITER_H

#include "daemon/channel/parts.h"

struct pack_writer;

struct pack_writer *pack_writer_new(const struct parts *parts);
void pack_writer_free(struct pack_writer *writer);
void pack_writer_restore(struct pack_writer *writer, const json_t *station_facts);

/* Writes the image, or puts `before` back if the chip refuses. `written` runs unless the wait is
 * cancelled; pack_write_is_owed() then tells a failure worth retrying from a refusal. */
void pack_write(struct pack_writer *writer, const struct eeprom_image *image,
                const uint8_t before[EEPROM_SIZE],
                void (*written)(void *ctx, const struct error *err), void *ctx);

/* Takes the promise back, if nothing has been written yet. */
void pack_write_withdraw(struct pack_writer *writer);

/* To the pack that is on the channel now. */
bool pack_write_is_owed(const struct pack_writer *writer);
void pack_write_what_is_owed(struct pack_writer *writer);

#endif
