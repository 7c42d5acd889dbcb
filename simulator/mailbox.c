#include "simulator/mailbox.h"

#include <string.h>

#include "simulator/instrument/instrument.h"

static struct sim_instrument *instrument_of(const struct sim_mailbox *box)
{
    return (struct sim_instrument *)box->cable->device;
}

bool sim_mailbox_ready(const struct sim_mailbox *box)
{
    return box->length && (box->reply[box->length - 1] == '\n' || !box->cable->count);
}

static void deliver(struct sim_end *end, const uint8_t *bytes, size_t length)
{
    struct sim_mailbox *box = (struct sim_mailbox *)end;

    if (length <= sizeof box->reply - box->length) {
        memcpy(box->reply + box->length, bytes, length);
        box->length += length;
    }
    if (box->ready && sim_mailbox_ready(box))
        box->ready(box->ctx);
}

static void hang_up(struct sim_end *end)
{
    struct sim_mailbox *box = (struct sim_mailbox *)end;

    sim_mailbox_close(box);
    if (box->cut_off)
        box->cut_off(box->ctx);
}

bool sim_mailbox_open(struct sim_mailbox *box)
{
    if (!box->open) {
        box->end = (struct sim_end){ .deliver = deliver, .hang_up = hang_up };
        box->open = sim_cable_connect(box->cable, &box->end) == SIM_CONNECTED;
    }
    return box->open;
}

void sim_mailbox_close(struct sim_mailbox *box)
{
    if (box->open)
        sim_cable_disconnect(box->cable, &box->end);
    box->open = false;
    box->length = 0;
}

void sim_mailbox_clear(struct sim_mailbox *box)
{
    sim_mailbox_close(box);
    sim_mailbox_open(box);
}

void sim_mailbox_write(struct sim_mailbox *box, const uint8_t *bytes, size_t length, bool end)
{
    if (!box->open || !length)
        return;
    if (box->length)
        scpi_fail(instrument_of(box), SCPI_QUERY_INTERRUPTED);
    box->length = 0;
    sim_cable_send(box->cable, &box->end, bytes, length);
    if (end && bytes[length - 1] != '\n')
        sim_cable_send(box->cable, &box->end, (const uint8_t *)"\n", 1);
}

/* If the cable is at fault, the instrument is not to know that a reply is missing. */
void sim_mailbox_ask(struct sim_mailbox *box)
{
    if (box->open && !box->length && !box->cable->count && !box->cable->faults)
        scpi_fail(instrument_of(box), SCPI_QUERY_UNTERMINATED);
}

size_t sim_mailbox_read(struct sim_mailbox *box, uint8_t *bytes, size_t size, int terminator)
{
    size_t taken = 0;

    while (taken < size && taken < box->length)
        if (box->reply[taken++] == terminator)
            break;
    memcpy(bytes, box->reply, taken);
    box->length -= taken;
    memmove(box->reply, box->reply + taken, box->length);
    return taken;
}
