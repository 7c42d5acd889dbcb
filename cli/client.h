/* client.h - the command's side of the daemon's API. */
#ifndef CLI_CLIENT_H
#define CLI_CLIENT_H

#include "analysis/export/result_values.h"
#include "cli/cli.h"
#include "lib/text.h"

/* path follows "/api/v1/". Both return NULL with the daemon's own error, or with one that says how
 * to start a daemon. client_post() takes the body. */
json_t *client_get(const struct cli_args *args, const char *path, struct error *err);
json_t *client_post(const struct cli_args *args, const char *path, json_t *body, struct error *err);

/* The status of that channel, or of all for NULL. */
json_t *client_status(const struct cli_args *args, const char *channel, struct error *err);

/* Shows each "status" and "event" of the daemon's stream until on_message returns false, which
 * makes this true. Once the stream has begun, a daemon that goes away is waited for: on_message
 * then gets one "lost", without data. channel limits the statuses to one, unless it is NULL. */
bool client_follow(const struct cli_args *args, const char *channel,
                   bool (*on_message)(void *ctx, const char *name, const json_t *data), void *ctx,
                   struct error *err);

/* Adds "&NAME=VALUE" to a path that has its "?", unless the value is NULL. */
void client_add_parameter(struct text *path, const char *name, const char *value);

/* Sets the body's field to the option's value, if it was given. */
void client_pass_option(json_t *body, const struct cli_args *args, const char *name);

/* A reply's fields, beside string_in() and number_in(). */
bool field_is(const json_t *object, const char *key, const char *text);
bool field_flag(const json_t *object, const char *key);
/* 0 for none. */
long long field_run(const json_t *object);

#endif
