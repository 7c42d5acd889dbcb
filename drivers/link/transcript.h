/* transcript.h - records everything that passes through some ports, and plays it back.
 * docs/commissioning.md describes the file. */
#ifndef DRIVERS_LINK_TRANSCRIPT_H
#define DRIVERS_LINK_TRANSCRIPT_H

#include <uv.h>

#include "drivers/link/ports.h"
#include "lib/clock.h"

/* A file that would grow beyond this is renamed to PATH.1, and a new one is begun. */
enum { TRANSCRIPT_MAX_BYTES = 64 << 20 };

/* Raised when a probe comes to say something else. Version 1 has no setter, lists no 1-Wire device
 * but the packs, and drives a DS2480B at regular speed. */
enum { TRANSCRIPT_VERSION = 2 };

/* The version whose conversation these ports expect: TRANSCRIPT_VERSION, unless they replay an
 * older transcript. */
int transcript_version(const struct ports *ports);

/* Ports that pass everything on to `inner`. A worker writes the file; lines that it cannot keep
 * up with are left out, and the file says so. The note, one line, heads the file as a comment.
 * An earlier transcript at path becomes PATH.1, and any other file there is refused.
 * Blocks, so call during start-up. */
struct ports *recorder_new(const char *path, const char *note, struct ports *inner, uv_loop_t *loop,
                           struct clock *clock, struct error *err);
/* False once a write has failed or lines have been left out. */
bool recorder_complete(const struct ports *recorder, struct error *err);
/* After every link and device is destroyed. The loop must run on to finish the file. */
void recorder_free(struct ports *recorder);

/* Ports that answer as the recorded ones did, after the same delays, for as long as they are asked
 * exactly the same. From the first difference on, every link and device fails. */
struct ports *replay_new(const char *path, struct clock *clock, struct error *err);
/* False only for a replayed link whose transcript has something else next than these bytes. */
bool replay_expects(const struct link *link, const void *bytes, size_t length);
/* After every link and device is destroyed. False if there was a difference, or if something that
 * was recorded was never asked for. */
bool replay_matched(const struct ports *replay, struct error *err);
void replay_free(struct ports *replay);

#endif
