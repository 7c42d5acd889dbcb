/* pack_log.h - the list of the packs that were given gauge tables. */
#ifndef DAEMON_STORE_PACK_LOG_H
#define DAEMON_STORE_PACK_LOG_H

#include "daemon/store/store.h"

enum pack_action { PACK_PROGRAMMED, PACK_SYNCHRONIZED, PACK_RESTORED };

struct pack_log_entry {
    enum pack_action action;
    const char *rom, *channel;
    double unix_time;

    /* PACK_PROGRAMMED only. */
    const int64_t *runs; /* the source of the tables */
    size_t run_count;
    const uint8_t *bytes;      /* all of the EEPROM, as read back */
    const char *operator_name; /* NULL when a run programs its own pack: that run's operator */
};

/* From the loop. */
void pack_log_add(struct store *store, const struct pack_log_entry *entry);

/* Blocks. Shows each write, newest first, as {"pack", "channel", "runs", "eeprom", "unix_time_s",
 * "operator", "state"}. The state is "not synchronized", "synchronized", "written again" or
 * "restored". */
bool pack_log_read(struct store_reader *reader, bool (*visit)(void *ctx, json_t *write), void *ctx,
                   struct error *err);

#endif
