/* config_reader.h - what the readers of a station file's three kinds of section share. */
#ifndef DAEMON_BENCH_CONFIG_READER_H
#define DAEMON_BENCH_CONFIG_READER_H

#include "daemon/bench/config.h"
#include "lib/ini.h"
#include "lib/quantity.h"

struct config_reader {
    const struct ini_file *file;
    const struct ini_section *section; /* the one being read; NULL for an absent [station] */
    struct station_config *config;
    char *user_folder; /* of descriptions; may be NULL */
    struct error *err;
};

/* A copy of the key's value without quotes, or NULL if the key is absent. */
char *config_text(const struct config_reader *reader, const char *key);

/* These leave the value alone if the key is absent. */
bool config_number(const struct config_reader *reader, const char *key, enum unit unit,
                   double least, double most, double *value);
bool config_choice(const struct config_reader *reader, const char *key, const char *const *words,
                   int *index);

/* Puts the key's line before the cause, or the section's if the key is absent. Returns false. */
bool config_blame(const struct config_reader *reader, const char *key);

/* Refuses a port that an instrument or a relay already has. */
bool config_port_is_free(const struct config_reader *reader, const char *address);

/* Each fills in the entry after the last, and counts it so that it is freed even on failure. */
bool config_read_device(const struct config_reader *reader);
bool config_read_channel(const struct config_reader *reader);

#endif
