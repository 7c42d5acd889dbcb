/* mailbox.h - an instrument as IEEE 488.2 has it: it takes whole messages, and keeps a reply until
 * that is fetched. VXI-11, GPIB and USBTMC all reach an instrument's cable through one. */
#ifndef SIMULATOR_MAILBOX_H
#define SIMULATOR_MAILBOX_H

#include "simulator/cable.h"

enum { SIM_MAILBOX_SIZE = 512, SIM_NO_TERMINATOR = -1 };

struct sim_mailbox {
    struct sim_end end;
    /* Its user sets these. The device on the cable is an instrument. Both calls may be NULL. */
    struct sim_cable *cable;
    void (*ready)(void *ctx);
    void (*cut_off)(void *ctx);
    void *ctx;

    bool open;
    uint8_t reply[SIM_MAILBOX_SIZE];
    size_t length;
};

/* False if the instrument is not there. Both are harmless when repeated. */
bool sim_mailbox_open(struct sim_mailbox *box);
void sim_mailbox_close(struct sim_mailbox *box);
/* A device clear: half a message and every reply are dropped. */
void sim_mailbox_clear(struct sim_mailbox *box);

/* With `end`, the last byte ends the message. A reply that was not fetched is lost. */
void sim_mailbox_write(struct sim_mailbox *box, const uint8_t *bytes, size_t length, bool end);
/* Asks for a reply, which is an error if no query calls for one. */
void sim_mailbox_ask(struct sim_mailbox *box);
bool sim_mailbox_ready(const struct sim_mailbox *box);
/* Takes bytes up to and including the terminator. The message has ended if none is left. */
size_t sim_mailbox_read(struct sim_mailbox *box, uint8_t *bytes, size_t size, int terminator);

#endif
